#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <initializer_list>
#include <string>
#include <string_view>

#include <bilevel/io/instance.hpp>

namespace bilevel::detail::io {

/// The fewest digits that give the same number back, whatever the locale.
inline std::string digits_of(double value) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value + 0.0).ptr};
}

/// Free MPS. Each row must be an equality or have one side.
class MpsWriter {
 public:
  explicit MpsWriter(const Instance& instance)
      : instance_(&instance), program_(&instance.program), objective_(instance.row_names.unused("objective")) {}

  std::string text() && {
    text_ = "NAME          bilevel FREE\n";
    if (instance_->leader_maximizes) text_ += "OBJSENSE\n    MAX\n";
    write_rows();
    write_columns();
    write_right_sides();
    text_ += "BOUNDS\n";
    for (int j = 0; j < program_->column_count(); ++j) write_bounds(j);
    write_pairs();
    return text_ + "ENDATA\n";
  }

 private:
  /// Short fields stand where fixed MPS has them.
  void line(std::string_view type, std::initializer_list<std::string_view> fields) {
    constexpr std::size_t width = 8;
    text_.append(" ").append(type).append(3 - type.size(), ' ');
    for (const std::string_view field : fields)
      text_.append(field).append(2 + width - std::min(width, field.size()), ' ');
    text_.resize(text_.find_last_not_of(' ') + 1);
    text_ += '\n';
  }

  void write_rows() {
    text_ += "ROWS\n";
    line("N", {objective_});
    for (int i = 0; i < program_->row_count(); ++i) {
      const char* const inequality = program_->row_upper[i] < infinity ? "L" : "G";
      line(program_->row_lower[i] == program_->row_upper[i] ? "E" : inequality, {instance_->row_names[i]});
    }
  }

  void write_columns() {
    text_ += "COLUMNS\n";
    lp::SparseVectors columns;
    columns.transpose(program_->rows, program_->column_count());
    bool is_marked = false;
    const auto mark = [&](bool is_integer) {
      if (is_marked != is_integer) line("", {"MARKER", "'MARKER'", is_integer ? "'INTORG'" : "'INTEND'"});
      is_marked = is_integer;
    };
    for (int j = 0; j < columns.count(); ++j) {
      const std::string& name = instance_->column_names[j];
      mark(instance_->columns[j].is_integer);
      if (program_->cost[j] != 0 || columns.length(j) == 0) line("", {name, objective_, digits_of(program_->cost[j])});
      for (const auto [i, value] : columns[j]) line("", {name, instance_->row_names[i], digits_of(value)});
    }
    mark(false);
  }

  void write_right_sides() {
    text_ += "RHS\n";
    if (program_->offset != 0) line("", {"RHS", objective_, digits_of(-program_->offset)});
    for (int i = 0; i < program_->row_count(); ++i)
      if (const double side = program_->row_upper[i] < infinity ? program_->row_upper[i] : program_->row_lower[i];
          side != 0)
        line("", {"RHS", instance_->row_names[i], digits_of(side)});
  }

  /// Readers differ in an integer's default bounds, so those are always written.
  void write_bounds(int j) {
    const std::string& name = instance_->column_names[j];
    const double lower = program_->lower[j], upper = program_->upper[j];
    if (lower == upper) {
      line("FX", {"BOUND", name, digits_of(lower)});
      return;
    }
    if (lower == -infinity)
      line(upper == infinity ? "FR" : "MI", {"BOUND", name});
    else if (lower != 0)
      line("LO", {"BOUND", name, digits_of(lower)});
    if (upper < infinity)
      line("UP", {"BOUND", name, digits_of(upper)});
    else if (lower > -infinity && instance_->columns[j].is_integer)
      line("PL", {"BOUND", name});
  }

  void write_pairs() {
    if (!instance_->pairs.empty()) text_ += "SOS\n";
    for (int k = 0; k < instance_->pairs.count(); ++k) {
      line("S1", {"pair_" + std::to_string(k)});
      line("", {instance_->column_names[instance_->pairs[k].first], "1"});
      line("", {instance_->column_names[instance_->pairs[k].second], "2"});
    }
  }

  const Instance* instance_;
  const lp::Program* program_;
  std::string objective_, text_;
};

/// In sections, as BOBILib has it. The follower must minimise, since MibS ignores `@OBJSENSE`.
inline std::string aux_text(const Instance& instance) {
  std::string columns, rows;
  int count = 0;
  for (int j = 0; j < instance.columns.count(); ++j) {
    if (!instance.columns[j].is_followers) continue;
    columns += instance.column_names[j] + ' ' + digits_of(instance.columns[j].follower_cost) + '\n';
    ++count;
  }
  for (const int i : instance.follower_rows) rows += instance.row_names[i] + '\n';
  return "@NUMVARS\n" + std::to_string(count) + "\n@NUMCONSTRS\n" + std::to_string(instance.follower_rows.count()) +
         "\n@VARSBEGIN\n" + columns + "@VARSEND\n@CONSTRSBEGIN\n" + rows + "@CONSTRSEND\n";
}

}  // namespace bilevel::detail::io
