#!/usr/bin/env bash
# Calls every route once, on generated samples: examples/tour.sh [URL]
set -euo pipefail
cd "$(dirname "$0")"
url=${1:-http://127.0.0.1:8000}

call() { curl --silent --show-error --fail-with-body --noproxy 127.0.0.1 "$url$1" "${@:2}"; }
post() { call "$1" -H 'Content-Type: application/json' --data-binary "@$2.json" "${@:3}"; }
opening() { sed -n 1p | cut -c 1-150; }
get() { echo "GET $1"; call "$1" | opening; }
ask() { echo "POST $1"; post "$1" "$2" | opening; }
keep() { echo "PATCH $1"; post "$1" keep -X PATCH | opening; get "${1%/*}?label=customer+1041"; }
id_of() { cut -d '"' -f 4; }
# Submits the example of one kind, waits for it, and prints the job's address.
run() { local job; job=$(post "/v1/jobs/$1" "$1" -H 'Prefer: wait=60'); echo "/v1/jobs/$(id_of <<< "$job")"; }

for path in /healthz /readyz /metrics /; do get "$path"; done

dataset=/v1/datasets/$(call '/v1/datasets/sample/series?format=csv' | call /v1/datasets --data-binary @- | id_of)
get "$dataset"
get "$dataset/series"
keep "$dataset"
call "$dataset?with_results=true" -X DELETE
echo "POST /v1/datasets/by-meter"
printf '%s\n' meter,timestamp,load_kwh {A,B},'2025-01-01 12:'{00,30},0.4 | call /v1/datasets/by-meter --data-binary @- | opening

batch=/v1/batches/$(post /v1/batches batch -H 'Prefer: wait=60' | id_of)
get "$batch"
keep "$batch"
get "$batch/results?fields=saving&sort=-saving"
call "$batch?erase=true" -X DELETE --output /dev/null

ask /v1/newsvendor newsvendor
ask /v1/newsvendor newsvendor-site
ask /v1/newsvendor/sensitivity newsvendor-sensitivity
ask /v1/schedule schedule
ask /v1/dispatch dispatch
ask /v1/tariffs/read tariffs-read

for kind in shortfall economics investment system outage wind-firming procurement-backtest; do
  job=$(run "$kind")
  get "$job"
  get "$job/chart.svg"
done
keep "$job"
call "$job?erase=true" -X DELETE --output /dev/null

get "$(run simulation)/trajectory?format=csv"
get "$(run economics)/options.csv"
ask /v1/jobs/investment investment-business
ask /v1/jobs/investment investment-outage
ask /v1/jobs/investment investment-off-grid
ask /v1/jobs/simulation simulation-off-grid
get "$(run pv-forecast)/forecast"
get "$(run pv-flexibility)/plans"
get "$(run wind-backtest)/wind-series"
get "$(run market-fit)/market"

policy=$(run procurement)/policy
ask "$policy/decision" procurement-decision
ask "$policy/commitment" procurement-commitment
get "$policy/thresholds"
get "$policy/marginal-values?day=2"
