#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <bilevel/global/integer/clauses.hpp>

namespace bilevel::detail::integer {

/// What an answer z of the follower says of every other point: z is infeasible at its x, or f(y) <= f(z) (Xu and Wang
/// 2014). Where z can follow x, it says more.
class Rivals {
 public:
  Rivals(const Structure& structure, milp::Domain& domain, ClausePool& pool, milp::Meter& meter)
      : structure_(&structure), domain_(&domain), pool_(&pool), meter_(&meter), loose_side_(domain.columns(), 0) {
    sum_.reset(domain.columns());
    for (const Structure::Block& block : structure.blocks)
      for (const int j : block.columns)
        for (const double way : {1.0, -1.0}) {
          const auto gains_room = [&](const lp::Entry& row) {
            return structure.side(row.index, way * row.value) == infinity;
          };
          if (structure.own_bound(j, way) < infinity && std::ranges::all_of(structure.y_columns[j], gains_room))
            loose_side_[j] = way;
        }
  }

  /// `point` holds an x, and the block's answer to it. If that misses a row by `violation` tolerances, it may gain by
  /// it.
  void add(int block_index, const Table<double>& point, double violation) {
    const Structure::Block& block = structure_->blocks[block_index];
    if (block.has_continuous_x && block.has_continuous_y && add_moving(block, point)) return;
    const int form = pool_->cost_form(block_index);
    const auto level = [&](const Table<double>& z) {
      const double value = lp::dot(block.costs, z.data());
      const double bought = 1e-7 * violation * domain_->precision(form).continuous_scale;
      return value + (domain_->step(form) > 0 ? 0 : domain_->error_of(form, z) + bought);
    };
    Clause clause = obstacles(block, point, true);
    if (std::optional<milp::Cut> cut = interdiction_cut(block, clause, point)) {
      cut->lower -= level(point);
      const Table<double> z = filled(block, point);
      std::optional<milp::Cut> fuller = interdiction_cut(block, obstacles(block, z, false), z);
      if (fuller) fuller->lower -= level(z);
      const auto miss = [&](const milp::Cut& each) { return each.lower - lp::dot(each.terms, point.data()); };
      const bool is_as_deep = fuller && miss(*fuller) >= miss(*cut) - domain_->tolerance(form, cut->lower);
      pool_->add(std::move(is_as_deep ? *fuller : *cut));
      if (!domain_->is_badly_scaled()) return;  // or the solver's tolerance may hide the cut
    }
    clause.push_back({form, -1, -level(point)});
    pool_->add(std::move(clause));
  }

 private:
  [[nodiscard]] double row_tolerance(int i, const Table<double>& z) const {
    return domain_->tolerance(domain_->columns() + i, milp::size_of(structure_->model.program.rows[i], z));
  }

  /// The limits on x beyond which z is infeasible. Their rows are left in `rows_`. A z that `is_answer` is feasible at
  /// its own x, whatever the rounding errors in its continuous part.
  Clause obstacles(const Structure::Block& block, const Table<double>& z, bool is_answer) {
    Clause clause;
    rows_.clear();
    for (const int i : block.rows) {
      if (structure_->x_parts.length(i) == 0) continue;
      const double used = lp::dot(structure_->y_parts[i], z.data()), taken = lp::dot(structure_->x_parts[i], z.data());
      const double tolerance = row_tolerance(i, z);
      for (const double sign : {-1.0, 1.0}) {
        const double room = structure_->side(i, sign) - sign * used;
        if (room == infinity) continue;
        const double error = is_answer ? std::clamp(sign * taken - room, 0.0, 200 * tolerance) : 0;
        const Limit limit = pool_->x_part_above(i, sign, room + error, tolerance);
        if (pool_->can_ever_hold(limit)) clause.push_back(limit), rows_.push_back(i);
      }
    }
    meter_->charge(50 * block.rows.count());
    return clause;
  }

