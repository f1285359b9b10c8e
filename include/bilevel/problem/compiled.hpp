#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <tuple>
#include <utility>

#include <bilevel/expression/builder.hpp>
#include <bilevel/expression/degree.hpp>
#include <bilevel/expression/derivative.hpp>
#include <bilevel/expression/derivative_size.hpp>
#include <bilevel/expression/tape.hpp>
#include <bilevel/problem/pattern.hpp>
#include <bilevel/support/size_limits.hpp>

namespace bilevel::detail {

/// What the lambdas of a problem said. Both objectives are in the form to minimise.
struct Recording {
  Sizes sizes;
  Graph graph;
  Table<NodeId> functions;  // in the order of a Pattern
  Table<Bound> bounds{};    // the rows that `within` stated
  Annotations annotations{};
  Table<NodeId> follower_objectives{};  // if there are several, each in its own sense

  bool operator==(const Recording&) const = default;

  [[nodiscard]] bool differs_only_in_graph(const Recording& other) const {
    const auto rest = [](const Recording& of) {
      const auto& [a, skipped, b, c, d, e] = of;  // so that a new member cannot be forgotten
      return std::tie(a, b, c, d, e);
    };
    return rest(*this) == rest(other);
  }

  /// Without the hidden variables and their rows.
  [[nodiscard]] Sizes stated_sizes() const {
    return {sizes.x - annotations.hidden_variables(), sizes.y, sizes.G,
            sizes.H - annotations.copies.count(),     sizes.g, sizes.h};
  }

  /// With the copies at their values, and the prices at 0.
  [[nodiscard]] Table<double> point_of(const double* x, const double* y) const {
    Table<double> point(sizes.x + sizes.y);
    std::copy_n(x, sizes.x - annotations.hidden_variables(), point.data());
    std::copy_n(y, sizes.y, point.data() + sizes.x);
    for (const auto [copy, original] : annotations.copies) point[copy] = point[original];
    return point;
  }
};

/// How far an evaluation goes. Each order includes the ones before it.
enum class Order : std::uint8_t { values, gradients, hessians };

/// The follower's scope is f, g and h, with derivatives by y alone.
enum class Scope : std::uint8_t { whole, follower };

/// A recording with its derivatives, as a graph to reason about and as tapes to run.
class Compiled {
 public:
  explicit Compiled(const Recording& recording) {
    static_cast<Annotations&>(pattern_) = recording.annotations;
    pattern_.sizes = recording.sizes;
    pattern_.bounds = recording.bounds;
    Builder builder(pattern_.variables());
    const Table<NodeId> renamed = builder.import(recording.graph);
    for (const NodeId function : recording.functions) outputs_.push_back(renamed[function]);
    require_room(builder.graph());
    differentiate(builder);
    graph_ = builder.take_graph();
    write_tapes();
  }

  [[nodiscard]] const Pattern& pattern() const { return pattern_; }
  [[nodiscard]] const Graph& graph() const { return graph_; }

  [[nodiscard]] NodeId value_node(int function) const { return outputs_[function]; }
  [[nodiscard]] NodeId gradient_node(int entry) const { return outputs_[first_gradient() + entry]; }

  /// The variables, the values, the gradient entries, the Hessian entries, then scratch.
  [[nodiscard]] const Table<double>& slots() const { return slots_; }

  /// Computes one order, after the tapes of the lower ones.
  [[nodiscard]] const Tape& tape(Scope scope, Order order) const {
    return tapes_[static_cast<std::size_t>(scope)][static_cast<std::size_t>(order)];
  }

 private:
  [[nodiscard]] int first_gradient() const { return pattern_.functions.count(); }
  [[nodiscard]] int first_hessian() const { return first_gradient() + pattern_.gradient_variables.count(); }

  static constexpr const char* entries_remedy =
      "give each wide sum that enters a nonlinear function, or many rows, a variable s of its own and the row s == sum";

