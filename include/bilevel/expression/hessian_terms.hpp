#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include <bilevel/expression/sweeps.hpp>
#include <bilevel/support/size_limits.hpp>

namespace bilevel::detail {

/// A Hessian by y as a sum of terms w u u' and w (u v' + v u'), where u and v are sparse gradients of lines.
///
/// A line that depends on y through one other line alone has that line's gradient times a factor, and passes its
/// curvature on to it. So a loss of a row a of data, however it is spelt, is the one term w a a'.
class HessianTerms {
 public:
  /// The numbers of two gradients, which may be equal.
  struct Term {
    int left, right;
  };

  /// The gradients of the lines `rows` are kept too, and `squared_rows` get a term. Throws TooLarge.
  HessianTerms(const FlatGraph& graph, const Table<int>& rows, const Table<int>& squared_rows)
      : graph_(&graph), sources_(graph.lines.count(), none), factors_(graph.lines.count(), 1) {
    find_sources();
    number_gradients(rows);
    const auto add_term = [&](int left, int right) {
      if (left == right && square_of_[left] != none) return;
      (left == right ? square_of_[left] : products_.emplace_back()) = terms_.count();
      terms_.push_back({left, right});
    };
    for_each_curvature([&](int, int a, int b, auto) { add_term(gradient_of(a), gradient_of(b)); });
    for (const int row : squared_rows) add_term(gradient_of(row), gradient_of(row));
    weights_.resize(terms_.count());
  }

  [[nodiscard]] const Table<Term>& terms() const { return terms_; }
  [[nodiscard]] const Table<double>& weights() const { return weights_; }
  [[nodiscard]] Range entries(int gradient) const { return {starts_[gradient], starts_[gradient + 1]}; }
  /// Numbered among the y, and rising within a gradient.
  [[nodiscard]] int column(int entry) const { return columns_[entry]; }
  [[nodiscard]] const double* values() const { return values_.data(); }
  /// Whether a gradient is the same at every point.
  [[nodiscard]] bool is_fixed(int gradient) const { return is_fixed_[gradient] != 0; }

  /// The gradient of a line is `factor(line)` times this one.
  [[nodiscard]] int gradient_of(int line) const { return numbers_[sources_[line]]; }
  [[nodiscard]] double factor(int line) const { return factors_[line]; }

  /// Of a row, along a step in y.
  [[nodiscard]] double change(int row, const double* step) const {
    double sum = 0;
    for (const int k : entries(gradient_of(row))) sum += values_[k] * step[columns_[k]];
    return factors_[row] * sum;
  }

  void add_gradient(int row, double weight, double* out) const {
    for (const int k : entries(gradient_of(row))) out[columns_[k]] += weight * factors_[row] * values_[k];
  }

  /// The gradients at the point of the sweeps, and the weights of the sum that was last reversed.
  void update(const Sweeps& sweeps) {
    spend(graph_->work());
    for (const int i : graph_->operations()) {
      if (sources_[i] == none) continue;
      const FlatGraph::Line& line = graph_->lines[i];
      if (sources_[i] != i) {
        factors_[i] = 0;
        for_each_operand(line,
                         [&](int k, int j) { factors_[i] += Sweeps::product(sweeps.slope(line, k), factors_[j]); });
      } else if (numbers_[i] != none && !(has_values_ && is_fixed(numbers_[i]))) {
        write_gradient(sweeps, i);
      }
    }
    has_values_ = true;

    std::fill(weights_.begin(), weights_.end(), 0.0);
    const int* next_product = products_.data();
    for_each_curvature([&](int i, int a, int b, double LocalSlopes::* second) {
      const bool is_square = sources_[a] == sources_[b];
      const double bend = Sweeps::product(sweeps.adjoint(i), sweeps.slopes(graph_->lines[i]).*second);
      weights_[is_square ? square_of_[gradient_of(a)] : *next_product++] +=
          Sweeps::product(is_square && second == &LocalSlopes::ab ? 2 * bend : bend, factors_[a] * factors_[b]);
    });
  }

  /// Adds `weight` times the outer product of the gradient of one of the squared rows.
  void add_square(int row, double weight) {
    weights_[square_of_[gradient_of(row)]] += weight * factors_[row] * factors_[row];
  }

 private:
  static constexpr int none = -1;

  /// Calls `visit(term, operand)` for the operands through which a derivative by y passes.
  template <class Visit>
  void for_each_operand(const FlatGraph::Line& line, const Visit& visit) const {
    for (const int k : FlatGraph::smooth_terms(line))
      if (sources_[graph_->operands[k]] != none) visit(k, graph_->operands[k]);
  }

