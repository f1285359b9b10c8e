// A problem whose integers are continuous within a box: a node of a tree over them.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>

#include <bilevel/expression/builder.hpp>
#include <bilevel/problem/statement.hpp>
#include <bilevel/reformulation/lifting.hpp>

namespace bilevel::detail {

/// The range of one of the leader's integers.
struct IntegerRange {
  int variable = 0;
  double lower = -infinity, upper = infinity;

  [[nodiscard]] bool is_fixed() const { return lower == upper; }
  auto operator<=>(const IntegerRange&) const = default;
};

using IntegerBox = Table<IntegerRange>;

/// As rows of G, from this one on.
inline Table<Bound> bounds_of(const IntegerBox& box, int first_row) {
  Table<Bound> bounds;
  for (const auto& [j, lower, upper] : box)
    for (const auto& [slope, limit] : {std::pair(-1.0, lower), std::pair(1.0, upper)})
      if (std::isfinite(limit)) bounds.push_back({first_row + bounds.count(), j, slope, limit});
  return bounds;
}

/// Everywhere but in its new bounds, a fixed integer becomes its value. That may leave a simpler class of problem.
inline Recording narrowed(const Recording& recording, const IntegerBox& box) {
  const Sizes& sizes = recording.sizes;
  Builder builder(sizes.x + sizes.y);
  Table<NodeId> variables;
  for (const int j : Range{0, sizes.x + sizes.y}) variables.push_back(j);
  for (const IntegerRange& range : box)
    if (range.is_fixed()) variables[range.variable] = builder.constant(range.lower);
  const Table<NodeId> renamed = builder.import(recording.graph, [&](NodeId i, const Node& node) {
    return node.op == Op::variable ? variables[i] : builder.make(node);
  });

  const Table<Bound> bounds = bounds_of(box, 2 + sizes.G);
  Recording result{sizes, {}, {}};
  result.sizes.G += bounds.count();
  carry_over(recording, result);
  result.annotations.integers.clear();
  std::erase_if(result.bounds, [&](const Bound& bound) { return variables[bound.variable] != bound.variable; });
  result.bounds.append(bounds.begin(), bounds.end());
  for (const NodeId function : recording.functions) {
    result.functions.push_back(renamed[function]);
    if (result.functions.count() != 2 + sizes.G) continue;
    for (const auto& [row, j, slope, limit] : bounds) {
      const NodeId value = builder.constant(limit);
      result.functions.push_back(slope > 0 ? builder.make(Op::subtract, j, value)
                                           : builder.make(Op::subtract, value, j));
    }
  }
  result.graph = builder.take_graph();
  return result;
}

/// The same for a model without a graph. Both objectives are in the form to minimise.
class NarrowedModel {
 public:
  using Evaluation = bilevel::Evaluation<>;

  NarrowedModel(const Evaluator<double>& model, const IntegerBox& box, Eigen::VectorXd start)
      : model_(&model), bounds_(bounds_of(box, model.pattern().G().last)), start_(std::move(start)) {}

  [[nodiscard]] Sizes sizes() const {
    Sizes sizes = model_->pattern().sizes;
    sizes.G += bounds_.count();
    return sizes;
  }

  [[nodiscard]] const Eigen::VectorXd& start() const { return start_; }

  void evaluate(const Eigen::VectorXd& x, const Eigen::VectorXd& y, Evaluation& out) const {
    Table<double> point;
    for (const Eigen::VectorXd* part : {&x, &y}) point.append(part->data(), part->data() + part->size());
    Evaluator<double> at = *model_;  // several threads may be here
    at.evaluate(point.data(), Order::hessians);
    const Range added{at.pattern().G().last, at.pattern().G().last + bounds_.count()};
    for_each_function(out, [&](int number, Evaluation::Function& function) {
      if (!added.contains(number)) {
        unpack(at.pattern(), at.values(), number < added.first ? number : number - added.size(), 1, function);
        return;
      }
      const auto& [row, j, slope, limit] = bounds_[number - added.first];
      function.value = slope * (point[j] - limit);
      function.gradient[j] = slope;
    });
  }

 private:
  const Evaluator<double>* model_;
  Table<Bound> bounds_;
  Eigen::VectorXd start_;
};

}  // namespace bilevel::detail
