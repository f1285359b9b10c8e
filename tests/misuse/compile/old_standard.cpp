// expect: bilevel needs C++20
// flag: -std=c++17
#include <bilevel/bilevel.hpp>
