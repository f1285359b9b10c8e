#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include <bilevel/milp/relaxation.hpp>

namespace bilevel::detail::milp {

/// The cone at the relaxation's vertex, in which each nonbasic variable lies a distance t >= 0 from its bound.
///
/// The tableau only proposes multipliers of the rows. A form is expanded from these and the matrix, and what is left
/// on the basic columns counts as its error. So a cut holds however inexact the factors are (Cook, Dash, Fukasawa and
/// Goycoolea 2009).
class Cone {
 public:
  /// A form is value + slopes't, to within the error.
  struct Expansion {
    double value = 0, error = 0;
    Table<double> slopes;
  };

  explicit Cone(Relaxation& relaxation) : relaxation_(&relaxation) {}

  /// After a solve that ended at an optimum of a linear program.
  void move_to_vertex() {
    const lp::Solver& solver = relaxation_->solver();
    const int n = solver.program().column_count();
    rays_.clear();
    ray_of_.fill(n + solver.program().row_count(), -1);
    for (int k = 0; k < ray_of_.count(); ++k) {
      const lp::Place place = solver.place(k);
      if (place != lp::Place::lower && place != lp::Place::upper) continue;
      const lp::Program& program = solver.program();
      const double lower = k < n ? program.lower[k] : program.row_lower[k - n];
      const double upper = k < n ? program.upper[k] : program.row_upper[k - n];
      const int form = relaxation_->form_of(k);
      ray_of_[k] = rays_.count();
      rays_.push_back({k, place == lp::Place::lower ? 1.0 : -1.0, place == lp::Place::lower ? lower : upper,
                       upper - lower, form < 0 ? 0 : relaxation_->domain().step(form)});
    }
    multipliers_.truncate(0);
    place_of_multipliers_.fill(n, -1);
    place_of_expansion_.fill(relaxation_->domain().count(), -1);
    expansions_used_ = 0;
    relaxation_->meter().charge(5 * ray_of_.count());
  }

  /// The intersection cut for the claim that one of these limits holds (Balas 1971). None if the vertex all but meets
  /// one, or if the cut would be badly scaled.
  std::optional<Cut> cut_for(std::span<const Limit> limits) {
    weights_.fill(rays_.count(), 0);
    for (const Limit& limit : limits) {
      const Expansion& form = expansion(limit.form);
      const double gap = limit.value - limit.sign * form.value - form.error;
      if (!(gap > least_gap * relaxation_->domain().scale(limit.form))) return std::nullopt;
      const double factor = limit.sign / gap;
      for (int r = 0; r < rays_.count(); ++r) weights_[r] = std::max(weights_[r], factor * form.slopes[r]);
    }
    relaxation_->meter().charge(std::ssize(limits) * rays_.count());
    return cut_from_weights();
  }

  /// Gomory's mixed-integer cut for a column that must be whole.
  std::optional<Cut> gomory_cut(int column) {
    constexpr double least_fraction = 0.01;
    const Expansion& form = expansion(column);
    const double fraction = form.value - std::floor(form.value);
    const double down = fraction - form.error, up = 1 - fraction - form.error;
    if (!(std::min(down, up) > least_fraction)) return std::nullopt;
    weights_.resize(rays_.count());
    for (int r = 0; r < rays_.count(); ++r) {
      const auto weight = [&](double slope) { return std::max(slope / up, -slope / down); };
      const double step = rays_[r].step, slope = form.slopes[r], part = slope * step - std::floor(slope * step);
      weights_[r] = step > 0 ? std::min(weight(part), weight(part - 1)) / step : weight(slope);
    }
    return cut_from_weights();
  }

 private:
  static constexpr double least_gap = 1e-6;
  static constexpr double rounding = 1e-12;  // of a sum's terms: enough for thousands of them

  struct Ray {
    int variable;
    double way, start, length;
    double step;  // of t
  };

  lp::Entries multipliers_of(int column) {
    if (place_of_multipliers_[column] < 0) {
      relaxation_->solver().tableau_row(column, row_);
      for (const auto [k, value] : row_) multipliers_.push_if(k >= columns() && ray_of_[k] >= 0, ray_of_[k], value);
      place_of_multipliers_[column] = multipliers_.count();
      multipliers_.finish();
    }
    return multipliers_[place_of_multipliers_[column]];
  }

  [[nodiscard]] int columns() const { return relaxation_->domain().columns(); }

  const Expansion& expansion(int form) {
    if (place_of_expansion_[form] < 0) {
      place_of_expansion_[form] = expansions_used_++;
      if (expansions_.count() < expansions_used_) expansions_.emplace_back();
      expand(relaxation_->domain().terms(form), expansions_[place_of_expansion_[form]]);
    }
    return expansions_[place_of_expansion_[form]];
  }

