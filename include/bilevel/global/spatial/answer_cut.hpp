// If z(x) is feasible for the follower at every x of a box, then f(x, y) <= f(x, z(x)) at each bilevel-feasible point
// in it (Mitsos, Lemonidis and Barton 2008). Here z is a function of p, the lines in x alone that the block uses:
//
//   z(p) = z0 + D (p - p0) + C e.
//
// D follows the active rows, z0 keeps clear of the inequalities, and Krawczyk's test shows that some e in a small box
// meets the equalities. An integer entry of z is a whole number, and never moves.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include <bilevel/global/spatial/block_program.hpp>
#include <bilevel/interval/expansion.hpp>
#include <bilevel/linalg/least_squares.hpp>

namespace bilevel::detail::spatial {

/// The sum of the terms is at most the limit. The first term is a block's f.
struct Cut {
  Table<Term> terms;
  double limit = infinity;

  [[nodiscard]] double violation(const Table<double>& values) const {
    double sum = -limit;
    for (const Term& term : terms) sum += term.weight.middle() * values[term.line];
    return sum;
  }
};

/// How an answer is carried to the other points of a box.
enum class Continuation : std::uint8_t {
  fixed,    // D = 0
  moving,   // D follows the active rows
  partial,  // D = 0, and where z is close to the box it is y itself, so that rows in those variables alone hold
};

class AnswerCut {
 public:
  AnswerCut(const Model& model, const Block& block)
      : model_(&model), f_(block.f), part_(model, block), m_(block.variables.count()), size_(part_.sources.count()) {}

  /// `values` are those of the model's lines at some x of the ranges, and an answer to it.
  std::optional<Cut> derive(const Box& ranges, const Table<double>& values, Continuation how) {
    if (how == Continuation::moving && !(moves_ && m_ * size_ <= largest_dense)) return std::nullopt;
    if (!choose_parameters(ranges, values, how) || !begin(ranges, values)) return std::nullopt;
    choose_directions(how == Continuation::moving);
    for (int attempt = 0; attempt < most_attempts; ++attempt) {
      if (!enclose_answers()) return std::nullopt;
      const bool meets_equalities = closes_corrections();
      if (measure_shortfalls() && meets_equalities) return cut();
      if (!retreat()) return std::nullopt;
    }
    return std::nullopt;
  }

 private:
  static constexpr int most_attempts = 6;
  static constexpr int largest_dense = 20'000;  // entries of D

  [[nodiscard]] double unit(int k) const { return model_->scales[part_.sources[k]].unit; }
  [[nodiscard]] bool is_parameter(int k) const { return is_parameter_[k] != 0; }
  [[nodiscard]] bool is_integer(int j) const { return model_->is_integer(part_.sources[j]); }
  [[nodiscard]] bool is_at_bound(int j) const {
    return point_[j].lo == part_.inner_bounds[j].lo || point_[j].lo == part_.inner_bounds[j].hi;
  }
  [[nodiscard]] Interval step(int k) const { return box_[k] - point_[k]; }

  bool evaluate_centre() {
    if (!centre_.evaluate(point_)) return false;
    centre_.differentiate();
    return centre_.is_defined();
  }

  bool choose_parameters(const Box& ranges, const Table<double>& values, Continuation how) {
    is_parameter_.fill(m_, 0);
    is_parameter_.resize(size_, 1);
    if (how != Continuation::partial) return true;
    constexpr double touching = 1e-6;  // of a unit
    int kept = 0;
    for (int j = 0; j < m_; ++j) {
      const Interval range = ranges[part_.sources[j]];
      const double value = values[part_.sources[j]];
      is_parameter_[j] = std::abs(range.nearest(value) - value) <= touching * unit(j) ? 1 : 0;
      kept += is_parameter_[j];
    }
    return kept > 0 && kept < m_;
  }

  /// Whether a row has the same value at z as at y.
  [[nodiscard]] bool is_unchanged(const FollowerRow& row) const {
    return std::ranges::all_of(centre_.gradient(row.line),
                               [&](const auto& rate) { return is_parameter(rate.variable); });
  }

  bool begin(const Box& ranges, const Table<double>& values) {
    constexpr double touching = 1e-9;  // of a unit
    if (point_.empty()) {
      centre_.attach(part_.program);
      over_.attach(part_.program);
    }
    point_.resize(size_);
    box_.resize(size_);
    for (int k = 0; k < size_; ++k) {
      box_[k] = is_parameter(k) ? ranges[part_.sources[k]] : part_.inner_bounds[k];
      const double given = values[part_.sources[k]];
      double value = box_[k].nearest(is_integer(k) ? std::round(given) : given);
      if (!std::isfinite(value) || box_[k].is_empty()) return false;
      for (const double end : {box_[k].lo, box_[k].hi})
        if (!is_parameter(k) && std::abs(value - end) < touching * unit(k)) value = end;
      point_[k] = value;
    }
    return evaluate_centre();
  }

