#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <utility>

#include <bilevel/global/integer/structure.hpp>
#include <bilevel/milp/branch_and_cut.hpp>

namespace bilevel::detail::integer {

/// Solves one block of the follower at any x, and remembers its answers.
class Responder {
 public:
  struct Answer {
    Table<double> y;  ///< Of the block's columns. Empty if none was found. The best, unless the meter is spent.
    double value = infinity;
    bool is_unbounded = false;
    double violation = 0;     ///< Of y, in tolerances.
    bool is_widened = false;  ///< Whether the rows were, for the point that it answered.
  };

  Responder(const Structure& structure, const Structure::Block& block, milp::Meter& meter)
      : structure_(&structure), block_(&block), model_(model_of(structure, block)), search_(model_, meter) {
    for (const int i : block.rows) {
      const auto is_integer = [&](const lp::Entry& entry) { return structure.is_integer(entry.index); };
      const lp::Entries terms = structure.x_parts[i];
      steps_.push_back(std::ranges::all_of(terms, is_integer) ? milp::common_step(terms) : 0);
    }
  }

  /// The answer to the point's x, and whether it is new. A fractional x leaves each row as much room as it would have
  /// at the last whole value that it has passed.
  std::pair<const Answer&, bool> answer(const Table<double>& point) {
    const auto known = answers_.find(key_of(point));
    if (known != answers_.end() && !block_->has_continuous_x) return {known->second, false};
    const bool is_widened = write_rows(point);
    if (known != answers_.end() && !is_widened && !known->second.is_widened) return {known->second, false};
    search_.begin();
    if (!block_->has_continuous_y) {  // or a guess could owe its last digits to the tolerance, and beat the optimum
      Table<double> y;
      for (const int j : block_->columns) y.push_back(std::round(point[j]));
      search_.offer(y);
      if (!last_.empty()) search_.offer(last_);
    }
    search_.run();
    last_ = search_.best();

    constexpr std::size_t most_numbers = 4'000'000;
    if (answers_.size() * (block_->columns.size() + block_->linking.size() + 16) >
        most_numbers / structure_->blocks.size())
      answers_.clear();
    Answer& answer = answers_[key_of(point)];
    answer = {last_, search_.value(), search_.is_unbounded(), last_.empty() ? 0 : search_.violation(last_), is_widened};
    return {answer, true};
  }

 private:
  /// A y that misses a row within the tolerance must still meet its rivals, so that row is widened. Returns whether any
  /// is.
  bool write_rows(const Table<double>& point) {
    const milp::Domain& domain = search_.relaxation().domain();
    bool is_widened = false;
    for (int r = 0; r < block_->rows.count(); ++r) {
      const int i = block_->rows[r];
      const double used = lp::dot(structure_->x_parts[i], point.data()),
                   own = lp::dot(structure_->y_parts[i], point.data());
      const double size = milp::size_of(structure_->x_parts[i], point), slack = 2e-9 * steps_[r] + 1e-13 * size;
      // The rounding of a side must not cost a whole step.
      const double noise = domain.precision(domain.columns() + r).continuous_scale > 0 ? 0 : 4 * milp::epsilon * size;
      const auto room = [&](double sign) {
        return structure_->side(i, sign) + milp::round_up(-sign * used, steps_[r], slack) + noise;
      };
      double& lower = model_.program.row_lower[r] = -room(-1);
      double& upper = model_.program.row_upper[r] = room(1);
      const double miss =
          std::max(lower - own, own - upper) / domain.tolerance(domain.columns() + r, std::abs(own) + size);
      if (miss < 1e-3 || miss > 100 || !block_->has_continuous_x) continue;
      lower = std::min(lower, own);
      upper = std::max(upper, own);
      is_widened = true;
    }
    return is_widened;
  }

  static milp::Model model_of(const Structure& structure, const Structure::Block& block) {
    const lp::Program& whole = structure.model.program;
    milp::Model model;
    for (const int j : block.columns) {
      model.program.add_column(structure.cost[j], structure.own_lower[j], structure.own_upper[j]);
      model.is_integer.push_back(structure.model.is_integer[j]);
    }
    Table<lp::Entry> row;
    for (const int i : block.rows) {
      row.clear();
      for (const auto [j, value] : structure.y_parts[i])
        row.push_back({static_cast<int>(std::ranges::lower_bound(block.columns, j) - block.columns.begin()), value});
      model.program.add_row(row, whole.row_lower[i], whole.row_upper[i]);
    }
    return model;
  }

  [[nodiscard]] Table<double> key_of(const Table<double>& point) const {
    Table<double> key;
    for (const int j : block_->linking) key.push_back(point[j]);
    return key;
  }

  const Structure* structure_;
  const Structure::Block* block_;
  milp::Model model_;
  milp::BranchAndCut search_;
  Table<double> steps_;  // of the rows' parts in x
  Table<double> last_;
  std::map<Table<double>, Answer> answers_;
};

}  // namespace bilevel::detail::integer
