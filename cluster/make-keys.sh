#!/bin/sh
# Make a certificate authority for one cluster, and a certificate that it has signed.
# Whoever holds the folder can run code on the cluster.
set -eu
folder=${1:?usage: make-keys.sh FOLDER}

umask 077
mkdir -- "$folder"
cd -- "$folder"
new_key="-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365"
# shellcheck disable=SC2086
openssl req -x509 $new_key -subj "/CN=twolevel authority" -keyout ca-key.pem -out ca.pem \
    -addext keyUsage=critical,keyCertSign
# shellcheck disable=SC2086
openssl req -x509 $new_key -subj "/CN=twolevel" -keyout key.pem -out cert.pem \
    -CA ca.pem -CAkey ca-key.pem -addext basicConstraints=critical,CA:FALSE
rm ca-key.pem # so that no other certificate can be signed
