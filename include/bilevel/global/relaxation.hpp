#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include <bilevel/global/domain.hpp>
#include <bilevel/global/local_envelopes.hpp>
#include <bilevel/global/node.hpp>
#include <bilevel/global/node_bound.hpp>
#include <bilevel/global/subprogram.hpp>
#include <bilevel/support/deadline.hpp>

namespace bilevel::detail::global {

/// The bounder: a node's linear or quadratic program, without the pairs that are still open.
///
/// If nothing but the pairs links the multipliers to x and y, they get a program of their own. It finds those that come
/// closest to complementary, so that only pairs that matter look violated.
class Relaxation {
 public:
  enum class State : std::uint8_t {
    solved,
    unbounded,    ///< Then `point` lies far out on a ray from `ray_start`.
    interrupted,  ///< By the limit on work or time.
    unknown
  };

  Relaxation(const MatrixForm& form, const Kkt& kkt, const Deadline& deadline)
      : kkt_(&kkt),
        deadline_(deadline),
        domain_(kkt),
        program_(form, kkt, {true, true, !is_separable(form, kkt), true, true, true}, kkt.program.products),
        envelopes_(form, kkt),
        point_(kkt.variable_count(), 0) {
    if (is_separable(form, kkt)) multipliers_.emplace(form, kkt, Parts{.multipliers = true});
  }

  [[nodiscard]] State state() const { return state_; }
  [[nodiscard]] const Table<double>& point() const { return point_; }
  [[nodiscard]] const Table<double>& ray_start() const { return ray_start_; }
  [[nodiscard]] const Table<double>& ray() const { return ray_; }
  [[nodiscard]] double value() const { return value_; }
  [[nodiscard]] Domain& domain() { return domain_; }
  [[nodiscard]] const LocalEnvelopes& envelopes() const { return envelopes_; }

  /// Whether the point meets the pairs that the node leaves open. It meets the others to the solver's tolerance.
  [[nodiscard]] bool is_complementary() const {
    return std::ranges::none_of(kkt_->pairs,
                                [&](const Pair& pair) { return pair.is_violated(point_) && domain_.is_open(pair); });
  }

  /// Where the integers must be whole. If they are at the start of a ray, they are so again and again along it.
  [[nodiscard]] const Table<double>& base_point() const { return state_ == State::unbounded ? ray_start_ : point_; }

  [[nodiscard]] bool is_fractional(int column) const {
    const double value = base_point()[column];
    return !kkt_->is_whole(base_point(), column) && domain_.imposed(column, false) < value &&
           value < domain_.imposed(column, true);
  }

  [[nodiscard]] bool is_feasible() const {
    return is_complementary() && std::ranges::none_of(kkt_->integers, [&](int j) { return is_fractional(j); });
  }

  [[nodiscard]] std::int64_t work() const {
    return work_ + domain_.work() + envelopes_.work() + program_.solver().work() +
           (multipliers_ ? multipliers_->solver().work() : 0);
  }

  /// After this, nothing depends on the nodes that came before.
  void forget() {
    domain_.undo(0);
    is_warm_ = are_multipliers_warm_ = false;
  }

  double bound(Node& node, double /*known*/, double cutoff) {
    constexpr int work_per_variable = 20;
    work_ += work_per_variable * point_.count();
    state_ = State::unknown;
    value_ = infinity;
    if (!move_to(node)) return infinity;

    // A long solve is cut into slices, between which points are sought and the caller is heard.
    constexpr std::int64_t first_slice = 200'000'000;
    constexpr int most_doublings = 20;
    const std::int64_t slice = first_slice << std::min(node.interruptions, most_doublings);
    double bound = solve(cutoff, slice);
    if (state_ == State::solved && bound < cutoff && std::isfinite(cutoff - bound)) {
      const int decided = domain_.decisions().count();
      if (!narrow_by_reduced_costs(cutoff - bound)) return infinity;
      pass_bounds();
      if (!holds_from(decided)) bound = std::max(bound, solve(cutoff, slice));
    }
    const bool has_point = state_ == State::solved || state_ == State::unbounded;
    if (has_point && bound < cutoff && multipliers_ && !choose_multipliers(node)) return infinity;
    is_saved_ = false;
    return bound;
  }

