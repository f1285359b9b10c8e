# Takes the programs out of the README and docs/, so that they can be compiled and run.

# Writes a file, but keeps its time stamp if it already has this content.
function(bilevel_write path content)
  file(WRITE "${path}.new" "${content}")
  file(COPY_FILE "${path}.new" "${path}" ONLY_IF_DIFFERENT)
  file(REMOVE "${path}.new")
endfunction()

# Splits the variable `text` at the first `separator` into `before` and the new `text`. It is a macro over fixed
# names because C++ is full of the semicolons and brackets that CMake's lists would misread.
macro(bilevel_cut separator)
  string(FIND "${text}" "${separator}" position)
  if(position EQUAL -1)
    message(FATAL_ERROR "${page}: a code block is not closed")
  endif()
  string(SUBSTRING "${text}" 0 ${position} before)
  string(LENGTH "${before}${separator}" position)
  string(SUBSTRING "${text}" ${position} -1 text)
endmacro()

# Writes the Nth cpp block of `page` that has a main function to <directory>/<page>_N.cpp, and a text block that
# directly follows it to <page>_N.txt. Sets `result` to the names <page>_N.
function(bilevel_extract_programs page directory result)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${page}")
  cmake_path(GET page STEM stem)
  string(MAKE_C_IDENTIFIER "${stem}" stem)
  file(READ "${page}" text)
  set(names "")
  set(count 0)
  while(text MATCHES "```cpp\n")
    bilevel_cut("```cpp\n")
    bilevel_cut("```")
    if(NOT before MATCHES "int main")
      continue()
    endif()
    math(EXPR count "${count} + 1")
    set(name "${stem}_${count}")
    list(APPEND names ${name})
    bilevel_write("${directory}/${name}.cpp" "${before}")
    file(REMOVE "${directory}/${name}.txt")
    if(text MATCHES "^[ \n]*```text\n")
      bilevel_cut("```text\n")
      bilevel_cut("```")
      file(WRITE "${directory}/${name}.txt" "${before}")
    endif()
  endwhile()
  set(${result} ${names} PARENT_SCOPE)
endfunction()
