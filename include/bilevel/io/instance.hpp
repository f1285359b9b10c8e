#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>

#include <bilevel/lp/program.hpp>

namespace bilevel::detail::io {

/// Distinct names, numbered in the order in which they came.
class Names {
 public:
  [[nodiscard]] int count() const { return names_.count(); }
  [[nodiscard]] const std::string& operator[](int i) const { return names_[i]; }

  /// -1 if there is none.
  [[nodiscard]] int find(std::string_view name) const {
    const auto found = numbers_.find(std::string(name));
    return found == numbers_.end() ? -1 : found->second;
  }

  /// False if it is there already.
  bool add(std::string_view name) {
    if (!numbers_.emplace(name, count()).second) return false;
    names_.emplace_back(name);
    return true;
  }

  /// The name, lengthened until it is not among these.
  [[nodiscard]] std::string unused(std::string name) const {
    while (find(name) >= 0) name += '_';
    return name;
  }

 private:
  Table<std::string> names_;
  std::unordered_map<std::string, int> numbers_;
};

/// What a pair of files holds. Without the follower's part it is an ordinary mixed-integer program.
struct Instance {
  struct Column {
    bool is_integer = false, is_followers = false;
    double follower_cost = 0;
  };

  lp::Program program;  ///< With the leader's objective, in its own sense.
  Table<Column> columns;
  Table<int> follower_rows;
  Names column_names, row_names;
  bool leader_maximizes = false, follower_maximizes = false;
  Table<std::pair<int, int>> pairs;  ///< Columns of which at most one may be nonzero. They are written, never read.

  /// A name that is taken is lengthened. Returns the index.
  int add_column(std::string name, const Column& column, double cost, double lower, double upper) {
    column_names.add(column_names.unused(std::move(name)));
    columns.push_back(column);
    return program.add_column(cost, lower, upper);
  }

  int add_row(std::string name, lp::Entries entries, double lower, double upper) {
    row_names.add(row_names.unused(std::move(name)));
    return program.add_row(entries, lower, upper);
  }
};

}  // namespace bilevel::detail::io
