// A product with N by m data records 3 N m nodes, and its symbolic Hessian takes N m^2 more. Here each of its rows is
// one line with m weights, whether it was written with Eigen or as a loop, and derivatives are never written out.

#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>

#include <bilevel/expression/degree.hpp>
#include <bilevel/expression/graph.hpp>
#include <bilevel/support/index_range.hpp>

namespace bilevel::detail {

/// A graph whose sums have any number of weighted terms. No constant is rounded, so it states the same functions.
struct FlatGraph {
  /// `Op::add` is the offset plus its weighted operands; with none it is a constant. The condition of a select is its
  /// last operand, so that derivatives pass through the first two of any other line.
  struct Line {
    Op op = Op::variable;
    bool has_x = false, has_y = false;
    bool is_run = false;  // its operands are consecutive lines, as in a row of a dense matrix
    Range terms{};
    int slot = -1;  // its number among the lines that are neither sums nor variables
    double offset = 0;
  };

  int x_size = 0, variables = 0, slots = 0;
  Table<Line> lines;  // the variables first, and every operand before its use
  Table<int> operands;
  Table<double> weights;
  Table<int> roots;

  [[nodiscard]] Range operations() const { return {variables, lines.count()}; }
  [[nodiscard]] int first(const Line& line) const { return operands[line.terms.first]; }
  /// The first again, if there is only one.
  [[nodiscard]] int second(const Line& line) const {
    return operands[line.terms.first + (line.terms.size() > 1 ? 1 : 0)];
  }
  [[nodiscard]] bool is_constant(int i) const { return !lines[i].has_x && !lines[i].has_y; }
  /// The operands that a derivative passes through.
  [[nodiscard]] static Range smooth_terms(const Line& line) {
    return {line.terms.first, line.terms.last - (line.op == Op::select ? 1 : 0)};
  }
  /// Of one sweep over the lines, in nanoseconds, very roughly.
  [[nodiscard]] std::int64_t work() const {
    return operands.count() / 2 + 10 * std::int64_t{lines.count() - variables} + 15 * std::int64_t{slots};
  }
};

/// Writes the part of a graph that some roots depend on, in time linear in the graph. Equal lines become one.
class Flattener {
 public:
  static FlatGraph flatten(const Graph& graph, int x_size, int variables, const Table<NodeId>& roots) {
    Flattener flattener(graph, x_size, variables, roots);
    return std::move(flattener.flat_);
  }

 private:
  enum class Use : std::uint8_t { none, in_one_sum, as_line };
  using Term = std::pair<int, double>;

  Flattener(const Graph& graph, int x_size, int variables, const Table<NodeId>& roots) : graph_(&graph) {
    flat_.x_size = x_size;
    flat_.variables = variables;
    find_uses(roots);
    for (int j = 0; j < variables; ++j) {
      flat_.lines.push_back({.has_x = j < x_size, .has_y = j >= x_size});
      line_of_[j] = j;
    }
    for (NodeId i = variables; i < uses_.count(); ++i) {
      if (uses_[i] == Use::none || (uses_[i] == Use::in_one_sum && (is_constant(i) || is_linear(graph[i])))) continue;
      if (is_constant(i))
        line_of_[i] = constant(graph[i].value);
      else
        line_of_[i] = is_linear(graph[i]) ? write_sum(i) : write(graph[i]);
    }
    for (const NodeId root : roots) flat_.roots.push_back(line_of_[root]);
  }

  [[nodiscard]] bool is_constant(NodeId i) const { return (*graph_)[i].op == Op::constant; }

  [[nodiscard]] bool is_linear(const Node& node) const {
    if (node.op == Op::multiply) return is_constant(node.a) != is_constant(node.b);
    return node.op == Op::add || node.op == Op::subtract || node.op == Op::negate;
  }

  /// The other operand of a product with a constant, and that constant.
  [[nodiscard]] Term scaling(const Node& node) const {
    return is_constant(node.a) ? Term{node.b, (*graph_)[node.a].value} : Term{node.a, (*graph_)[node.b].value};
  }

