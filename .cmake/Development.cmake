# How this project's own programs are compiled. None of it reaches a consumer of bilevel::bilevel.
set(BILEVEL_SANITIZE "" CACHE STRING "Build only the Catch2 tests, under 'address,undefined' or 'thread'")

get_property(multi_config GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
if(PROJECT_IS_TOP_LEVEL AND NOT multi_config AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug, Release, RelWithDebInfo or MinSizeRel" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

# For the tools that call the compiler themselves.
get_target_property(eigen_include_dirs Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
list(GET eigen_include_dirs 0 eigen_include_dir)

set(gnu_like "$<CXX_COMPILER_ID:GNU,Clang,AppleClang>")
add_compile_options("$<${gnu_like}:-Wall;-Wextra;-Wpedantic;-Wconversion;-Wshadow>")

# Release is -O2 and not CMake's -O3: the benchmarks' peers are packaged at -O2.
add_compile_options("$<$<AND:${gnu_like},$<CONFIG:Release>>:-O2>")

# Lowers a Release target to -O<level>, where compiling it takes far longer than running it.
function(bilevel_optimise target level)
  target_compile_options(${target} PRIVATE "$<$<AND:${gnu_like},$<CONFIG:Release>>:-O${level}>")
endfunction()

if(BILEVEL_SANITIZE)
  add_compile_options(-fsanitize=${BILEVEL_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -UNDEBUG)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${BILEVEL_SANITIZE})
endif()

# bilevel::compiled was defined before these options, and gets them too.
get_directory_property(development_options COMPILE_OPTIONS)
target_compile_options(bilevel_compiled PRIVATE ${development_options})
if(BILEVEL_SANITIZE STREQUAL "thread")
  bilevel_optimise(bilevel_compiled 0)  # Few tests use threads.
elseif(BILEVEL_SANITIZE)
  bilevel_optimise(bilevel_compiled 1)
endif()
