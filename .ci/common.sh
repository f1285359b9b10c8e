# shellcheck shell=bash
# What the stages share. Each is a script of its own, and prints its outcome and its time when it ends.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/../.tools/common.sh"
cd "$root" || exit

# CI builds apart from the run scripts, because here warnings are errors.
ci_dir=${BILEVEL_CI_DIR:-$root/.build/ci}
export CXXFLAGS=-Werror
use_build_dir() {
  build_dir=$ci_dir/$1
  export BILEVEL_BUILD_DIR=$build_dir
}
use_build_dir release

report() {
  local status=$? outcome=passed
  ((status == 0)) || outcome=FAILED
  echo "== .ci/${0##*/} $outcome in $SECONDS s"
}
trap report EXIT

# Usage: project_files FIND_TESTS...
project_files() { find .ci .cmake .tools benchmarks examples include tests -type f \( "$@" \) | sort; }

# Usage: test_under SANITIZERS
test_under() {
  use_build_dir "${1%%,*}"
  # Clang compiles instrumented Eigen code in about half the time that g++ takes.
  CXX=clang++-14 configure -DBILEVEL_SANITIZE="$1"
  # These sanitizer runtimes crash at start-up on kernels that randomise addresses widely. A container may forbid
  # turning that off, and then the tests run as they are.
  local launcher=()
  if setarch --addr-no-randomize true; then launcher=(setarch --addr-no-randomize); fi
  "${launcher[@]}" tests/run
}
