file(GLOB sources CONFIGURE_DEPENDS bolib/*.cpp bolib/problems/*.cpp)
add_library(bolib_problems STATIC ${sources})
target_include_directories(bolib_problems PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(bolib_problems PUBLIC bilevel::bilevel)
set_target_properties(bolib_problems PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
if(BILEVEL_SANITIZE)
  bilevel_optimise(bolib_problems 1)
endif()

if(BILEVEL_SANITIZE OR NOT (BILEVEL_BUILD_EXAMPLES OR BILEVEL_BUILD_TESTS))
  return()
endif()

bilevel_require(CLI11 2.1 https://github.com/CLIUtils/CLI11.git v2.4.2)
bilevel_require(fmt 8 https://github.com/fmtlib/fmt.git 11.0.2)
bilevel_require(nlohmann_json 3.10 https://github.com/nlohmann/json.git v3.11.3)

file(GLOB sources CONFIGURE_DEPENDS bolib/program/*.cpp)
add_executable(bolib ${sources})
target_link_libraries(bolib PRIVATE bolib_problems bilevel::compiled CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json)
set_target_properties(bolib PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

# Each small example checks its own answer.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(${name} "${source}")
  target_link_libraries(${name} PRIVATE bilevel::compiled)
  bilevel_optimise(${name} 0)
  add_test(NAME examples/${name} COMMAND ${name})
endforeach()

add_subdirectory(mpi)
