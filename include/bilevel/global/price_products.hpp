#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <utility>

#include <bilevel/global/convexify.hpp>
#include <bilevel/global/kkt.hpp>

namespace bilevel::detail::global {

/// Makes a price times a quantity linear (Ruiz and Conejo 2009). Where the pairs hold, each y times its stationarity is
/// 0, and so is each multiplier times its slack, and F may be given any multiple of each. A multiplier and a y meet in
/// just two of them, whose weights must then add up to what cancels F's product. That fixes all weights but one in each
/// connected part, and that one is spent on the products with x.
class PriceProducts {
 public:
  PriceProducts(const MatrixForm& form, Kkt& kkt) : form_(&form), kkt_(&kkt) {}

  /// `priced` has the multiplier of each price.
  void cancel(const Table<int>& priced) {
    if (priced.empty()) return;
    write_identities();
    const Table<int> seeds = write_F_in_multipliers(priced);
    weights_.fill(identities_.count(), unknown);
    for (const int seed : seeds)
      if (std::isnan(weights_[seed])) add_if_better(connected_part(seed));
    kkt_->program.products.clear();
    for (const auto& [columns, value] : F_) kkt_->program.products.push_back({columns.first, columns.second, value});
  }

 private:
  static constexpr double unknown = std::numeric_limits<double>::quiet_NaN(), rounding = 1e-12;

  /// Its column times (constant + entries) is 0.
  struct Identity {
    double constant = 0;
    Table<lp::Entry> entries{};
  };

  static std::pair<int, int> key(int a, int b) { return {std::min(a, b), std::max(a, b)}; }

  [[nodiscard]] bool is_multiplier(int column) const { return kkt_->multipliers.contains(column); }

  [[nodiscard]] double in_F(int a, int b) const {
    const auto term = F_.find(key(a, b));
    return term == F_.end() ? 0 : term->second;
  }

  void write_identities() {
    identities_.resize(kkt_->multipliers.last);
    for (const int j : form_->ys()) {
      identities_[j].constant = form_->columns[j].slope;
      for (const auto [k, value] : kkt_->program.rows[kkt_->stationarity.first + j - form_->x_count]) {
        identities_[j].entries.push_back({k, value});
        if (is_multiplier(k)) identities_[k].entries.push_back({j, value});
      }
    }
    for (const Duality& duality : kkt_->dualities) {
      for (const auto [k, value] : duality.linear)
        if (is_multiplier(k)) identities_[k].constant = -value;
      for (const auto [k, row, sign] : duality.shifts)
        for (const auto [x, value] : form_->program.rows[row])
          if (form_->is_x(x)) identities_[k].entries.push_back({x, sign * value});
    }
  }

  /// Returns the multipliers that now have products.
  Table<int> write_F_in_multipliers(const Table<int>& priced) {
    Table<int> link_of(identities_.count(), -1), seeds;
    for (int k = 0; k < priced.count(); ++k) link_of[form_->prices[k].column] = k;
    for (auto [price, other, value] : kkt_->program.products) {
      if (link_of[price] < 0) std::swap(price, other);
      if (const int k = link_of[price]; k >= 0 && link_of[other] < 0) {
        kkt_->add_cost(other, value * form_->prices[k].offset);
        value *= form_->prices[k].factor;
        seeds.push_back(price = priced[k]);
      }
      F_[key(price, other)] += value;
    }
    return seeds;
  }

  /// Sets the weights of the columns that rows connect with this one.
  Table<int> connected_part(int seed) {
    Table<int> part(1, seed);
    weights_[seed] = 0;
    for (int next = 0; next < part.count(); ++next) {
      const int a = part[next];
      for (const auto [b, value] : identities_[a].entries) {
        if (form_->is_x(b) || is_multiplier(a) == is_multiplier(b) || !std::isnan(weights_[b])) continue;
        weights_[b] = -in_F(a, b) / value - weights_[a];
        part.push_back(b);
      }
    }
    const double shift = best_shift(part);
    for (const int k : part) {
      weights_[k] += is_multiplier(k) ? -shift : shift;
      if (std::abs(weights_[k]) <= rounding * std::abs(shift)) weights_[k] = 0;
    }
    return part;
  }

  /// What the weights of y gain and the others lose: what most products with x ask for. If there are none, the least
  /// that leaves no weight of a y negative, so that the follower's curvature comes in convex.
  [[nodiscard]] double best_shift(const Table<int>& part) const {
    Table<double> wishes;
    double least = infinity;
    for (const int k : part) {
      if (!is_multiplier(k)) least = std::min(least, weights_[k]);
      for (const auto [x, value] : identities_[k].entries)
        if (form_->is_x(x)) wishes.push_back((is_multiplier(k) ? 1 : -1) * (in_F(k, x) / value + weights_[k]));
    }
    std::ranges::sort(wishes);
    return wishes.empty() ? -least : wishes[wishes.count() / 2];
  }

  void add_if_better(const Table<int>& part) {
    struct Term {
      double value, size;
    };
    std::map<std::pair<int, int>, Term> changed;
    for (const int k : part)
      for (const auto [other, value] : identities_[k].entries) {
        Term& term = changed.try_emplace(key(k, other), Term{in_F(k, other), 0}).first->second;
        term.value += weights_[k] * value;
        term.size += std::abs(weights_[k] * value);
      }
    int gain = 0;
    for (auto& [columns, term] : changed) {
      const auto is_hard = [&, is_square = columns.first == columns.second](double value) {
        return is_square ? value < 0 : value != 0;
      };
      if (std::abs(term.value) <= rounding * term.size) term.value = 0;
      gain += (is_hard(in_F(columns.first, columns.second)) ? 1 : 0) - (is_hard(term.value) ? 1 : 0);
    }
    if (gain <= 0) return;
    for (const auto& [columns, term] : changed) {
      F_[columns] = term.value;
      if (term.value == 0) F_.erase(columns);
    }
    for (const int k : part) kkt_->add_cost(k, weights_[k] * identities_[k].constant);
  }

  const MatrixForm* form_;
  Kkt* kkt_;
  Table<Identity> identities_;  // by column
  Table<double> weights_;
  ProductSum F_;
};

}  // namespace bilevel::detail::global
