// expect: bilevel: constraints must return a comparison or expression
#include <bilevel/problem/problem.hpp>

void add_rows(bilevel::Level& level) {
  level.subject_to([](const auto&, const auto&) {});
}
