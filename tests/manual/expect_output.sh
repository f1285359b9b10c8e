#!/usr/bin/env bash
# Usage: expect_output.sh EXPECTED COMMAND...
# Passes if COMMAND succeeds and, where the manual shows its output in the file EXPECTED, prints just that.
set -euo pipefail

expected=$1
shift
if [[ -e $expected ]]; then
  "$@" | diff -u "$expected" -
else
  "$@"
fi
