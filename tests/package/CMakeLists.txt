# One test for each way of getting the library that docs/installing.md describes.
set(routes installed compiled later_version archive pkg_config git_url subdirectory include_path)
foreach(route IN LISTS routes)
  add_test(NAME package/${route} COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/try_route.sh" ${route} "${eigen_include_dir}"
                                         "${manual_dir}/README_1.cpp")
  set_tests_properties(package/${route} PROPERTIES ENVIRONMENT "CXX=${CMAKE_CXX_COMPILER};Eigen3_DIR=${Eigen3_DIR}")
  if(NOT Eigen3_FOUND AND NOT route STREQUAL "include_path")
    message(WARNING "The test package/${route} is disabled: it needs an installed Eigen")
    set_tests_properties(package/${route} PROPERTIES DISABLED ON)
  endif()
endforeach()

add_compile_error_test(package/fast_math "${CMAKE_CURRENT_SOURCE_DIR}/fast_math.cpp" -ffast-math -DBILEVEL_COMPILED)

file(GLOB_RECURSE headers CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/include/*.hpp")
list(TRANSFORM headers PREPEND --include=)
add_test(NAME package/windows_macros
         COMMAND "${CMAKE_CXX_COMPILER}" -std=c++20 -fsyntax-only -I "${PROJECT_SOURCE_DIR}/include"
                 -isystem "${eigen_include_dir}" "--include=${CMAKE_CURRENT_SOURCE_DIR}/windows_macros.hpp" ${headers}
                 "${CMAKE_CURRENT_SOURCE_DIR}/consumer/second_file.cpp")