  /// z, with as much added as fits when x is at its mildest. Its cut is stronger, if it still holds at z's own x with
  /// equality.
  Table<double> filled(const Structure::Block& block, Table<double> z) {
    Table<lp::Entry> gains;
    for (const auto [j, cost] : block.costs)
      if (cost * loose_side_[j] > 0) gains.push_back({j, std::abs(cost)});
    milp::sort_by_falling_value(gains);
    for (const auto [j, gain] : gains) {
      const double way = -loose_side_[j];
      double length = structure_->own_bound(j, way) - way * z[j];
      for (const auto [i, value] : structure_->y_columns[j]) {
        const double sign = way * value > 0 ? 1 : -1;
        double room = structure_->side(i, sign) - sign * lp::dot(structure_->y_parts[i], z.data());
        for (const auto [k, factor] : structure_->x_parts[i])
          room += std::abs(factor) * pool_->most_ever(k, -sign * factor);
        length = std::min(length, room / std::abs(value));
        meter_->charge(structure_->model.program.rows.length(i));
      }
      if (length > 0 && length < infinity) z[j] += way * (structure_->is_integer(j) ? std::floor(length) : length);
    }
    return z;
  }

  /// Where each row that can shut out z does so by one binary x, and the y of that row can go to a bound that
  /// loosens all rows, f(y) is at most f(z) plus what that loses (Fischetti, Ljubić, Monaci and Sinnl 2019).
  /// The cut lacks f(z).
  std::optional<milp::Cut> interdiction_cut(const Structure::Block& block, const Clause& clause,
                                            const Table<double>& z) {
    const auto can_loosen = [&](const lp::Entry& entry) { return loose_side_[entry.index] != 0; };
    for (int k = 0; k < clause.count(); ++k) {
      const Limit& limit = clause[k];
      const bool is_switch = limit.form < domain_->columns() && structure_->is_integer(limit.form) &&
                             -pool_->most_ever(limit.form, -limit.sign) == limit.value - 1;
      if (!is_switch || !std::ranges::all_of(structure_->y_parts[rows_[k]], can_loosen)) return std::nullopt;
    }
    if (clause.empty()) return std::nullopt;
    milp::Cut cut;
    for (int k = 0; k < clause.count(); ++k) {
      double loss = 0;
      for (const auto [j, value] : structure_->y_parts[rows_[k]])
        loss += std::max(0.0, structure_->cost[j] * (loose_side_[j] * structure_->own_bound(j, loose_side_[j]) - z[j]));
      sum_.add(clause[k].form, loss * clause[k].sign);
      cut.lower += loss * (clause[k].value - 1);
    }
    sum_.add_multiple(-1, block.costs);
    cut.terms = drain_sum(0);
    return cut;
  }

  /// A fixed z stays feasible only while x does not move. So its continuous part follows x, as the optimal basis of
  /// its linear program says. There are only finitely many of those.
  bool add_moving(const Structure::Block& block, const Table<double>& point) {
    Table<double> z = point;
    const std::optional<lp::SparseVectors> slopes = slopes_of_answer(block, z);
    if (!slopes) return false;
    Clause clause;
    // The sum is how a row or a column moves with x. It has this room on the side of `sign`.
    const auto add_limits = [&](int moved, double tolerance, double room_below, double room_above) {
      Table<lp::Entry> terms = drain_sum(noise_in(moved));
      if (terms.empty() || std::min(room_below, room_above) == infinity) return;
      const double factor = terms[0].value;
      for (lp::Entry& term : terms) term.value /= factor;
      if (factor < 0) std::swap(room_below, room_above);
      const int form = form_of(terms);
      for (const auto& [sign, room] : {std::pair(-1.0, room_below), {1.0, room_above}})
        if (room < infinity)
          clause.push_back(domain_->above(form, sign,
                                          sign * lp::dot(terms, z.data()) + std::max(room / std::abs(factor), 0.0),
                                          tolerance / std::abs(factor)));
    };
    for (const int i : block.rows) {
      const double value = lp::dot(structure_->model.program.rows[i], z.data());
      sum_.add_multiple(1, structure_->x_parts[i]);
      for (const auto [j, factor] : structure_->y_parts[i]) sum_.add_multiple(factor, (*slopes)[j]);
      add_limits(domain_->columns() + i, row_tolerance(i, z), structure_->side(i, -1) + value,
                 structure_->side(i, 1) - value);
    }
    for (const int j : block.columns) {
      sum_.add_multiple(1, (*slopes)[j]);
      add_limits(j, domain_->tolerance(j, z[j]), z[j] - structure_->own_lower[j], structure_->own_upper[j] - z[j]);
    }
    sum_.add_multiple(-1, block.costs);
    for (const auto [j, cost] : block.costs) sum_.add_multiple(cost, (*slopes)[j]);
    const Table<lp::Entry> terms = drain_sum(0);
    const int form = form_of(terms);
    const double value = lp::dot(terms, z.data());
    clause.push_back({form, 1, value - domain_->error_of(form, z)});
    pool_->add(std::move(clause));
    return true;
  }

