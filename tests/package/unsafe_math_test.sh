#!/usr/bin/env bash
# Under a flag that breaks IEEE arithmetic, a program either does not compile or is refused when it would solve.
set -euo pipefail
include=$(dirname "${BASH_SOURCE[0]}")/../../include
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cat >"$work/probe.cpp" <<'END'
#include <bilevel/support/arithmetic.hpp>
int main() { bilevel::detail::require_ieee_arithmetic(); }
END

# Usage: try COMPILER FLAGS. Compiles and links apart, so that a flag does not also flush subnormal numbers.
try() {
  # shellcheck disable=SC2086 # The flags are separate words.
  "$1" -std=c++20 $2 -I "$include" -c "$work/probe.cpp" -o "$work/probe.o" &&
    "$1" "$work/probe.o" -o "$work/probe" && "$work/probe"
}

for compiler in $(type -P "${CXX:-c++}" clang++-14 clang++-19); do
  try "$compiler" -O2
  for flags in -ffast-math -ffinite-math-only -funsafe-math-optimizations -freciprocal-math \
    "-Ofast -fno-finite-math-only" "-fassociative-math -fno-signed-zeros -fno-trapping-math"; do
    if output=$(try "$compiler" "-O2 $flags" 2>&1) || [[ $output != *"IEEE arithmetic"* ]]; then
      echo "$compiler $flags was not refused: $output"
      exit 1
    fi
  done
done
