#pragma once

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include <bilevel/expression/vector.hpp>
#include <bilevel/problem/compiled.hpp>
#include <bilevel/problem/lambdas.hpp>
#include <bilevel/problem/level.hpp>

namespace bilevel::detail {

/// Calls the lambdas of two levels, and records what they compute.
class Recorder {
 public:
  static Recording record(const Levels<Traced>& levels) {
    Recorder recorder(levels.leader.size, levels.follower.size);
    Sizes& sizes = recorder.recording_.sizes;
    recorder.recording_.bounds.reserve(levels.leader.bounds.size() + levels.follower.bounds.size());
    try {
      recorder.add_objective(levels.leader, "F");
      recorder.add_objective(levels.follower, "f");
      recorder.add_rows(levels.leader, 0, "the leader's constraints", sizes.G, sizes.H);
      recorder.add_rows(levels.follower, sizes.x, "the follower's constraints", sizes.g, sizes.h);
    } catch (const Refusal& refusal) {
      if (recorder.running_ == nullptr) throw;
      throw Refusal(std::string(refusal.what()).append(" (in ").append(recorder.running_).append(")"));
    }
    recorder.recording_.graph = recorder.trace_.take_graph();
    return std::move(recorder.recording_);
  }

 private:
  static constexpr std::size_t usual_rows = 16;  // one allocation serves a small problem

  Recorder(int x_size, int y_size) : trace_(x_size + y_size), x_(x_size, "x"), y_(y_size, "y") {
    recording_.sizes = {.x = x_size, .y = y_size};
    recording_.functions.reserve(usual_rows);
    rows_.reserve(usual_rows);
    for (int i = 0; i < x_size; ++i) x_[i] = trace_.at(i);
    for (int i = 0; i < y_size; ++i) y_[i] = trace_.at(x_size + i);
  }

  void add(const Expr& function, const char* name) {
    recording_.functions.push_back(trace_.node_of(function));
    if (trace_.saw_nan()) refuse(std::string("there is a NaN in the data of ") + name);
  }

  void add_objective(const LevelParts<Traced>& level, const char* name) {
    running_ = name;
    const Expr objective = level.objective(x_, y_);
    running_ = nullptr;
    add(level.sense == Sense::minimize ? objective : -objective, name);
  }

  void add_rows(const LevelParts<Traced>& level, int first_variable, const char* name, int& inequalities,
                int& equalities) {
    rows_.clear();
    running_ = name;
    for (const Traced::Rows& rows : level.rows) rows(x_, y_, rows_);
    running_ = nullptr;
    inequalities = add_rows_of(Relation::at_most, name);
    inequalities += add_bounds(level.bounds, first_variable, false);
    equalities = add_rows_of(Relation::equal, name);
    equalities += add_bounds(level.bounds, first_variable, true);
  }

  /// They are rows to the paper's system and to the multipliers, and data to all that keeps a point inside them.
  int add_bounds(const std::vector<BoundRow>& bounds, int first_variable, bool equalities) {
    const int before = recording_.functions.count();
    for (const auto& [variable, slope, limit, equality] : bounds) {
      if (equality != equalities) continue;
      const Expr own = trace_.at(first_variable + variable);
      recording_.bounds.push_back({recording_.functions.count(), first_variable + variable, slope, limit});
      recording_.functions.push_back(trace_.node_of(slope > 0 ? own - limit : limit - own));
    }
    return recording_.functions.count() - before;
  }

  int add_rows_of(Relation relation, const char* name) {
    const int before = recording_.functions.count();
    for (const Constraint& constraint : rows_) {
      const Comparison& rows = comparison_of(constraint);
      if (rows.relation == Relation::below || rows.relation == Relation::unequal)
        refuse(std::string(name) + " use <, > or !=, whose sets are not closed; use <=, >= or ==");
      if (rows.relation != relation) continue;
      if (rows.count != 1) trace_.node_of(rows.value);  // refuses entries that went with an earlier trace
      for (int i = 0; i < rows.count; ++i) add(rows.count == 1 ? rows.value : rows.entries[i], name);
    }
    return recording_.functions.count() - before;
  }

  Trace trace_;
  Vector x_, y_;
  std::vector<Constraint> rows_;
  Recording recording_;
  const char* running_ = nullptr;  // the name of the lambda being called
};

}  // namespace bilevel::detail
