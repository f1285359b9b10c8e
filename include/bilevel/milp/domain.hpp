#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/milp/meter.hpp>
#include <bilevel/milp/precision.hpp>

namespace bilevel::detail::milp {

/// `sign` times a form is at least `value`, or above it if it is strict.
struct Limit {
  int form = 0;
  double sign = 1, value = 0;
  double clearance = 0;  ///< A strict limit holds only this far beyond its edge, where no tolerance can hide it.

  [[nodiscard]] bool is_strict() const { return clearance > 0; }
};

/// Bounds on linear forms, and what they imply. The forms are the columns, then the rows, then any that are added.
class Domain {
 public:
  /// `units` are the sizes of the columns.
  Domain(const Model& model, const Table<double>& units, Meter& meter) : model_(&model), meter_(&meter) {
    constexpr double least_reach = 1e-4;  // a smaller bound may be a 0 with an error
    const lp::Program& program = model.program;
    for (int j = 0; j < columns(); ++j) {
      const lp::Entry unit{j, 1};
      terms_.add({&unit, 1});
      const double reach = std::max(-program.lower[j], program.upper[j]);
      const double size = reach > least_reach ? std::min(units[j], reach) : units[j];
      scales_.push_back(model.is_integer[j] != 0 ? 1 : size);
      forms_.push_back({.precision = precision_of({&unit, 1}, model, scales_, false)});
    }
    for (int i = 0; i < program.row_count(); ++i) {
      const double least = precision(add_form(program.rows[i], true)).least_tolerance;
      for (const auto [j, value] : program.rows[i]) {
        double& own = forms_[j].precision.least_tolerance;
        if (step(j) == 0) own = std::min(own, least / std::abs(value));
      }
    }
    objective_ = precision_of(model.costs(), model, scales_, false);
    is_badly_scaled_ = is_badly_scaled_ || objective_.is_badly_scaled();
    by_column_.transpose(program.rows, columns());
  }

  [[nodiscard]] int columns() const { return model_->program.column_count(); }
  [[nodiscard]] int first_added() const { return columns() + model_->program.row_count(); }
  [[nodiscard]] int count() const { return forms_.count(); }
  [[nodiscard]] lp::Entries terms(int k) const { return terms_[k]; }
  [[nodiscard]] double lower(int k) const { return forms_[k].lower; }
  [[nodiscard]] double upper(int k) const { return forms_[k].upper; }
  [[nodiscard]] bool is_fixed(int k) const { return lower(k) == upper(k); }

  [[nodiscard]] const Precision& precision(int k) const { return forms_[k].precision; }
  [[nodiscard]] const Precision& objective() const { return objective_; }
  [[nodiscard]] double step(int k) const { return precision(k).step; }
  [[nodiscard]] double scale(int k) const { return precision(k).scale; }

  /// Within this of a value, the form counts as equal to it. `size` is that value, or the size of the terms in it.
  [[nodiscard]] double tolerance(int k, double size) const { return precision(k).tolerance(std::abs(size)); }

  /// Of a form at a point whose continuous part comes from a solver.
  [[nodiscard]] double error_of(int k, const Table<double>& z) const {
    const double size = size_of(terms(k), z) + precision(k).continuous_scale;
    return tolerance(k, 4 * size);
  }

  /// Whether the objective or some form is, or the solver has shown it.
  [[nodiscard]] bool is_badly_scaled() const { return is_badly_scaled_; }
  void note_bad_scaling() { is_badly_scaled_ = true; }

  /// The forms whose bounds differ from the root's.
  [[nodiscard]] const Table<int>& changed() const { return changed_; }

  /// The bounds hold these too, as if they were not strict.
  [[nodiscard]] const Table<Limit>& strict_limits() const { return strict_; }

