#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <bilevel/expression/vector.hpp>
#include <bilevel/problem/compiled.hpp>
#include <bilevel/problem/hidden_variables.hpp>
#include <bilevel/problem/lambdas.hpp>
#include <bilevel/problem/level.hpp>

namespace bilevel::detail {

/// Calls the lambdas of all levels, and records what they compute.
class Recorder {
 public:
  /// None if they compute what is `known`, which may be null.
  static std::optional<Recording> record(const Levels<Traced>& levels, const Recording* known) {
    Recorder recorder(levels, known != nullptr ? &known->graph : nullptr);
    recorder.run();
    if (known != nullptr && recorder.trace_.is_as_expected() && recorder.recording_.differs_only_in_graph(*known))
      return std::nullopt;
    Recording now = std::move(recorder).with_graph();
    if (known != nullptr && now == *known) return std::nullopt;
    return now;
  }

 private:
  using Parts = LevelParts<Traced>;

  static constexpr std::size_t usual_rows = 16;  // one allocation serves a small problem

  /// Until all are counted, a row's number is its place in `rows_`.
  struct Row {
    NodeId node;
    bool is_followers, is_equality;
  };

  Recorder(const Levels<Traced>& levels, const Graph* expected)
      : levels_(&levels),
        trace_(levels.leader.size + levels.y_size, expected),
        x_(levels.leader.size, "x"),
        y_(levels.y_size, "y") {
    recording_.sizes = {.x = levels.leader.size, .y = levels.y_size};
    rows_.reserve(usual_rows);
    recording_.bounds.reserve(levels.leader.bounds.size() + levels.followers[0].bounds.size());
    constraints_.reserve(usual_rows);
    for (int i = 0; i < x_.size(); ++i) x_[i] = trace_.at(i);
    show_own({0, levels.y_size});
  }

  void run() {
    try {
      run_lambdas();
    } catch (const Refusal& refusal) {
      if (running_.empty()) throw;
      throw Refusal(std::string(refusal.what()).append(" (in ").append(running_).append(")"));
    }
    number_rows();
  }

  static bool takes_prices(const Parts& level) {
    return level.objective.takes_prices || std::any_of(level.rows.begin(), level.rows.end(),
                                                       [](const Traced::Rows& rows) { return rows.takes_prices; });
  }

  /// Prices can be handed out only once the follower's rows are counted.
  void run_lambdas() {
    const bool has_prices = takes_prices(levels_->leader);
    if (!has_prices) run_leader();
    run_followers();
    if (!has_prices) return;
    offer_prices();
    run_leader();
  }

  void run_leader() {
    F_ = node_of(to_minimize(levels_->leader, objective_of(levels_->leader, "F")), "F");
    add_rows(levels_->leader, false, 0, "the leader's constraints");
  }

  void run_followers() {
    for (const Parts& follower : levels_->followers)
      require(!takes_prices(follower), "a follower's lambda has a third parameter, but only the leader's get prices");
    if (levels_->followers.size() > 1)
      run_game();
    else
      run_single_follower();
  }

  void run_single_follower() {
    const Parts& follower = levels_->followers[0];
    f_ = node_of(to_minimize(follower, objective_of(follower, "f")), "f");
    add_rows(follower, true, recording_.sizes.x, "the follower's constraints");
  }

  /// Each follower sees its own variables, and copies of the others'.
  void run_game() {
    const int first_y = recording_.sizes.x;
    for (int j = 0; j < y_.size(); ++j) annotations().copies.push_back({trace_.add_variable(), first_y + j});
    show_copies({0, levels_->y_size});
    Expr f = 0;
    Range own{0, 0};
    for (const Parts& follower : levels_->followers) {
      const std::string number = std::to_string(recording_.follower_objectives.count());
      own = {own.last, own.last + follower.size};
      show_own(own);
      follower_name_ = "the objective of follower " + number;
      const NodeId objective = node_of(objective_of(follower, follower_name_), follower_name_);
      recording_.follower_objectives.push_back(objective);
      f += to_minimize(follower, trace_.at(objective));
      follower_name_ = "the constraints of follower " + number;
      add_rows(follower, true, first_y + own.first, follower_name_);
      show_copies(own);
    }
    f_ = trace_.node_of(f);
    show_own({0, levels_->y_size});
  }

  void show_own(Range entries) {
    for (const int j : entries) y_[j] = trace_.at(recording_.sizes.x + j);
  }

  void show_copies(Range entries) {
    for (const int j : entries) y_[j] = trace_.at(annotations().copies[j].variable);
  }

  /// All blocks so far are the follower's.
  void offer_prices() {
    for (const auto& [name, rows, is_followers] : annotations().blocks) {
      Vector multipliers(rows.count(), "a block of prices");
      for (int i = 0; i < rows.count(); ++i) {
        annotations().prices.push_back({trace_.add_variable(), rows[i]});
        multipliers[i] = trace_.at(annotations().prices.back().variable);
      }
      prices_.blocks_.push_back({name, std::move(multipliers)});
    }
  }

