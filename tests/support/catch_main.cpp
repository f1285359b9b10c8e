// The main function of every test program, where Catch2 was installed without its own.
#ifdef BILEVEL_COMPILE_CATCH_MAIN
#define CATCH_CONFIG_MAIN
#include <catch2/catch.hpp>
#endif
