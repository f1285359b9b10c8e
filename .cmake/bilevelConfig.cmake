include(CMakeFindDependencyMacro)
find_dependency(Threads)

# The version is checked after the search, because Eigen 5 refuses a request for 3.4.
if(NOT TARGET Eigen3::Eigen)
  find_dependency(Eigen3 CONFIG)
  if(Eigen3_VERSION VERSION_LESS 3.4)
    set(bilevel_FOUND FALSE)
    set(bilevel_NOT_FOUND_MESSAGE "bilevel needs Eigen 3.4 or later, and found ${Eigen3_VERSION}.")
    return()
  endif()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/bilevelTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/Compiled.cmake")
