#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/interval/hessian_range.hpp>
#include <bilevel/linalg/dense_ldlt.hpp>
#include <bilevel/linalg/sparse_ldlt.hpp>
#include <bilevel/support/thresholds.hpp>

namespace bilevel::detail::verified {

/// A diagonal D such that H - D is positive semidefinite for every H in a range. It makes a quadratic separable.
class DiagonalBound {
 public:
  /// In the order of the Hessian's variables.
  [[nodiscard]] const Table<double>& values() const { return values_; }

  /// By Gershgorin's theorem, with the variables in units of their widths in a box, if they all have one.
  void by_dominance(const HessianRange& hessian, const Ranges* box = nullptr) {
    const Table<int>& variables = hessian.variables();
    const auto has_width = [&](int variable) { return box && std::isnormal((*box)[variable].width()); };
    const bool scaled = std::ranges::all_of(variables, has_width);
    values_.clear();
    for (const Interval entry : hessian.diagonal()) values_.push_back(entry.lo);
    for (const auto& [i, j, range] : hessian.entries())
      charge(values_, i, j, range.magnitude(),
             scaled ? (*box)[variables[j]].width() / (*box)[variables[i]].width() : 1);
  }

  /// Tries `share` times the diagonal, by factorising the rest. Less is kept, by the factorisation's error: if it
  /// succeeds on A, then A + E is positive semidefinite with |E_ij| <= (n + 2) epsilon sqrt(A_ii A_jj).
  bool by_factorising(const HessianRange& hessian, double share) {
    if (!is_definite(hessian, share)) return false;
    const double size = size_;
    const double kept = share - 2 * size * (size + 2) * epsilon;
    values_.clear();
    for (int i = 0; i < places_.count(); ++i)
      values_.push_back(places_[i] < 0 ? hessian.diagonal()[i].lo : multiply_down(kept, hessian.diagonal()[i].lo));
    return true;
  }

  /// Whether the range is positive semidefinite once its diagonal is raised by a rounding error. No floating-point
  /// test can ask for less of a singular matrix.
  bool is_semidefinite(const HessianRange& hessian) {
    const double raise = 16 * epsilon * std::min(hessian.variables().count(), 256);
    by_dominance(hessian);
    bool dominant = true;
    for (int i = 0; i < values_.count(); ++i) {
      if (hessian.diagonal()[i].lo < 0) return false;
      dominant = dominant && values_[i] >= -raise * hessian.diagonal()[i].lo;
    }
    return dominant || is_definite(hessian, -raise);
  }

 private:
  static constexpr double safe_range = 1e100;  // of the diagonal, within which underflow does no harm

  /// 2 |d_i d_j| <= ratio d_i^2 + d_j^2 / ratio, for any positive ratio.
  static void charge(Table<double>& diagonal, int i, int j, double size, double ratio) {
    ratio = std::clamp(ratio, 1 / safe_range, safe_range);
    diagonal[i] = add_down(diagonal[i], -multiply_up(size, ratio));
    diagonal[j] = add_down(diagonal[j], -divide_up(size, ratio));
  }

  /// Of the middle matrix over the variables that are coupled, less its radius and `share` of its diagonal.
  bool is_definite(const HessianRange& hessian, double share) {
    const Table<Interval>& diagonal = hessian.diagonal();
    places_.fill(diagonal.count(), -1);
    for (const auto& [i, j, range] : hessian.entries()) {
      if (!range.is_bounded()) return false;
      places_[i] = places_[j] = 0;
    }
    size_ = 0;
    pivots_.resize(diagonal.count());
    for (int i = 0; i < diagonal.count(); ++i) {
      if (places_[i] < 0) continue;
      if (!Interval(1 / safe_range, safe_range).contains(diagonal[i].lo)) return false;
      places_[i] = size_++;
      pivots_[i] = add_down(diagonal[i].lo, -multiply_up(share, diagonal[i].lo));
    }
    for (const auto& [i, j, range] : hessian.entries())
      if (!range.is_point())
        charge(pivots_, i, j, (range - range.middle()).magnitude(), std::sqrt(diagonal[i].lo / diagonal[j].lo));
    return size_ <= threshold::dense_proof ? factorise_dense(hessian) : factorise_sparse(hessian);
  }

  bool factorise_dense(const HessianRange& hessian) {
    const DenseLdlt<double> system = zero_system(size_, dense_);
    for (int i = 0; i < places_.count(); ++i)
      if (places_[i] >= 0) system.row(places_[i])[places_[i]] = pivots_[i];
    for (const auto& [i, j, range] : hessian.entries()) system.row(places_[j])[places_[i]] = range.middle();
    return system.solve_definite(size_);
  }

  bool factorise_sparse(const HessianRange& hessian) {
    Table<Position> positions;
    for (const auto& entry : hessian.entries()) positions.push_back({places_[entry.i], places_[entry.j]});
    if (positions != positions_) {
      positions_.clear();  // the analysis may be refused or interrupted
      slots_ = sparse_.analyze(size_, positions);
      positions_.swap(positions);
    }
    for (int k = 0; k < slots_.count(); ++k) sparse_.values()[slots_[k]] = hessian.entries()[k].range.middle();
    for (int i = 0; i < places_.count(); ++i)
      if (places_[i] >= 0) sparse_.values()[sparse_.diagonal_slot(places_[i])] = pivots_[i];
    return sparse_.factorize() && sparse_.negative_pivots() == 0;
  }

  Table<double> values_, pivots_, dense_;
  Table<int> places_;  // of each variable among the coupled ones, or -1
  int size_ = 0;
  SparseLdlt<double> sparse_;
  Table<Position> positions_;
  Table<int> slots_;
};

}  // namespace bilevel::detail::verified
