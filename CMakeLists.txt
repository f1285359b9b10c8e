cmake_minimum_required(VERSION 3.21...3.31)
project(bilevel VERSION 0.1.0 DESCRIPTION "Header-only solver for bilevel optimisation problems" LANGUAGES CXX)

option(BILEVEL_INSTALL "Add the install and CPack rules" ${PROJECT_IS_TOP_LEVEL})
option(BILEVEL_BUILD_TESTS "Build the tests, and the examples that they run" ${PROJECT_IS_TOP_LEVEL})
option(BILEVEL_BUILD_EXAMPLES "Build the examples and the bolib program" OFF)
option(BILEVEL_BUILD_BENCHMARKS "Build the benchmarks" OFF)

include(.cmake/Dependencies.cmake)
bilevel_require_eigen()
find_package(Threads REQUIRED)

add_library(bilevel INTERFACE)
add_library(bilevel::bilevel ALIAS bilevel)
target_include_directories(bilevel INTERFACE "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
target_link_libraries(bilevel INTERFACE Eigen3::Eigen Threads::Threads)
target_compile_features(bilevel INTERFACE cxx_std_20)

if(BILEVEL_INSTALL)
  include(.cmake/Install.cmake)
endif()

if(BILEVEL_BUILD_TESTS OR BILEVEL_BUILD_EXAMPLES OR BILEVEL_BUILD_BENCHMARKS)
  include(.cmake/Development.cmake)
  include(.cmake/Manual.cmake)
  enable_testing()
  add_subdirectory(examples)
endif()
if(BILEVEL_BUILD_TESTS)
  add_subdirectory(tests)
endif()
if(BILEVEL_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks EXCLUDE_FROM_ALL)  # Each is built by name, as bench_<name>.
endif()
