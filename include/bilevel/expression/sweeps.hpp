#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/expression/flat_graph.hpp>
#include <bilevel/expression/local_slopes.hpp>

namespace bilevel::detail {

/// Values and derivatives of a flat graph, each in one pass over it.
///
/// A kink |d| is smoothed to r = sqrt(d^2 + width^2), and so are max and min. Newton's method would overshoot on that.
/// So its slope p is an unknown of its own, with the equation p r = d (Chan, Golub and Mulet, 1999).
class Sweeps {
 public:
  explicit Sweeps(const FlatGraph& graph)
      : graph_(&graph), values_(graph.lines.count()), adjoints_(graph.lines.count()), slopes_(graph.slots) {
    find_kinks();
  }

  [[nodiscard]] const FlatGraph& graph() const { return *graph_; }
  /// The point: x, then y.
  [[nodiscard]] double* variables() { return values_.data(); }
  [[nodiscard]] double value(int line) const { return values_[line]; }
  [[nodiscard]] double adjoint(int line) const { return adjoints_[line]; }
  [[nodiscard]] const double* adjoints() const { return adjoints_.data(); }
  [[nodiscard]] const LocalSlopes& slopes(const FlatGraph::Line& line) const { return slopes_[line.slot]; }

  /// The derivative of a line by the operand of one of its smooth terms.
  [[nodiscard]] double slope(const FlatGraph::Line& line, int term) const {
    if (line.op == Op::add) return graph_->weights[term];
    return term == line.terms.first ? slopes(line).a : slopes(line).b;
  }

  /// The values and the local slopes of the lines that the variables which have moved have a part in.
  void evaluate(bool x_moved = true, bool y_moved = true) {
    spend(graph_->work());
    for (const int i : graph_->operations()) {
      const FlatGraph::Line& line = graph_->lines[i];
      if (!(x_moved && y_moved) && !(x_moved && line.has_x) && !(y_moved && line.has_y)) continue;
      values_[i] = line.op == Op::add ? line.offset + weighted_sum(line, values_.data()) : operate(line);
    }
  }

  /// For each line, the most that one variable does to it along one path, if each may move by so much.
  [[nodiscard]] Table<double> variations(Table<double> moves) const {
    spend(2 * graph_->work());
    moves.resize(values_.count(), 0);
    for (const int i : graph_->operations())
      for (const int k : FlatGraph::smooth_terms(graph_->lines[i]))
        moves[i] = std::max(moves[i], product(std::abs(slope(graph_->lines[i], k)), moves[graph_->operands[k]]));
    return moves;
  }

  /// Begins a new weighted sum of lines, to which `seed` adds.
  void clear_adjoints() { std::fill(adjoints_.begin(), adjoints_.end(), 0.0); }
  void seed(int line, double weight) { adjoints_[line] += weight; }

  /// The derivatives of that sum by every line.
  void reverse() {
    spend(graph_->work() / 2);
    for (int i = graph_->lines.count() - 1; i >= graph_->variables; --i)
      if (adjoints_[i] != 0) pass_back(graph_->lines[i], adjoints_[i], adjoints_.data());
  }

  /// After `reverse`: the change of the sum's gradient by x, if y moves by `step` and the weight of each of `lines` by
  /// its `changes`. It visits only what x has a part in.
  const double* mixed_derivative(const double* step, const Table<int>& lines, const Table<double>& changes) {
    if (meets_x_.empty()) find_meetings();
    push_forward(step, &meets_x_);
    moved_adjoints_.fill(values_.count(), 0);
    for (int k = 0; k < lines.count(); ++k) moved_adjoints_[lines[k]] += changes[k];
    for (int i = graph_->lines.count() - 1; i >= graph_->variables; --i) {
      const FlatGraph::Line& line = graph_->lines[i];
      if (!line.has_x) continue;
      if (moved_adjoints_[i] != 0) pass_back(line, moved_adjoints_[i], moved_adjoints_.data());
      if (line.op == Op::add || !line.has_y || adjoints_[i] == 0) continue;
      const int a = graph_->first(line), b = graph_->second(line);
      const LocalSlopes& by = slopes(line);
      moved_adjoints_[a] += adjoints_[i] * (product(by.aa, tangents_[a]) + product(by.ab, tangents_[b]));
      moved_adjoints_[b] += adjoints_[i] * (product(by.ab, tangents_[a]) + product(by.bb, tangents_[b]));
    }
    return moved_adjoints_.data();
  }