  /// The shortest move of z that changes the active rows by `change(row)`, to first order.
  template <class Change, class IsHeld>
  const Table<double>& solve(const Change& change, const IsHeld& is_held) {
    system_.reset(m_);
    for (int i = 0; i < part_.rows.count(); ++i) {
      if (is_active_[i] == 0) continue;
      const int equation = system_.add_row(change(i));
      for (const auto& [j, rate] : centre_.gradient(part_.rows[i].line))
        if (!is_parameter(j) && !is_integer(j) && !is_held(j)) system_.add(equation, j, rate.middle() * unit(j));
    }
    move_ = system_.solve();
    for (int j = 0; j < m_; ++j) move_[j] = is_integer(j) ? 0 : move_[j] * unit(j);
    return move_;
  }

  void choose_directions(bool moving) {
    constexpr double active = 1e-6;  // of a row's variation over the units
    is_active_.fill(part_.rows.count(), 0);
    for (int i = 0; i < part_.rows.count(); ++i) {
      const FollowerRow& row = part_.rows[i];
      if (is_unchanged(row)) continue;
      double variation = 0;
      for (const auto& [k, rate] : centre_.gradient(row.line)) {
        variation += rate.magnitude() * unit(k);
        moves_ = moves_ || k >= m_;
      }
      const double value = centre_[row.line].middle(), slack = std::min(value - row.lower.hi, row.upper.lo - value);
      if (row.is_equality || (row.line >= m_ && slack <= active * variation)) is_active_[i] = 1;
    }
    const auto is_held = [&](int j) { return is_at_bound(j); };
    slopes_.clear();
    for (int k = m_; k < size_ && moving; ++k) {
      const auto change = [&](int i) {
        const auto gradient = centre_.gradient(part_.rows[i].line);
        const auto rate = std::ranges::find(gradient, k, &verified::Rate::variable);
        return rate == gradient.end() ? 0 : -rate->range.middle();
      };
      slopes_.push_back(solve(change, is_held));
      for (double& slope : slopes_.back()) slope = shortened(slope);
    }
    corrections_.clear();
    for (int i = 0; i < part_.rows.count(); ++i)
      if (part_.rows[i].is_equality && is_active_[i] != 0)
        corrections_.push_back({i, solve([&](int other) { return other == i ? 1.0 : 0.0; }, is_held)});
  }

  /// Without the solve's rounding errors, if it has few digits. Over an unbounded x only an exact slope will do.
  static double shortened(double slope) {
    const auto brief = static_cast<double>(static_cast<float>(slope));
    return std::abs(brief - slope) <= 1e-12 * std::abs(slope) ? brief : slope;
  }

  bool enclose_answers() {
    for (int j = 0; j < m_; ++j) {
      if (is_parameter(j)) continue;
      box_[j] = point_[j];
      for (int k = 0; k < slopes_.count(); ++k) box_[j] += slopes_[k][j] * step(m_ + k);
      for (const Correction& each : corrections_) box_[j] += each.direction[j] * hull(each.range, 0);
      if (box_[j].is_empty()) return false;
    }
    if (!over_.evaluate(box_)) return false;
    over_.differentiate();
    return over_.is_defined();
  }

  /// The slope of a line along a move of z, anywhere in the box.
  [[nodiscard]] Interval slope_along(int line, const Table<double>& move) const {
    Interval total = 0;
    for (const auto& [j, rate] : over_.gradient(line))
      if (j < m_) total += rate * move[j];
    return total;
  }

  /// By the mean value theorem, the line at z(p) is in the result plus the sum of rates_ times (p - p0). The correction
  /// of the row `own` counts less its e.
  Interval expand(int line, int own = -1) {
    rates_.fill(size_, 0);
    for (const auto& [k, rate] : over_.gradient(line)) rates_[k] = rate;
    for (int k = 0; k < slopes_.count(); ++k) rates_[m_ + k] += slope_along(line, slopes_[k]);
    Interval value = centre_[line];
    for (const Correction& each : corrections_)
      value += (slope_along(line, each.direction) - (each.row == own ? 1 : 0)) * each.range;
    return value;
  }

  Interval range_of(int line, int own = -1) {
    Interval range = expand(line, own);
    for (int k = 0; k < size_; ++k)
      if (is_parameter(k)) range += rates_[k] * step(k);
    return own < 0 ? meet(range, over_[line]) : range;
  }

