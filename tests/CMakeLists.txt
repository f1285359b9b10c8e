bilevel_require(Catch2 2.13 https://github.com/catchorg/Catch2.git v3.7.1)

# What every test program shares: Catch2, its main function, and the headers in support/.
add_library(test_support STATIC support/catch_main.cpp)
target_include_directories(test_support PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC bilevel::bilevel Catch2::Catch2)
if(TARGET Catch2::Catch2WithMain)
  target_link_libraries(test_support PUBLIC Catch2::Catch2WithMain)
else()
  target_compile_definitions(test_support PRIVATE BILEVEL_COMPILE_CATCH_MAIN)
endif()

# Clp is the oracle of the LP engine. Its tests are left out where it is missing.
find_package(PkgConfig QUIET)
if(PkgConfig_FOUND)
  pkg_check_modules(coin QUIET IMPORTED_TARGET clp coindatasample)
endif()
if(NOT coin_FOUND)
  message(STATUS "lp/clp_test is left out: Clp or its samples were not found")
endif()

# Cbc reads what write_kkt_mps writes. That test is left out likewise.
if(PkgConfig_FOUND)
  pkg_check_modules(cbc QUIET IMPORTED_TARGET cbc)
endif()
if(NOT cbc_FOUND)
  message(STATUS "io/cbc_test is left out: Cbc was not found")
endif()

# One program a folder, compiled as one file so that templates are instantiated once; one CTest test a source file.
function(add_catch_folder folder)
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*_test.cpp")
  if(NOT coin_FOUND)
    list(FILTER sources EXCLUDE REGEX "/clp_test.cpp$")
  endif()
  if(NOT cbc_FOUND OR BILEVEL_SANITIZE)
    list(FILTER sources EXCLUDE REGEX "/cbc_test.cpp$")
  endif()
  set(filter "~[.]")
  if(BILEVEL_SANITIZE STREQUAL "thread")
    set(filter "[threads]")
    foreach(source IN LISTS sources)
      file(STRINGS "${source}" tagged REGEX "\\[threads\\]")
      if(NOT tagged)
        list(REMOVE_ITEM sources "${source}")
      endif()
    endforeach()
  endif()
  if(NOT sources)
    return()
  endif()

  set(program ${folder}_tests)
  add_executable(${program} ${sources})
  target_link_libraries(${program} PRIVATE test_support bolib_problems bilevel::compiled)
  set_target_properties(${program} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  bilevel_optimise(${program} 0)  # Optimising a test takes longer than running it.
  # The linker keeps the first copy of an inline function, and options come first: so the optimised solver's wins.
  target_link_options(${program} PRIVATE $<TARGET_OBJECTS:bilevel_compiled>)
  foreach(source IN LISTS sources)
    cmake_path(GET source STEM topic)
    add_test(NAME ${folder}/${topic} COMMAND ${program} --warn NoAssertions --filenames-as-tags "[#${topic}]${filter}")
    set_tests_properties(${folder}/${topic} PROPERTIES FAIL_REGULAR_EXPRESSION "No tests ran")
  endforeach()
endfunction()

file(GLOB folders CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */*_test.cpp)
list(TRANSFORM folders REPLACE "/.*" "")
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
  add_catch_folder(${folder})
endforeach()

if(coin_FOUND AND TARGET lp_tests)
  pkg_get_variable(coin_samples coindatasample datadir)
  target_compile_definitions(lp_tests PRIVATE BILEVEL_COIN_SAMPLES="${coin_samples}")
  target_include_directories(lp_tests PRIVATE "${PROJECT_SOURCE_DIR}/benchmarks")
  target_link_libraries(lp_tests PRIVATE PkgConfig::coin)
endif()

if(BILEVEL_SANITIZE)
  return()
endif()

if(cbc_FOUND)
  target_link_libraries(io_tests PRIVATE PkgConfig::cbc)
endif()

file(GLOB scripts CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */*_test.sh)
foreach(script IN LISTS scripts)
  add_test(NAME ${script} COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/${script}" $<TARGET_FILE:bolib>
                                  $<TARGET_FILE:bilevel_program>)
  set_tests_properties(${script} PROPERTIES ENVIRONMENT "CXX=${CMAKE_CXX_COMPILER};EIGEN_INCLUDE_DIR=${eigen_include_dir}")
endforeach()

# Further arguments are compiler flags.
function(add_compile_error_test name source)
  add_test(NAME ${name}
           COMMAND bash "${PROJECT_SOURCE_DIR}/tests/support/expect_compile_error.sh" "${source}" "${CMAKE_CXX_COMPILER}"
                   -std=c++20 -I "${PROJECT_SOURCE_DIR}/include" -isystem "${eigen_include_dir}" ${ARGN})
endfunction()

file(GLOB mistakes CONFIGURE_DEPENDS misuse/compile/*.cpp)
foreach(source IN LISTS mistakes)
  cmake_path(GET source STEM name)
  add_compile_error_test(misuse/compile/${name} "${source}" -DBILEVEL_COMPILED)  # It spares reading the solver.
endforeach()

set(manual_dir "${CMAKE_CURRENT_BINARY_DIR}/manual")
add_subdirectory(manual)
add_subdirectory(package)
