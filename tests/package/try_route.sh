#!/usr/bin/env bash
# Usage: CXX=COMPILER try_route.sh ROUTE EIGEN_INCLUDE_DIR README_PROGRAM
# Builds and runs a program outside the checkout, getting the library by ROUTE: one of the functions at the end.
set -euo pipefail

route=$1 eigen=$2 readme_program=$3
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -R "$root/tests/package/consumer/." "$work"
cp "$readme_program" "$work/readme.cpp"
cd "$work"
unset CXXFLAGS CMAKE_BUILD_TYPE GIT_DIR GIT_INDEX_FILE GIT_WORK_TREE

fail() {
  echo "$1"
  exit 1
}

configure_library() { cmake -S "$root" -B library -DBILEVEL_BUILD_TESTS=OFF; }

# Installs in one place and moves to ./prefix, so that a recorded path cannot work by chance.
install_library() {
  configure_library
  cmake --install library --prefix "$work/elsewhere"
  mv elsewhere prefix
}

# Usage: configure_consumer COMMAND LOCATION SOURCE...
configure_consumer() {
  local sources=("${@:3}")
  cmake -S . -B build -DROUTE="$1" -DLOCATION="$2" -DSOURCES="$(IFS=';' && echo "${sources[*]}")" \
    -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
}

# Usage: commands_of TARGET
commands_of() { grep "\"command\".*/$1[.]dir/" build/compile_commands.json; }

# Usage: build_with_cmake COMMAND LOCATION SOURCE...
build_with_cmake() {
  configure_consumer "$@"
  [[ $(commands_of program) == *.cpp* ]] || fail "The consumer has no compile commands"
  if commands_of program | grep -E ' -[DOWfgm]'; then fail "The consumer inherits flags"; fi
  if commands_of with_compiled | grep -E ' -[OWfgm]'; then fail "bilevel::compiled passes on its flags"; fi
  [[ $(commands_of bilevel_compiled) == *" -O2 "* ]] || fail "bilevel::compiled is not optimised"
  [[ $(ctest --test-dir build -N) == *"Total Tests: 0"* ]] || fail "The consumer inherits tests"
  cmake --install build --prefix "$work/consumer_prefix"
  [[ ! -e consumer_prefix ]] || fail "The consumer installs files of ours"

  cmake --build build
  (($(find build -name '*.cpp.o' | wc -l) == $# - 2)) || fail "The consumer compiles files of ours"
  mv build/program program
}

# Only this route and the next compile the solver, which is slow.
route_installed() {
  install_library
  build_with_cmake find_package "$work/prefix" readme.cpp second_file.cpp
  ./program | diff -u "${readme_program%.cpp}.txt" -
}

route_compiled() {
  install_library
  configure_consumer find_package "$work/prefix" state_problem.cpp
  cmake build -DSOLVER_FLAGS=-O0 # Quicker. The other routes see that it is optimised by default.
  cmake --build build --target with_compiled
  mv build/with_compiled program
  ./program | diff -u "${readme_program%.cpp}.txt" -
  local output
  if output=$(cmake --build build --target misaligned 2>&1) || [[ $output != *"EigenAlignment<128>"* ]]; then
    fail "Another alignment must fail to link: $output"
  fi
}

# The consumer asks for version 0.1.
route_later_version() {
  mkdir later
  cp -R "$root"/{LICENSE,.cmake,include} later
  sed -E 's/(project\(bilevel VERSION) [0-9.]+/\1 7.3.0/' "$root/CMakeLists.txt" >later/CMakeLists.txt
  root=$work/later install_library
  grep -q 7.3.0 prefix/share/cmake/bilevel/bilevelConfigVersion.cmake
  build_with_cmake find_package "$work/prefix" state_problem.cpp
}

route_archive() {
  configure_library
  cpack --config library/CPackConfig.cmake -B archive
  tar -xzf archive/bilevel-*.tar.gz
  build_with_cmake find_package "$work"/bilevel-* state_problem.cpp
}

route_pkg_config() {
  install_library
  local flags
  flags=$(PKG_CONFIG_PATH="$work/prefix/share/pkgconfig:${PKG_CONFIG_PATH:-}" pkg-config --cflags --libs bilevel)
  # shellcheck disable=SC2086 # The flags are separate words.
  "$CXX" -std=c++20 state_problem.cpp $flags -o program
}

# The repository is made from the working tree, so that uncommitted changes are tested too.
route_git_url() {
  mkdir repository
  cp -R "$root"/{CMakeLists.txt,LICENSE,README.md,.cmake,include,examples,tests,benchmarks,docs} repository
  git -C repository init --quiet --initial-branch=main
  git -C repository add .
  git -C repository -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false \
    commit --quiet --message "The working tree"
  build_with_cmake FetchContent "file://$work/repository" state_problem.cpp
}

route_subdirectory() { build_with_cmake add_subdirectory "$root" state_problem.cpp; }

route_include_path() { "$CXX" -std=c++20 -I "$root/include" -I "$eigen" state_problem.cpp -pthread -o program; }

"route_$route"
./program