  /// The lines that are smoothed.
  [[nodiscard]] const Table<int>& kinks() const { return kinks_; }
  void set_width(double width) { width_ = width; }
  /// The unknown p of a kink.
  [[nodiscard]] double kink_slope(int kink) const { return kink_slopes_[graph_->lines[kink].slot]; }

  /// The mean |d| of the kinks, or 1 if that says nothing.
  [[nodiscard]] double kink_unit() const {
    double sum = 0;
    for (const int i : kinks_) sum += std::abs(difference(graph_->lines[i], values_));
    return std::isnormal(sum) ? sum / kinks_.count() : 1;
  }

  /// The Newton step in each p that goes with this step in y.
  void move_kink_slopes(const double* step) {
    if (kinks_.empty()) return;
    push_forward(step, nullptr);
    for (const int i : kinks_) {
      const FlatGraph::Line& line = graph_->lines[i];
      const double d = difference(line, values_), r = std::sqrt(d * d + width_ * width_);
      double& p = kink_slopes_[line.slot];
      p = std::clamp((d + (1 - p * d / r) * difference(line, tangents_)) / r, -1.0, 1.0);
      if (std::isnan(p)) p = 0;
    }
  }

  void forget_kink_slopes() {
    for (const int i : kinks_) kink_slopes_[graph_->lines[i].slot] = 0;
  }

