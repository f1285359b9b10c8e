#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <limits>
#include <span>

#include <bilevel/expression/graph.hpp>
#include <bilevel/step/linear_model.hpp>
#include <bilevel/step/short_vectors.hpp>

namespace bilevel::detail {

/// Solves (J'J + damping I) d = -J'r for J = [A B; C D] by L D L', in time linear in the size of D.
///
/// Write d = (p, q), with q for D's columns. Those columns are eliminated first, one at a time. The ones still to go
/// act only through t = sum of B_j q_j, so all that remains of |r + J d|^2 is a quadratic form in (t, p, 1), whose size
/// does not depend on D. Each elimination is a rank-one update of that form, and a zero in D needs no special care.
template <std::floating_point Scalar>
class BlockCholesky {
 public:
  /// False if the matrix is singular to working precision.
  bool solve(const Linearization<Scalar>& model, Scalar damping, Scalar* d) {
    bool solved = false;
    with_shape(model, [&](auto top, auto narrow) { solved = solve(model, top, narrow, damping, d); });
    return solved;
  }

  /// Upper bounds on the condition number of J'J: as it is, and with its diagonal scaled to ones.
  struct Conditioning {
    Scalar plain, scaled;
  };

  /// After `solve`. Each bound is the trace of the matrix times the trace of its inverse.
  Conditioning conditioning(const Linearization<Scalar>& model) {
    Conditioning bounds{};
    with_shape(model, [&](auto top, auto narrow) { bounds = conditioning(model, top, narrow); });
    return bounds;
  }

 private:
  /// A pivot is its diagonal entry less some squares, so below this share of the entry it is only rounding error.
  static constexpr Scalar least_pivot = std::numeric_limits<Scalar>::epsilon();

  /// The smallest shapes, where loop overhead would outweigh the arithmetic, get unrolled code.
  template <class Body>
  static void with_shape(const Linearization<Scalar>& model, const Body& body) {
    if constexpr (std::same_as<Scalar, double>) {
      if (model.top == 3 && model.narrow == 2) return body(Fixed<3>{}, Fixed<2>{});
      if (model.top == 5 && model.narrow == 3) return body(Fixed<5>{}, Fixed<3>{});
      if (model.top == 6 && model.narrow == 4) return body(Fixed<6>{}, Fixed<4>{});
    }
    body(model.top, model.narrow);
  }

  /// Zeros for width + 2 rows, on the stack if the width is fixed.
  template <int Width>
  static std::array<Scalar, static_cast<std::size_t>(Width*(Width + 2))> scratch(Fixed<Width>) {
    return {};
  }
  std::span<Scalar> scratch(int width) {
    scratch_.fill(width * (width + 2), 0);
    return scratch_;
  }

  /// An unknown's record: its row of L over (t, p, 1), its pivot, and its entry on the diagonal of the matrix.
  Scalar* record(int column, int width) { return records_.data() + column * (width + 2); }

