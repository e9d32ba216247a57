#!/bin/sh
# Report on a component through Kafka, and wait for the verdict that decides it.
set -eu
broker=${STOPLINE_BROKER:?set it to HOST:PORT}
prefix=${STOPLINE_TOPIC_PREFIX:-stopline}

# The key is campaign/component. Idempotence keeps the records in order when one is retried.
kcat -P -b "$broker" -t "$prefix.failures" -k kcat/checkout -X enable.idempotence=true <<'JSON'
{"campaign": "kcat", "component": "checkout", "type": "start", "policy": {"objective": 0.5, "unit": "hours"}}
{"campaign": "kcat", "component": "checkout", "at": 1.5, "id": "crash-1"}
{"campaign": "kcat", "component": "checkout", "type": "progress", "at": 40, "id": "soak-1"}
JSON

for _ in $(seq 60); do
  kcat -C -b "$broker" -t "$prefix.verdicts" -o beginning -e -q -f '%k %s\n' |
    grep '^kcat/checkout .*"trigger":"decision"' && exit
  sleep 1
done
echo "No verdict. Is a worker running?" >&2
exit 1