  /// The same basis comes up again and again, and its limits must be known again.
  int form_of(lp::Entries terms) {
    if (terms.size() == 1 && terms[0].value == 1) return terms[0].index;
    const double error = domain_->is_badly_scaled() ? 4 * milp::epsilon : 1e-13;
    const auto agree = [&](const lp::Entry& a, const lp::Entry& b) {
      return a.index == b.index && std::abs(a.value - b.value) <= error * std::abs(a.value);
    };
    meter_->charge(2 * domain_->count());
    for (int k = domain_->first_added(); k < domain_->count(); ++k)
      if (std::ranges::equal(terms, domain_->terms(k), agree)) return k;
    return domain_->add_form(terms, false);
  }

  [[nodiscard]] double noise_in(int form) const { return domain_->tolerance(form, 0) / 1000; }

  /// For each column, its derivative by x. z becomes the vertex that has these.
  std::optional<lp::SparseVectors> slopes_of_answer(const Structure::Block& block, Table<double>& z) {
    lp::Program program;
    Table<int> place(z.count(), -1);
    for (const int j : block.columns)
      if (!structure_->is_integer(j))
        place[j] = program.add_column(structure_->cost[j], structure_->own_lower[j], structure_->own_upper[j]);
    Table<lp::Entry> entries;
    Table<int> rows;
    for (const int i : block.rows) {
      double used = 0;
      entries.clear();
      for (const auto [j, value] : structure_->model.program.rows[i])
        place[j] < 0 ? void(used += value * z[j]) : entries.push_back({place[j], value});
      if (entries.empty()) continue;
      program.add_row(entries, -structure_->side(i, -1) - used, structure_->side(i, 1) - used);
      rows.push_back(i);
    }
    lp::Solver solver = milp::solver_of(program);
    const lp::Outcome outcome = solver.solve({.work = meter_->left(), .deadline = meter_->deadline()});
    meter_->charge(solver.work() + 10 * z.count());
    if (outcome != lp::Outcome::optimal) return std::nullopt;

    lp::SparseVectors slopes;
    for (int j = 0; j < z.count(); ++j) {
      if (place[j] >= 0) z[j] = solver.values()[place[j]];
      if (place[j] >= 0 && solver.place(place[j]) == lp::Place::basic) {
        solver.tableau_row(place[j], entries);
        for (const auto [k, change] : entries)
          if (k >= program.column_count())
            sum_.add_multiple(-change, structure_->x_parts[rows[k - program.column_count()]]);
      }
      slopes.add(place[j] >= 0 ? drain_sum(noise_in(j)) : Table<lp::Entry>());
    }
    return slopes;
  }

  Table<lp::Entry> drain_sum(double noise) {
    Table<lp::Entry> terms;
    sum_.drain([&](int j, double value) {
      if (std::abs(value) * domain_->scale(j) > noise) terms.push_back({j, value});
    });
    return terms;
  }

  const Structure* structure_;
  milp::Domain* domain_;
  ClausePool* pool_;
  milp::Meter* meter_;
  Table<double> loose_side_;  // the side of each y's bound at which all rows have most room, or 0 if it has none
  Table<int> rows_;
  lp::Accumulator sum_;
};

}  // namespace bilevel::detail::integer
