#pragma once

#include <map>
#include <set>
#include <string>

#include <bolib/program/run.hpp>

namespace bolib::program {

/// Prints runs as they arrive, and then a summary of them. All come from one method.
class Table {
 public:
  explicit Table(bool with_bounds) : with_bounds_(with_bounds) {}

  void print_row(const Run& run);
  void print_summary() const;

 private:
  void print_header(const Run& first) const;

  bool with_bounds_;
  std::map<std::string, int> statuses_, certificates_;
  std::set<std::string> scored_, reached_;  // problems with a best known F, and those on which a run matched it
  int runs_ = 0;
  int feasible_ = 0, optimal_ = 0, infeasible_ = 0;  // the last two are proved
  double seconds_ = 0;
};

}  // namespace bolib::program
