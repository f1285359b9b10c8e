# bilevel::compiled: recorder and solver, compiled once. It is defined in the build that uses it, also when the package
# is installed, so it has that build's compiler and flags, and is built only if something links it.
get_property(bilevel_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
if(bilevel_languages MATCHES "CXX" AND NOT TARGET bilevel::compiled)
  add_library(bilevel_compiled STATIC EXCLUDE_FROM_ALL "${CMAKE_CURRENT_LIST_DIR}/compiled.cpp")
  add_library(bilevel::compiled ALIAS bilevel_compiled)
  target_link_libraries(bilevel_compiled PUBLIC bilevel::bilevel)
  target_compile_definitions(bilevel_compiled PUBLIC BILEVEL_COMPILED)
  set_target_properties(bilevel_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON)  # It may go into a shared library.

  # A debug build is for debugging the user's own code, and the solver is many times slower unoptimised.
  target_compile_options(bilevel_compiled PRIVATE "$<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O2>")
endif()
unset(bilevel_languages)
