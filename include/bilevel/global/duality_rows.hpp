#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include <bilevel/global/envelope.hpp>
#include <bilevel/global/kkt.hpp>
#include <bilevel/reformulation/matrix_form.hpp>

namespace bilevel::detail::global {

/// Whether one factor is binary and the other bounded. Then the root's envelope is exact at every leaf.
inline bool has_exact_envelope(const Kkt& kkt, const ProductColumn& product) {
  const auto is_bounded = [&](int j) {
    return suits_envelope(kkt.implied_lower[j]) && suits_envelope(kkt.implied_upper[j]);
  };
  return (kkt.is_binary(product.second) && is_bounded(product.first)) ||
         (kkt.is_binary(product.first) && is_bounded(product.second));
}

/// Adds each linear block's strong duality as a row, with McCormick's envelopes for its products. Where a multiplier
/// has no bound, its factor gives way to its largest value (Kleinert, Labbé, Plein and Schmidt 2021).
class DualityRows {
 public:
  /// After probing.
  DualityRows(const MatrixForm& form, Kkt& kkt) : form_(&form), kkt_(&kkt), needs_(kkt.products.count()) {
    for (int k = 0; k < kkt.products.count(); ++k) products_[{kkt.products[k].first, kkt.products[k].second}] = k;
    for (const auto [y, x, value] : form.ceilings)
      if (const auto k = product_of(x, y)) needs_[*k].ceiling = value;
  }

  void add() {
    for (const Duality& duality : kkt_->dualities) add_duality(duality);
    for (int k = 0; k < needs_.count(); ++k) {
      const ProductColumn& product = kkt_->products[k];
      if (kkt_->is_in_F(product) && has_exact_envelope(*kkt_, product)) needs_[k].below = needs_[k].above = true;
      add_envelope(product, needs_[k]);
    }
  }

 private:
  struct Needs {
    bool below = false, above = false;
    double ceiling = infinity;  // of the first factor, where the second is positive
  };

  [[nodiscard]] std::optional<int> product_of(int first, int second) const {
    const auto found = products_.find({first, second});
    return found == products_.end() ? std::nullopt : std::optional(found->second);
  }

  /// A coefficient that is only a rounding error would ruin the scaling of the linear program.
  static double difference(double a, double b) {
    constexpr double noise = 1e-12;
    return std::abs(a - b) <= noise * (1 + std::abs(a)) ? 0 : a - b;
  }

  /// The largest that sign * (the row's part in x) can be where the row is tight.
  [[nodiscard]] double largest_shift(const Duality::Shift& shift) const {
    constexpr double rounding = 1e-13;
    const lp::Program& program = form_->program;
    double of_x = 0, of_y = shift.sign * (shift.sign > 0 ? program.row_upper : program.row_lower)[shift.row];
    for (const auto [j, value] : program.rows[shift.row]) {
      const double factor = (form_->is_x(j) ? 1 : -1) * shift.sign * value;
      const double term = factor * (factor > 0 ? kkt_->implied_upper : kkt_->implied_lower)[j];
      (form_->is_x(j) ? of_x : of_y) += term + rounding * std::abs(term);
    }
    return std::min(of_x, of_y);
  }

  void add_duality(const Duality& duality) {
    if (!duality.curvature.empty()) return;
    std::map<int, double> row;
    Table<lp::Entry> products;
    for (const auto [j, value] : duality.linear) row[j] = value;
    for (const auto [x, y, value] : duality.bilinear) {
      const auto k = product_of(x, y);
      if (!k) return;
      products.push_back({*k, value});
    }
    for (const Duality::Shift& shift : duality.shifts) {
      const auto [x, value] = form_->program.rows[shift.row][0];
      const double least = kkt_->implied_lower[shift.multiplier], most = kkt_->implied_upper[shift.multiplier];
      if (least == 0 && most == 0) continue;
      if (const auto k = product_of(x, shift.multiplier); k && suits_envelope(least) && suits_envelope(most))
        products.push_back({*k, -shift.sign * value});
      else if (const double largest = largest_shift(shift); least >= 0 && suits_envelope(largest))
        row[shift.multiplier] = difference(row[shift.multiplier], largest);
      else
        return;
    }

    // Weak duality gives "at least 0" for nothing, but only the row passes it on to the products.
    const bool is_equality = duality.weight_in_F != 0 || (duality.shifts.empty() && !products.empty());
    for (const auto [k, value] : products) {
      row[kkt_->products[k].column] = value;
      needs_[k].below = needs_[k].below || is_equality || value > 0;
      needs_[k].above = needs_[k].above || is_equality || value < 0;
    }
    Table<lp::Entry> entries;
    for (const auto& [j, value] : row)
      if (value != 0) entries.push_back({j, value});
    if (!entries.empty()) kkt_->program.add_row(entries, is_equality ? 0 : -infinity, 0);
  }

  /// A factor's bound is the other's slope in the envelope. If the other is unbounded, a slope too small for the
  /// simplex method to see would still cost the safe bound. So such a bound is moved outwards, to 0 or to a size that
  /// it sees.
  [[nodiscard]] Bound end_of(int factor, bool is_upper, int other) const {
    constexpr double visible = 1e-6;
    const double value = (is_upper ? kkt_->implied_upper : kkt_->implied_lower)[factor];
    if (std::abs(value) >= visible || std::isfinite(kkt_->implied_upper[other] - kkt_->implied_lower[other]))
      return {factor, is_upper, value};
    return {factor, is_upper, visible * (is_upper ? std::ceil(value) : std::floor(value))};
  }

  void add_envelope(const ProductColumn& product, const Needs& needs) {
    for (const bool first_is_upper : {false, true})
      for (const bool second_is_upper : {false, true}) {
        if (!(first_is_upper == second_is_upper ? needs.below : needs.above)) continue;
        Bound of_first = end_of(product.first, first_is_upper, product.second);
        if (first_is_upper && !second_is_upper) of_first.value = std::min(of_first.value, needs.ceiling);
        const Row row = envelope_row(product, of_first, end_of(product.second, second_is_upper, product.first));
        if (row.entries.count() > 1) {
          kkt_->program.add_row(row.entries, row.lower, row.upper);
        } else {
          for (const Bound& bound : {Bound{product.column, false, row.lower}, Bound{product.column, true, row.upper}})
            if (std::isfinite(bound.value)) set_bound(bound);
        }
      }
  }

  void set_bound(const Bound& bound) {
    kkt_->set(bound);
    (bound.is_upper ? kkt_->implied_upper : kkt_->implied_lower)[bound.variable] = bound.value;
  }

  const MatrixForm* form_;
  Kkt* kkt_;
  std::map<std::pair<int, int>, int> products_;
  Table<Needs> needs_;
};

}  // namespace bilevel::detail::global
