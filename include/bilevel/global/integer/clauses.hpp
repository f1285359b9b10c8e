#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <utility>

#include <bilevel/global/integer/structure.hpp>
#include <bilevel/milp/relaxation.hpp>

namespace bilevel::detail::integer {

using milp::Limit;

/// Every bilevel-feasible point meets at least one of these limits.
using Clause = Table<Limit>;

/// The clauses and cuts that hold in the whole tree, and the forms that they speak of.
class ClausePool {
 public:
  ClausePool(const Structure& structure, milp::Domain& domain, milp::Meter& meter)
      : structure_(&structure), domain_(&domain), meter_(&meter) {
    for (int i = 0; i < structure.x_parts.count(); ++i) {
      const bool is_shared = structure.x_parts.length(i) > 1;
      x_forms_.push_back(is_shared ? domain.add_form(structure.x_parts[i], true) : -1);
      if (is_shared) row_of_form_.push_back(i);
    }
    for (const Structure::Block& block : structure.blocks) cost_forms_.push_back(domain.add_form(block.costs, false));
    shared_forms_ = domain.count();
  }

  /// The limit that `sign` times the part in x of row i is above `value`. The row must have such a part.
  [[nodiscard]] Limit x_part_above(int i, double sign, double value, double tolerance) const {
    if (x_forms_[i] >= 0) return domain_->above(x_forms_[i], sign, value, tolerance);
    const auto [j, factor] = structure_->x_parts[i][0];
    return domain_->above(j, factor > 0 ? sign : -sign, value / std::abs(factor), tolerance / std::abs(factor));
  }

  [[nodiscard]] int cost_form(int block) const { return cost_forms_[block]; }

  /// The domain stands at the root. Its ranges decide from now on which limits are worth listing.
  void read_root() {
    mosts_.fill(2 * domain_->count(), unknown);
    root_mosts_.clear();
    for (int k = 0; k < shared_forms_; ++k)
      for (const double sign : {-1.0, 1.0}) root_mosts_.push_back(most(k, sign));
  }

  /// At the root.
  [[nodiscard]] double most_ever(int form, double sign) const {
    if (form < shared_forms_) return root_mosts_[slot(form, sign)];
    return milp::upper_sum(domain_->terms(form), sign, [&](int j, double way) { return root_mosts_[slot(j, way)]; });
  }

  [[nodiscard]] bool can_ever_hold(const Limit& limit) const {
    return reaches(most_ever(limit.form, limit.sign), limit);
  }

  /// Unless it says nothing new.
  void add(Clause clause) {
    std::erase_if(clause, [&](const Limit& limit) { return !can_ever_hold(limit); });
    const auto always_holds = [&](const Limit& limit) {
      return !limit.is_strict() &&
             -most_ever(limit.form, -limit.sign) >= limit.value - domain_->tolerance(limit.form, limit.value);
    };
    if (std::ranges::any_of(clause, always_holds)) return;
    merge_alike(clause);
    if (is_implied(clause)) return;
    forget_unused(clauses_);
    clauses_.push_back({std::move(clause), clock_});
  }

  void add(milp::Cut cut) {
    forget_unused(cuts_);
    cuts_.push_back({std::make_shared<const milp::Cut>(std::move(cut)), clock_});
  }

  [[nodiscard]] int count() const { return clauses_.count(); }
  [[nodiscard]] const Clause& operator[](int c) const { return clauses_[c].item; }
  void note_use(int c) { clauses_[c].last_use = clock_; }

  /// Sets the point for what follows. The domain's ranges are read afresh, too.
  void move_to(const Table<double>& point) {
    ++clock_;
    point_ = &point;
    values_.fill(domain_->count(), unknown);
    mosts_.fill(2 * domain_->count(), unknown);
    std::ranges::copy(point, values_.begin());
    meter_->charge(domain_->count());
  }

  /// By how much the point misses a limit.
  double shortfall(const Limit& limit) {
    double& value = values_[limit.form];
    if (std::isnan(value)) {
      value = lp::dot(domain_->terms(limit.form), point_->data());
      meter_->charge(5 + std::ssize(domain_->terms(limit.form)));
    }
    return limit.value - limit.sign * value;
  }

  /// Whether the node has this limit already.
  [[nodiscard]] bool is_imposed(const Limit& limit) const {
    const double beyond = -domain_->most(limit.form, -limit.sign) - limit.value;
    const double doubt = 10 * domain_->tolerance(limit.form, limit.value);
    if (!limit.is_strict() || std::abs(beyond) > doubt) return beyond > -doubt;
    return std::ranges::any_of(domain_->strict_limits(), [&](const Limit& known) {
      return slot(known) == slot(limit) && known.value >= limit.value - doubt;
    });
  }

  /// A point on the edge of a strict limit misses it, unless the node has that limit already.
  bool is_violated(int c) {
    Clause& clause = clauses_[c].item;
    for (Limit& limit : clause) {
      meter_->charge(3);
      const double miss = shortfall(limit), doubt = 10 * domain_->tolerance(limit.form, limit.value);
      if (miss > doubt || (limit.is_strict() && miss > -doubt && !is_imposed(limit))) continue;
      std::swap(limit, clause[0]);  // it is likely to hold at the next point too
      return false;
    }
    return true;
  }

