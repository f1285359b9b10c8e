# bench_<name> is built from <name>/*.cpp. benchmarks/run installs one benchmark's peers, so any may be missing.
find_package(PkgConfig QUIET)
if(PkgConfig_FOUND)
  pkg_check_modules(cminpack QUIET IMPORTED_TARGET cminpack)
  pkg_check_modules(nlopt QUIET IMPORTED_TARGET nlopt)
  pkg_check_modules(ipopt QUIET IMPORTED_TARGET ipopt)
  pkg_check_modules(cbc QUIET IMPORTED_TARGET cbc)  # Clp comes with it.
endif()

# TinySolver is one header, and needs nothing else from Ceres.
find_path(tiny_solver_dir ceres/tiny_solver.h)
if(tiny_solver_dir)
  add_library(tiny_solver INTERFACE)
  target_include_directories(tiny_solver SYSTEM INTERFACE "${tiny_solver_dir}")
endif()

# Usage: add_benchmark(NAME [PEER_TARGETS...])
function(add_benchmark name)
  foreach(peer IN LISTS ARGN)
    if(NOT TARGET ${peer})
      message(STATUS "bench_${name} is left out: ${peer} was not found")
      return()
    endif()
  endforeach()
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_executable(bench_${name} ${sources})
  target_include_directories(bench_${name} PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(bench_${name} PRIVATE bolib_problems CLI11::CLI11 fmt::fmt ${ARGN})
endfunction()

bilevel_require(CLI11 2.1 https://github.com/CLIUtils/CLI11.git v2.4.2)
bilevel_require(fmt 8 https://github.com/fmtlib/fmt.git 11.0.2)
bilevel_require(nlohmann_json 3.10 https://github.com/nlohmann/json.git v3.11.3)

add_benchmark(speed bilevel::compiled tiny_solver PkgConfig::cminpack PkgConfig::nlopt PkgConfig::ipopt)
add_benchmark(scale bilevel::compiled PkgConfig::ipopt)
add_benchmark(exact bilevel::compiled PkgConfig::cbc nlohmann_json::nlohmann_json)
add_benchmark(tuning bilevel::compiled PkgConfig::nlopt)
add_benchmark(paper)
add_benchmark(ablation)
target_include_directories(bench_ablation PRIVATE "${PROJECT_SOURCE_DIR}/tests")  # It shares the tests' problems.
add_subdirectory(compile)
