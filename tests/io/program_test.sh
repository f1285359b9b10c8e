#!/usr/bin/env bash
# Usage: program_test.sh BOLIB_PROGRAM BILEVEL_PROGRAM
# Tries the bilevel program as a user does: by its files, its output and its exit status.
set -euo pipefail

program=$(realpath "${2:?name the bilevel program}")
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"

fail() {
  echo "FAILED: bilevel $arguments: $1"
  head -n 20 out err
  exit 1
}

# Usage: ends STATUS PATTERN ARGS... The pattern is sought on stderr after bad input, and otherwise on stdout.
ends() {
  local expected=$1 pattern=$2 status=0 said=out silent=err
  shift 2
  arguments=$*
  "$program" "$@" >out 2>err || status=$?
  ((status == expected)) || fail "it ended with status $status, not $expected"
  if ((status == 2)); then said=err silent=out; fi
  grep -qE -- "$pattern" $said || fail "it did not say '$pattern'"
  [[ ! -s $silent ]] || fail "it also wrote to std$silent"
}

# The example of Moore and Bard.
cat >game.mps <<'END'
NAME
ROWS
 N F
 L a
 L b
 L c
 G d
COLUMNS
 lead F -1 a -25
 lead b 1 c 2
 lead d 2
 follow F -10 a 20
 follow b 2 c -1
 follow d 10
RHS
 a 30 b 10
 c 15 d 15
BOUNDS
 UI lead 10
 UI follow 5
ENDATA
END
echo "N 1 M 4 LC 1 LR 0 LR 1 LR 2 LR 3 LO 1 OS 1" >game.aux

test_solving() {
  ends 0 '^  follow +2$' game.mps
  ends 0 '^\{"version":1,"name":"game","status":"solved","feasible":true,"optimal":true,.*"F":-22.0,.*"x":\[2.0\]' \
    game.mps --jsonl --global --time-limit 100
  ends 0 '"gap_tolerance":0.01,' game.mps --jsonl --gap 0.01
  gzip -c game.mps >packed.v2.mps.gz
  cp game.aux packed.v2.txt
  ends 0 '"name":"packed.v2"' packed.v2.mps.gz --jsonl
  sed 's/d 15/d 150/' game.mps >empty.mps
  ends 1 '"proved_infeasible":true' empty.mps game.aux --jsonl
  "$program" game.mps --log >out 2>err
  grep -q 'nodes.*bound' err || fail "--log shows no progress"
}

test_checking() {
  ends 0 'F = -22' game.mps --output best.json
  ends 0 '^feasible' game.mps --check best.json
  # As version 1 stored it. This must pass for ever.
  echo '{"version":1,"name":"game","x":[8.0],"y":[1.0],"x_names":["lead"],"y_names":["follow"]}' >stored.json
  ends 0 'F = -18' game.mps --check stored.json
  echo '{"x":[2],"y":[4]}' >beaten.json
  ends 1 '"better_y":\[2.0\]' game.mps --check beaten.json --jsonl
  echo '{"x":[2],"y":[2.5]}' >half.json
  ends 1 ' follow is not a whole number' game.mps --check half.json
  local edit
  for edit in 's/:1,/:2,/|version 2' 's/8.0/8,9/|has 2 entries' 's/lead/other/|"other" is not among' \
    's/8.0/null/|not a number' 's/}//|not one JSON object' 's/"name"/"x"/|is repeated'; do
    sed "${edit%|*}" stored.json >bad.json
    ends 2 "bad.json: .*${edit#*|}" game.mps --check bad.json
  done
}

test_refusals() {
  ends 2 'absent.mps: there is no such file' absent.mps
  ends 2 'neither empty.aux nor empty.txt' empty.mps
  ends 2 'game.aux, line 1: the section "N" is unknown' game.aux game.mps
  head -c 60 packed.v2.mps.gz >cut.mps.gz
  ends 2 'cut off' cut.mps.gz game.aux
  ends 2 'must not be negative' game.mps --time-limit -1
  ends 2 'excludes' game.mps --check best.json --global
  ends 2 'cannot be written' game.mps --output absent/best.json
  ends 2 "problem's own files" game.mps --output game.aux
  ends 2 'integer' game.mps --write-kkt kkt.mps
  sed 's/UI follow/UP follow/' game.mps >continuous.mps
  "$program" continuous.mps game.aux --write-kkt kkt.mps
  grep -q '^ S1' kkt.mps || fail "the KKT file has no pairs"
}

test_closed_output() {
  arguments="game.mps --log --output kept.json, into a closed pipe"
  local status=0
  mkfifo pipe
  # shellcheck disable=SC2094
  exec 3<>pipe 4>pipe 3<&-
  "$program" game.mps --log --output kept.json >&4 2>&4 || status=$?
  exec 4>&-
  ((status == 2)) || fail "it ended with status $status, not 2"
  ends 0 'F = -22' game.mps --check kept.json
}

# The leader removes items from a knapsack. There are too many for a proof.
test_interruption() {
  awk 'BEGIN {
    n = 150; print "ROWS\n N value\n L room\nCOLUMNS"; print "N", n, "M", n + 1, "OS 1 LR 1 IB", 10 * n >"hard.aux"
    for (j = 0; j < n; j++) {
      value = -1 - j * 37 % 101; print " y" j, "value", value, "room", 1 + j * j % 97
      print "LC", n + j, "LR", 2 + j, "LO", value, "IC", 1 + j * 53 % 89 >"hard.aux"
    }
    print "RHS\n room", 20 * n "\nBOUNDS"; for (j = 0; j < n; j++) print " BV y" j; print "ENDATA"
  }' >hard.mps
  arguments="hard.mps --global, with Ctrl-C"
  : >err
  "$program" hard.mps --global --log --output hard.json >out 2>err &
  local process=$!
  while kill -0 $process && ! grep -q % err; do sleep 0.05; done
  kill -INT $process
  wait $process || fail "it ended with status $?"
  grep -q '^Interrupted' out || fail "it does not say why it stopped"
  grep -qE '^F = [0-9]+, .*bound on F: [0-9]' out || fail "the point or the bound is missing"
  ends 0 '^feasible' hard.mps --check hard.json
}

test_solving
test_checking
test_refusals
test_closed_output
test_interruption
