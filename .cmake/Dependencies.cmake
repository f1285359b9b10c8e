# Each dependency is taken from the system if it is there, and otherwise fetched at a pinned release.
include(FetchContent)

# Further arguments go to FetchContent_Declare.
macro(bilevel_fetch package repository tag)
  message(STATUS "${package} is not installed: fetching ${tag}")
  FetchContent_Declare(${package} GIT_REPOSITORY ${repository} GIT_TAG ${tag} GIT_SHALLOW ON ${ARGN})
  FetchContent_MakeAvailable(${package})
endmacro()

macro(bilevel_require package minimum_version repository tag)
  find_package(${package} CONFIG QUIET)
  if(NOT ${package}_FOUND)
    bilevel_fetch(${package} ${repository} ${tag} ${ARGN})
  elseif(${package}_VERSION VERSION_LESS ${minimum_version})
    message(FATAL_ERROR "bilevel needs ${package} ${minimum_version} or later, and found ${${package}_VERSION}. "
                        "Pass -DCMAKE_DISABLE_FIND_PACKAGE_${package}=ON to fetch ${tag} instead.")
  endif()
endmacro()

# The version is checked after the search, because Eigen 5 refuses a request for 3.4.
macro(bilevel_require_eigen)
  if(NOT TARGET Eigen3::Eigen)
    # Eigen/ holds no CMakeLists.txt, so naming it fetches the headers without adding Eigen's own targets.
    bilevel_require(Eigen3 3.4 https://gitlab.com/libeigen/eigen.git 3.4.0 SOURCE_SUBDIR Eigen)
  endif()
  if(NOT TARGET Eigen3::Eigen)
    add_library(Eigen3::Eigen INTERFACE IMPORTED GLOBAL)
    target_include_directories(Eigen3::Eigen INTERFACE "${eigen3_SOURCE_DIR}")
  endif()
endmacro()