  /// A sum under a factor stays a line, since multiplying its weights would round them.
  void find_uses(const Table<NodeId>& roots) {
    NodeId last = flat_.variables - 1;
    for (const NodeId root : roots) last = std::max(last, root);
    afford(10.0 * last);
    uses_.fill(last + 1, Use::none);
    line_of_.resize(last + 1);
    const auto use = [&](NodeId i, bool may_dissolve) {
      if (i != no_node) uses_[i] = may_dissolve && uses_[i] == Use::none ? Use::in_one_sum : Use::as_line;
    };
    for (const NodeId root : roots) use(root, false);
    int terms = 0, lines = 0;
    for (NodeId i = last; i >= flat_.variables; --i) {
      if (uses_[i] == Use::none) continue;
      const Node& node = (*graph_)[i];
      const bool linear = is_linear(node), is_line = uses_[i] == Use::as_line || (!linear && !is_constant(i));
      lines += is_line ? 1 : 0;
      terms += (is_line ? 1 : 0) + (node.b != no_node && !(linear && node.op == Op::multiply) ? 1 : 0);
      if (linear && node.op == Op::multiply)
        use(scaling(node).first, std::abs(scaling(node).second) == 1);
      else
        for (const NodeId operand : {node.a, node.b, node.c}) use(operand, linear);
    }
    flat_.lines.reserve(static_cast<std::size_t>(flat_.variables) + static_cast<std::size_t>(lines));
    flat_.operands.reserve(static_cast<std::size_t>(terms));
    flat_.weights.reserve(static_cast<std::size_t>(terms));
    buckets_.fill(static_cast<std::ptrdiff_t>(std::bit_ceil(2 * static_cast<std::size_t>(lines) + 2)), -1);
  }

  int write_sum(NodeId root) {
    double offset = 0;
    terms_.clear();
    for (push_operands((*graph_)[root], 1); !stack_.empty();) {
      const auto [i, weight] = stack_.back();
      stack_.pop_back();
      const Node& node = (*graph_)[i];
      if (node.op == Op::constant && offset == 0)
        offset = weight * node.value;  // the weight is 1 or -1
      else if (node.op == Op::constant)
        terms_.push_back({-1 - i, weight});
      else if (uses_[i] == Use::in_one_sum && is_linear(node))
        push_operands(node, weight);
      else
        terms_.push_back({line_of_[i], weight});
    }
    // Further constants are weights on a line of 1.
    for (auto& [line, weight] : terms_) {
      if (line >= 0) continue;
      weight *= (*graph_)[-1 - line].value;
      line = constant(1);
    }
    std::reverse(terms_.begin(), terms_.end());
    if (!std::is_sorted(terms_.begin(), terms_.end())) std::sort(terms_.begin(), terms_.end());
    if (terms_.count() == 1 && terms_[0].second == 1 && offset == 0) return terms_[0].first;
    for (const auto& [line, weight] : terms_) push(line, weight);
    return intern(Op::add, offset);
  }

  /// The last comes off first, which keeps the stack short in the usual chain ((a + b) + c) + d.
  void push_operands(const Node& node, double weight) {
    if (node.op == Op::multiply) {
      stack_.push_back({scaling(node).first, weight * scaling(node).second});
      return;
    }
    stack_.push_back({node.a, node.op == Op::negate ? -weight : weight});
    if (node.b != no_node) stack_.push_back({node.b, node.op == Op::add ? weight : -weight});
  }

  /// Powers are named as the Builder names them.
  int write(const Node& node) {
    const int a = line_of_[node.a], b = node.b == no_node ? -1 : line_of_[node.b];
    if (node.op == Op::select) return operation(node.op, b, line_of_[node.c], a);
    if (node.op == Op::multiply && a == b) return operation(Op::square, a);
    if (node.op != Op::power || !is_constant(node.b)) return operation(node.op, a, b);
    const double exponent = (*graph_)[node.b].value;
    if (exponent == 0 || exponent == 1) return exponent == 0 ? constant(1) : a;
    if (exponent == 2 || exponent == 0.5) return operation(exponent == 2 ? Op::square : Op::sqrt, a);
    const bool is_whole = exponent == std::round(exponent) && std::abs(exponent) < std::numeric_limits<int>::max();
    return operation(is_whole ? Op::integer_power : Op::power, a, b);
  }

