#!/usr/bin/env bash
# The paper's comparison on a small lattice: an ensemble, both kernels, and two reports.
# Usage: run.sh [DIR]. It writes to DIR (default: ./study); the same command continues after a stop.
# KLOVER names the program, if it is not on the PATH.
set -euo pipefail

inputs=$(dirname "$0")
work=${1:-study}
klover=${KLOVER:-klover}

mkdir -p "$work"
cp "$inputs"/*.toml "$work"
"$klover" generate "$work/ensemble.toml"
for input in brillouin wilson violation applications forms; do
    "$klover" run "$work/$input.toml"
done
"$klover" run "$work/forms.toml" --set operator.kernel=wilson --set sign.order=1
"$klover" analyze "$work/out" --input "$work/brillouin.toml" --output "$work/report"
"$klover" analyze "$work/out-forms" --output "$work/report-forms"
