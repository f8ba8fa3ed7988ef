#!/usr/bin/env bash
# The paper's comparison on a small lattice: an ensemble, both kernels, and a report.
# Usage: run.sh [DIR]. It writes to DIR (default: ./study); the same command continues after a stop.
# KLOVER names the program, if it is not on the PATH.
set -euo pipefail

inputs=$(dirname "$0")
work=${1:-study}
klover=${KLOVER:-klover}

mkdir -p "$work"
cp "$inputs"/{ensemble,brillouin,wilson}.toml "$work"
"$klover" generate "$work/ensemble.toml"
"$klover" run "$work/brillouin.toml"
"$klover" run "$work/wilson.toml"
"$klover" analyze "$work/out" --output "$work/report"
