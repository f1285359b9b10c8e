#!/usr/bin/env bash
# Usage: benchmarks/run compile [--out DIR]
# Prints the time and peak memory of compiling at -O2, and with --out also writes them to DIR/compile.csv.
set -euo pipefail
export LC_ALL=C

compiler="@CMAKE_CXX_COMPILER@"
flags=(-std=c++20 -O2 -I "@PROJECT_SOURCE_DIR@/include" -isystem "@eigen_include_dir@")
repeats=3 # The fastest counts: other work on the machine can only add time.

if (($# != 0)) && [[ $# != 2 || $1 != --out ]]; then
  echo "Usage: benchmarks/run compile [--out DIR]" >&2
  exit 2
fi
gnu_time=$(type -P gtime || type -P time) || {
  echo "This benchmark needs GNU time." >&2
  exit 1
}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
out=${2:-$work}
mkdir -p "$out"

row() { printf '%-38s %8s %8s\n' "$@"; }

# Usage: measure LABEL SOURCE [FLAGS...]
measure() {
  local repeat seconds kilobytes
  rm -f "$work/times"
  for ((repeat = 0; repeat < repeats; repeat++)); do
    "$gnu_time" --append --output "$work/times" --format '%e %M' "$compiler" "${flags[@]}" "${@:3}" \
      -c "$2" -o "$work/object.o"
  done
  read -r seconds kilobytes < <(sort -n "$work/times")
  row "$1" "$seconds" $((kilobytes / 1024))
  echo "$1,$seconds,$((kilobytes / 1024))" >>"$out/compile.csv"
}

echo "@CMAKE_CXX_COMPILER_ID@ @CMAKE_CXX_COMPILER_VERSION@ at -O2, the fastest of $repeats compilations"
row file seconds "peak MB"
echo "file,seconds,peak_megabytes" >"$out/compile.csv"
echo '#include <Eigen/Dense>' >"$work/eigen.cpp"
measure "Eigen/Dense alone" "$work/eigen.cpp"
stating="@PROJECT_SOURCE_DIR@/tests/package/consumer/state_problem.cpp"
sed "s,bilevel/problem/problem.hpp,bilevel/bilevel.hpp," "$stating" >"$work/stating.cpp"
measure "stating with problem.hpp" "$stating"
measure "stating with bilevel.hpp" "$work/stating.cpp"
measure "the README's program" "@CMAKE_CURRENT_BINARY_DIR@/README_1.cpp"
measure "the same with bilevel::compiled" "@CMAKE_CURRENT_BINARY_DIR@/README_1.cpp" -DBILEVEL_COMPILED
measure "bilevel::compiled itself" "@PROJECT_SOURCE_DIR@/.cmake/compiled.cpp" -DBILEVEL_COMPILED -fPIC
