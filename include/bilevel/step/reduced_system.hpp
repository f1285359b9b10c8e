#pragma once

#include <concepts>
#include <limits>

#include <bilevel/linalg/dense_ldlt.hpp>
#include <bilevel/linalg/short_vectors.hpp>
#include <bilevel/step/linear_model.hpp>

namespace bilevel::detail {

/// The normal equations of J = [A B; S C D], with most of D's columns eliminated.
///
/// Write d = (p, q), with q for D's columns, and t for the top rows of r + J d. Where D_j is not small, equation j
/// gives
///
///     q_j = -(D_j (r_j + S_j C_j p) + B_j't) / (D_j^2 + damping),
///
/// which leaves a symmetric system in t, p and the few q_j that are kept. Its block for t is -(I + sum B_j B_j' /
/// (D_j^2 + damping)), and once that is eliminated too, what remains is a Schur complement of J'J + damping I.
/// Each length is int or Fixed.
template <std::floating_point Scalar, class Top, class Narrow, class Stride>
class ReducedSystem {
 public:
  /// `inverses` gets 1 / (D_j^2 + damping) for each eliminated column, and zero for each that is kept.
  ReducedSystem(const Linearization<Scalar>& model, Top top, Narrow narrow, DenseLdlt<Scalar, Stride> system,
                Scalar* inverses)
      : model_(model), top_(top), narrow_(narrow), system_(system), inverses_(inverses) {}

  /// Writes the system, and returns its size.
  int assemble(Scalar damping) {
    begin(damping);
    for (int j = 0; j < model_.diagonal; ++j) {
      const Column column = read(j);
      const Scalar own = column.D * column.D + damping;
      const Scalar square = dot(top_, column.B.data(), column.B.data());
      const bool eliminated = square < largest_growth * own;
      const Scalar inverse = inverses_[j] = eliminated ? 1 / own : 0;
      if (eliminated)
        eliminate(column, inverse);
      else
        keep(column, own, square);
      if (!eliminated || damping > 0) add_lower_row(column, eliminated ? damping * inverse : 1);
      for_each_index(narrow_, [&](int a) {
        const Scalar entry = column.S * column.C[a];
        system_.pivot_scales()[top_ + a] += entry * entry;
      });
    }
    return size_;
  }

  /// Reads d from the solved system.
  void recover(Scalar* d) const {
    const Held<Scalar, Top> t(system_.vector());
    const Held<Scalar, Narrow> p(system_.vector() + top_);
    const Scalar* kept = system_.vector() + top_ + narrow_;
    for_each_index(narrow_, [&](int a) { d[a] = p[a]; });
    for (int j = 0; j < model_.diagonal; ++j) {
      if (!(inverses_[j] > 0)) {
        d[narrow_ + j] = *kept++;
        continue;
      }
      const auto [B, C, D, S, r] = read(j);
      d[narrow_ + j] = -(D * (r + S * dot(narrow_, C.data(), p.data())) + dot(top_, B.data(), t.data())) * inverses_[j];
    }
  }

 private:
  /// Of |B_j|^2 / D_j^2, for a column to be eliminated. It costs the block I at most a third of its digits.
  static constexpr auto largest_growth = static_cast<Scalar>(1LL << (std::numeric_limits<Scalar>::digits / 3));

  [[nodiscard]] const Scalar* A(int a) const { return model_.top_columns + a * top_; }

  /// What belongs to one of D's columns, and to its row.
  struct Column {
    Held<Scalar, Top> B;
    Held<Scalar, Narrow> C;
    Scalar D, S, r;
  };

  [[nodiscard]] Column read(int j) const {
    return {Held<Scalar, Top>(A(narrow_ + j)), Held<Scalar, Narrow>(model_.lower_rows + j * narrow_),
            model_.diagonal_entries[j], model_.row_scales[j], model_.residual[top_ + j]};
  }

  /// [-I A; A' damping I], as if there were no D.
  void begin(Scalar damping) {
    size_ = top_ + narrow_;
    for_each_index(top_, [&](int i) {
      for_each_index(i & ~1, top_, [&](int l) { system_.row(i)[l] = l == i ? -1 : 0; });
      for_each_index(narrow_, [&](int a) { system_.row(i)[top_ + a] = A(a)[i]; });
      system_.vector()[i] = model_.residual[i];
    });
    for_each_index(narrow_, [&](int a) {
      Scalar* const row = system_.row(top_ + a) + top_;
      row[a - 1] = 0;
      for_each_index(a, narrow_, [&](int l) { row[l] = l == a ? damping : 0; });
      system_.vector()[top_ + a] = 0;
      system_.pivot_scales()[top_ + a] = dot(top_, A(a), A(a)) + damping;
    });
  }

  void eliminate(const Column& j, Scalar inverse) {
    const Scalar by_p = j.D * j.S, by_one = j.D * j.r;
    for_each_index(top_, [&](int i) {
      if (is_zero(j.B[i])) return;
      const Scalar factor = -inverse * j.B[i];
      add_scaled(top_, system_.row(i), factor, j.B.data(), std::same_as<Top, int> ? i & ~1 : i);
      add_scaled(narrow_, system_.row(i) + top_, factor * by_p, j.C.data());
      system_.vector()[i] += factor * by_one;
    });
  }

  void keep(const Column& j, Scalar own, Scalar square) {
    const int last = size_++;
    for_each_index(top_, [&](int i) { system_.row(i)[last] = j.B[i]; });
    for_each_index(narrow_, [&](int a) { system_.row(top_ + a)[last] = j.D * j.S * j.C[a]; });
    for (int i = top_ + narrow_; i < last; ++i) system_.row(i)[last] = 0;
    system_.row(last)[last - 1] = 0;
    system_.row(last)[last] = own;
    system_.vector()[last] = j.D * j.r;
    system_.pivot_scales()[last] = own + square;
  }

  /// Adds the share of (r_j + S_j C_j p)^2 that no eliminated q_j takes away.
  void add_lower_row(const Column& j, Scalar share) {
    for_each_index(narrow_, [&](int a) {
      if (is_zero(j.C[a])) return;
      const Scalar factor = share * j.S * j.C[a];
      add_scaled(narrow_, system_.row(top_ + a) + top_, factor * j.S, j.C.data(), a);
      system_.vector()[top_ + a] += factor * j.r;
    });
  }

  Linearization<Scalar> model_;
  Top top_;
  Narrow narrow_;
  DenseLdlt<Scalar, Stride> system_;
  Scalar* inverses_;
  int size_ = 0;
};

}  // namespace bilevel::detail
