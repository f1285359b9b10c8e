// Included first, so that this is the first error.
#pragma once

#ifndef __cpp_concepts
#error "bilevel needs C++20: compile with -std=c++20 or later"
#endif
