set(MPI_CXX_SKIP_MPICXX ON)  # The example calls the C interface.
find_package(MPI QUIET COMPONENTS CXX)
if(NOT MPI_CXX_FOUND)
  message(STATUS "scenario_sweep is left out: MPI was not found")
  return()
endif()

add_executable(scenario_sweep scenario_sweep.cpp)
target_link_libraries(scenario_sweep PRIVATE bilevel::compiled MPI::MPI_CXX)
bilevel_optimise(scenario_sweep 0)

# The test passes options that only Open MPI's launcher knows.
execute_process(COMMAND "${MPIEXEC_EXECUTABLE}" --version OUTPUT_VARIABLE launcher ERROR_QUIET)
if(launcher MATCHES "Open ?(MPI|RTE)")
  add_test(NAME examples/mpi COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/two_ranks_test.sh" "${MPIEXEC_EXECUTABLE}"
                                     $<TARGET_FILE:scenario_sweep>)
  set_tests_properties(examples/mpi PROPERTIES TIMEOUT 120)
endif()
