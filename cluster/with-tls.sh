#!/bin/sh
# Run a scheduler, a worker or twolevel with the keys that make-keys.sh wrote.
set -eu
: "${2:?usage: with-tls.sh FOLDER COMMAND...}"
folder=$(cd -- "$1" && pwd)
shift

export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
export DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME=tls
export DASK_DISTRIBUTED__COMM__TLS__CA_FILE="$folder/ca.pem"
for role in SCHEDULER WORKER CLIENT; do
    export "DASK_DISTRIBUTED__COMM__TLS__${role}__CERT=$folder/cert.pem"
    export "DASK_DISTRIBUTED__COMM__TLS__${role}__KEY=$folder/key.pem"
done
exec "$@"
