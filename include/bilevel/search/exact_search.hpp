#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <utility>

#include <bilevel/certificate/verifier.hpp>
#include <bilevel/global/decomposition.hpp>
#include <bilevel/global/global_search.hpp>
#include <bilevel/reformulation/objective_domain.hpp>
#include <bilevel/search/progress.hpp>

namespace bilevel::detail {

/// Runs the tree on a problem's matrices, and checks its points.
class ExactSearch {
 public:
  ExactSearch(SolveContext& context, Verifier& verifier, const SolveOptions& options)
      : context_(&context),
        verifier_(&verifier),
        options_(&options),
        progress_(context, options, [this](double F) { return size_at(F); }) {}
  ExactSearch(const ExactSearch&) = delete;
  ExactSearch& operator=(const ExactSearch&) = delete;
  ~ExactSearch() = default;

  [[nodiscard]] Progress& progress() { return progress_; }

  /// Starts a new tree, with a walk from each of these points. No linear program may take more than `work`.
  void begin(MatrixForm form, const Table<Table<double>>& starts, std::int64_t work) {
    progress_.within_limits([&] {
      tree_ = std::make_unique<global::GlobalSearch>(std::move(form), settings());
      scales_.emplace_back(tree_->form());
      checked_value_ = infinity;
      for (const Table<double>& start : starts) tree_->start_from(start, work);
      take_stock();
    });
  }

  /// Until the tree ends, or has done so much work in all. The last step may go on until `most`.
  void run(std::int64_t work, std::int64_t most = 0) {
    progress_.within_limits([&] {
      while (!progress_.is_stopped() && !tree_->is_finished() && !is_within_outer_bound() && tree_->work() < work) {
        tree_->step(std::max(work, most) - tree_->work());
        take_stock();
      }
      check_best();
      write_log(true);
    });
  }

  /// If the form, as it was read, has components: bounds it by theirs, with at most so much work.
  void decompose(const MatrixForm& form, std::int64_t work) {
    progress_.within_limits([&] {
      Components parts = components_of(form);
      const bool is_linked = !parts.linking_rows.empty();
      if (parts.forms.count() <= parts.linking_rows.count() || (is_linked && !tree_->best().exists())) return;
      global::Decomposition master(form, std::move(parts), is_linked ? form.values_of(tree_point()) : Table<double>(),
                                   settings());
      constexpr int usual_rounds = 10;
      while (!progress_.is_stopped() && !master.is_finished() && master.work() < work) {
        master.step(is_linked ? work / usual_rounds : work);
        outer_bound_ = form.F_of(master.lower_bound()) - rounding * std::abs(form.F_origin);
        progress_.raise_bound(outer_bound_);
        write_log(false);
        progress_.go_on();
      }
      if (const Table<double> values = master.values(); !values.empty()) tree_->start_from(form.point_of(values), work);
      take_stock();
    });
  }

  /// Takes a result from elsewhere, if it is no worse.
  void adopt(Result other) {
    if (!progress_.offer(std::move(other)) || !progress_.has_answer()) return;
    const Result& best = progress_.best();
    progress_.within_limits([&] { tree_->start_from(context_->point_of(best.x, best.y), tree_->work()); });
  }

  /// Not once it is stopped.
  [[nodiscard]] global::GlobalSearch& tree() { return *tree_; }

  /// The tree's best point, checked or not. Empty if it has none.
  [[nodiscard]] Table<double> tree_point() const {
    if (!tree_->best().exists()) return {};
    Table<double> point = tree_->form().point_of(tree_->best().point());
    for (const int j : context_->pattern().integers) point[j] = std::round(point[j]) + 0.0;
    return point;
  }

 private:
  static constexpr double rounding =
      16 * std::numeric_limits<double>::epsilon();  // of F's coefficients, as they were read

  [[nodiscard]] global::Settings settings() const {
    return {progress_.tolerance(), static_cast<std::uint64_t>(options_->seed), options_->threads, context_->deadline};
  }

