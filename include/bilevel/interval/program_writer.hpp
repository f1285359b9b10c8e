#pragma once

#include <algorithm>
#include <span>
#include <utility>

#include <bilevel/interval/enclose.hpp>
#include <bilevel/interval/program.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail::verified {

/// The constraint that a node of a graph lies in a range.
struct Requirement {
  NodeId node;
  Interval allowed;
};

/// Turns part of a graph into a program, in time linear in that part. The graph's first variables are parameters.
class ProgramWriter {
 public:
  /// Without an objective (`no_node`) it is 0.
  ProgramWriter(const Graph& graph, int parameters, int variables, NodeId objective, Table<Requirement> requirements)
      : graph_(&graph),
        parameters_(parameters),
        variables_(variables),
        objective_(objective),
        requirements_(std::move(requirements)) {
    NodeId last = std::max(objective, parameters + variables - 1);
    for (const Requirement& requirement : requirements_) last = std::max(last, requirement.node);
    afford(50.0 * last);
    states_.resize(last + 1);
    if (objective != no_node) states_[objective].uses = 1;
    for (const Requirement& requirement : requirements_) states_[requirement.node].uses = 1;
    for (NodeId i = last; i >= 0; --i) {
      if (states_[i].uses == 0) continue;
      nodes_.push_back(i);
      for (const NodeId operand : {graph[i].a, graph[i].b, graph[i].c})
        if (operand != no_node) states_[operand].uses = 1;
    }
    std::reverse(nodes_.begin(), nodes_.end());
  }

  /// The program holds for every choice of the parameters from their ranges.
  void write(std::span<const Interval> parameters, Program& program) {
    program_ = &program;
    afford(50.0 * nodes_.count());
    program.reset(variables_);
    bound_rows_.clear();
    wide_ = !std::ranges::all_of(parameters, [](Interval range) { return range.is_point(); });
    fold(parameters);
    count_uses();
    for (const NodeId i : nodes_) {
      State& state = states_[i];
      if (!state.varies || state.uses == 0 || (*graph_)[i].op == Op::variable) continue;
      if (!state.linear)
        state.form = write_operation(i);
      else if (state.uses > 1)
        state.form = flatten(i);
    }
    for (int k = 0; k < requirements_.count(); ++k) write_row(k);
    write_objective();
  }

  /// After `write`: the requirements that became bounds of the program. The line of each is a variable.
  [[nodiscard]] const Table<Row>& bound_rows() const { return bound_rows_; }

 private:
  /// scale * line + offset.
  struct Form {
    int line = no_line;
    Interval scale = 1, offset = 0;
  };

  struct State {
    Form form;
    int line = no_line;  // that holds the whole form
    int uses = 0;        // a linear node with one use dissolves into it
    bool varies = false, linear = false, required = false;
  };

  [[nodiscard]] bool varies(NodeId node) const { return node != no_node && states_[node].varies; }
  [[nodiscard]] Interval value(NodeId node) const { return node == no_node ? 0 : states_[node].form.offset; }

  /// The branch that a select always takes, if there is one.
  [[nodiscard]] NodeId branch_of(const Node& node) const {
    if (node.op != Op::select || varies(node.a)) return no_node;
    if (value(node.a).hi <= 0) return node.b;
    return value(node.a).lo > 0 ? node.c : no_node;
  }

  [[nodiscard]] bool is_linear(const Node& node) const {
    if (node.op == Op::multiply) return !varies(node.a) || !varies(node.b);
    if (node.op == Op::divide) return !varies(node.b) && value(node.b) != 0;
    return node.op == Op::add || node.op == Op::subtract || node.op == Op::negate || branch_of(node) != no_node;
  }

  void fold(std::span<const Interval> parameters) {
    for (const NodeId i : nodes_) {
      const Node& node = (*graph_)[i];
      State& state = states_[i] = {};
      if (node.op == Op::variable) {
        state.varies = i >= parameters_;
        state.form = state.varies ? Form{i - parameters_} : Form{.offset = parameters.data()[i]};
      } else if (varies(node.a) || varies(node.b) || varies(node.c)) {
        state.varies = true;
        state.linear = is_linear(node);
      } else {
        state.form.offset = node.op == Op::constant ? number(node.value)
                                                    : enclose(node.op, value(node.a), value(node.b), value(node.c));
      }
      if (state.form.offset.is_empty()) state.form.offset = reals;  // undefined, which matters only if it is used
    }
  }

  void count_uses() {
    const auto use = [&](NodeId node, bool dissolves, bool required) {
      if (node == no_node) return;
      states_[node].uses += dissolves ? 1 : 2;
      states_[node].required = states_[node].required || required;
    };
    use(objective_, true, true);
    for (const Requirement& requirement : requirements_) use(requirement.node, false, true);
    for (int k = nodes_.count() - 1; k >= 0; --k) {
      const State& state = states_[nodes_[k]];
      const Node& node = (*graph_)[nodes_[k]];
      if (!state.varies || state.uses == 0) continue;
      if (const NodeId branch = branch_of(node); branch != no_node) {
        use(branch, true, state.required);
        continue;
      }
      use(node.a, state.linear, state.required);
      use(node.b, state.linear, state.required && node.op != Op::select);
      use(node.c, false, false);
    }
  }