  /// Strong branching: a few pivots' estimate of the bound once `impose(domain)` has acted. Infinity only where it is
  /// proved that no point lies below the cutoff.
  template <class Impose>
  double try_case(const Impose& impose, double cutoff) {
    constexpr int pivots = 30;
    const int mark = domain_.trail().count(), decided = domain_.decisions().count();
    const bool is_feasible = impose(domain_) && domain_.propagate();
    double estimate = is_feasible ? value_ : infinity;
    lp::Solver& solver = program_.solver();
    const bool needs_pivots = is_feasible && !holds_from(decided);
    if (needs_pivots) {
      if (!std::exchange(is_saved_, true)) solver.save(checkpoint_);
      pass_bounds();
      const lp::Outcome outcome = solver.solve({.cutoff = above(cutoff), .iterations = pivots, .deadline = deadline_});
      if (outcome != lp::Outcome::failed && outcome != lp::Outcome::unbounded) {
        estimate = std::max(value_, std::min(solver.objective(), cutoff));
        if (estimate >= cutoff) estimate = safe_bound_(program_, domain_) >= cutoff ? infinity : value_;
      }
    }
    domain_.undo(mark);
    pass_bounds();
    if (needs_pivots) solver.restore(checkpoint_);
    return estimate;
  }

  /// The present node, to which a child adds its decisions.
  [[nodiscard]] Node as_parent() const {
    return {.decisions = domain_.decisions(),
            .basis = program_.solver().basis(),
            .multiplier_basis = are_multipliers_warm_ && multipliers_ ? multipliers_->solver().basis() : lp::Basis(),
            .parent_value = state_ == State::solved ? value_ : -infinity};
  }

 private:
  static bool is_separable(const MatrixForm& form, const Kkt& kkt) {
    return form.couplings.nonzeros() == 0 && form.prices.empty() && kkt.program.row_count() == kkt.stationarity.last;
  }

  /// So that the safe bound, which is a little lower than the solver's, still reaches the cutoff.
  static double above(double cutoff) { return cutoff + zero_tolerance / 10 * (1 + std::abs(cutoff)); }

  bool move_to(const Node& node) {
    const Table<Bound>& present = domain_.decisions();
    const bool is_child = std::ranges::mismatch(present, node.decisions).in1 == present.end();
    if (!domain_.move_to(node.decisions)) return false;
    const bool has_envelopes = !envelopes_.products().empty();
    if (has_envelopes && !envelopes_.bound_factors(domain_, node.basis.count() == 0, {.deadline = deadline_}))
      return false;
    pass_bounds();
    if (has_envelopes) envelopes_.write(domain_, program_);
    if (!std::exchange(is_warm_, true) || !is_child || has_envelopes) program_.solver().set_basis(node.basis);
    return true;
  }

  void pass_bounds() {
    for (const int k : domain_.touched()) {
      program_.set_bounds(k, domain_.imposed(k, false), domain_.imposed(k, true));
      if (multipliers_) multipliers_->set_bounds(k, domain_.imposed(k, false), domain_.imposed(k, true));
    }
    domain_.touched().clear();
  }

  /// Whether the program's solution meets the decisions from this one on.
  [[nodiscard]] bool holds_from(int first) const {
    const Table<Bound>& decisions = domain_.decisions();
    return std::all_of(decisions.begin() + first, decisions.end(), [&](const Bound& bound) {
      return !program_.has(bound.variable) || bound.slack(point_) >= -zero_tolerance;
    });
  }

