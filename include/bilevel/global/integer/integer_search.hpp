#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <utility>

#include <bilevel/global/best_point.hpp>
#include <bilevel/global/integer/directions.hpp>
#include <bilevel/global/integer/responder.hpp>
#include <bilevel/global/integer/rivals.hpp>
#include <bilevel/global/integer/separator.hpp>
#include <bilevel/reformulation/convex_products.hpp>
#include <bilevel/tree/gap.hpp>

namespace bilevel::detail::integer {

/// Whether F is convex, and f is linear with costs that do not depend on x.
inline bool suits_branch_and_cut(const MatrixForm& form) {
  return form.couplings.nonzeros() == 0 && is_convex(form.program.products);
}

/// The search for a proved optimum where the follower has integers. It minimises F over the rows of both levels, and
/// cuts off each point whose y the follower can improve. Values are those of the form's objective.
class IntegerSearch {
 public:
  /// No point becomes the best, and so prunes, unless `passes()` while it is the `candidate()`.
  IntegerSearch(MatrixForm form, double gap_tolerance, milp::Meter& meter, std::function<bool()> passes)
      : form_(with_unit_of_F(std::move(form))),
        structure_(form_),
        gap_tolerance_(gap_tolerance),
        meter_(&meter),
        passes_(std::move(passes)),
        search_(structure_.model, meter, [this](int round) { return examine(round); }),
        pool_(structure_, domain(), meter),
        directions_(structure_, domain(), pool_, meter),
        rivals_(structure_, domain(), pool_, meter),
        separator_(pool_, search_) {
    for (const Structure::Block& block : structure_.blocks) {
      responders_.push_back(std::make_unique<Responder>(structure_, block, meter));
      for (const int i : block.rows)
        is_lost_in_rounding_ = is_lost_in_rounding_ || domain().precision(domain().columns() + i).is_lost_in_rounding;
    }
    search_.begin(0);
    pool_.read_root();
    directions_.add_single_steps();
  }

  [[nodiscard]] const MatrixForm& form() const { return form_; }
  [[nodiscard]] const milp::BranchAndCut& tree() const { return search_; }
  [[nodiscard]] const Table<double>& candidate() const { return candidate_; }

  /// Whether rounding hides which y meet some row of the follower's. The search then only looks for points.
  [[nodiscard]] bool is_lost_in_rounding() const { return is_lost_in_rounding_; }

  /// It is so at every x at which it has a feasible y.
  [[nodiscard]] bool has_unbounded_follower() const { return has_unbounded_follower_; }

  /// Whether the best point has followed F down as far as x could go. That suggests, but does not prove, that F is
  /// unbounded.
  [[nodiscard]] bool runs_off() const { return runs_off_; }

  /// Lets the follower answer the x of one of the problem's points.
  void start_from(const Table<double>& point) {
    Table<double> values = form_.values_of(point);
    for (int j = 0; j < values.count(); ++j) {
      if (domain().lower(j) > domain().upper(j)) return;
      values[j] = std::clamp(structure_.is_integer(j) ? std::round(values[j]) : values[j], domain().lower(j),
                             domain().upper(j));
    }
    consult_follower(values);
  }

  void run() {
    while (!has_unbounded_follower_ && !runs_off_ && search_.dive()) {
      directions_.add_longer_steps(meter_->work() / 10);
      apply_tolerance();
    }
  }

  [[nodiscard]] double lower_bound() const {
    if (is_lost_in_rounding_) return -infinity;
    return has_unbounded_follower_ ? infinity : search_.lower_bound();
  }

 private:
  static constexpr double farthest = 1e7;  // a stride beyond it, the last digits of an integer are in doubt

  /// F gets a unit of the size of its terms, which is a power of two.
  static MatrixForm with_unit_of_F(MatrixForm form) {
    lp::Program& program = form.program;
    Table<double> lengths;
    for (int j = 0; j < program.column_count(); ++j) {
      const double width = program.upper[j] - program.lower[j];
      lengths.push_back(form.columns[j].is_integer || width == 0 ? 1 : std::min(width, 1.0));
    }
    form.F_unit = lp::objective_unit(program, lengths);
    for (double& cost : program.cost) cost /= form.F_unit;
    for (lp::Product& product : program.products) product.value /= form.F_unit;
    return form;
  }

  [[nodiscard]] milp::Domain& domain() { return search_.relaxation().domain(); }

  /// While a tree is small it is cheap to tell near ties apart, whatever tolerance was asked for.
  void apply_tolerance() {
    constexpr std::int64_t small_tree = 30'000'000;
    constexpr double first_tolerance = 1e-8;
    if (search_.best().empty()) return;
    const double tolerance = meter_->work() > small_tree ? gap_tolerance_ : std::min(gap_tolerance_, first_tolerance);
    const double size = global::GapScale(form_).size_at(form_.F_of(search_.value()));
    search_.lower_cutoff(gap_cutoff(search_.value(), tolerance, size / form_.F_unit));
  }