  /// Refuses derivatives that will be too large, before any is made.
  void require_room(const Graph& graph) const {
    const double variables = pattern_.variables();
    if (variables * variables * (outputs_.count() + graph.count()) <= static_cast<double>(matrix_limit.most)) return;
    DerivativeForecast forecast(graph);
    std::int64_t entries = 0;
    for (int number = 0; number < outputs_.count(); ++number) {
      const DerivativeSize size = forecast.of(value_node(number));
      entries += size.entries;
      if (entries > matrix_limit.most)
        matrix_limit.refuse_size(entries, "the derivatives of the functions up to " + pattern_.name(number),
                                 entries_remedy);
      if (size.terms > graph_limit.most)
        graph_limit.refuse_size(size.terms, "the Hessian of " + pattern_.name(number),
                                "use fewer data, or form a quadratic's matrix A'A outside the lambda");
    }
  }

  /// The forecast is a lower bound, so the true count is tested too.
  void add_derivative(NodeId node) {
    matrix_limit.enforce(outputs_.count() + 1 - first_gradient(), "the derivatives", entries_remedy);
    outputs_.push_back(node);
  }

  void differentiate(Builder& builder) {
    const Table<Degree> degree = degrees(builder.graph(), 0);
    const Table<Degree> y_degree = degrees(builder.graph(), pattern_.sizes.x);
    Differentiator differentiator(builder);
    pattern_.functions.resize(outputs_.count());
    for (int number = 0; number < pattern_.functions.count(); ++number) {
      FunctionPattern& function = pattern_.functions[number];
      function.degree = degree[value_node(number)];
      function.y_degree = y_degree[value_node(number)];
      function.gradient.first = function.y_gradient.first = pattern_.gradient_variables.count();
      for (const auto& [variable, node] : differentiator.gradient(value_node(number))) {
        pattern_.gradient_variables.push_back(variable);
        add_derivative(node);
        if (variable < pattern_.sizes.x) ++function.y_gradient.first;
      }
      function.gradient.last = function.y_gradient.last = pattern_.gradient_variables.count();
    }
    for (FunctionPattern& function : pattern_.functions) {
      function.hessian.first = pattern_.hessian_entries.count();
      for (const int entry : function.gradient) {
        const int i = pattern_.gradient_variables[entry];
        for (const auto& [j, node] : differentiator.gradient(gradient_node(entry), i)) {
          pattern_.hessian_entries.push_back({i, j});
          add_derivative(node);
        }
      }
      function.hessian.last = pattern_.hessian_entries.count();
    }
  }

  [[nodiscard]] std::array<Table<int>, 3> outputs_by_order(Scope scope) const {
    const int first_variable = scope == Scope::whole ? 0 : pattern_.sizes.x;
    std::array<Table<int>, 3> wanted;
    for (int number = 0; number < pattern_.functions.count(); ++number) {
      if (scope == Scope::follower && !pattern_.is_followers(number)) continue;
      wanted[0].push_back(number);
      for (const int entry : pattern_.functions[number].gradient)
        if (pattern_.gradient_variables[entry] >= first_variable) wanted[1].push_back(first_gradient() + entry);
      for (const int entry : pattern_.functions[number].hessian)
        if (pattern_.hessian_entries[entry].j >= first_variable) wanted[2].push_back(first_hessian() + entry);
    }
    return wanted;
  }

  void write_tapes() {
    TapeWriter writer(graph_, pattern_.variables(), outputs_);
    for (const Scope scope : {Scope::whole, Scope::follower}) {
      writer.forget();
      const auto wanted = outputs_by_order(scope);
      for (std::size_t order = 0; order < wanted.size(); ++order)
        tapes_[static_cast<std::size_t>(scope)][order] = writer.write(wanted[order]);
    }
    slots_ = writer.slots();
  }

  Pattern pattern_;
  Graph graph_;
  Table<NodeId> outputs_;
  Table<double> slots_;
  std::array<std::array<Tape, 3>, 2> tapes_;
};

}  // namespace bilevel::detail
