#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include <bilevel/lp/safe_bound.hpp>
#include <bilevel/lp/solver.hpp>
#include <bilevel/milp/continuous_part.hpp>
#include <bilevel/milp/domain.hpp>

namespace bilevel::detail::milp {

/// The terms add up to at least `lower`.
struct Cut {
  Table<lp::Entry> terms;
  double lower = 0;

  /// The distance by which it cuts off a point.
  [[nodiscard]] double depth(const Table<double>& point) const {
    double square = 0;
    for (const lp::Entry& term : terms) square += term.value * term.value;
    return (lower - lp::dot(terms, point.data())) / std::sqrt(square);
  }
};

/// A node's domain and cuts, and the linear program that they make.
class Relaxation {
 public:
  /// A row beyond the model's: a cut, or an added form.
  struct Row {
    std::shared_ptr<const Cut> cut;
    int form = -1;

    bool operator==(const Row&) const = default;
  };

  /// What a node leaves to its children.
  struct State {
    Table<Limit> limits;
    Table<Row> rows;
    lp::Basis basis;

    [[nodiscard]] std::size_t bytes() const {
      std::size_t total = sizeof(State) + limits.capacity() * sizeof(Limit) + basis.bytes();
      for (const Row& row : rows) total += sizeof(Row) + (row.cut ? row.cut->terms.size() * sizeof(lp::Entry) / 2 : 0);
      return total;
    }
  };

  Relaxation(const Model& model, Meter& meter)
      : model_(&model), meter_(&meter), solver_(with_typical_bounds(model)), domain_(model, solver_.units(), meter) {}

  [[nodiscard]] const Model& model() const { return *model_; }
  [[nodiscard]] Meter& meter() const { return *meter_; }
  [[nodiscard]] Domain& domain() { return domain_; }
  [[nodiscard]] const Domain& domain() const { return domain_; }
  [[nodiscard]] lp::Solver& solver() { return solver_; }
  [[nodiscard]] lp::Outcome outcome() const { return has_leaf_point_ ? lp::Outcome::optimal : solver_.outcome(); }
  [[nodiscard]] double value() const {
    return has_leaf_point_ ? model_->program.objective(point_) : solver_.objective();
  }

  /// Whether the last solve left the solver at an optimal basis of a linear program.
  [[nodiscard]] bool has_vertex() const {
    return !has_leaf_point_ && model_->program.products.empty() && outcome() == lp::Outcome::optimal;
  }

  /// Of the last solve, within the bounds.
  [[nodiscard]] const Table<double>& point() const { return point_; }

  /// The domain's form for a variable of the solver, or -1 for a cut.
  [[nodiscard]] int form_of(int variable) const {
    return variable < domain_.first_added() ? variable : rows_[variable - domain_.first_added()].form;
  }

  /// Starts again from the model's bounds as they are now. False if they cannot be met.
  bool reset() {
    take_rows({});
    standing_ = nullptr;
    return domain_.reset();
  }

  /// Rows that are slack now are left out of it.
  std::shared_ptr<const State> save() {
    drop_slack_rows();
    return standing_ = std::make_shared<const State>(State{domain_.limits(), rows_, solver_.basis()});
  }

  void load(const std::shared_ptr<const State>& state) {
    if (std::exchange(standing_, nullptr) == state) return;
    domain_.load(state->limits);
    take_rows(state->rows);
    solver_.set_basis(state->basis);
  }

  void add(std::shared_ptr<const Cut> cut) { add_row({std::move(cut)}); }

  /// So many of those that cut off the point by more than `depth`. Returns whether there are any.
  bool add_deepest(Table<Cut> cuts, int most, double depth) {
    Table<lp::Entry> ranked;
    for (int k = 0; k < cuts.count(); ++k)
      if (const double own = cuts[k].depth(point_); own > depth) ranked.push_back({k, own});
    sort_by_falling_value(ranked);
    ranked.resize(std::min(ranked.count(), most));
    for (const lp::Entry& each : ranked) add(std::make_shared<const Cut>(std::move(cuts[each.index])));
    return !ranked.empty();
  }

  [[nodiscard]] bool has(const std::shared_ptr<const Cut>& cut) const {
    return std::ranges::find(rows_, cut, &Row::cut) != rows_.end();
  }

  void drop_slack_rows() {
    Table<int> slack;
    for (int r = 0; r < rows_.count(); ++r)
      if (solver_.place(domain_.first_added() + r) == lp::Place::basic) slack.push_back(first_row() + r);
    solver_.remove_rows(slack);
    lp::erase_at(rows_, slack, -first_row());
  }

  /// A safe bound.
  double solve(double cutoff) {
    has_leaf_point_ = false;
    if (is_at_leaf())
      if (const std::optional<double> bound = solve_leaf()) return *bound;
    do {
      take_bounds();
      run({.cutoff = cutoff});
      if (outcome() == lp::Outcome::cut_off) {
        if (const double bound = safe_bound(); bound >= cutoff) return bound;
        run({});
      }
      take_point(solver_);
    } while (has_point() && add_violated_forms());
    return safe_bound();
  }

  /// Whether `solve` takes the continuous part alone, as it does with bad scaling once all integers are fixed.
  [[nodiscard]] bool is_at_leaf() const {
    if (!domain_.is_badly_scaled()) return false;
    for (int j = 0; j < domain_.columns(); ++j)
      if (model_->is_integer[j] != 0 && !domain_.is_fixed(j)) return false;
    return true;
  }

  [[nodiscard]] bool has_point() const {
    return outcome() == lp::Outcome::optimal || outcome() == lp::Outcome::unbounded;
  }

