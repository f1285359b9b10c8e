// expect: define NOMINMAX
#include <cstddef>  // the first standard header would undefine them

#define min(a, b) (((a) < (b)) ? (a) : (b))
#define max(a, b) (((a) > (b)) ? (a) : (b))

#include <bilevel/bilevel.hpp>
