# The headers, a CMake package with the source of bilevel::compiled, a pkg-config file and a CPack archive.
# All can be moved after installing.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir "${CMAKE_INSTALL_DATADIR}/cmake/bilevel")

install(DIRECTORY include/bilevel DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/bilevel")

install(TARGETS bilevel EXPORT bilevelTargets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(EXPORT bilevelTargets NAMESPACE bilevel:: DESTINATION "${package_dir}")
# Released programs keep working, so any later version serves a request.
write_basic_package_version_file(bilevelConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES .cmake/bilevelConfig.cmake "${PROJECT_BINARY_DIR}/bilevelConfigVersion.cmake" .cmake/Compiled.cmake
              .cmake/compiled.cpp DESTINATION "${package_dir}")

file(RELATIVE_PATH pkgconfig_to_include "${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file(.cmake/bilevel.pc.in bilevel.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/bilevel.pc" DESTINATION "${CMAKE_INSTALL_DATADIR}/pkgconfig")

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_FILE_NAME "bilevel-${PROJECT_VERSION}")
  set(CPACK_PACKAGE_VENDOR "the bilevel authors")
  set(CPACK_SOURCE_GENERATOR TGZ)
  set(CPACK_SOURCE_IGNORE_FILES "/[.]git/" "/[.]?build/")
  include(CPack)
endif()
