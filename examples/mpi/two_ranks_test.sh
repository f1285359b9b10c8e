#!/usr/bin/env bash
# Usage: two_ranks_test.sh MPIRUN SCENARIO_SWEEP
# Two ranks on one host must print exactly the table of a single process, and that table must be right.
set -euo pipefail
mpirun=$1 program=$2
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

# The ranks talk through shared memory, and the launcher keeps to the loopback interface.
options=(--oversubscribe --bind-to none --host localhost --mca pml ob1 --mca btl "self,vader" --mca plm isolated
  --mca oob_tcp_if_include 127.0.0.0/8)
if ((EUID == 0)); then options+=(--allow-run-as-root); fi

for ranks in 1 2; do
  "$mpirun" "${options[@]}" -n "$ranks" "$program" 2>&1 >"$scratch/$ranks.csv" | tee "$scratch/log"
  grep -q "Ranks: $ranks$" "$scratch/log"
done
diff "$scratch/1.csv" "$scratch/2.csv"

# The firm makes (8 - tax) / 2, so the best tax is (8 + damage) / 2.
LC_ALL=C awk -F, 'NR > 1 && ($2 - (8 + $1) / 2) ^ 2 < 1e-8 && ($3 - (8 - $2) / 2) ^ 2 < 1e-8 { ++right }
                  END { print right + 0 " rows are right"; exit right != 11 }' "$scratch/2.csv"
