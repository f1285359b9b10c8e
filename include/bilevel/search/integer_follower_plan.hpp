// The plan for a follower with integers. Descents need its multipliers, so only trees take part.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <utility>

#include <bilevel/certificate/verifier.hpp>
#include <bilevel/global/integer/integer_search.hpp>
#include <bilevel/global/spatial/spatial_search.hpp>
#include <bilevel/reformulation/objective_domain.hpp>
#include <bilevel/reformulation/read_matrices.hpp>
#include <bilevel/search/gap.hpp>
#include <bilevel/search/progress.hpp>
#include <bilevel/search/spatial_steps.hpp>

namespace bilevel::detail {

/// Branch and cut where the rows and the follower are linear and F is convex, and otherwise the spatial tree.
class IntegerFollowerPlan {
 public:
  IntegerFollowerPlan(SolveContext& context, Verifier& verifier, const SolveOptions& options)
      : context_(&context),
        verifier_(&verifier),
        most_work_(options.global ? std::numeric_limits<std::int64_t>::max() : usual_work),
        seed_(static_cast<std::uint64_t>(options.seed)),
        points_(context),
        progress_(context, options, [this](double F) { return scale_ ? scale_->size_at(F) : gap_unit(*context_, F); }) {
  }

  /// `warm_start` may be empty.
  Result run(const Table<double>& warm_start) {
    if (!context_->scaling.undefined.empty())
      return without_point(
          Status::evaluation_error,
          context_->scaling.undefined + " is not finite at the start, and no point was found where all functions are.");
    Table<Table<double>> starts;
    if (!warm_start.empty()) starts.push_back(warm_start);
    starts.push_back(context_->start);
    progress_.within_limits([&] {
      std::optional<MatrixForm> form = read_matrices(context_->evaluator);
      if (form && integer::suits_branch_and_cut(*form))
        branch_and_cut(std::move(*form), starts);
      else
        branch_in_space(starts);
    });
    if (!progress_.has_answer() && !progress_.is_stopped())
      progress_.offer(without_point(Status::no_feasible_point, obstacle_));
    Result result = progress_.result();
    if (!progress_.is_settled() && !progress_.is_infeasible()) result.message += why_open_;
    if (result.feasible() && result.status != Status::unbounded && may_jump())
      result.message +=
          "\nThe follower's rows hold a continuous x. So F may jump, and the optimum may not be attained.";
    return result;
  }

  // For the spatial tree.

  [[nodiscard]] double cutoff() const { return gap_cutoff(*context_, progress_.F(), progress_.tolerance()); }

  /// The follower's answer in the node, and the relaxation's own point if that is no worse for the follower.
  void find_points(const spatial::Node& /*node*/) {
    const spatial::Model& model = space_->model();
    const Table<double> values = rounded_point(*space_);
    const Table<double>& answer = space_->bounder().answer();
    if (!is_beaten(model, values, answer) && values.back() < progress_.F()) examine(model.to_problem(values));
    if (!answer.empty() && answer.back() < progress_.F()) examine(model.to_problem(answer));
  }

 private:
  static constexpr std::int64_t usual_work = 8'000'000'000;  // about ten seconds
  static constexpr double rounding =
      16 * std::numeric_limits<double>::epsilon();  // of F's coefficients, as they were read

  [[nodiscard]] Result without_point(Status status, std::string message) const {
    Result result = result_at(*context_, context_->scaling.center, status);
    result.message = std::move(message);
    return result;
  }

  /// Whether a row with a y of the follower's also has a continuous x.
  [[nodiscard]] bool may_jump() const {
    const Pattern& pattern = context_->pattern();
    const auto is_continuous_x = [&](int entry) {
      const int j = pattern.gradient_variables[entry];
      return j < context_->stated.x && !std::ranges::binary_search(pattern.integers, j);
    };
    return std::ranges::any_of(pattern.follower_rows(), [&](int row) {
      const FunctionPattern& function = pattern.functions[row];
      return function.y_gradient.size() > 0 && std::ranges::any_of(function.gradient, is_continuous_x);
    });
  }

