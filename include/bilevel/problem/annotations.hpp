#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <string>
#include <string_view>

#include <bilevel/support/require.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// The rows of one call of `subject_to` with a name, in the order in which its lambda gave them.
struct RowBlock {
  std::string name;
  Table<int> rows;
  bool is_followers = false;

  bool operator==(const RowBlock&) const = default;
};

/// A variable that stands for `factor` times the multiplier of one of the follower's rows.
struct Price {
  int variable, row;
  double factor = 1;

  bool operator==(const Price&) const = default;
};

/// A variable through which the other followers see one follower's variable. A row of H makes the two equal.
struct Copy {
  int variable, original;

  bool operator==(const Copy&) const = default;
};

/// What a problem says beyond its functions. Variables and rows have their numbers in a Pattern.
///
/// Copies, and then prices, come after the user's x and count as the leader's. So it gets the equilibrium and the
/// multipliers that it prefers, and several followers are one whose blocks share nothing (Nikaido and Isoda 1955).
struct Annotations {
  Table<int> integers;  // rising
  Table<RowBlock> blocks;
  Table<Copy> copies;
  Table<Price> prices;  // only those that the leader uses

  bool operator==(const Annotations&) const = default;

  [[nodiscard]] int hidden_variables() const { return copies.count() + prices.count(); }

  template <std::regular_invocable<int> NewVariable, std::regular_invocable<int> NewRow>
  void renumber(const NewVariable& new_variable, const NewRow& new_row) {
    for (int& variable : integers) variable = new_variable(variable);
    for (RowBlock& block : blocks)
      for (int& row : block.rows) row = new_row(row);
    for (Copy& copy : copies) copy = {new_variable(copy.variable), new_variable(copy.original)};
    for (Price& price : prices) price = {new_variable(price.variable), new_row(price.row), price.factor};
  }
};

/// For all that knows only one F, f and rows, each a function of x and y.
inline void require_functions_of_x_and_y(const Annotations& annotations, std::string_view who) {
  if (annotations.hidden_variables() == 0) return;
  refuse(std::string(who) + " cannot express " +
         (annotations.prices.empty() ? "followers that depend on each other" : "prices in the leader's functions") +
         "; solve and check can");
}

template <class Blocks>
std::string list_of_names(const Blocks& blocks) {
  constexpr std::size_t longest = 400;
  std::string list;
  for (const auto& block : blocks) {
    if (list.size() > longest) return list + ", ...";
    list.append(list.empty() ? "\"" : ", \"").append(block.name).append("\"");
  }
  return list;
}

/// Of a list of the follower's blocks, the one with this `name`.
template <class Blocks>
const auto& block_named(const Blocks& blocks, std::string_view name) {
  const auto found = std::find_if(blocks.begin(), blocks.end(), [&](const auto& block) { return block.name == name; });
  if (found != blocks.end()) return *found;
  refuse("the follower has no block of rows named \"" + std::string(name) +
         "\": " + (blocks.empty() ? "name one with subject_to(name, rows)" : "it has " + list_of_names(blocks)));
}

}  // namespace bilevel::detail
