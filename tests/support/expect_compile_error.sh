#!/usr/bin/env bash
# Usage: expect_compile_error.sh SOURCE COMPILER [FLAGS...]
# Passes if SOURCE does not compile, and the first error has the text after "// expect: " on its first line.
# A line "// flag: FLAG" adds a compiler flag.
set -euo pipefail

source_file=$1
shift
expected=$(sed -n '1s|^// expect: ||p' "$source_file")
if [[ -z $expected ]]; then
  echo "$source_file must start with '// expect: TEXT'"
  exit 1
fi

mapfile -t flags < <(sed -n 's|^// flag: ||p' "$source_file")
if output=$(LC_ALL=C "$@" "${flags[@]}" -fsyntax-only "$source_file" 2>&1); then
  echo "$source_file compiled, and must not"
  exit 1
fi
first_error=$(grep -m 1 'error: ' <<<"$output" || true)
if [[ ${first_error#*error: } != *"$expected"* ]]; then
  printf '%s\n\nThe first error lacks: %s\n' "$output" "$expected"
  exit 1
fi