  /// Returns the size of what it adds. Big-Ms that cancel leave an error in proportion, even where their column is 0.
  double add_row(double weight, lp::Entries row) {
    double size = 0;
    for (const auto [j, value] : row) {
      dense_[j] += weight * value;
      size += std::abs(value) * relaxation_->domain().scale(j);
    }
    return std::abs(weight) * size;
  }

  void expand(lp::Entries terms, Expansion& result) {
    const lp::Solver& solver = relaxation_->solver();
    result.slopes.fill(rays_.count(), 0);
    dense_.fill(columns(), 0);
    double size = 0;
    for (const auto [j, value] : terms) {
      dense_[j] = value;
      size += std::abs(value) * (std::abs(relaxation_->point()[j]) + relaxation_->domain().scale(j));
      if (solver.place(j) == lp::Place::basic) lp::add_multiple(value, multipliers_of(j), result.slopes.data());
    }
    result.value = result.error = 0;
    for (int r = 0; r < rays_.count(); ++r) {
      if (rays_[r].variable < columns() || result.slopes[r] == 0) continue;
      const lp::Entries row = solver.program().rows[rays_[r].variable - columns()];
      size += add_row(-result.slopes[r], row);
      relaxation_->meter().charge(std::ssize(row));
    }
    for (int j = 0; j < columns(); ++j) {
      if (ray_of_[j] >= 0)
        result.slopes[ray_of_[j]] = dense_[j];
      else if (dense_[j] != 0)
        result.error += std::abs(dense_[j]) * reach(j);
    }
    for (int r = 0; r < rays_.count(); ++r) {
      result.value += result.slopes[r] * rays_[r].start;
      size += std::abs(result.slopes[r] * rays_[r].start);
      result.slopes[r] *= rays_[r].way;
    }
    result.error += rounding * size;
    relaxation_->meter().charge(6 * columns());
  }

  /// As in the safe bounds, a free column is taken to stay within a long way of its value.
  [[nodiscard]] double reach(int j) const {
    const Domain& domain = relaxation_->domain();
    const double bound = std::max(-domain.lower(j), domain.upper(j));
    return bound < infinity ? bound : lp::covered_reach(relaxation_->point()[j], domain.scale(j));
  }

  /// weights't >= 1, in the columns.
  std::optional<Cut> cut_from_weights() {
    constexpr double widest = 1e-6, safety = 1e-9;
    const Domain& domain = relaxation_->domain();
    dense_.fill(columns(), 0);
    Cut cut{.terms = {}, .lower = 1};
    double size = 1, largest = 0;
    for (int r = 0; r < rays_.count(); ++r) {
      const Ray& ray = rays_[r];
      if (ray.length == 0 || weights_[r] == 0) continue;
      const double weight = ray.way * (ray.step > 0 ? std::min(weights_[r], 1 / ray.step) : weights_[r]);
      cut.lower += weight * ray.start;
      size += std::abs(weight * ray.start);
      if (ray.variable < columns())
        dense_[ray.variable] += weight;
      else
        cut.lower -= rounding * add_row(weight, relaxation_->solver().program().rows[ray.variable - columns()]);
    }
    for (int j = 0; j < columns(); ++j)
      if (!domain.is_fixed(j)) largest = std::max(largest, std::abs(dense_[j]) * domain.scale(j));
    for (int j = 0; j < columns(); ++j) {
      double value = dense_[j];
      if (value == 0) continue;
      size += std::abs(value * relaxation_->point()[j]);
      if (domain.is_fixed(j) || std::abs(value) * domain.scale(j) < widest * largest) {
        // A tiny term becomes 0 or the least size, whichever is paid for at the nearer bound.
        const double at = relaxation_->point()[j], way = at - domain.lower(j) < domain.upper(j) - at ? 1 : -1;
        const bool vanishes = domain.is_fixed(j) || way * value < 0 || std::abs(value) * reach(j) < widest;
        const double kept = vanishes && domain.most(j, value) < infinity ? 0 : way * widest * largest / domain.scale(j);
        cut.lower -= std::abs(value - kept) * domain.most(j, value - kept);
        value = kept;
      }
      if (value != 0) cut.terms.push_back({j, value});
    }
    relaxation_->meter().charge(20 * columns());
    cut.lower -= safety * size;
    if (!(cut.lower - lp::dot(cut.terms, relaxation_->point().data()) > std::max(0.5, 10 * widest * largest)))
      return std::nullopt;
    return cut;
  }

  Relaxation* relaxation_;
  Table<Ray> rays_;
  Table<int> ray_of_;              // each variable of the solver
  lp::SparseVectors multipliers_;  // on the rays of rows, for the basic columns that have been needed
  Table<Expansion> expansions_;
  Table<int> place_of_multipliers_, place_of_expansion_;
  int expansions_used_ = 0;
  Table<double> weights_, dense_;
  Table<lp::Entry> row_;
};

}  // namespace bilevel::detail::milp