  double solve(double cutoff, std::int64_t work) {
    lp::Solver& solver = program_.solver();
    lp::Outcome outcome = solver.solve({.cutoff = above(cutoff), .work = work, .deadline = deadline_});
    const auto proved_bound = [&] {
      return outcome == lp::Outcome::unbounded || outcome == lp::Outcome::failed ? -infinity
                                                                                 : safe_bound_(program_, domain_);
    };
    double bound = proved_bound();
    if (outcome == lp::Outcome::cut_off && bound < cutoff) {
      outcome = solver.solve({.work = work, .deadline = deadline_});
      bound = proved_bound();
    }
    value_ = solver.objective();
    state_ = outcome == lp::Outcome::stopped ? State::interrupted : State::unknown;
    if (bound >= cutoff || (outcome != lp::Outcome::optimal && outcome != lp::Outcome::unbounded)) return bound;
    state_ = State::solved;
    program_.read(point_);
    if (outcome == lp::Outcome::unbounded) follow_ray();
    return bound;
  }

  /// A slack that is zero both at the start and far out is zero on the whole ray. F must fall without the entries that
  /// are too small to show there.
  void follow_ray() {
    constexpr double far_out = 1e3;
    state_ = State::unbounded;
    value_ = -infinity;
    ray_start_ = point_;
    ray_ = program_.ray();
    double longest = 0;
    for (const double entry : ray_) longest = std::max(longest, std::abs(entry));
    double slope = 0;
    for (int k = 0; k < ray_.count(); ++k) {
      ray_[k] = std::abs(ray_[k]) <= zero_tolerance * longest ? 0 : ray_[k] / longest;
      point_[k] += far_out * ray_[k];
      if (k < kkt_->program.column_count()) slope += kkt_->program.cost[k] * ray_[k];
    }
    if (slope >= -zero_tolerance) state_ = State::unknown;
  }

  /// A variable cannot move farther from its bound than `room` over its slope in the safe bound.
  bool narrow_by_reduced_costs(double room) {
    constexpr double least_cost = 1e-6, caution = 1.001;
    for (const int k : program_.variables()) {
      const double cost = safe_bound_.sure_slope(program_.local(k));
      if (std::abs(cost) < least_cost) continue;
      const bool is_column = k < kkt_->program.column_count();
      const double from = is_column ? domain_.known(k, cost < 0) : domain_.imposed(k, cost < 0);
      const double reach = caution * room / cost;
      if (std::abs(reach) < domain_.upper(k) - domain_.lower(k)) narrowed_.push_back({k, cost > 0, from + reach});
    }
    const bool is_feasible = std::ranges::all_of(narrowed_, [&](const Bound& bound) { return domain_.narrow(bound); });
    narrowed_.clear();
    return is_feasible && domain_.propagate();
  }

  /// Minimises the sum of slack times multiplier. Returns false if it is proved that there are no multipliers.
  bool choose_multipliers(const Node& node) {
    costs_.fill(point_.count(), 0);
    for (const Pair& pair : kkt_->pairs)
      if (const double slack = pair.constraint.slack(point_); slack > zero_tolerance)
        costs_[pair.multiplier.variable] = pair.multiplier.is_upper ? -slack : slack;
    multipliers_->set_costs(costs_);
    lp::Solver& solver = multipliers_->solver();
    if (!std::exchange(are_multipliers_warm_, true)) solver.set_basis(node.multiplier_basis);
    const lp::Outcome outcome = solver.solve({.deadline = deadline_});
    if (outcome == lp::Outcome::optimal || outcome == lp::Outcome::unbounded) {
      multipliers_->read(point_);
      if (state_ == State::unbounded) multipliers_->read(ray_start_);
      return true;
    }
    state_ = outcome == lp::Outcome::stopped ? State::interrupted : State::unknown;
    return outcome != lp::Outcome::infeasible || safe_bound_(*multipliers_, domain_) < infinity;
  }

  const Kkt* kkt_;
  Deadline deadline_;
  Domain domain_;
  Subprogram program_;
  std::optional<Subprogram> multipliers_;
  LocalEnvelopes envelopes_;
  lp::Solver::Checkpoint checkpoint_;
  Table<double> point_, ray_start_, ray_, costs_;
  Table<Bound> narrowed_;
  double value_ = infinity;
  std::int64_t work_ = 0;
  State state_ = State::unknown;
  NodeBound safe_bound_;
  bool is_warm_ = false, are_multipliers_warm_ = false, is_saved_ = false;
};

}  // namespace bilevel::detail::global
