#pragma once

#include <cmath>
#include <cstdint>
#include <utility>

#include <bilevel/global/integer/clauses.hpp>

namespace bilevel::detail::integer {

/// A step in y that lowers f must be blocked at every bilevel-feasible point, by a row or a bound of the follower's
/// (Wang and Xu 2017). This gives a clause, and the shortest steps give the strongest (Battista and Ralphs 2025).
class Directions {
 public:
  Directions(const Structure& structure, const milp::Domain& domain, ClausePool& pool, milp::Meter& meter)
      : structure_(&structure), domain_(&domain), pool_(&pool), meter_(&meter) {
    changes_.reset(structure.y_parts.count());
  }

  /// A step that moves no integer may be as short as one likes. So it is blocked only by what is met exactly.
  void add(lp::Entries step) {
    constexpr double clearly = 1e-7, beyond_clearance = 1e-4;
    double gain = 0, size = 0, continuous_size = 0;
    bool is_whole = false;
    for (const auto [j, change] : step) {
      gain -= structure_->cost[j] * change;
      size += std::abs(structure_->cost[j] * change);
      if (!structure_->is_integer(j)) continuous_size += std::abs(structure_->cost[j]) * domain_->scale(j);
      is_whole = is_whole || structure_->is_integer(j);
    }
    meter_->charge(20);
    // A whole step may overstep a strict limit by its clearance, and must not owe its gain to that.
    if (!(gain > clearly * size + (is_whole ? beyond_clearance * continuous_size : 0))) return;

    Clause clause;
    const auto blocks = [&](int form, double change, double bound) {
      const double sign = change > 0 ? 1 : -1;
      if (change == 0 || bound == infinity) return;
      const double tolerance = domain_->tolerance(form, std::abs(bound) + std::abs(change));
      clause.push_back(is_whole ? domain_->above(form, sign, bound - std::abs(change), tolerance)
                                : Limit{form, sign, bound});
    };
    for (const auto [j, change] : step) {
      blocks(j, change, structure_->own_bound(j, change));
      changes_.add_multiple(change, structure_->y_columns[j]);
      meter_->charge(20 * structure_->y_columns.length(j));
    }
    changes_.drain([&](int i, double change) { blocks(domain_->columns() + i, change, structure_->side(i, change)); });
    pool_->add(std::move(clause));
  }

  /// Each y alone.
  void add_single_steps() {
    for (const Structure::Block& block : structure_->blocks)
      for (const auto [j, cost] : block.costs) {
        const lp::Entry step{j, cost > 0 ? -1.0 : 1.0};
        add({&step, 1});
      }
  }

  /// The whole steps of the next length, if that takes no more than about this work.
  void add_longer_steps(std::int64_t allowed) {
    constexpr int longest = 6;
    if (length_ >= longest || work_ + next_work_ > static_cast<double>(allowed)) return;
    Table<Table<int>> movable;
    double steps = 0;
    for (const Structure::Block& block : structure_->blocks) {
      Table<int>& columns = movable.emplace_back();
      for (const int j : block.columns)
        if (structure_->is_integer(j) && pool_->most_ever(j, 1) > -pool_->most_ever(j, -1)) columns.push_back(j);
      double count = 1;
      for (int k = 1; k <= length_ + 1; ++k) count *= 2.0 * columns.count() / k;
      steps += count;
    }
    next_work_ = steps * (100 + 20.0 * structure_->y_parts.nonzeros() / structure_->cost.count() + pool_->count());
    if (work_ + next_work_ > static_cast<double>(allowed)) return;
    const std::int64_t before = meter_->work();
    ++length_;
    for (const Table<int>& columns : movable) extend(columns, 0, length_);
    work_ += static_cast<double>(meter_->work() - before);
  }

 private:
  void extend(const Table<int>& columns, int first, int left) {
    if (left == 0) add(step_);
    for (int k = first; left > 0 && k < columns.count() && !meter_->is_spent(); ++k) {
      const int j = columns[k];
      for (int size = 1; size <= left && size <= structure_->own_upper[j] - structure_->own_lower[j]; ++size)
        for (const double sign : {-1.0, 1.0}) {
          step_.push_back({j, sign * size});
          extend(columns, k + 1, left - size);
          step_.pop_back();
        }
    }
  }

  const Structure* structure_;
  const milp::Domain* domain_;
  ClausePool* pool_;
  milp::Meter* meter_;
  lp::Accumulator changes_;  // of the rows
  Table<lp::Entry> step_;
  int length_ = 1;  // all steps whose entries add up to this size have been listed
  double work_ = 0, next_work_ = 0;
};

}  // namespace bilevel::detail::integer
