#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <bolib/bolib.hpp>
#include <bolib/statement.hpp>

namespace bolib::detail {
namespace {

constexpr std::size_t paper_set_size = 124;

struct Family {
  std::string_view name;
  Example (*make)(int size);
  int smallest;
  int largest;  // a few million terms, so that a slip in the size cannot fill the memory
};

constexpr std::array families{Family{"RobustPortfolioP1", robust_portfolio_p1, 1, 1'000'000},
                              Family{"RobustPortfolioP2", robust_portfolio_p2, 1, 1'000'000},
                              Family{"OptimalControl", optimal_control, 1, 1'000},
                              Family{"ShehuEtal2019Ex42", sparse_recovery, 2, 2'000}};

VectorXd to_vector(const std::vector<double>& entries) {
  return Eigen::Map<const VectorXd>(entries.data(), std::ssize(entries));
}

std::vector<Example> make_all() {
  List list;
  add_nonlinear_a_to_c(list);
  add_nonlinear_d_to_g(list);
  add_nonlinear_h_to_l(list);
  add_nonlinear_ma_to_mi(list);
  add_nonlinear_mo_to_o(list);
  add_nonlinear_p_to_z(list);
  add_design_problems(list);
  list.examples.push_back(robust_portfolio_p1(10));
  list.examples.push_back(robust_portfolio_p2(10));
  add_toll_problems(list);
  list.group = Group::linear;
  add_linear_problems(list);
  list.group = Group::simple;
  add_simple_problems(list);
  list.examples.push_back(optimal_control(4));
  list.examples.push_back(sparse_recovery(10));
  return std::move(list.examples);
}

}  // namespace

Expr dot(std::initializer_list<double> weights, Vec v) { return v.dot(to_vector(weights)); }

Expr squared_distance(Vec v, double centre) {
  Expr sum = 0;
  for (const Expr& entry : v) sum += pow(entry - centre, 2);
  return sum;
}

Rows Bounds::operator()(Vec x, Vec y) const {
  Vec bounded = on_x ? x : y;
  Rows rows;
  if (lower)
    for (const Expr& entry : bounded) rows.push_back(entry >= *lower);
  if (upper)
    for (const Expr& entry : bounded) rows.push_back(entry <= *upper);
  return rows;
}

Example make_example(std::string name, Group group, Level leader, Level follower, const Facts& facts) {
  if (!facts.start.empty()) {
    const bilevel::Sizes sizes = bilevel::Problem(leader, follower).sizes();
    const VectorXd start = to_vector(facts.start);
    leader.starting_at(start.head(sizes.x));
    follower.starting_at(start.tail(start.size() - sizes.x));
  }
  return {.name = std::move(name),
          .group = group,
          .problem = bilevel::Problem(std::move(leader), std::move(follower)).frozen(),
          .published_F = facts.published.F,
          .published_f = facts.published.f,
          .best_F = facts.best.F,
          .best_point = to_vector(facts.best.point),
          .note = facts.note};
}

void List::add(const char* name, const Level& leader, const Level& follower, const Facts& facts) {
  examples.push_back(make_example(name, group, leader, follower, facts));
}

}  // namespace bolib::detail

namespace bolib {

const std::vector<Example>& all() {
  static const std::vector<Example> examples = detail::make_all();
  return examples;
}

std::span<const Example> paper_set() { return std::span(all()).first(detail::paper_set_size); }

const Example* find(std::string_view name) {
  const auto found = std::ranges::find(all(), name, &Example::name);
  return found == all().end() ? nullptr : &*found;
}

bool is_scalable(std::string_view name) {
  return std::ranges::find(detail::families, name, &detail::Family::name) != detail::families.end();
}

Example at_size(std::string_view name, int size) {
  for (const detail::Family& family : detail::families) {
    if (family.name != name) continue;
    if (size < family.smallest || size > family.largest)
      throw std::invalid_argument("the size of " + std::string(name) + " must be from " +
                                  std::to_string(family.smallest) + " to " + std::to_string(family.largest) + ", not " +
                                  std::to_string(size));
    return family.make(size);
  }
  throw std::invalid_argument("the name " + std::string(name) + " is not that of a scalable problem");
}

}  // namespace bolib
