#!/bin/sh
# Report on a component over HTTP, read its status, and print its verdicts.
set -eu
url=${STOPLINE_URL:-http://127.0.0.1:8642}

call() {
  path=$1
  shift
  curl --silent --show-error --fail-with-body \
    ${STOPLINE_TOKEN:+--header "Authorization: Bearer $STOPLINE_TOKEN"} "$@" "$url$path"
}

# The body is one event, an array of them, or JSON Lines. The ids make it safe to send again.
call /v1/events --header 'Content-Type: application/json' --data-binary @- <<'JSON'
{"campaign": "curl", "component": "checkout", "type": "start", "policy": {"objective": 0.5, "unit": "hours"}}
{"campaign": "curl", "component": "checkout", "at": 1.5, "id": "crash-1", "detail": {"test": "pay_by_card"}}
{"campaign": "curl", "component": "checkout", "type": "progress", "at": 40, "id": "soak-1"}
JSON

call /v1/status/curl/checkout

# The stream never ends, so stop after two seconds, which curl reports as 28.
call '/v1/verdicts?campaign=curl&after=0' --no-buffer --no-show-error --max-time 2 || [ $? -eq 28 ]