  void push_operands(const Node& node, Interval weight) {
    const auto push = [&](NodeId operand, Interval by) { stack_.push_back({operand, by}); };
    if (node.op == Op::add || node.op == Op::subtract) {
      push(node.b, node.op == Op::add ? weight : -weight);
      push(node.a, weight);
    } else if (node.op == Op::multiply) {
      push(varies(node.a) ? node.a : node.b, weight * value(varies(node.a) ? node.b : node.a));
    } else if (node.op == Op::divide) {
      push(node.a, weight / value(node.b));
    } else {
      push(node.op == Op::negate ? node.a : branch_of(node), node.op == Op::negate ? -weight : weight);
    }
  }

  Form flatten(NodeId root) {
    Table<Term>& terms = program_->terms;
    const int first = terms.count();
    places_.resize(program_->lines.count());
    Interval offset = 0;
    push_operands((*graph_)[root], 1);
    while (!stack_.empty()) {
      const auto [node, weight] = stack_.back();
      stack_.pop_back();
      const Form& form = states_[node].form;
      if (states_[node].linear && states_[node].uses == 1) {
        push_operands((*graph_)[node], weight);
        continue;
      }
      if (form.offset != 0) offset += weight * form.offset;
      if (form.line == no_line) continue;
      int& place = places_[form.line];
      if (first <= place && place < terms.count() && terms[place].line == form.line) {
        terms[place].weight += form.scale * weight;
      } else {
        place = terms.count();
        terms.push_back({form.line, form.scale * weight});
      }
    }
    const auto vanishes = [](const Term& term) { return term.weight == 0; };
    terms.erase(std::remove_if(terms.begin() + first, terms.end(), vanishes), terms.end());
    if (terms.count() == first) return {.offset = offset};
    if (terms.count() > first + 1)
      return {program_->append({.op = Op::add, .required = states_[root].required, .offset = offset})};
    const Term only = terms.back();
    terms.pop_back();
    return {only.line, only.weight, offset};
  }

  int write_sum(const Form& form, bool required) {
    if (form.line != no_line) program_->terms.push_back({form.line, form.scale});
    return program_->append({.op = Op::add, .required = required, .offset = form.offset});
  }

  int line_of(NodeId node) {
    if (node == no_node) return no_line;
    State& state = states_[node];
    if (state.form.line != no_line && state.form.scale == 1 && state.form.offset == 0) return state.form.line;
    if (state.line == no_line) state.line = write_sum(state.form, state.required);
    return state.line;
  }

  /// A node as a multiple of a line, so that products can move their factors' scales outside.
  Term multiple_of(NodeId node) {
    const Form& form = states_[node].form;
    return form.line != no_line && form.offset == 0 ? Term{form.line, form.scale} : Term{line_of(node)};
  }

  Form write_product(NodeId left, NodeId right, bool required) {
    const Form &u = states_[left].form, &v = states_[right].form;
    if (u.line == no_line) return {u.offset == 0 ? no_line : v.line, u.offset * v.scale, u.offset * v.offset};
    if (v.line == no_line) return write_product(right, left, required);
    const Term a = multiple_of(left), b = multiple_of(right);
    const Term product = program_->append_product(a, b, left == right, required);
    return {product.line, product.weight};
  }

  Form write_operation(NodeId i) {
    const Node& node = (*graph_)[i];
    const Line line{.op = node.op, .required = states_[i].required};
    if (node.op == Op::multiply) return write_product(node.a, node.b, line.required);
    if (node.op == Op::square) return write_product(node.a, node.a, line.required);
    const Term a = node.op == Op::divide ? multiple_of(node.a) : Term{line_of(node.a)};
    const int b = line_of(node.b);
    return {program_->append(line, a.line, b, line_of(node.c)), a.weight};
  }

  void write_row(int source) {
    const auto [node, allowed] = requirements_[source];
    Form form = states_[node].form;
    // Moving a wide offset into the range would make a row look met, although it is so for some parameters only.
    if (form.line == no_line || form.scale.contains(0) || (wide_ && form.line >= variables_)) form = {line_of(node)};
    const Interval range = (allowed - form.offset) / form.scale;
    if (form.line < variables_) program_->bounds[form.line] = meet(program_->bounds[form.line], range);
    (form.line < variables_ ? bound_rows_ : program_->rows).push_back({form.line, range, source, form.scale.middle()});
  }

  /// A sum of its own, whose terms show which parts of the objective are independent.
  void write_objective() {
    const bool dissolved = objective_ != no_node && states_[objective_].linear && states_[objective_].uses == 1;
    Form form = objective_ == no_node ? Form{} : states_[objective_].form;
    const int lines = program_->lines.count();
    if (dissolved) form = flatten(objective_);
    if (program_->lines.count() == lines) write_sum(form, true);
  }

  const Graph* graph_;
  int parameters_, variables_;
  NodeId objective_;
  Table<Requirement> requirements_;
  Table<NodeId> nodes_;  // those that the roots depend on, in order
  Table<State> states_;
  Table<Row> bound_rows_;
  Table<std::pair<NodeId, Interval>> stack_;
  Table<int> places_;  // of each line among the terms of the sum being flattened
  Program* program_ = nullptr;
  bool wide_ = false;  // whether some parameter is a range
};

}  // namespace bilevel::detail::verified
