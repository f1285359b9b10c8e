# Another person's project. try_route.sh copies it out of the checkout and sets ROUTE, LOCATION and SOURCES.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)
enable_testing()

if(ROUTE STREQUAL "find_package")
  find_package(bilevel 0.1 REQUIRED PATHS "${LOCATION}" NO_DEFAULT_PATH)
elseif(ROUTE STREQUAL "FetchContent")
  include(FetchContent)
  FetchContent_Declare(bilevel GIT_REPOSITORY "${LOCATION}" GIT_TAG main)
  FetchContent_MakeAvailable(bilevel)
else()
  add_subdirectory("${LOCATION}" bilevel)
endif()

add_executable(program ${SOURCES})
target_link_libraries(program PRIVATE bilevel::bilevel)

add_executable(with_compiled EXCLUDE_FROM_ALL readme.cpp second_file.cpp)
target_link_libraries(with_compiled PRIVATE bilevel::compiled)

if(SOLVER_FLAGS)
  target_compile_options(bilevel_compiled PRIVATE ${SOLVER_FLAGS})
endif()

# As -mavx on this target alone would.
add_executable(misaligned EXCLUDE_FROM_ALL readme.cpp)
target_link_libraries(misaligned PRIVATE bilevel::compiled)
target_compile_definitions(misaligned PRIVATE EIGEN_MAX_ALIGN_BYTES=128)
