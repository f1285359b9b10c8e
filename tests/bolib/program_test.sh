#!/usr/bin/env bash
# Usage: program_test.sh BOLIB_PROGRAM
# Tries the program as a user does: by its arguments, its output and its exit status.
set -euo pipefail

bolib=${1:?name the bolib program}
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
out=$scratch/out
err=$scratch/err

fail() {
  echo "FAILED: bolib $arguments: $1"
  head -n 20 "$out" "$err"
  exit 1
}

# Usage: succeeds ARGS... The checks that follow read its output.
succeeds() {
  arguments=$*
  "$bolib" "$@" >"$out" 2>"$err" || fail "it ended with status $?"
  [[ ! -s $err ]] || fail "it wrote to stderr, which is no terminal"
}

# Usage: refuses PATTERN ARGS...
refuses() {
  local pattern=$1 status=0
  shift
  arguments=$*
  "$bolib" "$@" >"$out" 2>"$err" || status=$?
  ((status == 1)) || fail "it ended with status $status, not 1"
  grep -qE -- "$pattern" "$err" || fail "its message lacks '$pattern'"
  [[ ! -s $out ]] || fail "it wrote to stdout"
}

# Usage: prints COUNT PATTERN
prints() {
  local found
  found=$(grep -cE -- "$2" "$out") || true
  ((found == $1)) || fail "$found lines match '$2', not $1"
}

# The output less its times, the only part that may change between runs.
answers() { sed -E 's/,"seconds":[^}]*//; s/ +[0-9]+[.][0-9]{3}( s in the solver.)?$//' "$out"; }

number='-?[0-9][0-9.e+-]*'
point="\"x\":\[$number\],\"y\":\[$number\],\"F\":$number,\"f\":$number"
clark=ClarkWesterberg1990a # its optimum is x = 1, y = 3, F = 5

test_listing() {
  succeeds --help
  prints 1 '^ +--threads'
  succeeds --list
  prints 173 '^'
  prints 4 'Scalable'
  succeeds --list --set paper
  prints 124 ' nonlinear '
  succeeds OptimalControl --size 3 --list
  prints 1 'variables +2 \+ 18 '
}

test_tables() {
  succeeds $clark MitsosBarton2006Ex32
  prints 1 '^problem +F +best known +status +certificate +ms$'
  prints 1 "^$clark +5 +5 +solved +convex +$number$"
  prints 1 '^MitsosBarton2006Ex32 +- +- +no_feasible_point +none '
  prints 1 '^Runs: 2 \(1 no_feasible_point, 1 solved\)'
  prints 1 'best known F: 1 of 1'

  succeeds MitsosBarton2006Ex314 MitsosBarton2006Ex32 --global
  prints 1 '^problem +F +bound +gap +best known +status +certificate +ms$'
  prints 1 '^MitsosBarton2006Ex314 +0.25 +0.2498[0-9]* +[0-9.]+e-05 +0.2[0-9]* +solved '
  prints 1 '^MitsosBarton2006Ex32 +- +inf +- +- +no_feasible_point '
  prints 1 '^Proved optimal: 1. Proved infeasible: 1.$'

  # Every lambda stalls at (1/3, 1/3). Its F is below the optimum, because the follower would answer 2/3.
  succeeds LamparielloSagratella2017Ex32 --method gauss-newton
  prints 5 ' 0.222222 +0.5 +stalled .* fail '
  prints 1 'best known F: 0 of 1'
  succeeds HenrionSurowiec2011 --method gauss-newton --lambda 1
  prints 1 ' converged .* pass '
  prints 1 'best known F: 1 of 1'

  succeeds --method gauss-newton --lambda 1
  [[ $(head -n 174 "$out" | awk '{ print length }' | sort -u | wc -l) -eq 1 ]] || fail "the columns are not aligned"
}

test_json_lines() {
  succeeds $clark --jsonl
  prints 1 "^\{\"name\":\"$clark\",$point,\"status\":\"solved\",\"feasible\":true,\"certificate\":\"convex\",\"F_bound\":$number,\"optimal\":true,\"seconds\":$number\}$"

  local method lambda
  for method in gauss-newton pseudo-inverse levenberg-marquardt; do
    succeeds $clark --method $method --jsonl
    prints 5 "^\{\"name\":\"$clark\",$point,\"status\":\"[a-z_]+\",\"lambda\":$number,\"iterations\":[0-9]+,\"residual\":$number,\"seconds\":$number\}$"
    for lambda in 100.0 10.0 1.0 0.1 0.01; do prints 1 "\"lambda\":$lambda,"; done
    answers | cksum >>"$scratch/methods"
  done
  [[ $(sort -u "$scratch/methods" | wc -l) -eq 3 ]] || fail "two methods gave the same runs"

  succeeds Bard1988Ex1 --method gauss-newton --lambda 0.12345678901234566 1e308 --jsonl
  prints 1 '"lambda":0.12345678901234566,'
  prints 1 '"status":"non_finite".*"residual":null'

  succeeds RobustPortfolioP1 --size 2 --jsonl
  prints 1 "\"x\":\[$number,$number,1.1(5|4999)[0-9]*\],\"y\":\[$number,$number\]"
}

