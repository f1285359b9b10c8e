#!/usr/bin/env bash
# An operation that is added to Op and nowhere else fails to compile at every switch, without any warning flag.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -R "$(dirname "${BASH_SOURCE[0]}")/../../include/bilevel" "$work"
cd "$work"
sed -i.old 's/^  erfc,$/  erfc, novel,/' bilevel/expression/graph.hpp

switches=$(grep -rnE --include='*.hpp' 'switch \((.*[.>])?op\)' bilevel | cut -d: -f1,2)
[[ -n $switches ]]
cut -d: -f1 <<<"$switches" | sed 's/.*/#include <&>/' >all.cpp
errors=$(LC_ALL=C "${CXX:-c++}" -std=c++20 -I . -isystem "$EIGEN_INCLUDE_DIR" -fsyntax-only all.cpp 2>&1 || true)
for place in $switches; do
  if ! grep -q "$place:.*error: .*novel" <<<"$errors"; then
    printf '%s\n\nThe switch at %s accepts a new operation.\n' "$errors" "$place"
    exit 1
  fi
done
