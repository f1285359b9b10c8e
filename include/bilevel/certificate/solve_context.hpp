#pragma once

#include <optional>
#include <utility>

#include <bilevel/certificate/check_options.hpp>
#include <bilevel/follower/prover.hpp>
#include <bilevel/nlp/minimizer.hpp>
#include <bilevel/reformulation/formulation.hpp>
#include <bilevel/scaling/projection_program.hpp>
#include <bilevel/scaling/scaling.hpp>
#include <bilevel/support/switches.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail {

/// What all the workers of one `check` or `solve` share, and none of them changes.
struct SolveContext : Formulation {
  SolveContext(Formulation formulation, const CheckOptions& check_options, const Deadline& limit, Switches parts = {},
               double longest_length = infinity)
      : Formulation(std::move(formulation)),
        options(validated(check_options)),
        deadline(limit),
        switches(parts),
        prover(prover_for(evaluator)),
        scaling(evaluator, start, implied_box(prover, evaluator.pattern().variables()), longest_length),
        longest_(longest_length) {
    if (is_large() && scaling.undefined.empty()) recenter();
  }

  /// The same problem, in the units that hold at another start.
  [[nodiscard]] SolveContext starting_at(const Table<double>& point, double longest = infinity) const {
    Formulation moved = static_cast<const Formulation&>(*this);
    moved.start = point;
    return {std::move(moved), options, deadline, switches, longest};
  }

  /// The same problem, with these weights on the blocks of f.
  [[nodiscard]] SolveContext with_weights(Table<double> weights) const {
    return {weighted(std::move(weights)), options, deadline, switches, longest_};
  }

  [[nodiscard]] bool uses(Part part) const { return switches.uses(part); }

  /// Variables and follower's rows: what the cost of a descent grows with.
  [[nodiscard]] int size() const { return pattern().variables() + pattern().follower_rows().size(); }

  [[nodiscard]] bool is_large() const { return size() > threshold::quick_descent; }

  /// Of y, which share no term of f and no row.
  [[nodiscard]] int blocks() const { return follower_objective ? follower_objective->blocks() : 1; }
  [[nodiscard]] bool has_many_blocks() const { return blocks() > threshold::rival_blocks; }

  [[nodiscard]] const Pattern& pattern() const { return evaluator.pattern(); }

  CheckOptions options;
  Deadline deadline;
  Switches switches;

  std::optional<Prover> prover;  // the exception: only the calling thread uses it. None without a graph
  Scaling scaling;

 private:
  /// With few starts the first must be good, and all ones misses a budget on N variables by a factor of N.
  void recenter() {
    ProjectionProgram projection(evaluator, scaling, scaling.center);
    constexpr Effort brief{
        .penalty = 1e4, .tolerance = 1e-9, .iterations = 30};  // the start need only be near the rows
    Minimizer(projection, deadline).run(scaling.center.data(), brief);
    if (scaling.distance(projection.point(), scaling.center) > 0)
      scaling = Scaling(evaluator, projection.point(), scaling.region, longest_);
  }

  static std::optional<Prover> prover_for(const Evaluator<double>& model) {
    if (model.compiled() == nullptr) return std::nullopt;
    return std::optional<Prover>(std::in_place, *model.compiled());
  }

  static VariableLimits implied_box(std::optional<Prover>& graph_reader, int variables) {
    VariableLimits box(variables);
    if (graph_reader) graph_reader->enclose_variables(box.lower.data(), box.upper.data());
    return box;
  }

  double longest_;  // of the lengths
};

}  // namespace bilevel::detail