  Action examine(int round) {
    if (has_unbounded_follower_) return Action::pruned;
    if (search_.is_root()) pool_.read_root();
    if (search_.relaxation().outcome() == lp::Outcome::unbounded) return examine_ray();
    const Table<double>& point = search_.relaxation().point();
    const bool is_whole = search_.fractional().empty();
    if (const Action action = separator_.propagate(point, search_.is_root()); action != Action::none) return action;

    if (is_whole && !separator_.has_violated()) return examine_whole();
    if (is_worth_consulting()) {
      const std::int64_t before = meter_->work();
      consult_follower(has_whole_x() ? search_.rounded_point() : snapped(point));
      optional_work_ += meter_->work() - before;
      if (const Action action = separator_.propagate(point); action != Action::none) return action;
    }
    constexpr int at_root = 30, at_whole_point = 10, elsewhere = 2;  // rounds of cuts
    const int in_tree = is_whole ? at_whole_point : elsewhere;
    if (round < (search_.is_root() ? at_root : in_tree))
      if (const Action action = separator_.cut(); action != Action::none) return action;
    return is_whole ? split_whole() : separator_.split(2);
  }

  /// An answer to a nearly whole x would nearly fit the whole one, and could undercut the true answer there.
  [[nodiscard]] Table<double> snapped(Table<double> point) const {
    constexpr double nearly = 1e-4;
    for (int j = 0; j < point.count(); ++j)
      if (structure_.is_integer(j) && std::abs(point[j] - std::round(point[j])) < nearly)
        point[j] = std::round(point[j]);
    return point;
  }

  [[nodiscard]] bool has_whole_x() const {
    return search_.fractional().empty() || !form_.is_x(search_.fractional()[0]);
  }

  /// A point that is fractional, or cut off already, does not need the follower. Its answers are useful even so.
  [[nodiscard]] bool is_worth_consulting() const {
    const double share = has_whole_x() ? 0.3 : 0.1;  // of all work
    return static_cast<double>(optional_work_) <= share * static_cast<double>(meter_->work());
  }

  /// The point is whole, and violates nothing that is known.
  Action examine_whole() {
    const Table<double> point = search_.rounded_point();
    if (!is_on_strict_edge(point)) {
      if (consult_follower(point)) return search_.finish();
      const Action action = separator_.propagate(search_.relaxation().point());
      if (action != Action::none) return action;
      return separator_.cut() == Action::tightened ? Action::tightened : split_whole();
    }
    return examine_edge(point);
  }

  Action split_whole() {
    const Action action = separator_.split(std::numeric_limits<int>::max());
    return action != Action::none ? action : search_.split_whole();
  }

  bool is_on_strict_edge(const Table<double>& point) {
    return std::ranges::any_of(domain().strict_limits(), [&](const Limit& limit) {
      return limit.sign * lp::dot(domain().terms(limit.form), point.data()) < limit.value + margin_of(limit) / 2;
    });
  }

  /// How far beyond a strict limit a point must be, so that any solver of the follower's problem sees it.
  double margin_of(const Limit& limit) {
    const double margin = std::min(4e-6, gap_tolerance_ / 25);
    return margin * std::min(domain().precision(limit.form).continuous_scale, 1 + std::abs(limit.value)) +
           4 * limit.clearance;
  }

  /// The point lies on the edge of a strict limit, where it does not belong to the node. If points with the same
  /// integers lie inside, they come as close to its F as one likes, and the optimum may not be attained.
  Action examine_edge(const Table<double>& point) {
    if (consult_follower(point)) return search_.finish();
    milp::Relaxation& relaxation = search_.relaxation();
    const auto state = relaxation.save();
    Table<double> inside;
    for (const double share : {1.0, 0.0}) {
      domain().load(state->limits);
      bool is_feasible = true;
      for (int j = 0; j < point.count(); ++j)
        if (structure_.is_integer(j))
          is_feasible = is_feasible && domain().impose({j, 1, point[j]}) && domain().impose({j, -1, -point[j]});
      for (const Limit& limit : state->limits) {
        const double margin = std::max(share * margin_of(limit), limit.clearance);
        if (limit.is_strict())
          is_feasible = is_feasible && domain().impose({limit.form, limit.sign, limit.value + margin});
      }
      if (is_feasible && relaxation.solve(infinity) < infinity) {
        if (relaxation.outcome() != lp::Outcome::optimal) return Action::finished;
        inside = search_.rounded_point();
        break;
      }
    }
    domain().load(state->limits);
    if (inside.empty()) {
      relaxation.solve(infinity);
      return search_.split_whole() == Action::split ? Action::split : Action::pruned;
    }
    if (consult_follower(inside)) return search_.finish();
    const Action action = separator_.propagate(inside);
    return action != Action::none ? action : split_whole();
  }

