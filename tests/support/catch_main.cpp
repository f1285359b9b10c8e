// The main function of every test program, compiled once. Catch2 3 ships its own.
#define CATCH_CONFIG_MAIN
#include <catch2/catch.hpp>
