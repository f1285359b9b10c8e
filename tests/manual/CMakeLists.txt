# Runs every program in the README and docs/. They share one source file, a namespace each, so that templates are
# instantiated once.
file(GLOB pages CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/README.md" "${PROJECT_SOURCE_DIR}/docs/*.md")

set(includes "")
set(programs "")
set(table "")
foreach(page IN LISTS pages)
  bilevel_extract_programs("${page}" "${manual_dir}" names)
  foreach(name IN LISTS names)
    file(READ "${manual_dir}/${name}.cpp" code)
    string(REGEX MATCHALL "#include [^\n]*\n" lines "${code}")
    string(APPEND includes ${lines})
    string(REGEX REPLACE "#include [^\n]*" "" code "${code}")
    if(NOT code MATCHES "int main\\(\\).*}[ \n]*$")
      message(FATAL_ERROR "${page}: ${name} must end with its function `int main()`")
    endif()
    # Only the real main may leave out its return statement.
    string(REGEX REPLACE "}[ \n]*$" "\n  return 0;\n}\n" code "${code}")
    string(APPEND programs "namespace page_${name} {\n#line 1 \"${manual_dir}/${name}.cpp\"\n${code}}\n")
    string(APPEND table "  if (name == \"${name}\") return page_${name}::main();\n")

    add_test(NAME manual/${name} COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/expect_output.sh" "${manual_dir}/${name}.txt"
                                         $<TARGET_FILE:manual_programs> ${name})
  endforeach()
endforeach()

configure_file(programs.cpp.in programs.cpp @ONLY)
add_executable(manual_programs "${CMAKE_CURRENT_BINARY_DIR}/programs.cpp")
target_link_libraries(manual_programs PRIVATE bolib_problems bilevel::compiled)
bilevel_optimise(manual_programs 0)
