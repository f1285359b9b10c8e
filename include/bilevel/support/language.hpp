// What the code asks of the compiler. Included first, so that these are the first errors.
#pragma once

#ifndef __cpp_concepts
#error "bilevel needs C++20: compile with -std=c++20 or later"
#endif

#if defined(min) || defined(max)
#error "bilevel and Eigen need the names min and max: define NOMINMAX before including any Windows header"
#undef min  // or a thousand errors would bury that one
#undef max
#endif