  /// F falls without limit in the relaxation.
  Action examine_ray() {
    if (!search_.fractional().empty()) return Action::none;
    const Table<double> start = search_.rounded_point(), ray = search_.relaxation().solver().primal_ray();
    const bool is_feasible = consult_follower(start);
    double longest = 0;
    for (int j = 0; j < ray.count(); ++j) longest = std::max(longest, std::abs(ray[j]) / domain().scale(j));
    const double noise = domain().is_badly_scaled() ? 0 : 1e-9;  // times a big-M, any move counts
    const auto moves = [&](int j) { return std::abs(ray[j]) > noise * longest * domain().scale(j); };
    int linking = -1;
    bool harms_follower = false;
    for (int b = 0; b < structure_.blocks.count(); ++b) {
      const Structure::Block& block = structure_.blocks[b];
      if (const auto j = std::ranges::find_if(block.linking, moves); j != block.linking.end()) linking = *j;
      harms_follower =
          harms_follower || lp::dot(block.costs, ray.data()) > domain().tolerance(pool_.cost_form(b), 0) * longest;
    }
    if (is_feasible && linking < 0 && !harms_follower) return search_.prove_unbounded(), Action::finished;

    Table<double> far_out = start;
    if (is_feasible)
      for (int j = 0; j < far_out.count(); ++j) far_out[j] += moves(j) ? ray[j] * farthest / longest : 0;
    if (const Action action = separator_.propagate(far_out); action != Action::none) return action;
    if (linking < 0 || (!is_feasible && separator_.has_violated())) return split_whole();
    if (std::abs(start[linking]) > farthest * domain().scale(linking)) {
      const Table<double>& best = search_.best();
      runs_off_ = runs_off_ || (!best.empty() && std::abs(best[linking]) > std::abs(start[linking]) / 2);
      return Action::finished;
    }
    constexpr double stride = 100;
    const double way = ray[linking] > 0 ? 1 : -1;
    const Limit near_part{linking, -way, -way * start[linking] - stride * (1 + std::abs(start[linking]))};
    return search_.split_by(std::array{near_part, domain().opposite(near_part)});
  }

  /// Lets each block answer the point's x, and learns from the answers. Returns whether the point is bilevel feasible.
  bool consult_follower(const Table<double>& point) {
    Table<double> answered = point;
    bool is_optimal = true, is_answered = true;
    for (int b = 0; b < structure_.blocks.count(); ++b) {
      const Structure::Block& block = structure_.blocks[b];
      const auto [answer, is_new] = responders_[b]->answer(point);
      has_unbounded_follower_ = has_unbounded_follower_ || answer.is_unbounded;
      if (answer.y.empty() || answer.is_unbounded) {
        is_optimal = is_answered = false;
        continue;
      }
      const int costs = pool_.cost_form(b);
      const double size = std::max(milp::size_of(block.costs, point), std::abs(answer.value));
      // A little more than it takes for the answer's clause to count as violated.
      const double allowed = answer.value + 12 * domain().tolerance(costs, size) + 2 * domain().error_of(costs, point);
      const bool is_best = lp::dot(block.costs, point.data()) <= allowed;
      is_optimal = is_optimal && is_best;
      Table<lp::Entry> step;
      bool is_whole = true;
      for (int k = 0; k < block.columns.count(); ++k) {
        const int j = block.columns[k];
        answered[j] = answer.y[k];
        if (std::abs(answered[j] - point[j]) > 10 * domain().tolerance(j, point[j]))
          step.push_back({j, answered[j] - point[j]});
        is_whole = is_whole && (!structure_.is_integer(j) || point[j] == std::round(point[j]));
      }
      if (is_new || !is_best) rivals_.add(b, answered, answer.violation);
      if (is_whole && !is_best) directions_.add(step);
    }
    if (meter_->is_spent()) return false;
    if (is_answered && !is_near_jump(answered)) offer(answered);
    return is_optimal && offer(point);
  }

  /// Whether some known answer that would beat the point is only just infeasible at its x.
  bool is_near_jump(const Table<double>& point) {
    if (std::ranges::none_of(structure_.blocks, &Structure::Block::has_continuous_x)) return false;
    pool_.move_to(point);
    const auto is_clear = [&](const Limit& limit) {
      return pool_.shortfall(limit) <=
             (limit.is_strict() ? -margin_of(limit) / 2 : 100 * domain().tolerance(limit.form, limit.value));
    };
    return std::ranges::any_of(Range{0, pool_.count()},
                               [&](int c) { return std::ranges::none_of(pool_[c], is_clear); });
  }

  bool offer(const Table<double>& point) {
    for (int j = 0; j < point.count(); ++j)
      if (structure_.is_integer(j) && point[j] != std::round(point[j])) return false;
    if (!search_.admits(point)) return false;
    if (!(structure_.model.program.objective(point) < search_.value())) return true;
    // A candidate that comes again has failed, or it would be no gain.
    if (std::exchange(candidate_, point) == point || !passes_()) return false;
    search_.offer(point);
    apply_tolerance();
    return true;
  }

  MatrixForm form_;
  Structure structure_;
  double gap_tolerance_;
  milp::Meter* meter_;
  std::function<bool()> passes_;
  milp::BranchAndCut search_;
  ClausePool pool_;
  Directions directions_;
  Rivals rivals_;
  Separator separator_;
  Table<std::unique_ptr<Responder>> responders_;
  Table<double> candidate_;
  std::int64_t optional_work_ = 0;
  bool has_unbounded_follower_ = false, runs_off_ = false, is_lost_in_rounding_ = false;
};

}  // namespace bilevel::detail::integer
