# A cluster for the Dask operator. Build docker/Dockerfile, push it where the nodes can pull it,
# and put its name in both `image` lines. docs/how-to/cluster.md has the commands.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: twolevel
spec:
  scheduler:
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
      containers:
        - name: scheduler
          image: twolevel:local
          args: [dask, scheduler, --port, "8786", --dashboard-address, ":8787"]
          ports:
            - {name: tcp-comm, containerPort: 8786}
            - {name: http-dashboard, containerPort: 8787}
          readinessProbe:
            httpGet: {path: /health, port: http-dashboard}
          resources:
            requests: {cpu: "1", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: twolevel
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard}
  worker:
    replicas: 8
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
      containers:
        - name: worker
          image: twolevel:local
          # The operator sets DASK_WORKER_NAME and DASK_SCHEDULER_ADDRESS.
          # Keep --memory-limit equal to the pod's, or Dask divides that among the node's cores.
          args:
            [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, 4GiB, --no-dashboard]
          envFrom:
            - secretRef: {name: twolevel-store, optional: true}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