  int add_form(lp::Entries entries, bool is_row) {
    terms_.add(entries);
    forms_.push_back({.precision = precision_of(entries, *model_, scales_, is_row)});
    is_badly_scaled_ = is_badly_scaled_ || forms_.back().precision.is_badly_scaled();
    return count() - 1;
  }

  /// The limit that `sign` times the form is above `value`, by more than this tolerance of a row can hide.
  [[nodiscard]] Limit above(int k, double sign, double value, double tolerance) const {
    const double clearance = 30 * tolerance;  // more than any point that is accepted misses a row by
    if (step(k) == 0) return {k, sign, value, clearance};
    return {k, sign, step(k) - round_up(-value, step(k), clearance)};
  }

  /// It may share its edge with the limit.
  [[nodiscard]] Limit opposite(const Limit& limit) const {
    return {limit.form, -limit.sign, step(limit.form) - limit.value - limit.clearance};
  }

  /// The bound on `sign` times the form.
  [[nodiscard]] double most(int k, double sign) const { return sign > 0 ? upper(k) : -lower(k); }

  /// The largest that `sign` times these terms can be within the columns' bounds, rounded up.
  [[nodiscard]] double most(lp::Entries entries, double sign) const {
    return upper_sum(entries, sign, [&](int j, double way) { return most(j, way); });
  }

  /// Takes the model's bounds as they are now, for the root. False if they cannot be met.
  bool reset() {
    const lp::Program& program = model_->program;
    load({});
    for (Form& form : forms_) form.lower = -infinity, form.upper = infinity;
    bool is_feasible = true;
    for (int k = 0; k < first_added(); ++k) {
      const int i = k - columns();
      is_feasible = impose({k, 1, i < 0 ? program.lower[k] : program.row_lower[i]}) &&
                    impose({k, -1, i < 0 ? -program.upper[k] : -program.row_upper[i]}) && is_feasible;
    }
    is_feasible = is_feasible && propagate();
    make_root();
    return is_feasible;
  }

  /// The present bounds of the model's forms hold from now on.
  void make_root() {
    std::erase_if(changed_, [&](int k) {
      if (k >= first_added()) return false;
      Form& form = forms_[k];
      form.root_lower = form.lower, form.root_upper = form.upper;
      form.is_changed = false;
      return true;
    });
  }

  /// What `load` needs to come back here.
  [[nodiscard]] Table<Limit> limits() const {
    Table<Limit> limits = strict_;
    for (const int k : changed_) {
      if (lower(k) > forms_[k].root_lower) limits.push_back({k, 1, lower(k)});
      if (upper(k) < forms_[k].root_upper) limits.push_back({k, -1, -upper(k)});
    }
    return limits;
  }

  /// Goes to the root and adds these limits, which are not propagated again.
  void load(const Table<Limit>& limits) {
    for (const int k : changed_) {
      Form& form = forms_[k];
      form.lower = form.root_lower, form.upper = form.root_upper;
      form.is_changed = false;
    }
    for (const int k : queue_) forms_[k].is_queued = false;
    changed_.clear(), strict_.clear(), queue_.clear();
    for (const Limit& limit : limits) {
      if (limit.is_strict()) strict_.push_back(limit);
      if (limit.value > -most(limit.form, -limit.sign)) set(limit.form, limit.sign, limit.value);
    }
  }

  /// False if it crosses the other bound.
  bool impose(const Limit& limit) {
    const int k = limit.form;
    const double slack = 10 * tolerance(k, limit.value);
    const double value = round_up(limit.value, step(k), slack), other = most(k, limit.sign);
    if (limit.is_strict()) strict_.push_back(limit);
    if (value <= -most(k, -limit.sign)) return true;
    if (value == infinity || value > other + slack) return false;
    set(k, limit.sign, std::min(value, other));
    if (k >= columns()) {
      enqueue(k);
      return true;
    }
    for (const auto [i, entry] : by_column_[k])
      if (most(columns() + i, entry * limit.sign) < infinity) enqueue(columns() + i);
    meter_->charge(2 * by_column_.length(k));
    return true;
  }

