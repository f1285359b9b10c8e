# shellcheck shell=bash
# What the run scripts share: installing packages, and building. Everything here prints to stderr.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_dir=${BILEVEL_BUILD_DIR:-$root/.build/release}

# One job a core, but no more than memory allows: a file that instantiates the solver takes about 2 GB to compile.
count_jobs() {
  local cores by_memory
  cores=$(env -u OMP_NUM_THREADS nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
  by_memory=$(awk '/^MemTotal/ { print int($2 / 1900000) }' /proc/meminfo 2>/dev/null || echo "$cores")
  echo $((by_memory < 1 ? 1 : by_memory < cores ? by_memory : cores))
}
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(count_jobs)}

# Installs those of the named Debian or Ubuntu packages that are missing. Elsewhere CMake finds or fetches libraries.
install_packages() {
  command -v apt-get >/dev/null && command -v dpkg-query >/dev/null || return 0
  local package missing=() as_root=(env DEBIAN_FRONTEND=noninteractive)
  for package in "$@"; do
    [[ $(dpkg-query --show --showformat '${Status}' "$package" 2>/dev/null) == *"ok installed"* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0

  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Missing, and there is no sudo to install them: ${missing[*]}. Trying without."
      return 0
    fi
    as_root=(sudo "${as_root[@]}")
  fi
  echo "Installing what is missing: ${missing[*]}"
  "${as_root[@]}" apt-get update -qq || echo "Some package lists could not be updated. Trying with those at hand."
  "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
} >&2 </dev/null

# What every build needs, and the packages given.
install_build_packages() {
  install_packages g++ cmake ninja-build pkg-config libeigen3-dev libcli11-dev libfmt-dev nlohmann-json3-dev zlib1g-dev "$@"
}

install_test_packages() {
  install_build_packages catch2 git make locales libopenmpi-dev openmpi-bin coinor-libclp-dev coinor-libcbc-dev gzip
}

# Usage: install_benchmark_packages NAME. Fails if there is no such benchmark.
install_benchmark_packages() {
  case $1 in
    speed) install_build_packages libceres-dev libcminpack-dev libnlopt-dev libnlopt-cxx-dev coinor-libipopt-dev ;;
    scale) install_build_packages coinor-libipopt-dev gnuplot-nox ;;
    tuning) install_build_packages libnlopt-dev gnuplot-nox ;;
    exact) install_build_packages coinor-libcbc-dev gnuplot-nox ;;
    paper) install_build_packages gnuplot-nox ;;
    ablation) install_build_packages ;;
    compile) install_build_packages time ;;
    *) echo "There is no benchmark '$1'. Choose speed, scale, tuning, exact, ablation, paper or compile." >&2 && return 2 ;;
  esac
}

# Usage: configure [CMAKE_ARGUMENTS...]. A part that one script turns on stays on, so the scripts share their objects.
configure() {
  if ! command -v cmake >/dev/null; then
    echo "Please install CMake 3.21 or later, and a C++20 compiler."
    return 1
  fi
  if [[ ! -e $build_dir/CMakeCache.txt ]]; then
    set -- -DBILEVEL_BUILD_TESTS=OFF "$@"
    if command -v ninja >/dev/null; then set -- -G Ninja "$@"; fi
  fi
  cmake -S "$root" -B "$build_dir" "$@"
} >&2

# Usage: build TARGET [CMAKE_ARGUMENTS...]. Runs that start together take turns.
build() (
  mkdir -p "$build_dir"
  exec 9>"$build_dir/lock"
  if command -v flock >/dev/null; then flock 9; fi
  configure "${@:2}" && cmake --build "$build_dir" --parallel "$jobs" --target "$1" >&2
)