  /// 0 where a factor is, even if the other is not finite, as in a branch that is not taken.
  static double product(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

 private:
  static constexpr double not_smoothed = 2;  // no slope of a kink

  static Eigen::Map<const Eigen::VectorXd> run_of(const FlatGraph::Line& line, const double* first) {
    return {first, line.terms.size()};
  }

  [[nodiscard]] double weighted_sum(const FlatGraph::Line& line, const double* of) const {
    const double* const weights = graph_->weights.data();
    if (line.is_run) return run_of(line, weights + line.terms.first).dot(run_of(line, of + graph_->first(line)));
    double sum = 0;
    for (const int k : line.terms) sum += weights[k] * of[graph_->operands[k]];
    return sum;
  }

  void pass_back(const FlatGraph::Line& line, double adjoint, double* to) const {
    const double* const weights = graph_->weights.data();
    if (line.op != Op::add) {
      to[graph_->first(line)] += adjoint * slopes(line).a;
      if (line.terms.size() > 1) to[graph_->second(line)] += adjoint * slopes(line).b;
    } else if (line.is_run) {
      Eigen::Map<Eigen::VectorXd>(to + graph_->first(line), line.terms.size()) +=
          adjoint * run_of(line, weights + line.terms.first);
    } else {
      for (const int k : line.terms) to[graph_->operands[k]] += adjoint * weights[k];
    }
  }

  double operate(const FlatGraph::Line& line) {
    const double a = values_[graph_->first(line)], b = values_[graph_->second(line)];
    LocalSlopes& by = slopes_[line.slot];
    if (line.op == Op::select) {
      const double condition = values_[graph_->operands[line.terms.last - 1]];
      by = condition <= 0 ? LocalSlopes{.a = 1} : LocalSlopes{.b = 1};
      return apply(Op::select, condition, a, b);
    }
    const double z = apply(line.op, a, b, 0);
    if (width_ > 0 && !kinks_.empty() && kink_slopes_[line.slot] != not_smoothed) return smoothed(line, z, by);
    by = local_slopes(line.op, a, b, z, line.op == Op::power && !graph_->is_constant(graph_->second(line)));
    return z;
  }

  [[nodiscard]] double difference(const FlatGraph::Line& line, const Table<double>& of) const {
    return of[graph_->first(line)] - (line.op == Op::abs ? 0 : of[graph_->second(line)]);
  }

  double smoothed(const FlatGraph::Line& line, double z, LocalSlopes& by) const {
    const double d = difference(line, values_), r = std::sqrt(d * d + width_ * width_);
    const double share = kink_share(line.op);
    const double slope = share * d / r, bend = share * (1 - kink_slopes_[line.slot] * d / r) / r;
    by = line.op == Op::abs ? LocalSlopes{slope, bend} : LocalSlopes{0.5 + slope, bend, 0.5 - slope, -bend, bend};
    return z + share * width_ * width_ / (r + std::abs(d));
  }

  void push_forward(const double* step, const Table<char>* wanted) {
    spend(graph_->work() / 2);
    tangents_.resize(values_.count());
    std::copy_n(step, graph_->variables - graph_->x_size, tangents_.data() + graph_->x_size);
    for (const int i : graph_->operations()) {
      const FlatGraph::Line& line = graph_->lines[i];
      if (!line.has_y || (wanted != nullptr && (*wanted)[i] == 0)) continue;
      tangents_[i] = line.op == Op::add ? weighted_sum(line, tangents_.data())
                                        : product(slopes(line).a, tangents_[graph_->first(line)]) +
                                              product(slopes(line).b, tangents_[graph_->second(line)]);
    }
  }

  /// The lines that enter a curved operation which has x.
  void find_meetings() {
    meets_x_.fill(values_.count(), 0);
    for (int i = graph_->lines.count() - 1; i >= graph_->variables; --i)
      if (const FlatGraph::Line& line = graph_->lines[i]; meets_x_[i] != 0 || (line.has_x && line.op != Op::add))
        for (const int k : line.terms) meets_x_[graph_->operands[k]] = 1;
  }

  /// Some kinks leave the slope continuous, and need no smoothing: one at 0 that is squared, as in max(0, t)^2, and
  /// those under a select or a product of two functions of y, of which Huber's loss is made.
  void find_kinks() {
    const auto is_kink = [](const FlatGraph::Line& line) {
      return line.op == Op::abs || line.op == Op::min || line.op == Op::max;
    };
    if (std::ranges::none_of(graph_->lines, is_kink)) return;
    enum Exposure : std::uint8_t { hidden, squared, exposed };
    Table<Exposure> exposures(values_.count(), hidden);
    for (const int root : graph_->roots) exposures[root] = exposed;
    const auto is_zero = [&](int i) { return graph_->is_constant(i) && graph_->lines[i].offset == 0; };
    kink_slopes_.fill(graph_->slots, not_smoothed);
    for (int i = graph_->lines.count() - 1; i >= graph_->variables; --i) {
      const FlatGraph::Line& line = graph_->lines[i];
      if (exposures[i] == hidden || line.op == Op::select || line.terms.size() == 0) continue;
      const int a = graph_->first(line), b = graph_->second(line);
      if (line.op == Op::multiply && graph_->lines[a].has_y && graph_->lines[b].has_y) continue;
      if (is_kink(line) && exposures[i] == squared && (line.op == Op::abs || is_zero(a) || is_zero(b))) continue;
      if (is_kink(line)) kinks_.push_back(i);
      for (const int k : line.terms) {
        Exposure& operand = exposures[graph_->operands[k]];
        operand = std::max(operand, line.op == Op::square ? squared : exposed);
      }
    }
    std::reverse(kinks_.begin(), kinks_.end());
    forget_kink_slopes();
  }

  const FlatGraph* graph_;
  Table<double> values_, adjoints_, tangents_, moved_adjoints_;
  Table<LocalSlopes> slopes_;
  Table<char> meets_x_;
  Table<int> kinks_;
  Table<double> kink_slopes_;  // by slot
  double width_ = 0;
};

}  // namespace bilevel::detail