  /// If e - h(z) maps the box of e into itself, it has a fixed point by Brouwer's theorem. If not, the box grows.
  bool closes_corrections() {
    constexpr double inflation = 1.5;
    images_.clear();
    bool closes = true;
    for (const Correction& each : corrections_) {
      const FollowerRow& row = part_.rows[each.row];
      images_.push_back(hull(row.lower, row.upper) - range_of(row.line, each.row));
      const Interval image = images_.back();
      closes = closes && !image.is_empty() && image.is_bounded() && each.range.contains(image) &&
               over_.is_lipschitz(row.line);
    }
    for (int e = 0; e < images_.count() && !closes; ++e) corrections_[e].range = hull(inflation * images_[e], 0);
    return closes;
  }

  /// True if all inequalities hold.
  bool measure_shortfalls() {
    constexpr double overshoot = 1.1, last_digits = 8 * verified::epsilon;
    shortfalls_.fill(part_.rows.count(), 0);
    bool holds = true;
    for (int i = 0; i < part_.rows.count(); ++i) {
      if (part_.rows[i].is_equality || is_unchanged(part_.rows[i])) continue;
      const Interval range = range_of(part_.rows[i].line), inner = part_.rows[i].inner();
      if (!range.is_empty() && inner.contains(range)) continue;
      holds = false;
      is_active_[i] = 1;
      double noise = 0;
      for (const auto& [k, rate] : centre_.gradient(part_.rows[i].line))
        noise += last_digits * rate.magnitude() * point_[k].magnitude();
      shortfalls_[i] =
          range.hi > inner.hi ? overshoot * (inner.hi - range.hi) - noise : overshoot * (inner.lo - range.lo) + noise;
    }
    return holds;
  }

  /// Moves z0 away from the inequalities that some z(p) may violate.
  bool retreat() {
    if (!all_finite(shortfalls_)) return false;
    if (std::ranges::count(shortfalls_, 0.0) == shortfalls_.count()) return true;
    const auto change = [&](int i) { return shortfalls_[i]; };
    const Table<double> unhindered = solve(change, [](int) { return false; });
    solve(change,
          [&](int j) { return is_at_bound(j) && !part_.inner_bounds[j].contains(point_[j].lo + unhindered[j]); });
    if (!all_finite(move_)) return false;
    for (int j = 0; j < m_; ++j)
      if (!is_parameter(j)) point_[j] = part_.inner_bounds[j].nearest(point_[j].lo + move_[j]);
    return evaluate_centre();
  }

  /// Each term rate * (p - p0) lies below its chord.
  std::optional<Cut> cut() {
    const int objective = part_.program.objective();
    Cut result{Table<Term>(1, {f_})};
    Interval limit = expand(objective);
    for (int k = 0; k < size_; ++k) {
      if (!is_parameter(k)) continue;
      const Interval rate = rates_[k], moves = step(k);
      const double share = moves.hi == infinity ? 1 : moves.hi / moves.width();
      const double slope = share >= 1 ? rate.hi : rate.nearest(rate.lo + (share > 0 ? share * rate.width() : 0));
      if (rate.is_empty() || !std::isfinite(slope)) return constant_cut();
      if (moves.lo == -infinity && moves.hi == infinity && rate.width() <= 1e-12 * rate.magnitude()) {
        result.terms.push_back({part_.sources[k], -rate});
        limit += -rate * point_[k];
        continue;
      }
      if (slope != 0) result.terms.push_back({part_.sources[k], -slope});
      limit += (rate - slope) * moves - slope * point_[k];
    }
    result.limit = limit.hi;
    if (limit.is_empty() || !(limit.hi < infinity)) return constant_cut();
    return result;
  }

  [[nodiscard]] std::optional<Cut> constant_cut() const {
    if (!(over_.objective().hi < infinity)) return std::nullopt;
    return Cut{Table<Term>(1, {f_}), over_.objective().hi};
  }

  struct Correction {
    int row;
    Table<double> direction;  // its column of C
    Interval range = 0;       // of its e
  };

  const Model* model_;
  int f_;
  BlockProgram part_;
  int m_, size_;
  bool moves_ = false;
  Box point_, box_;  // (z0, p0), and all (z, p)
  verified::Expansion centre_, over_;
  Table<Table<double>> slopes_;  // the columns of D
  Table<Correction> corrections_;
  Table<char> is_parameter_, is_active_;
  Table<double> shortfalls_, move_;
  Box rates_, images_;
  LeastSquares system_;
};

}  // namespace bilevel::detail::spatial
