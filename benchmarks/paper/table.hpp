#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "paper/study.hpp"

namespace bench::paper {

using CaseTest = std::function<bool(const Case&)>;
using SweepTest = std::function<bool(const Case&, const Sweep&)>;
using RunTest = std::function<bool(const Case&, const Run&)>;

/// A Markdown table that counts problems: a column for each policy, and one for those on which all of them pass.
class Table {
 public:
  Table(const Study& study, std::string_view title) : study_(&study), text_(fmt::format("| {} | Paper | Of |", title)) {
    std::string rule = "|---|---|--:|";
    for (const std::string& name : study.policies) {
      text_ += fmt::format(" {} |", name);
      rule += "--:|";
    }
    text_ += fmt::format(" All |\n{}--:|\n", rule);
  }

  /// The rows that follow count among these problems.
  Table& among(const CaseTest& included) {
    included_ = included;
    return *this;
  }

  Table& row(std::string_view label, std::string_view paper, const SweepTest& passes) {
    text_ += fmt::format("| {} | {} | {} |", label, paper, count(included_));
    for (std::size_t i = 0; i < study_->policies.size(); ++i)
      text_ += fmt::format(" {} |", count([&](const Case& c) { return passes(c, c.sweeps[i]); }));
    text_ += fmt::format(" {} |\n", count([&](const Case& c) {
                           return std::ranges::all_of(c.sweeps, [&](const Sweep& sweep) { return passes(c, sweep); });
                         }));
    return *this;
  }

  [[nodiscard]] std::string text() const { return text_ + '\n'; }

 private:
  [[nodiscard]] std::ptrdiff_t count(const CaseTest& passes) const {
    return std::ranges::count_if(study_->cases, [&](const Case& c) { return included_(c) && passes(c); });
  }

  const Study* study_;
  std::string text_;
  CaseTest included_ = [](const Case&) { return true; };
};

}  // namespace bench::paper
