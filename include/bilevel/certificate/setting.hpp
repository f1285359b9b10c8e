#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

#include <bilevel/certificate/prover.hpp>
#include <bilevel/descent/geometry.hpp>
#include <bilevel/descent/minimizer.hpp>
#include <bilevel/problem/evaluator.hpp>

namespace bilevel {

struct CheckOptions {
  /// A row may be violated by this much, or by this fraction of its own scale if that is below 1.
  double feasibility_tolerance = 1e-6;

  /// The follower may be able to gain this fraction of 1 + |f|, or of f's own scale if that is smaller.
  double optimality_tolerance = 1e-6;

  /// Whether only the certificates `convex` and `interval` count.
  bool require_proof = false;

  /// The budget of one proof by branch and bound. Raise it if a certificate is `searched`.
  long proof_nodes = detail::default_proof_nodes;
};

namespace detail {

inline Table<double> joined(const Eigen::VectorXd& x, const Eigen::VectorXd& y) {
  Table<double> point(x.size() + y.size());
  std::copy_n(y.data(), y.size(), std::copy_n(x.data(), x.size(), point.data()));
  return point;
}

inline Eigen::VectorXd part_of(const Table<double>& point, int first, int size) {
  Eigen::VectorXd part(size);
  std::copy_n(point.data() + first, size, part.data());
  return part;
}

/// What all the workers of one `check` or `solve` share, and none of them changes.
struct Setting {
  Setting(Evaluator<double> model, const Eigen::VectorXd& start, const CheckOptions& check_options,
          const Deadline& limit)
      : options(validated(check_options)),
        deadline(limit),
        evaluator(std::move(model)),
        prover(prover_for(evaluator)),
        geometry(evaluator, joined(start, {}), implied_box(prover, evaluator.pattern().variables())) {}

  [[nodiscard]] const Pattern& pattern() const { return evaluator.pattern(); }

  CheckOptions options;
  Deadline deadline;
  Evaluator<double> evaluator;
  std::optional<Prover> prover;  // the exception: only the calling thread uses it. None without a graph
  Geometry geometry;

 private:
  static const CheckOptions& validated(const CheckOptions& given) {
    require(given.feasibility_tolerance > 0 && given.feasibility_tolerance < infinity,
            "feasibility_tolerance must be positive and finite");
    require(given.optimality_tolerance > 0 && given.optimality_tolerance < infinity,
            "optimality_tolerance must be positive and finite");
    require(given.proof_nodes >= 0, "proof_nodes must not be negative");
    return given;
  }

  static std::optional<Prover> prover_for(const Evaluator<double>& model) {
    if (model.compiled() == nullptr) return std::nullopt;
    return std::optional<Prover>(std::in_place, *model.compiled());
  }

  static Box implied_box(std::optional<Prover>& graph_reader, int variables) {
    Box box(variables);
    if (graph_reader) graph_reader->enclose_variables(box.lower.data(), box.upper.data());
    return box;
  }
};

/// A point held against the rows and the tolerances.
struct Measure {
  double F = infinity, f = infinity;
  double allowed_gap = 0;  // of the follower
  int worst_row = -1;      // the function that is farthest beyond its tolerance, or not finite; -1 if none is
  double violation = 0;    // the largest of all rows
  double excess = 0;       // the worst row's violation over its tolerance; infinity if a value is not finite

  [[nodiscard]] bool is_admissible() const { return excess <= 1; }
};

/// Measures points. In the follower's scope it ignores F, G and H.
class Gauge {
 public:
  explicit Gauge(const Setting& setting) : setting_(&setting), evaluator_(setting.evaluator) {}

  Measure measure(const Table<double>& point, Scope scope = Scope::whole) {
    const Pattern& pattern = evaluator_.pattern();
    const Geometry& geometry = setting_->geometry;
    evaluator_.evaluate(point.data(), Order::hessians, scope);
    const double* const values = evaluator_.values();
    Measure result{.F = values[Pattern::F], .f = values[Pattern::f]};
    for (int function = 0; function < pattern.functions.count(); ++function) {
      if (scope == Scope::follower && !pattern.is_followers(function)) continue;
      const double violation = pattern.is_equality(function) ? std::abs(values[function]) : values[function];
      double excess = std::isfinite(values[function]) ? 0 : infinity;
      if (function > Pattern::f && violation > 0) {
        excess = violation / (setting_->options.feasibility_tolerance * std::min(1.0, geometry.scale[function]) +
                              rounding_error(function, scope));
        result.violation = std::max(result.violation, violation);
      }
      if (excess > result.excess) std::tie(result.excess, result.worst_row) = std::pair(excess, function);
    }
    result.allowed_gap =
        setting_->options.optimality_tolerance * std::min(1 + std::abs(result.f), geometry.y_scale[Pattern::f]) +
        rounding_error(Pattern::f, scope);
    return result;
  }

  /// It stands at the last point measured.
  [[nodiscard]] Evaluator<double>& evaluator() { return evaluator_; }

 private:
  /// What the last digits of the point alone can do to a function. No tolerance can ask for less.
  [[nodiscard]] double rounding_error(int function, Scope scope) const {
    constexpr double last_digits = 1e-14;
    const Pattern& pattern = evaluator_.pattern();
    const int first = scope == Scope::whole ? 0 : pattern.sizes.x;
    const double* const point = evaluator_.point();
    double size = std::abs(evaluator_.values()[function]);
    for (const int entry : pattern.functions[function].gradient)
      if (const int j = pattern.gradient_variables[entry]; j >= first)
        size += std::abs(evaluator_.gradients()[entry] * point[j]);
    if (pattern.functions[function].y_degree == Degree::quadratic)
      for (const int entry : pattern.functions[function].hessian)
        if (const auto [i, j] = pattern.hessian_entries[entry]; j >= pattern.sizes.x)
          size += std::abs(evaluator_.hessians()[entry] * point[i] * point[j]) / 10;
    return std::isfinite(size) ? last_digits * size : 0;
  }

  const Setting* setting_;
  Evaluator<double> evaluator_;
};

}  // namespace detail
}  // namespace bilevel
