#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <bilevel/io/instance.hpp>
#include <bilevel/problem/problem.hpp>

namespace bilevel::detail::io {

/// States an instance as a Problem, in which each row is a block with its own name.
class InstanceStater {
 public:
  explicit InstanceStater(Instance instance) {
    Data data{std::move(instance), {}, {}};
    for (int j = 0; j < data.instance.columns.count(); ++j) {
      const Instance::Column& column = data.instance.columns[j];
      Table<int>& own = columns_of(column.is_followers);
      data.places.push_back(own.count());
      own.push_back(j);
      for (const bool is_followers : {false, true})
        if (const double cost = is_followers ? column.follower_cost : data.instance.program.cost[j]; cost != 0)
          (is_followers ? data.follower_costs : data.leader_costs).push_back({j, cost});
    }
    data_ = std::make_shared<const Data>(std::move(data));
  }

  [[nodiscard]] std::vector<std::string> names(bool is_followers) {
    std::vector<std::string> list;
    for (const int j : columns_of(is_followers)) list.push_back(data_->instance.column_names[j]);
    return list;
  }

  [[nodiscard]] Problem problem() {
    Level leader = level(false), follower = level(true);
    const Instance& instance = data_->instance;
    Table<char> is_followers(instance.program.row_count(), 0);
    for (const int i : instance.follower_rows) is_followers[i] = 1;
    for (int i = 0; i < is_followers.count(); ++i)
      (is_followers[i] != 0 ? follower : leader)
          .subject_to(instance.row_names[i],
                      [data = data_, i](const Vector& x, const Vector& y) { return data->row(i, x, y); });
    return Problem(std::move(leader), std::move(follower)).frozen();
  }

 private:
  struct Data {
    Instance instance;
    Table<int> places;  // of each column, in x or y
    Table<lp::Entry> leader_costs, follower_costs{};

    [[nodiscard]] Expr sum(lp::Entries terms, const Vector& x, const Vector& y) const {
      Expr total = 0;
      for (const auto [j, value] : terms) total += value * (instance.columns[j].is_followers ? y : x)[places[j]];
      return total;
    }

    [[nodiscard]] std::vector<Constraint> row(int i, const Vector& x, const Vector& y) const {
      const double lower = instance.program.row_lower[i], upper = instance.program.row_upper[i];
      const Expr value = sum(instance.program.rows[i], x, y);
      if (lower == upper) return {value == upper};
      std::vector<Constraint> sides;
      if (lower > -infinity) sides.push_back(value >= lower);
      if (upper < infinity) sides.push_back(value <= upper);
      return sides;
    }
  };

  Table<int>& columns_of(bool is_followers) { return is_followers ? y_columns_ : x_columns_; }

  Level level(bool is_followers) {
    const Instance& instance = data_->instance;
    const Table<int>& columns = columns_of(is_followers);
    const auto objective = [data = data_, is_followers](const Vector& x, const Vector& y) {
      return is_followers ? data->sum(data->follower_costs, x, y)
                          : data->sum(data->leader_costs, x, y) + data->instance.program.offset;
    };
    std::vector<double> lower, upper, start;
    std::vector<int> integers;
    for (const int j : columns) {
      lower.push_back(instance.program.lower[j]);
      upper.push_back(instance.program.upper[j]);
      start.push_back(std::min(std::max(0.0, lower.back()), upper.back()));
      if (instance.columns[j].is_integer) integers.push_back(data_->places[j]);
    }
    const bool maximizes = is_followers ? instance.follower_maximizes : instance.leader_maximizes;
    Level result = maximizes ? maximize(columns.count(), objective) : minimize(columns.count(), objective);
    return std::move(result).within(lower, upper).starting_at(start).integer(integers);
  }

  std::shared_ptr<const Data> data_;
  Table<int> x_columns_, y_columns_;
};

}  // namespace bilevel::detail::io