test_explaining() {
  succeeds $clark --explain --lambda 10 1
  prints 2 "^$clark, lambda = "
  prints 2 '^iteration +residual '
  prints 2 '^ +0 +'
  prints 2 'Theorem 3\.3'
  succeeds $clark --explain --method solve
  prints 1 '^status: solved'
}

# Usage: threads_change_nothing NAME...
threads_change_nothing() {
  succeeds "$@" --jsonl
  local expected
  expected=$(answers)
  succeeds "$@" --jsonl --threads 3
  [[ $(answers) == "$expected" ]] || fail "the answers differ from those of one thread"
}

test_refusals() {
  refuses 'Bard1988Exx1.* nearest are Bard1988Ex1' Bard1988Exx1
  refuses "nearest are $clark" Clark1990
  refuses 'nearest are Mirrlees1999' $clark mirlees
  refuses '--frobnicate' --frobnicate
  refuses '--set' --set some
  refuses '--method' --method newton
  refuses 'TollSettingP1 is not in --set paper' TollSettingP1 --set paper
  refuses '--lambda needs' --lambda 1
  refuses '--threads needs' --method gauss-newton --threads 2
  refuses '--global needs' --method gauss-newton --global
  refuses '--time-limit needs' --method gauss-newton --time-limit 1
  for bad in -1 nan soon; do refuses '--time-limit' $clark --time-limit "$bad"; done
  refuses '--size needs' --size 5
  refuses '--size does not apply' $clark --size 5
  refuses '--explain needs' --explain
  refuses '--explain' $clark --explain --jsonl
  refuses '--list' --list --jsonl
  refuses 'limited to [0-9]+ unknowns' RobustPortfolioP1 --size 1000 --method pseudo-inverse

  local bad
  for bad in 0 -1 nan inf abc 0,5 ''; do refuses '--lambda' $clark --method gauss-newton --lambda "$bad"; done
  for bad in 0 -1 1.5 many ''; do refuses '--threads' $clark --threads "$bad"; done
  for bad in 0 -1 2.5 2000000000 99999999999 ''; do refuses 'size' OptimalControl --size "$bad"; done

  arguments="$clark, to a full disk"
  if [[ -c /dev/full ]] && "$bolib" $clark >/dev/full 2>"$err"; then fail "it lost its output, and reported success"; fi
}

test_progress() {
  if ! script --version 2>/dev/null | grep -q util-linux; then
    echo "Skipped the progress line: it takes util-linux's script to provide a terminal."
    return
  fi
  arguments="$clark Bard1988Ex1, on a terminal"
  script --quiet --return --command "$(printf %q "$bolib") $clark Bard1988Ex1" /dev/null >"$out" </dev/null
  prints 1 '\[2/2\] Bard1988Ex1'
}

test_decimal_comma() {
  if ! command -v localedef >/dev/null || [[ ! -e /usr/share/i18n/locales/de_DE ]]; then
    echo "Skipped the decimal comma: it takes localedef and the de_DE source, from the package locales."
    return
  fi
  localedef --inputfile de_DE --charmap ISO-8859-1 "$scratch/de_DE"
  [[ $(LOCPATH=$scratch env LC_ALL=de_DE locale decimal_point) == , ]] || fail "the test's locale has no comma"

  local line flags expected
  for line in "--set all" "--jsonl" "--method gauss-newton --lambda 0.5" "--explain --lambda 0.5"; do
    read -ra flags <<<"$line"
    succeeds Mirrlees1999 "${flags[@]}"
    expected=$(answers)
    arguments+=", with a decimal comma"
    env LOCPATH="$scratch" LC_ALL=de_DE "$bolib" Mirrlees1999 "${flags[@]}" >"$out" || fail "it failed"
    [[ $(answers) == "$expected" ]] || fail "the output depends on the locale"
  done
}

test_listing
test_tables
test_json_lines
test_explaining
threads_change_nothing Mirrlees1999
threads_change_nothing Mirrlees1999 Bard1988Ex2 $clark MitsosBarton2006Ex32
test_refusals
test_progress
test_decimal_comma