  /// Calls `visit(line, operand, operand, member)` for each second derivative that need not be 0.
  template <class Visit>
  void for_each_curvature(const Visit& visit) const {
    for (const int i : graph_->operations()) {
      const FlatGraph::Line& line = graph_->lines[i];
      if (line.op == Op::add || line.op == Op::select || sources_[i] == none) continue;
      const int a = graph_->first(line), b = graph_->second(line);
      const bool by_a = sources_[a] != none, by_b = line.terms.size() > 1 && sources_[b] != none;
      if (by_a && line.op != Op::multiply && line.op != Op::divide) visit(i, a, a, &LocalSlopes::aa);
      if (by_b && line.op != Op::multiply) visit(i, b, b, &LocalSlopes::bb);
      if (by_a && by_b) visit(i, a, b, &LocalSlopes::ab);
    }
  }

  void find_sources() {
    for (int j = graph_->x_size; j < graph_->variables; ++j) sources_[j] = j;
    for (const int i : graph_->operations()) {
      int& source = sources_[i];
      for_each_operand(graph_->lines[i],
                       [&](int, int j) { source = source == none || source == sources_[j] ? sources_[j] : i; });
      if (source == none && graph_->lines[i].has_y) source = i;  // a step function, whose gradient is empty
    }
  }

  void number_gradients(const Table<int>& rows) {
    constexpr int wanted = 0;
    numbers_.fill(sources_.count(), none);
    for (const int row : rows) numbers_[sources_[row]] = wanted;
    for_each_curvature([&](int, int a, int b, auto) { numbers_[sources_[a]] = numbers_[sources_[b]] = wanted; });
    for (int i = sources_.count() - 1; i >= graph_->variables; --i)
      if (numbers_[i] == wanted)
        for_each_operand(graph_->lines[i], [&](int, int j) { numbers_[sources_[j]] = wanted; });

    places_.fill(graph_->variables - graph_->x_size, none);
    starts_.push_back(0);
    columns_.reserve(graph_->operands.size());
    for (int i = graph_->x_size; i < sources_.count(); ++i) {
      if (numbers_[i] == none) continue;
      numbers_[i] = starts_.count() - 1;
      lay_out_gradient(i);
    }
    values_.fill(columns_.count(), 1);
    square_of_.fill(starts_.count(), none);
  }

  void lay_out_gradient(int i) {
    const int first = columns_.count();
    bool fixed = graph_->lines[i].slot < 0;
    if (i < graph_->variables) columns_.push_back(i - graph_->x_size);
    for_each_operand(graph_->lines[i], [&](int, int j) {
      fixed = fixed && sources_[j] == j && is_fixed(gradient_of(j));
      spend(5 * std::int64_t{entries(gradient_of(j)).size()});
      for (const int k : entries(gradient_of(j)))
        if (const int column = columns_[k]; std::exchange(places_[column], i) != i) columns_.push_back(column);
    });
    // In a long chain such as sin(sin(y1 + y2) + y3) they would grow with its square.
    const SizeLimit limit{std::min(matrix_limit.most, 2'000'000 + 20 * std::int64_t{graph_->operands.count()}),
                          matrix_limit.units};
    limit.enforce(columns_.count(), "the gradients", "give long chains of terms variables of their own");
    if (!std::is_sorted(columns_.begin() + first, columns_.end())) std::sort(columns_.begin() + first, columns_.end());
    starts_.push_back(columns_.count());
    is_fixed_.push_back(static_cast<char>(fixed));
  }

  void write_gradient(const Sweeps& sweeps, int i) {
    const FlatGraph::Line& line = graph_->lines[i];
    for (const int k : entries(numbers_[i])) {
      places_[columns_[k]] = k;
      values_[k] = 0;
    }
    for_each_operand(line, [&](int term, int j) {
      const double weight = Sweeps::product(sweeps.slope(line, term), factors_[j]);
      if (weight == 0) return;
      for (const int k : entries(gradient_of(j))) values_[places_[columns_[k]]] += weight * values_[k];
    });
  }

  const FlatGraph* graph_;
  Table<int> sources_, numbers_;  // of each line: whose gradient it shares, and the number of its own
  Table<double> factors_;
  Table<int> starts_, columns_, places_;
  Table<double> values_;
  Table<char> is_fixed_;
  bool has_values_ = false;

  Table<Term> terms_;
  Table<double> weights_;
  Table<int> square_of_, products_;  // the terms: by gradient, and the others in their order
};

}  // namespace bilevel::detail
