#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <utility>

#include <bilevel/reformulation/read_matrices.hpp>
#include <bilevel/search/exact_search.hpp>
#include <bilevel/search/restarts.hpp>

namespace bilevel::detail {

/// The plan for a problem with a MatrixForm: the tree, and the descents only where that leaves something for them.
class ExactPlan {
 public:
  ExactPlan(SolveContext& context, Verifier& verifier, const SolveOptions& options, Ledger& ledger)
      : context_(&context),
        verifier_(&verifier),
        options_(&options),
        ledger_(&ledger),
        search_(context, verifier, options) {}

  /// `warm_start` may be empty.
  Result run(const MatrixForm& form, const Table<double>& warm_start) {
    Table<Table<double>> starts;
    if (!warm_start.empty()) starts.push_back(warm_start);
    starts.push_back(context_->start);
    const bool is_quadratic = !form.program.products.empty() || !form.follower_products().empty();
    search_.begin(form, starts, is_quadratic ? first_quadratic_work : usual_work);
    if (progress().is_stopped()) return progress().result();

    const bool suits_tree = !search_.tree().is_quadratic() || search_.tree().work() < first_quadratic_work;
    if (suits_tree) search_.run(first_work, usual_work);
    if (!progress().is_stopped() && !search_.tree().is_finished()) search_.decompose(form, usual_work / 2);
    if (suits_tree) search_.run(usual_work);
    if (has_ended_with_gap()) run_around_best_point();
    if (!progress().is_stopped()) descend(warm_start);
    if (options_->global && !progress().is_settled()) search_.run(std::numeric_limits<std::int64_t>::max());
    return progress().result();
  }

 private:
  static constexpr std::int64_t usual_work = 8'000'000'000;  // about ten seconds

  static constexpr std::int64_t first_work = 30'000'000;  // most trees end before their components could be set up

  /// A quadratic program that takes longer than this has too many free directions for an active-set method.
  static constexpr std::int64_t first_quadratic_work = 200'000'000;

  Progress& progress() { return search_.progress(); }

  /// Whether the tree has ended, and still proves too little. Then its tolerances have hidden the last digits.
  bool has_ended_with_gap() {
    return !progress().is_stopped() && !progress().is_settled() && search_.tree().is_finished() &&
           search_.tree().best().exists() && search_.tree().lower_bound() > -infinity;
  }

  /// As where the variables vary by 1 around 1e9.
  void run_around_best_point() {
    const Table<double> origin = search_.tree_point();
    const std::int64_t work_left = usual_work - search_.tree().work();
    std::optional<MatrixForm> form = read_matrices(context_->evaluator, origin);
    if (!form || work_left < search_.tree().work()) return;
    search_.begin(std::move(*form), Table<Table<double>>(1, origin), work_left);
    search_.run(work_left);
  }

  void descend(const Table<double>& warm_start) {
    constexpr long few_nodes = 1000;
    global::GlobalSearch& tree = search_.tree();
    SolveOptions options = *options_;
    if (progress().is_infeasible()) {
      // One local solve finds a nearest miss, and names the obstacle there.
      if (context_->is_large()) return;
      options.starts = 0;
    } else if (progress().is_settled()) {
      // Spatial branching comes only near a minimum that is no vertex.
      if (tree.has_convex_F() || tree.best().is_unbounded() || context_->is_large()) return;
      options.starts = 0;
    } else {
      const bool is_weak = !tree.has_convex_F() || (tree.is_quadratic() && tree.nodes() < few_nodes);
      if (progress().has_answer() && !is_weak && !tree.is_finished()) return;
    }
    if (options.callback) options.callback = [&](const Result& result) { return progress().show(result); };
    const Table<double> found = search_.tree_point();
    search_.adopt(Restarts(*context_, *verifier_, options, *ledger_).run(found.empty() ? warm_start : found));
  }

  SolveContext* context_;
  Verifier* verifier_;
  const SolveOptions* options_;
  Ledger* ledger_;
  ExactSearch search_;
};

/// The result, if the problem has linear rows, a quadratic F and a convex quadratic follower, and more than a local
/// solve is asked for.
inline std::optional<Result> solve_exactly(SolveContext& context, Verifier& verifier, const SolveOptions& options,
                                           const Table<double>& warm_start, Ledger& ledger) {
  if ((options.starts == 0 && !options.global && context.pattern().integers.empty()) ||
      !context.uses(Part::exact_tree) || !context.scaling.undefined.empty())
    return std::nullopt;
  std::optional<MatrixForm> form = read_matrices(context.evaluator);
  if (!form) return std::nullopt;
  return ExactPlan(context, verifier, options, ledger).run(*form, warm_start);
}

}  // namespace bilevel::detail
