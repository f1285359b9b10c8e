#pragma once

#include <optional>
#include <utility>

#include <bilevel/certificate/prover.hpp>
#include <bilevel/descent/geometry.hpp>
#include <bilevel/descent/minimizer.hpp>
#include <bilevel/descent/projection_program.hpp>
#include <bilevel/problem/formulation.hpp>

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

/// What all the workers of one `check` or `solve` share, and none of them changes.
struct Setting : Formulation {
  Setting(Formulation formulation, const CheckOptions& check_options, const Deadline& limit)
      : Formulation(std::move(formulation)),
        options(validated(check_options)),
        deadline(limit),

        prover(prover_for(evaluator)),
        geometry(evaluator, start, implied_box(prover, evaluator.pattern().variables())) {
    if (is_large() && geometry.undefined.empty()) recenter();
  }

  /// Variables and follower's rows: what the cost of a descent grows with.
  [[nodiscard]] int size() const { return pattern().variables() + pattern().follower_rows().size(); }

  /// Beyond this a descent takes more than milliseconds, and there is time for few.
  [[nodiscard]] bool is_large() const { return size() > 200; }

  [[nodiscard]] const Pattern& pattern() const { return evaluator.pattern(); }

  CheckOptions options;
  Deadline deadline;

  std::optional<Prover> prover;  // the exception: only the calling thread uses it. None without a graph
  Geometry geometry;

 private:
  /// With few starts the first must be good, and all ones misses a budget on N variables by a factor of N.
  void recenter() {
    ProjectionProgram projection(evaluator, geometry, geometry.center);
    Minimizer(projection, deadline).run(geometry.center.data(), {.penalty = 1e4, .tolerance = 1e-9, .iterations = 30});
    if (geometry.distance(projection.point(), geometry.center) > 0)
      geometry = Geometry(evaluator, projection.point(), geometry.region);
  }

  static CheckOptions validated(CheckOptions given) {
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

}  // namespace detail
}  // namespace bilevel
