#!/bin/sh
# Makes whatever keys and secrets are missing, and the brokers' configuration.
set -eu
umask 077
secret() { od -An -N16 -tx1 /dev/urandom | tr -d ' \n'; }

ixl-gateway pki init /site/site.yaml --state-dir /state
for broker in a b; do
  ixl-gateway mosquitto /site/site.yaml "$broker" --state-dir /state
done
[ -s /state/metrics-token ] || secret > /state/metrics-token
if [ ! -s /state/password-hash ]; then
  secret > /state/password
  ixl-gateway password < /state/password > /state/password-hash
fi
echo "The dashboard's operator is duty. The password is in /state/password."