  template <class Top, class Narrow>
  [[gnu::flatten]] bool solve(const Linearization<Scalar>& model, Top top, Narrow narrow, Scalar damping, Scalar* d) {
    const auto tail = sum_of(narrow, Fixed<1>{});
    const auto width = sum_of(top, tail);
    records_.grow(model.columns() * (width + 2));
    auto memory = scratch(width);
    const auto form = [&](int row) { return memory.data() + row * width; };  // the rows of p keep only their tails
    Scalar* const cross = form(width - 1);
    Scalar* const lower = form(width);
    Scalar* const factor = form(width + 1);

    // The top rows alone: |t + A p + r|^2.
    for_each_index(top, [&](int i) {
      form(i)[i] = 1;
      for_each_index(narrow, [&](int a) { form(i)[top + a] = model.top_columns[a * top + i]; });
      form(i)[width - 1] = model.residual[i];
      for_each_index(narrow, [&](int a) { add_scaled(tail, form(top + a) + top, form(i)[top + a], form(i) + top); });
    });
    for_each_index(narrow, [&](int a) { record(a, width)[width + 1] = form(top + a)[top + a] += damping; });

    // Add row j of [C D], and eliminate q_j.
    for (int j = 0; j < model.diagonal; ++j) {
      const Scalar* const b = model.top_columns + (narrow + j) * top;
      for_each_index(narrow, [&](int a) { lower[a] = model.lower_rows[j * tail + a]; });
      lower[narrow] = model.residual[top + j];
      const Scalar entry = model.lower_rows[j * tail + narrow];

      for_each_index(top, [&](int i) { cross[i] = 0; });
      for_each_index(tail, [&](int a) { cross[top + a] = entry * lower[a]; });
      for_each_index(top, [&](int i) {
        if (!std::same_as<Top, int> || b[i] != 0) add_scaled(width, cross, b[i], form(i));
      });
      const Scalar own = entry * entry + damping;
      const Scalar pivot = own + dot(top, b, cross);
      const Scalar diagonal = own + dot(top, b, b);
      if (!(pivot > least_pivot * diagonal)) return false;

      Scalar* const kept = record(narrow + j, width);
      const Scalar inverse = 1 / pivot;
      for_each_index(width, [&](int i) { kept[i] = factor[i] = cross[i] * inverse; });
      kept[width] = pivot;
      kept[width + 1] = diagonal;
      for_each_index(top, [&](int i) {
        if (!std::same_as<Top, int> || cross[i] != 0) add_scaled(width, form(i), -cross[i], factor);
      });
      for_each_index(narrow, [&](int a) {
        add_scaled(tail, form(top + a) + top, lower[a], lower);
        add_scaled(tail, form(top + a) + top, -cross[top + a], factor + top);
        record(a, width)[width + 1] += lower[a] * lower[a];
      });
    }

    // Now t = 0. Eliminate p.
    bool regular = true;
    for_each_index(narrow, [&](int a) {
      Scalar* const kept = record(a, width);
      const Scalar* const row = form(top + a) + top;
      kept[width] = row[a];
      regular = regular && row[a] > least_pivot * kept[width + 1];
      const Scalar inverse = 1 / row[a];
      for_each_index(tail, [&](int c) { kept[top + c] = factor[c] = c > a ? row[c] * inverse : 0; });
      for_each_index(narrow, [&](int c) {
        if (c > a) add_scaled(tail, form(top + c) + top, -row[c], factor);
      });
    });
    if (!regular) return false;

    // Substitute back, keeping (t, p, 1) up to date.
    Scalar* const known = cross;
    for_each_index(width, [&](int i) { known[i] = i == width - 1 ? 1 : 0; });
    for_each_index(narrow, [&](int from_end) {
      const int a = narrow - 1 - from_end;
      d[a] = known[top + a] = -dot(tail, record(a, width) + top, known + top);
    });
    for (int column = model.columns() - 1; column >= narrow; --column) {
      const Scalar* const row = record(column, width);
      d[column] = -dot(tail, row + top, known + top) - dot(top, row, known);
      add_scaled(top, known, d[column], model.top_columns + column * top);
    }
    return true;
  }

  /// The diagonal of the inverse is the variance of each unknown if the substitution adds noise of variance 1 / pivot.
  template <class Top, class Narrow>
  [[gnu::flatten]] Conditioning conditioning(const Linearization<Scalar>& model, Top top, Narrow narrow) {
    const auto size = sum_of(top, narrow);
    const int width = size + 1;
    auto memory = scratch(size);
    const auto covariance = [&](int row) { return memory.data() + row * size; };  // of (t, p)
    Scalar* const cross = covariance(size);

    Scalar trace = 0, inverse_trace = 0, scaled_inverse_trace = 0;
    const auto variance_of = [&](int column) {
      const Scalar* const row = record(column, width);
      for_each_index(size, [&](int i) { cross[i] = 0; });
      for_each_index(size, [&](int i) { add_scaled(size, cross, -row[i], covariance(i)); });
      const Scalar variance = 1 / row[width] + std::abs(dot(size, row, cross));
      trace += row[width + 1];
      inverse_trace += variance;
      scaled_inverse_trace += variance * row[width + 1];
      return variance;
    };
    for (int a = narrow - 1; a >= 0; --a) {
      const Scalar variance = variance_of(a);
      for_each_index(size, [&](int i) { covariance(i)[top + a] = covariance(top + a)[i] = cross[i]; });
      covariance(top + a)[top + a] = variance;
    }
    for (int column = model.columns() - 1; column >= narrow; --column) {
      const Scalar* const b = model.top_columns + column * top;
      const Scalar variance = variance_of(column);
      for_each_index(size, [&](int i) { add_scaled(top, covariance(i), cross[i], b); });
      add_scaled(top, cross, variance, b);
      for_each_index(top, [&](int i) { add_scaled(size, covariance(i), b[i], cross); });
    }
    return {trace * inverse_trace, static_cast<Scalar>(model.columns()) * scaled_inverse_trace};
  }

  Table<Scalar> records_, scratch_;
};

}  // namespace bilevel::detail
