#!/usr/bin/env bash
# A header includes only the standard library, Eigen, its own layer and the layers before it.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../../include"

layers=(support linalg lp expression interval problem reformulation io step iteration stationarity
  nlp tree milp bounding scaling follower certificate leader global search)

faults=0
fault() {
  echo "$1"
  faults=$((faults + 1))
}

# Checks one header, given the layers that it may use as a|b|c.
check_header() {
  local allowed="^<([a-z_]+|Eigen/[A-Za-z]+|bilevel/($2)/[a-z0-9_/]+[.]hpp)>$" included
  while read -r included; do
    [[ $included =~ $allowed ]] || fault "$1 may not include $included"
  done < <(sed -nE 's/^ *# *include *([^ ]+).*/\1/p' "$1")
}

visible=""
for layer in "${layers[@]}"; do
  visible+="${visible:+|}$layer"
  [[ -d bilevel/$layer ]] || fault "the layer $layer has no folder"
  while read -r header; do
    check_header "$header" "$visible"
  done < <(find bilevel -type f -path "bilevel/$layer/*")
done
check_header bilevel/bilevel.hpp "$visible"

while read -r stray; do
  fault "$stray is in no layer"
done < <(find bilevel -type f | grep -vE "^bilevel/(bilevel[.]hpp$|($visible)/)")

((faults == 0))