  /// False if no point is left.
  bool propagate() {
    const int most_visits = 100 + 10 * model_->program.row_count();  // two rows may push each other for ever
    for (const int k : changed_)
      if (k >= first_added()) enqueue(k);
    bool is_feasible = true;
    for (int next = 0; next < queue_.count(); ++next) {
      const int k = queue_[next];
      if (is_feasible && next < most_visits) is_feasible = narrow_by(k, 1) && narrow_by(k, -1);
      forms_[k].is_queued = false;
    }
    queue_.clear();
    return is_feasible;
  }

  /// Whether each form can reach its bounds. Propagation may stop short of seeing that one cannot.
  [[nodiscard]] bool is_within_reach() const {
    for (int k = columns(); k < count(); ++k)
      for (const double sign : {-1.0, 1.0})
        if (const double least = -most(k, -sign);
            least > -infinity && most(terms(k), sign) < least - 10 * tolerance(k, least))
          return false;
    return true;
  }

 private:
  struct Form {
    double lower = -infinity, upper = infinity, root_lower = -infinity, root_upper = infinity;
    Precision precision;
    bool is_changed = false, is_queued = false;
  };

  void set(int k, double sign, double value) {
    (sign > 0 ? forms_[k].lower : forms_[k].upper) = sign * value + 0.0;
    if (!std::exchange(forms_[k].is_changed, true)) changed_.push_back(k);
  }

  void enqueue(int k) {
    if (!std::exchange(forms_[k].is_queued, true)) queue_.push_back(k);
  }

  /// A wider one would only harm the solver. But a big-M makes it real, and the safe bounds then need it.
  [[nodiscard]] double widest_bound(int j) const {
    return is_badly_scaled_ ? 1e18 * std::max(scale(j), 1.0) : 1e9 * scale(j);
  }

  /// Narrows the columns by the upper bound on `sign` times form k. global::Domain has a propagation of its own: that
  /// one keeps a trail, and implied bounds apart from the solver's, and bounds the rows too for the sake of its pairs.
  bool narrow_by(int k, double sign) {
    constexpr double worthwhile = 0.1, margin = 1e-6;
    double room = most(k, sign), size = std::abs(room), longest = 0;
    if (room == infinity) return true;
    int endless = 0;
    for (const auto [j, value] : terms(k)) {
      const double term = std::abs(value) * most(j, -sign * value);
      longest = std::max(longest, std::abs(value) * (upper(j) - lower(j)));
      if (term == infinity)
        ++endless;
      else
        room += term, size += std::abs(term);
    }
    meter_->charge(10 + 3 * terms_.length(k));
    room += 10 * tolerance(k, 0) + (terms_.length(k) + 2) * epsilon * size;
    if (endless == 0 && room < 0) return false;
    if (endless > 1 || longest <= room) return true;
    for (const auto [j, value] : terms(k)) {
      const double way = sign * value > 0 ? 1 : -1, start = -most(j, -way), end = most(j, way);
      if (endless > 0 && start > -infinity) continue;
      double limit = (endless > 0 ? 0 : start) + room / std::abs(value);
      if (!(limit < end) || std::abs(limit) > widest_bound(j)) continue;
      if (step(j) == 0) {  // a bound that all but meets the row would blur the vertex
        limit += margin * (scale(j) + std::abs(limit));
        if (end < infinity && !(end - limit > worthwhile * (end - start))) continue;
      }
      if (!impose({j, -way, -limit})) return false;
    }
    return true;
  }

  const Model* model_;
  Meter* meter_;
  lp::SparseVectors terms_, by_column_;
  Table<Form> forms_;
  Table<double> scales_;  // of the columns
  Precision objective_;
  bool is_badly_scaled_ = false;
  Table<int> changed_, queue_;
  Table<Limit> strict_;
};

}  // namespace bilevel::detail::milp
