# bench_compile is a script, told here which compiler and which files to time.
bilevel_extract_programs("${PROJECT_SOURCE_DIR}/README.md" "${CMAKE_CURRENT_BINARY_DIR}" names)
configure_file(bench_compile.sh "${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/bench_compile" @ONLY)
add_custom_target(bench_compile)
