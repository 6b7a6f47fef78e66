# A scheduler, workers and a store on one machine. docs/how-to/cluster.md has the commands.
name: twolevel

x-common: &common
  image: twolevel:local
  user: ${TWOLEVEL_USER:-1000:1000}
  init: true
  cap_drop: [ALL]

services:
  scheduler:
    <<: *common
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [dask, scheduler, --host, "scheduler:8786", --dashboard-address, "scheduler:8787"]
    ports:
      - 127.0.0.1:8786:8786
      - 127.0.0.1:8787:8787

  worker:
    <<: *common
    pull_policy: never
    # Without --memory-limit, Dask gives a worker of one thread only one core's share of the memory.
    command:
      [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 4GiB, --no-dashboard]
    depends_on: [scheduler]
    restart: unless-stopped
    deploy:
      replicas: 2
    volumes:
      - store:/store

  # Runs a command in the current folder, with the store in sight.
  client:
    <<: *common
    pull_policy: never
    profiles: [client]
    entrypoint: [twolevel]
    command:
      [solve, restaurant, --days, "7", --out, out, --scheduler, "tcp://scheduler:8786", --store, /store]
    depends_on: [worker]
    volumes:
      - store:/store
      - ${PWD}:/work

volumes:
  store:
