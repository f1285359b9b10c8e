// expect: bilevel: vectors compare only by <=, >= and ==
#include <bilevel/problem/problem.hpp>

void add_rows(bilevel::Level& level) {
  level.subject_to([](const auto& x, const auto& y) { return x != y; });
}