  /// After `solve`: the bound rises by at least this for each unit that the column is from the bound that it favours.
  [[nodiscard]] double sure_slope(int column) const { return bounder_.sure_slope(column); }

  /// Strong branching: what a limit on a column makes of the bound within a few pivots.
  struct Trial {
    double estimate, bound;
  };

  /// Each trial ends by going back to the basis that this saves.
  void begin_trials() { solver_.save(checkpoint_); }
  Trial try_limit(const Limit& limit, double cutoff) {
    constexpr int pivots = 30;
    const int j = limit.form;
    const double lower = solver_.program().lower[j], upper = solver_.program().upper[j];
    solver_.set_bounds(j, limit.sign > 0 ? limit.value : lower, limit.sign > 0 ? upper : -limit.value);
    run({.cutoff = cutoff, .iterations = pivots});
    const Trial trial{solver_.objective(), solver_.objective() >= cutoff ? safe_bound() : -infinity};
    solver_.set_bounds(j, lower, upper);
    solver_.restore(checkpoint_);
    return trial;
  }

 private:
  [[nodiscard]] int first_row() const { return model_->program.row_count(); }

  /// No branching is left to make up for the solver's tolerance, so the continuous part gets a solver in its own units.
  /// None if that settles nothing.
  std::optional<double> solve_leaf() {
    if (!domain_.is_within_reach()) return infinity;
    for (const int k : domain_.changed())
      if (lacks_row(k)) add_row({nullptr, k});
    take_bounds();
    lp::Solver part = solver_of(without_fixed_terms(solver_.program()));
    const lp::Outcome ending = part.solve({.work = meter_->left(), .deadline = meter_->deadline()});
    meter_->charge(part.work() + 10 * solver_.program().rows.nonzeros());
    // Judged on the whole rows, so that what is only the rounding of a big-M's side proves nothing.
    if (ending == lp::Outcome::infeasible &&
        bounder_.infeasibility(solver_.program(), part.farkas_ray()).value == infinity)
      return infinity;
    if (ending != lp::Outcome::optimal) return std::nullopt;
    has_leaf_point_ = true;
    take_point(part);
    return bounder_(part).value;
  }

  void take_bounds() {
    for (int k = 0; k < domain_.first_added() + rows_.count(); ++k)
      if (const int form = form_of(k); form >= 0) set_bounds(k, domain_.lower(form), domain_.upper(form));
  }

  void take_point(const lp::Solver& solver) {
    point_ = solver.values();
    for (int j = 0; j < point_.count(); ++j) point_[j] = std::clamp(point_[j], domain_.lower(j), domain_.upper(j));
  }

  [[nodiscard]] bool lacks_row(int form) const {
    return form >= domain_.first_added() && std::ranges::find(rows_, form, &Row::form) == rows_.end();
  }

  void run(lp::Limits limits) {
    limits.work = meter_->left();
    limits.deadline = meter_->deadline();
    solver_.solve(limits);
    meter_->charge(solver_.work() - std::exchange(charged_, solver_.work()));
  }

  double safe_bound() {
    meter_->charge(solver_.program().rows.nonzeros() + 10 * domain_.first_added());
    return outcome() == lp::Outcome::unbounded ? -infinity : bounder_(solver_).value;
  }

  void set_bounds(int variable, double lower, double upper) {
    const lp::Program& program = solver_.program();
    if (const int i = variable - domain_.columns(); i >= 0) {
      if (program.row_lower[i] != lower || program.row_upper[i] != upper) solver_.set_row_bounds(i, lower, upper);
    } else if (program.lower[variable] != lower || program.upper[variable] != upper) {
      solver_.set_bounds(variable, lower, upper);
    }
  }

  void add_row(Row row) {
    const lp::Entries terms = row.cut ? lp::Entries(row.cut->terms) : domain_.terms(row.form);
    solver_.add_row(terms, row.cut ? row.cut->lower : -infinity, infinity);
    meter_->charge(100 + 10 * std::ssize(terms));
    rows_.push_back(std::move(row));
  }

  void take_rows(const Table<Row>& wanted) {
    const auto shared = static_cast<int>(std::ranges::mismatch(rows_, wanted).in1 - rows_.begin());
    Table<int> others;
    for (int r = shared; r < rows_.count(); ++r) others.push_back(first_row() + r);
    solver_.remove_rows(others);
    rows_.resize(shared);
    for (int r = shared; r < wanted.count(); ++r) add_row(wanted[r]);
  }

  /// An added form becomes a row only once its bounds matter.
  bool add_violated_forms() {
    const int before = rows_.count();
    for (const int k : domain_.changed()) {
      if (!lacks_row(k)) continue;
      const double value = lp::dot(domain_.terms(k), point_.data());
      if (std::max(domain_.lower(k) - value, value - domain_.upper(k)) > domain_.tolerance(k, value) / 10 ||
          outcome() == lp::Outcome::unbounded)
        add_row({nullptr, k});
    }
    return rows_.count() > before;
  }

  const Model* model_;
  Meter* meter_;
  lp::Solver solver_;
  Domain domain_;
  Table<Row> rows_;
  Table<double> point_;
  std::shared_ptr<const State> standing_;  // if nothing has happened since it was saved
  lp::SafeBounder bounder_;
  lp::Solver::Checkpoint checkpoint_;
  std::int64_t charged_ = 0;
  bool has_leaf_point_ = false;  // whether the point is that of `solve_leaf`
};

}  // namespace bilevel::detail::milp