  static Expr to_minimize(const Parts& level, const Expr& objective) {
    return level.sense == Sense::minimize ? objective : -objective;
  }

  Expr objective_of(const Parts& level, std::string_view name) {
    running_ = name;
    const Expr objective = level.objective.value(x_, y_, prices_);
    running_ = {};
    return objective;
  }

  NodeId node_of(const Expr& function, std::string_view name) {
    const NodeId node = trace_.node_of(function);
    if (trace_.saw_nan()) refuse("there is a NaN in the data of " + std::string(name));
    return node;
  }

  void add_rows(const Parts& level, bool is_followers, int first_variable, std::string_view usual_name) {
    for (const Traced::Rows& rows : level.rows) {
      const bool is_named = !rows.name.empty();
      if (is_named) block_name_ = "the rows \"" + rows.name + '"';
      const std::string_view name = is_named ? block_name_ : usual_name;
      constraints_.clear();
      running_ = name;
      rows.append(x_, y_, prices_, constraints_);
      running_ = {};
      const int first = rows_.count();
      for (const Constraint& constraint : constraints_) add_comparison(comparison_of(constraint), is_followers, name);
      if (!is_named) continue;
      annotations().blocks.push_back({rows.name, {}, is_followers});
      for (const int row : Range{first, rows_.count()}) annotations().blocks.back().rows.push_back(row);
    }
    // Bounds are rows to the paper's system and to the multipliers, and data to all that keeps a point inside them.
    for (const auto& [variable, slope, limit, equality] : level.bounds) {
      const Expr own = trace_.at(first_variable + variable);
      recording_.bounds.push_back({rows_.count(), first_variable + variable, slope, limit});
      rows_.push_back({trace_.node_of(slope > 0 ? own - limit : limit - own), is_followers, equality});
    }
  }

  void add_comparison(const Comparison& rows, bool is_followers, std::string_view name) {
    if (rows.relation == Relation::below || rows.relation == Relation::unequal)
      refuse(std::string(name) + " use <, > or !=, whose sets are not closed; use <=, >= or ==");
    if (rows.count != 1) trace_.node_of(rows.value);  // refuses entries that went with an earlier trace
    for (int i = 0; i < rows.count; ++i)
      rows_.push_back({node_of(rows.count == 1 ? rows.value : rows.entries[i], name), is_followers,
                       rows.relation == Relation::equal});
  }

  /// Appends one of G, H, g and h to the functions, and notes where its rows went. Returns their number.
  int place_rows(bool is_followers, bool is_equality, Table<int>& places) {
    Table<NodeId>& functions = recording_.functions;
    const int first = functions.count();
    for (int row = 0; row < rows_.count(); ++row) {
      if (rows_[row].is_followers != is_followers || rows_[row].is_equality != is_equality) continue;
      places[row] = functions.count();
      functions.push_back(rows_[row].node);
    }
    return functions.count() - first;
  }

  void require_distinct_names() {
    std::vector<std::string_view> names;
    for (const RowBlock& block : annotations().blocks) names.emplace_back(block.name);
    std::sort(names.begin(), names.end());
    if (const auto repeated = std::adjacent_find(names.begin(), names.end()); repeated != names.end())
      refuse("two blocks of rows are named \"" + std::string(*repeated) + "\"; the names are " +
             list_of_names(annotations().blocks));
  }

  void number_rows() {
    require_distinct_names();
    recording_.functions.reserve(2 + rows_.size());
    for (const NodeId objective : {F_, f_}) recording_.functions.push_back(objective);
    Table<int> places(rows_.count());
    Sizes& sizes = recording_.sizes;
    sizes.G = place_rows(false, false, places);
    sizes.H = place_rows(false, true, places);
    sizes.g = place_rows(true, false, places);
    sizes.h = place_rows(true, true, places);
    for (Bound& bound : recording_.bounds) bound.row = places[bound.row];
    annotations().renumber([](int variable) { return variable; }, [&](int row) { return places[row]; });
    const std::vector<int> integers = levels_->integers();
    annotations().integers.append(integers.begin(), integers.end());
  }

  Recording with_graph() && {
    recording_.graph = trace_.take_graph();
    place_hidden_variables(recording_);
    return std::move(recording_);
  }

  Annotations& annotations() { return recording_.annotations; }

  const Levels<Traced>* levels_;
  Trace trace_;
  Vector x_, y_;
  Prices prices_;
  std::vector<Constraint> constraints_;
  NodeId F_ = no_node, f_ = no_node;
  Table<Row> rows_;
  Recording recording_;
  std::string follower_name_, block_name_;
  std::string_view running_;  // the name of the lambda being called
};

}  // namespace bilevel::detail
