#!/usr/bin/env bash
# Every timed figure of docs/benchmarks.md, in about an hour and a half. Leave the machine idle meanwhile.
# The argument is a folder with rowp_740_10, crowded-sea, hills and measured, which that page describes.
set -u
data=$(realpath "${1:?give the folder of the data}")
cd "$(dirname "$0")/.."
export JAXWAKE_CACHE=off
missed=0

run() {
    printf '\n## %s\n' "$*"
    .venv/bin/python -u -m "benchmarks.$1" "${@:2}" || missed=1
}

run speed --only contests --only wakes --only budgets
run populations
run research --only power_of_a_rose --only many_roses --only costs
run minute --sea "$data/crowded-sea"
run plants
run quality iea37 --at-most 60 --check
run fronts --plant "$data/rowp_740_10"
run cables "$data/rowp_740_10"
run projects --plant "$data/rowp_740_10" --seeds 1 --only rows --only cables --only lcoe --only onshore
run choice "$data/hills"
run shadow --only count --only farmland
run noise_modes "$data/hills"
run operation --only memory --only year
run measured "$data/measured"
run windflo
run windflo --evaluations 2000 --seeds 3
run speed --only inputs
exit $missed