  /// The limits of a clause that the node's domain has not ruled out.
  void find_possible(int c, Clause& possible) {
    possible.clear();
    for (const Limit& limit : clauses_[c].item)
      if (reaches(most(limit.form, limit.sign), limit)) possible.push_back(limit);
    meter_->charge(5 * clauses_[c].item.count());
  }

  /// The cut that the point violates most, or null.
  std::shared_ptr<const milp::Cut> deepest_cut() {
    Used<std::shared_ptr<const milp::Cut>>* deepest = nullptr;
    double most_miss = 0;
    for (auto& each : cuts_) {
      const double miss = each.item->lower - lp::dot(each.item->terms, point_->data());
      meter_->charge(5 + each.item->terms.count());
      if (miss <= most_miss) continue;
      double scale = 0;
      for (const auto [j, value] : each.item->terms) scale = std::max(scale, std::abs(value) * domain_->scale(j));
      if (miss > 1e-7 * scale) deepest = &each, most_miss = miss;
    }
    if (deepest == nullptr) return nullptr;
    deepest->last_use = clock_;
    return deepest->item;
  }

 private:
  static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

  template <class Item>
  struct Used {
    Item item;
    std::int64_t last_use;
  };

  static int slot(int form, double sign) { return 2 * form + (sign > 0 ? 1 : 0); }
  static int slot(const Limit& limit) { return slot(limit.form, limit.sign); }

  /// Each node reads the whole pool. What is forgotten can be found again.
  template <class Item>
  void forget_unused(Table<Used<Item>>& items) const {
    constexpr int room = 500;
    if (items.count() < room + 2 * structure_->cost.count()) return;
    double mean = 0;
    for (const Used<Item>& each : items) mean += static_cast<double>(each.last_use) / items.count();
    std::erase_if(items, [&](const Used<Item>& each) { return static_cast<double>(each.last_use) < mean - 0.5; });
  }

  [[nodiscard]] bool reaches(double most, const Limit& limit) const {
    return most >= limit.value + limit.clearance - domain_->tolerance(limit.form, limit.value);
  }

  /// The largest that `sign` times a form can be in the node.
  double most(int form, double sign) {
    double& known = mosts_[slot(form, sign)];
    if (!std::isnan(known)) return known;
    known = std::min(domain_->most(form, sign), domain_->most(domain_->terms(form), sign));
    if (const int k = form - domain_->first_added(); k >= 0 && k < row_of_form_.count()) {
      const int i = row_of_form_[k];
      known =
          std::min(known, domain_->most(domain_->columns() + i, sign) + domain_->most(structure_->y_parts[i], -sign));
    }
    meter_->charge(10 + 3 * std::ssize(domain_->terms(form)));
    return known;
  }

  /// Of two limits on one side of one form.
  static bool implies(const Limit& a, const Limit& b) {
    return a.value > b.value || (a.value == b.value && (a.is_strict() || !b.is_strict()));
  }

  /// Keeps the weakest limit on each side of a form, and notes its place.
  void merge_alike(Clause& clause) {
    places_.resize(2 * domain_->count(), -1);
    int kept = 0;
    for (const Limit limit : clause) {
      int& place = places_[slot(limit)];
      if (place < 0) clause[place = kept++] = limit;
      Limit& weakest = clause[place];
      const double value = std::min(weakest.value, limit.value);
      weakest.clearance = std::min(weakest.value - value + weakest.clearance, limit.value - value + limit.clearance);
      weakest.value = value;
    }
    clause.resize(kept);
  }

  /// After `merge_alike`: whether each limit of some known clause implies one of this clause's.
  bool is_implied(const Clause& clause) {
    const auto implies_one = [&](const Limit& limit) {
      return places_[slot(limit)] >= 0 && implies(limit, clause[places_[slot(limit)]]);
    };
    const auto is_stronger = [&](const Used<Clause>& known) { return std::ranges::all_of(known.item, implies_one); };
    const bool is_known = std::ranges::any_of(clauses_, is_stronger);
    for (const Limit& limit : clause) places_[slot(limit)] = -1;
    meter_->charge(5 * clauses_.count());
    return is_known;
  }

  const Structure* structure_;
  milp::Domain* domain_;
  milp::Meter* meter_;
  Table<int> x_forms_, row_of_form_, cost_forms_;
  int shared_forms_ = 0;  // later ones belong to one clause
  Table<Used<Clause>> clauses_;
  Table<Used<std::shared_ptr<const milp::Cut>>> cuts_;
  std::int64_t clock_ = 0;
  const Table<double>* point_ = nullptr;
  Table<double> values_, mosts_, root_mosts_;
  Table<int> places_;  // of each side of a form in the clause at hand, or -1
};

}  // namespace bilevel::detail::integer