  /// A point becomes the result only by the same check as `check` makes. Returns the rival that refutes it, if any.
  Table<double> examine(Table<double> point) {
    constexpr double horizon = 1e8;  // in lengths
    if (!all_finite(point)) return {};
    const Assessment assessment = points_.clamp_and_evaluate(point);
    if (!assessment.is_admissible() || !(assessment.F < progress_.F())) return {};
    Finding finding = verifier_->verify(point);
    const bool runs_off = space_ && progress_.bound() == -infinity && context_->scaling.is_at_horizon(point, horizon);
    if (finding.passes())
      gains_ =
          progress_.offer(checked_result(*context_, point, finding, runs_off ? Status::unbounded : Status::solved)) ||
          gains_;
    return finding.rival ? std::move(finding.rival->point) : Table<double>();
  }

  /// The check's tolerance may be finer than the tree's. Its rival then differs only in the last digits.
  void examine_with_rival(const Table<double>& point) {
    if (Table<double> rival = examine(point); !rival.empty()) examine(std::move(rival));
  }

  void branch_and_cut(MatrixForm form, const Table<Table<double>>& starts) {
    std::optional<integer::IntegerSearch> search;
    milp::Meter meter(most_work_, context_->deadline, [&] {
      take_bound(*search);
      progress_.write_log(search->tree().nodes());
      progress_.ask_callback(std::exchange(gains_, false), meter.work());
      return !progress_.is_stopped();
    });
    search.emplace(std::move(form), progress_.tolerance(), meter, [&] { return check_candidate(*search); });
    scale_.emplace(search->form());
    for (const Table<double>& start : starts) search->start_from(start);
    search->run();
    take_bound(*search);
    if (search->is_lost_in_rounding())
      why_open_ =
          "\nNo bound is claimed: a row of the follower's has a coefficient so large that its rounding hides the "
          "smallest term. Use a smaller big-M.";
    else if (!meter.is_spent() && !search->runs_off())
      why_open_ =
          "\nThe tree ended with nodes that it could not settle within its tolerances. Tighter bounds, or coefficients "
          "closer in size, may help.";
    if (search->runs_off() && progress_.has_answer()) {
      Result result = progress_.best();
      result.status = Status::unbounded;
      result.message.replace(result.message.rfind('\n'), std::string::npos, runs_off_note);
      progress_.offer(std::move(result));
    }
    if (search->has_unbounded_follower())
      obstacle_ = "The follower is unbounded at every x at which it has a feasible y.";
    progress_.write_log(search->tree().nodes(), infinity, true);
  }

  /// Whether there is now a checked point as good as the tree's candidate, but for a small part of the tolerance.
  bool check_candidate(const integer::IntegerSearch& search) {
    constexpr double share = 0.005;
    const MatrixForm& form = search.form();
    take_bound(search);  // the time limit may end the check
    examine_with_rival(form.point_of(search.candidate()));
    const double F = form.F_of(form.program.objective(search.candidate()));
    const double size =
        std::abs(form.F_origin) + form.F_unit * milp::size_of(search.tree().costs(), search.candidate());
    return progress_.F() <= F + share * progress_.tolerance() * scale_->size_at(F) + rounding * size;
  }

  void take_bound(const integer::IntegerSearch& search) {
    const MatrixForm& form = search.form();
    const double bound = search.lower_bound();
    progress_.raise_bound(std::isinf(bound) ? bound
                                            : form.F_of(bound) -
                                                  rounding * (std::abs(form.F_origin) + form.F_unit * std::abs(bound)));
    if (search.tree().is_unbounded() && progress_.has_answer() &&
        is_f_defined_on(form, *context_->evaluator.compiled()))
      progress_.prove_unbounded();
  }

  void branch_in_space(const Table<Table<double>>& starts) {
    for (const Table<double>& start : starts) examine_with_rival(start);
    spatial::SpatialSearch& tree = space_.emplace(*context_, context_->scaling.center, Table<Table<double>>(), seed_);
    progress_.ask_callback(gains_, 0);
    run_spatial_tree(*context_, tree, *this, progress_, [&] {
      progress_.raise_bound(tree.lower_bound());
      return tree.work() < most_work_ && !progress_.is_settled();
    });
    progress_.write_log(tree.nodes(), infinity, true);
  }

  SolveContext* context_;
  Verifier* verifier_;
  std::int64_t most_work_;
  std::uint64_t seed_;
  PointEvaluator points_;
  std::optional<global::GapScale> scale_;
  Progress progress_;
  std::optional<spatial::SpatialSearch> space_;
  std::string obstacle_ = "No point was found that meets all rows, and whose y is the follower's best.";
  std::string why_open_;  // if it is not for want of time
  bool gains_ = false;    // since the callback last heard
};

}  // namespace bilevel::detail
