#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include <bilevel/expression/flat_graph.hpp>
#include <bilevel/interval/enclose.hpp>
#include <bilevel/interval/program.hpp>

namespace bilevel::detail::verified {

/// The ranges of the lines that are `wanted`, given those of the variables. Empty where a line is not defined.
inline Box enclose_lines(const FlatGraph& graph, Box ranges, const Table<char>& wanted) {
  ranges.resize(graph.lines.count());
  for (const int i : graph.operations()) {
    const FlatGraph::Line& line = graph.lines[i];
    if (wanted[i] == 0) continue;
    spend(50 + 20 * std::int64_t{line.terms.size()});
    const auto operand = [&](int k) {
      return k < line.terms.size() ? ranges[graph.operands[line.terms.first + k]] : 0;
    };
    if (line.op == Op::select) {
      ranges[i] = enclose(Op::select, operand(2), operand(0), operand(1));
    } else if (line.op != Op::add) {
      ranges[i] = enclose(line.op, operand(0), operand(1));
    } else {
      Interval sum = number(line.offset);
      for (const int k : line.terms) {
        const Interval term = ranges[graph.operands[k]];
        sum = sum.is_empty() || term.is_empty() ? nothing : sum + number(graph.weights[k]) * term;
      }
      ranges[i] = sum;
    }
  }
  return ranges;
}

/// The lines of a flat graph that have y, at one x, in the form that proofs work on. Its first root is the objective.
class FlatProgram {
 public:
  /// `lines` are those that will be asked for.
  FlatProgram(const FlatGraph& graph, const double* x, const Table<int>& lines)
      : graph_(&graph),
        forms_(graph.lines.count(), {no_line}),
        lines_(graph.lines.count(), no_line),
        is_required_(graph.lines.count(), 0) {
    Box point;
    point.append(x, x + graph.x_size);
    Table<char> is_constant;
    for (const FlatGraph::Line& line : graph.lines) is_constant.push_back(static_cast<char>(!line.has_y));
    constants_ = enclose_lines(graph, std::move(point), is_constant);
    for (Interval& constant : constants_)
      if (constant.is_empty()) constant = reals;  // undefined, which matters only if it is used
    find_required();

    program.reset(graph.variables - graph.x_size);
    program.terms.reserve(graph.operands.size() + 1);
    for (int j = graph.x_size; j < graph.variables; ++j) forms_[j] = {j - graph.x_size};
    for (const int i : graph.operations())
      if (graph.lines[i].has_y) forms_[i] = write(i);
    for (const int i : lines) line_of(i);
    const int root = graph.roots[0];
    if (graph.lines[root].has_y) program.terms.push_back(forms_[root]);
    program.append({.op = Op::add, .offset = graph.lines[root].has_y ? 0 : constants_[root]});
    constants_ = Box();
    forms_ = Table<Term>();
  }

  Program program;

  /// Of one of the lines that were asked for.
  [[nodiscard]] int line(int flat_line) const { return lines_[flat_line]; }

 private:
  [[nodiscard]] bool has_y(int i) const { return graph_->lines[i].has_y; }

  void find_required() {
    for (const int root : graph_->roots) is_required_[root] = 1;
    for (int i = graph_->lines.count() - 1; i >= graph_->variables; --i) {
      const FlatGraph::Line& line = graph_->lines[i];
      if (is_required_[i] == 0) continue;
      for (const int k : line.op == Op::select ? Range{line.terms.last - 1, line.terms.last} : line.terms)
        is_required_[graph_->operands[k]] = 1;
    }
  }

  /// A line of the program with just this value.
  int line_of(int i) {
    if (lines_[i] != no_line) return lines_[i];
    if (has_y(i) && forms_[i].weight == 1) return lines_[i] = forms_[i].line;
    if (has_y(i)) program.terms.push_back(forms_[i]);
    return lines_[i] = program.append(
               {.op = Op::add, .required = is_required_[i] != 0, .offset = has_y(i) ? 0 : constants_[i]});
  }

  [[nodiscard]] Term scaled(int i, Interval factor) const { return {forms_[i].line, forms_[i].weight * factor}; }

  Term write(int i) {
    const FlatGraph::Line& line = graph_->lines[i];
    spend(50 + 10 * std::int64_t{line.terms.size()});
    const Line written{.op = line.op, .required = is_required_[i] != 0};
    if (line.op == Op::add) return write_sum(line, written);
    const int a = graph_->first(line), b = graph_->second(line);
    if (line.op == Op::multiply || line.op == Op::square) return write_product(a, b, written.required);
    if (line.op == Op::divide && !has_y(b) && !constants_[b].contains(0)) return scaled(a, 1 / constants_[b]);
    const int first = line_of(a), second = line.terms.size() > 1 ? line_of(b) : no_line;
    if (line.op != Op::select) return {program.append(written, first, second)};
    return {program.append(written, line_of(graph_->operands[line.terms.last - 1]), first, second)};
  }

  Term write_sum(const FlatGraph::Line& line, Line written) {
    const int first = program.terms.count();
    written.offset = number(line.offset);
    for (const int k : line.terms) {
      const int operand = graph_->operands[k];
      if (has_y(operand))
        program.terms.push_back({forms_[operand].line, forms_[operand].weight * number(graph_->weights[k])});
      else
        written.offset += number(graph_->weights[k]) * constants_[operand];
    }
    if (program.terms.count() > first + 1 || written.offset != 0) return {program.append(written)};
    const Term only = program.terms.back();
    program.terms.pop_back();
    return only;
  }

  Term write_product(int left, int right, bool required) {
    if (!has_y(left) || !has_y(right))
      return has_y(left) ? scaled(left, constants_[right]) : scaled(right, constants_[left]);
    return program.append_product(forms_[left], forms_[right], left == right, required);
  }

  const FlatGraph* graph_;
  Box constants_;      // of the lines without y
  Table<Term> forms_;  // of those with y: a multiple of a line of the program
  Table<int> lines_;
  Table<char> is_required_;
};

}  // namespace bilevel::detail::verified