  [[nodiscard]] bool is_within_outer_bound() const {
    return tree_->best().exists() && outer_bound_ >= tree_->form().F_of(tree_->best().cutoff());
  }

  [[nodiscard]] double size_at(double F) const {
    double size = 0;
    for (const global::GapScale& scale : scales_) size = std::max(size, scale.size_at(F));
    return size > 0 && std::isfinite(size) ? size : 1;
  }

  /// After each step.
  void take_stock() {
    constexpr double early = 0.02;  // of the time limit
    const MatrixForm& form = tree_->form();
    const double value = tree_->lower_bound();
    if (std::isfinite(value))
      progress_.raise_bound(form.F_of(value) - rounding * (std::abs(form.F_origin) + form.F_unit * std::abs(value)));
    else if (value == infinity && !has_seen_point_)
      progress_.raise_bound(infinity);
    if (tree_->best().is_unbounded() && is_ray_of_problem()) progress_.prove_unbounded();
    has_seen_point_ = has_seen_point_ || tree_->best().exists();

    // A check may cost more than a small tree, so it waits for the end unless the point could be needed sooner.
    const bool is_needed = options_->callback || context_->deadline.elapsed() > early * options_->time_limit;
    const bool gains = is_needed && check_best();
    write_log(false);
    progress_.ask_callback(gains, tree_->work());
  }

  /// The tree has tested the ray's direction. It remains that f keeps a value along it, and that a point of it passes
  /// the check. At a tie one may fail by a rounding error, so a few are tried.
  bool is_ray_of_problem() {
    constexpr int tries = 4;
    const MatrixForm& form = tree_->form();
    if (!is_f_defined_on(form, *context_->evaluator.compiled())) return false;
    Table<double> values = tree_->best().point();
    for (int k = 0; k < tries; ++k) {
      if (Table<double> point = form.point_of(values); verify_nearby(point).passes()) return true;
      for (int j = 0; j < form.columns.count(); ++j) values[j] += tree_->best().ray()[j];
    }
    return false;
  }

  void write_log(bool always) {
    progress_.write_log(tree_->nodes(), tree_->form().F_of(tree_->best().value()), always);
  }

  /// At a tie, the last digit of x may leave the follower a tiny gain along a whole ray. Then other digits are tried.
  Finding verify_nearby(Table<double>& point) {
    constexpr double last_digits = 4 * std::numeric_limits<double>::epsilon();
    const int tries = context_->is_large() ? 1 : 8;
    const Table<double> found = point;
    Random random(0);
    for (int k = 1;; ++k) {
      context_->scaling.bounds.joint.clamp(point);
      for (const int j : context_->pattern().integers) point[j] = std::round(point[j]) + 0.0;
      context_->define(point);
      Finding finding = verifier_->verify(point);
      if (finding.passes() || !finding.assessment.is_admissible() || k == tries) return finding;
      for (const int j : tree_->form().xs()) point[j] = found[j] * (1 + random.uniform(-last_digits, last_digits));
    }
  }

  /// The tree's best point becomes the result only by the same check as `check` makes. Returns whether it does.
  bool check_best() {
    const double value = tree_->best().value();
    if (std::exchange(checked_value_, value) == value) return false;

    Table<double> point = tree_point();
    const Finding finding = verify_nearby(point);
    return finding.passes() && progress_.offer(checked_result(*context_, point, finding, Status::solved));
  }

  SolveContext* context_;
  Verifier* verifier_;
  const SolveOptions* options_;
  Progress progress_;
  std::unique_ptr<global::GlobalSearch> tree_;
  Table<global::GapScale> scales_;  // of each tree so far
  double checked_value_ = infinity;
  double outer_bound_ = -infinity;  // on F, by the components
  bool has_seen_point_ = false;
};

}  // namespace bilevel::detail