  int constant(double value) { return intern(Op::add, value); }

  int operation(Op op, int a, int b = -1, int c = -1) {
    for (const int operand : {a, b, c})
      if (operand >= 0) push(operand, 1);
    return intern(op, 0);
  }

  void push(int line, double weight) {
    flat_.operands.push_back(line);
    flat_.weights.push_back(weight);
  }

  /// The line whose operands are those that no line has yet.
  int intern(Op op, double offset) {
    constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    const Range terms{flat_.lines.back().terms.last, flat_.operands.count()};
    spend(50 + 20 * std::int64_t{terms.size()});
    FlatGraph::Line line{.op = op, .is_run = terms.size() > 4, .terms = terms, .offset = offset};
    std::uint64_t hash = (std::bit_cast<std::uint64_t>(offset) + static_cast<std::uint64_t>(op)) * golden_ratio;
    for (const int k : terms) {
      const int operand = flat_.operands[k];
      line.has_x = line.has_x || flat_.lines[operand].has_x;
      line.has_y = line.has_y || flat_.lines[operand].has_y;
      line.is_run = line.is_run && operand - k == flat_.operands[terms.first] - terms.first;
      hash = std::rotl(hash, 29) ^ std::bit_cast<std::uint64_t>(flat_.weights[k]) ^ static_cast<std::uint32_t>(operand);
      hash *= golden_ratio;
    }
    const int mask = buckets_.count() - 1;
    int bucket = static_cast<int>(((hash ^ (hash >> 32U)) * golden_ratio) >> 33U) & mask;
    for (; buckets_[bucket] >= 0; bucket = (bucket + 1) & mask) {
      if (!are_equal(flat_.lines[buckets_[bucket]], line)) continue;
      flat_.operands.resize(terms.first);
      flat_.weights.resize(terms.first);
      return buckets_[bucket];
    }
    if (op != Op::add) line.slot = flat_.slots++;
    flat_.lines.push_back(line);
    return buckets_[bucket] = flat_.lines.count() - 1;
  }

  [[nodiscard]] bool are_equal(const FlatGraph::Line& a, const FlatGraph::Line& b) const {
    const int shift = b.terms.first - a.terms.first;
    return a.op == b.op && a.offset == b.offset && a.terms.size() == b.terms.size() &&
           std::ranges::all_of(a.terms, [&](int k) {
             return flat_.operands[k] == flat_.operands[k + shift] && flat_.weights[k] == flat_.weights[k + shift];
           });
  }

  const Graph* graph_;
  FlatGraph flat_;
  Table<Use> uses_;
  Table<int> line_of_, buckets_;
  Table<Term> stack_, terms_;
};

/// The degree of every line, in y alone or in all variables. With `through_kinks`, a kink has that of its operands.
inline Table<Degree> degrees(const FlatGraph& graph, bool in_y, bool through_kinks = false) {
  constexpr int other = static_cast<int>(Degree::other);
  Table<Degree> result(graph.lines.count(), Degree::constant);
  std::fill(result.begin() + (in_y ? graph.x_size : 0), result.begin() + graph.variables, Degree::linear);
  const auto of = [&](int line) { return static_cast<int>(result[line]); };
  for (const int i : graph.operations()) {
    const FlatGraph::Line& line = graph.lines[i];
    int degree = 0;
    for (const int k : line.terms) degree = std::max(degree, of(graph.operands[k]));
    if (degree == 0) continue;
    const bool is_kink = line.op == Op::abs || line.op == Op::min || line.op == Op::max;
    if (line.op == Op::multiply || line.op == Op::square)
      degree = of(graph.first(line)) + of(graph.second(line));
    else if (line.op != Op::add && !(line.op == Op::divide && of(graph.second(line)) == 0) &&
             !(is_kink && through_kinks))
      degree = other;
    result[i] = static_cast<Degree>(std::min(degree, other));
  }
  return result;
}

}  // namespace bilevel::detail
