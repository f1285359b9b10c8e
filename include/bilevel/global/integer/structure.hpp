#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/milp/model.hpp>
#include <bilevel/reformulation/matrix_form.hpp>

namespace bilevel::detail::integer {

/// A MatrixForm whose follower is linear, as the search over its integers reads it.
struct Structure {
  struct Block {
    Table<int> columns, rows;
    Table<int> linking;  ///< The x in its rows.
    Table<lp::Entry> costs;
    bool has_continuous_x = false, has_continuous_y = false;
  };

  explicit Structure(const MatrixForm& form) : model{form.program, {}}, blocks(form.block_count) {
    const lp::Program& program = model.program;
    for (int j = 0; j < form.columns.count(); ++j) {
      const MatrixForm::Column& column = form.columns[j];
      model.is_integer.push_back(static_cast<int>(column.is_integer));
      cost.push_back(column.slope);
      own_lower.push_back(column.own_lower);
      own_upper.push_back(column.own_upper);
      if (form.is_x(j)) continue;
      Block& block = blocks[column.block];
      block.columns.push_back(j);
      if (column.slope != 0) block.costs.push_back({j, column.slope});
      block.has_continuous_y = block.has_continuous_y || !column.is_integer;
    }
    for (int i = 0; i < program.row_count(); ++i) {
      if (const int block = form.row_blocks[i]; block != MatrixForm::leader) {
        blocks[block].rows.push_back(i);
        for (const auto [j, value] : program.rows[i]) (form.is_x(j) ? x_parts : y_parts).push(j, value);
      }
      x_parts.finish();
      y_parts.finish();
    }
    y_columns.transpose(y_parts, program.column_count());
    for (Block& block : blocks) find_linking(block);
  }

  /// The follower's bound on `sign` times column j, and that on `sign` times row i.
  [[nodiscard]] double own_bound(int j, double sign) const { return sign > 0 ? own_upper[j] : -own_lower[j]; }
  [[nodiscard]] double side(int i, double sign) const {
    return sign > 0 ? model.program.row_upper[i] : -model.program.row_lower[i];
  }

  [[nodiscard]] bool is_integer(int j) const { return model.is_integer[j] != 0; }

  milp::Model model;                   ///< F, with the rows and bounds of both levels.
  lp::SparseVectors x_parts, y_parts;  ///< Of each row. The leader's are empty.
  lp::SparseVectors y_columns;
  Table<double> cost, own_lower, own_upper;  ///< The follower's.
  Table<Block> blocks;

 private:
  void find_linking(Block& block) const {
    for (const int i : block.rows)
      for (const lp::Entry& entry : x_parts[i]) block.linking.push_back(entry.index);
    std::ranges::sort(block.linking);
    block.linking.erase(std::unique(block.linking.begin(), block.linking.end()), block.linking.end());
    block.has_continuous_x = !std::ranges::all_of(block.linking, [&](int j) { return is_integer(j); });
  }
};

}  // namespace bilevel::detail::integer
