#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <bilevel/milp/model.hpp>

namespace bilevel::detail::milp {

/// `sign` times a form is at least `value`, or above it if it is strict.
struct Limit {
  int form = 0;
  double sign = 1, value = 0;
  bool is_strict = false;
};

/// Bounds on linear forms, and what they imply. The forms are the columns, then the rows, then any that are added.
class Domain {
 public:
  /// `units` are the sizes of the columns.
  Domain(const Model& model, const Table<double>& units, Meter& meter) : model_(&model), meter_(&meter) {
    const lp::Program& program = model.program;
    for (int j = 0; j < columns(); ++j) {
      const lp::Entry unit{j, 1};
      terms_.add({&unit, 1});
      const bool is_integer = model.is_integer[j] != 0;
      forms_.push_back({.step = is_integer ? 1.0 : 0.0, .scale = is_integer ? 1 : units[j]});
    }
    for (int i = 0; i < program.row_count(); ++i) add_form(program.rows[i]);
    by_column_.transpose(program.rows, columns());
  }

  [[nodiscard]] int columns() const { return model_->program.column_count(); }
  [[nodiscard]] int first_added() const { return columns() + model_->program.row_count(); }
  [[nodiscard]] int count() const { return forms_.count(); }
  [[nodiscard]] lp::Entries terms(int k) const { return terms_[k]; }
  [[nodiscard]] double lower(int k) const { return forms_[k].lower; }
  [[nodiscard]] double upper(int k) const { return forms_[k].upper; }
  [[nodiscard]] bool is_fixed(int k) const { return lower(k) == upper(k); }

  /// The form is always a multiple of it, unless it is 0.
  [[nodiscard]] double step(int k) const { return forms_[k].step; }

  /// The size of its largest term.
  [[nodiscard]] double scale(int k) const { return forms_[k].scale; }

  /// Within this of `value`, the form counts as equal to it.
  [[nodiscard]] double tolerance(int k, double value) const { return 1e-9 * scale(k) + 1e-13 * std::abs(value); }

  /// The forms whose bounds differ from the root's.
  [[nodiscard]] const Table<int>& changed() const { return changed_; }

  /// The bounds hold these too, as if they were not strict.
  [[nodiscard]] const Table<Limit>& strict_limits() const { return strict_; }

  int add_form(lp::Entries entries) {
    double largest = 0;
    for (const auto [j, value] : entries) largest = std::max(largest, std::abs(value) * scale(j));
    terms_.add(entries);
    forms_.push_back({.step = model_->step_of(entries), .scale = largest > 0 ? largest : 1});
    return count() - 1;
  }

  /// The limit that `sign` times the form is above `value`.
  [[nodiscard]] Limit above(int k, double sign, double value) const {
    if (step(k) == 0) return {k, sign, value, true};
    return {k, sign, step(k) - round_up(-value, step(k))};
  }

  /// A strict limit holds only this far beyond its edge. Nearer, the solvers' tolerances would not see it.
  [[nodiscard]] double clearance(const Limit& limit) const {
    return limit.is_strict ? 30 * tolerance(limit.form, limit.value) : 0;
  }

  /// It may share its edge with the limit.
  [[nodiscard]] Limit opposite(const Limit& limit) const {
    return {limit.form, -limit.sign, step(limit.form) - limit.value - clearance(limit)};
  }

  /// The bound on `sign` times the form.
  [[nodiscard]] double most(int k, double sign) const { return sign > 0 ? upper(k) : -lower(k); }

  /// The largest that `sign` times these terms can be within the columns' bounds.
  [[nodiscard]] double most(lp::Entries entries, double sign) const {
    double sum = 0;
    for (const auto [j, value] : entries) sum += std::abs(value) * most(j, sign * value);
    return sum;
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
      if (limit.is_strict) strict_.push_back(limit);
      if (limit.value > -most(limit.form, -limit.sign)) set(limit.form, limit.sign, limit.value);
    }
  }

  /// False if it crosses the other bound.
  bool impose(const Limit& limit) {
    const int k = limit.form;
    const double value = round_up(limit.value, step(k)), other = most(k, limit.sign);
    if (limit.is_strict) strict_.push_back(limit);
    if (value <= -most(k, -limit.sign)) return true;
    if (value == infinity || value > other + tolerance(k, other)) return false;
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

 private:
  struct Form {
    double lower = -infinity, upper = infinity, root_lower = -infinity, root_upper = infinity;
    double step = 0, scale = 1;
    bool is_changed = false, is_queued = false;
  };

  void set(int k, double sign, double value) {
    (sign > 0 ? forms_[k].lower : forms_[k].upper) = sign * value + 0.0;
    if (!std::exchange(forms_[k].is_changed, true)) changed_.push_back(k);
  }

  void enqueue(int k) {
    if (!std::exchange(forms_[k].is_queued, true)) queue_.push_back(k);
  }

  /// Narrows the columns by the upper bound on `sign` times form k.
  bool narrow_by(int k, double sign) {
    constexpr double doubt = 1e-12, widest = 1e9, worthwhile = 0.1, margin = 1e-6;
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
    room += 10 * tolerance(k, 0) + doubt * size;
    if (endless == 0 && room < 0) return false;
    if (endless > 1 || longest <= room) return true;
    for (const auto [j, value] : terms(k)) {
      const double way = sign * value > 0 ? 1 : -1, start = -most(j, -way), end = most(j, way);
      if (endless > 0 && start > -infinity) continue;
      double limit = (endless > 0 ? 0 : start) + room / std::abs(value);
      if (!(limit < end) || std::abs(limit) > widest * scale(j)) continue;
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
  Table<int> changed_, queue_;
  Table<Limit> strict_;
};

}  // namespace bilevel::detail::milp
