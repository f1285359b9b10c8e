#pragma once

#include <algorithm>
#include <span>

#include <bilevel/interval/program.hpp>
#include <bilevel/support/disjoint_sets.hpp>

namespace bilevel::detail::verified {

/// The independent parts of a program: they share no variable, and its objective is the sum of theirs and its offset.
class Blocks {
 public:
  void split(const Program& program) {
    program_ = &program;
    const int lines = program.objective();
    sets_.reset(lines);
    for (int i = program.variables(); i < lines; ++i)
      for (const Term& term : program.terms_of(program.lines[i]))
        if (!program.lines[term.line].is_constant()) sets_.join(i, term.line);

    members_.clear();
    for (int i = 0; i < lines; ++i)
      if (!program.lines[i].is_constant()) members_.push_back({sets_.root(i), Kind::line, i});
    for (int k = 0; k < program.rows.count(); ++k)
      if (!program.lines[program.rows[k].line].is_constant())
        members_.push_back({sets_.root(program.rows[k].line), Kind::row, k});
    for (int k = program.lines.back().first; k < program.lines.back().last; ++k)
      members_.push_back({sets_.root(program.terms[k].line), Kind::term, k});
    std::sort(members_.begin(), members_.end());

    starts_.clear();
    for (int k = 0; k < members_.count(); ++k)
      if (k == 0 || members_[k].block != members_[k - 1].block) starts_.push_back(k);
    starts_.push_back(members_.count());
    renamed_.resize(lines);
  }

  [[nodiscard]] int count() const { return starts_.count() - 1; }

  /// A block as a program of its own, and the variables of the whole that it has.
  void extract(int block, Program& part, Table<int>& variables) {
    const std::span members(members_.data() + starts_[block], members_.data() + starts_[block + 1]);
    variables.clear();
    for (const Member& member : members)
      if (member.kind == Kind::line && member.index < program_->variables()) variables.push_back(member.index);
    part.reset(variables.count());
    for (int j = 0; j < variables.count(); ++j) {
      renamed_[variables[j]] = j;
      part.bounds[j] = program_->bounds[variables[j]];
    }
    for (const Member& member : members.subspan(variables.size())) {
      if (member.kind == Kind::line) {
        copy_line(member.index, part);
      } else if (member.kind == Kind::row) {
        part.rows.push_back(program_->rows[member.index]);
        part.rows.back().line = renamed_[part.rows.back().line];
      } else {
        part.terms.push_back({renamed_[program_->terms[member.index].line], program_->terms[member.index].weight});
      }
    }
    part.append({.op = Op::add});
  }

 private:
  enum class Kind : char { line, row, term };

  struct Member {
    int block;
    Kind kind;
    int index;

    auto operator<=>(const Member&) const = default;
  };

  /// Blocks may share a constant, so each use gets a copy.
  void copy_line(int i, Program& part) {
    const auto terms = program_->terms_of(program_->lines[i]);
    for (const Term& term : terms)
      if (program_->lines[term.line].is_constant()) renamed_[term.line] = part.append(program_->lines[term.line]);
    for (const Term& term : terms) part.terms.push_back({renamed_[term.line], term.weight});
    renamed_[i] = part.append(program_->lines[i]);
  }

  const Program* program_ = nullptr;
  DisjointSets sets_;
  Table<int> starts_, renamed_;
  Table<Member> members_;
};

}  // namespace bilevel::detail::verified
