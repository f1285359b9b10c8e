#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <bilevel/io/instance.hpp>
#include <bilevel/io/text_file.hpp>

namespace bilevel::detail::io {

/// Reads an MPS file by the rules of COIN-OR, but skips nothing.
class MpsReader {
 public:
  /// In fixed form, fields are told by their columns, and names may hold blanks.
  MpsReader(TextFile& file, bool is_fixed) : file_(&file), is_fixed_(is_fixed) {}

  Instance read() && {
    file_->rewind();
    while (const std::optional<std::string_view> line = file_->next_line()) {
      split(*line, words_);
      if (words_.empty() || line->starts_with('*')) continue;
      if (has_seen(Section::end)) file_->fail("there is more after ENDATA");
      if (blanks.find(line->front()) == std::string_view::npos && !awaits_sense_)
        begin_section();
      else if (awaits_sense_)
        read_sense();
      else
        read_data(*line);
    }
    if (!has_seen(Section::end)) file_->fail(seen_ == 0 ? "the file is empty" : "the file ends before ENDATA");
    finish_columns();
    finish_rows();
    return std::move(instance_);
  }

 private:
  enum class Section : std::uint8_t { name, sense, rows, columns, right_sides, ranges, bounds, end };
  static constexpr std::array<std::string_view, 8> keywords{"NAME", "OBJSENSE", "ROWS",   "COLUMNS",
                                                            "RHS",  "RANGES",   "BOUNDS", "ENDATA"};

  struct Row {
    char type;
    std::optional<double> right{}, range{};
    int last_column = -1;
  };

  struct Bounds {
    std::optional<double> lower, upper;
    bool opens_below = false;  // by a negative upper bound
    unsigned types = 0;        // those that it has had, as bits
    int line = 0;
  };

  static unsigned bit(Section section) { return 1U << static_cast<unsigned>(section); }
  [[nodiscard]] bool has_seen(Section section) const { return (seen_ & bit(section)) != 0; }

  void begin_section() {
    const std::string word = capitals(words_[0]);
    const auto* const known = std::ranges::find(keywords, word);
    if (word == "SOS" || word == "SETS") file_->fail("special ordered sets are not supported");
    if (known == keywords.end())
      file_->fail("the section " + shown(words_[0]) + " is unknown; a line of data starts with a blank");
    if (is_marked_) file_->fail("'INTEND' is missing before " + word);
    section_ = static_cast<Section>(known - keywords.begin());
    if (has_seen(section_)) file_->fail("the section " + word + " is repeated");
    if (section_ > Section::rows && objective_ < 0)
      file_->fail(has_seen(Section::rows) ? "ROWS has no row of type N" : "ROWS is missing before " + word);
    if (section_ > Section::columns && instance_.columns.empty()) file_->fail("there are no COLUMNS before " + word);
    seen_ |= bit(section_);
    set_.reset();
    words_.erase(words_.begin());
    awaits_sense_ = section_ == Section::sense;
    if (words_.empty() || section_ == Section::name) return;
    if (!awaits_sense_) file_->fail(shown(words_[0]) + " may not follow " + word + " on its line");
    read_sense();
  }

  void read_data(std::string_view line) {
    if (section_ < Section::rows)
      file_->fail(shown(words_[0]) + " is in no section; a section's name starts in the first column");
    if (is_fixed_) cut_fields(line);
    if (section_ == Section::rows)
      read_row();
    else if (section_ == Section::bounds)
      read_bound();
    else if (section_ != Section::columns)
      read_sides();
    else if (words_.count() == 3 && capitals(words_[1]) == "'MARKER'")
      read_marker();
    else
      read_column();
  }

  void cut_fields(std::string_view line) {
    constexpr std::array<std::pair<std::size_t, std::size_t>, 7> fields{
        {{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 61}, {std::string_view::npos, std::string_view::npos}}};
    std::size_t at = 0, column = 0;
    const auto up_to = [&](std::size_t end) {  // a character of several bytes is one column
      const std::size_t first = at;
      for (; at < line.size() && column < end; ++column)
        for (++at; at < line.size() && (static_cast<unsigned char>(line[at]) & 0xC0U) == 0x80;) ++at;
      return trimmed(line.substr(first, at - first));
    };
    words_.clear();
    for (const auto& [first, last] : fields) {
      if (const std::string_view stray = up_to(first); !stray.empty())
        file_->fail(shown(stray) + " is outside the fields of fixed MPS, which names with blanks need");
      if (const std::string_view field = up_to(last); !field.empty()) words_.push_back(field);
    }
  }

  void expect(bool holds, const char* form) const {
    if (!holds)
      file_->fail("expected " + std::string(form) + ", but found " + std::to_string(words_.size()) +
                  (words_.size() == 1 ? " field" : " fields"));
  }

  void read_sense() {
    const std::string word = capitals(words_[0]);
    instance_.leader_maximizes = word == "MAX" || word == "MAXIMIZE" || word == "MAXIMISE";
    if (!instance_.leader_maximizes && word != "MIN" && word != "MINIMIZE" && word != "MINIMISE")
      file_->fail("OBJSENSE must be MIN or MAX, and not " + shown(words_[0]));
    expect(words_.count() == 1, "only MIN or MAX");
    awaits_sense_ = false;
  }

  void read_row() {
    expect(words_.count() == 2, "a row's type and name");
    const std::string type = capitals(words_[0]);
    if (type != "N" && type != "L" && type != "G" && type != "E")
      file_->fail("the type of a row must be N, L, G or E, and not " + shown(words_[0]));
    if (!row_names_.add(words_[1])) file_->fail("the row " + shown(words_[1]) + " is repeated");
    if (type == "N" && objective_ < 0) objective_ = rows_.count();
    rows_.push_back({type[0]});
  }

  [[nodiscard]] int row_named(std::string_view name) const {
    const int row = row_names_.find(name);
    if (row < 0) file_->fail("the row " + shown(name) + " is not in ROWS");
    return row;
  }

  void read_column() {
    expect(words_.count() == 3 || words_.count() == 5, "a column's name, and one or two pairs of a row and a number");
    const Names& names = instance_.column_names;
    if (names.count() == 0 || names[names.count() - 1] != words_[0]) {
      if (names.find(words_[0]) >= 0) file_->fail("the column " + shown(words_[0]) + " is repeated after others");
      if (names.count() > 0) by_column_.finish();
      instance_.add_column(std::string(words_[0]), {.is_integer = is_marked_}, 0, 0, infinity);
      bounds_.emplace_back();
    } else if (instance_.columns.back().is_integer != is_marked_) {
      file_->fail("the column " + shown(words_[0]) + " is on both sides of a marker");
    }
    for (int k = 1; k < words_.count(); k += 2) {
      const int row = row_named(words_[k]);
      if (std::exchange(rows_[row].last_column, names.count()) == names.count())
        file_->fail("the entry of " + shown(words_[0]) + " in " + shown(words_[k]) + " is repeated");
      const double value = file_->finite_number(words_[k + 1]);
      by_column_.push_if(value != 0, row, value);
    }
  }

  void read_marker() {
    const std::string wanted = is_marked_ ? "'INTEND'" : "'INTORG'";
    if (capitals(words_[2]) != wanted) file_->fail("expected the marker " + wanted + ", but found " + shown(words_[2]));
    is_marked_ = !is_marked_;
  }

  /// Takes the name of the set from its place among the words, if it has one.
  void take_set(bool is_named, int place) {
    const std::string_view name = is_named ? words_[place] : "";
    if (set_.value_or(name) != name)
      file_->fail("this line is of the set " + shown(name) + " and earlier ones of " + shown(*set_) +
                  "; there may be only one, and no field may be missing");
    set_ = name;
    if (is_named) words_.erase(words_.begin() + place);
  }

  [[nodiscard]] double limit_in(std::string_view word) const {
    constexpr double endless = 1e25;
    const double value = file_->number(word);
    return std::abs(value) < endless ? value : std::copysign(infinity, value);
  }

  /// Of RHS and RANGES.
  void read_sides() {
    expect(words_.count() >= 2 && words_.count() <= 5, "a set's name, and one or two pairs of a row and a number");
    take_set(words_.count() % 2 == 1, 0);
    const bool is_range = section_ == Section::ranges;
    for (int k = 0; k < words_.count(); k += 2) {
      Row& row = rows_[row_named(words_[k])];
      std::optional<double>& side = is_range ? row.range : row.right;
      if (side) file_->fail("the row " + shown(words_[k]) + " is repeated in this section");
      if (is_range && row.type == 'N') file_->fail("the row " + shown(words_[k]) + " is of type N, and has no range");
      side = limit_in(words_[k + 1]);
      if (row.right && std::isinf(*row.right) && (row.range || row.type != (*row.right > 0 ? 'L' : 'G')))
        file_->fail("the row " + shown(words_[k]) + " may not have this infinite right side");
    }
  }

  void read_bound() {
    constexpr std::array<std::string_view, 9> types{"UP", "UI", "LO", "LI", "FX", "FR", "MI", "PL", "BV"};
    const std::string type = capitals(words_[0]);
    const auto number = static_cast<unsigned>(std::ranges::find(types, type) - types.begin());
    if (type == "SC") file_->fail("semi-continuous variables (SC) are not supported");
    if (number == types.size()) file_->fail("the type of bound " + shown(words_[0]) + " is unknown");
    const bool needs_value = number < 5;
    expect(words_.count() >= (needs_value ? 3 : 2) && words_.count() <= 4, "a bound's type, set, column and number");
    const Names& names = instance_.column_names;
    if (needs_value && words_.count() == 3 && !number_in(words_[2]) && names.find(words_[2]) >= 0)
      file_->fail("the number is missing in the bound on " + shown(words_[2]));
    take_set(words_.count() == 4 ||
                 (words_.count() == 3 && !needs_value && (names.find(words_[2]) >= 0 || !number_in(words_[2]))),
             1);
    const int j = names.find(words_[1]);
    if (j < 0) file_->fail("the column " + shown(words_[1]) + " is not in COLUMNS");
    const double value = words_.count() == 3 ? limit_in(words_[2]) : 0;

    Bounds& bounds = bounds_[j];
    if ((bounds.types >> number & 1U) != 0)
      file_->fail("the bound " + type + " on " + shown(names[j]) + " is repeated");
    bounds.types |= 1U << number;
    bounds.line = file_->line();
    const auto set = [&](std::optional<double>& side, double limit) {
      if (side.value_or(limit) != limit)
        file_->fail("this bound on " + shown(names[j]) + " contradicts an earlier one");
      side = limit;
    };
    if (type[0] == 'U') bounds.opens_below = value < 0;
    if (type[0] == 'U' || type == "FX") set(bounds.upper, value);
    if (type[0] == 'L' || type == "FX") set(bounds.lower, value);
    if (type == "FR" || type == "MI") set(bounds.lower, -infinity);
    if (type == "FR" || type == "PL") set(bounds.upper, infinity);
    if (type == "BV") set(bounds.lower, 0), set(bounds.upper, 1);
    if (type == "BV" || type == "UI" || type == "LI") instance_.columns[j].is_integer = true;
  }

  void finish_columns() {
    by_column_.finish();
    for (int j = 0; j < bounds_.count(); ++j) {
      const Bounds& bounds = bounds_[j];
      const double lower = bounds.lower.value_or(bounds.opens_below ? -infinity : 0);
      const double upper = bounds.upper.value_or(bounds.types == 0 && instance_.columns[j].is_integer ? 1 : infinity);
      const bool is_integer = instance_.columns[j].is_integer;
      if ((is_integer ? std::ceil(lower) : lower) > upper || lower == infinity || upper == -infinity)
        file_->fail_at(bounds.line, std::string(is_integer ? "no whole number" : "no number") +
                                        " lies within the bounds on " + shown(instance_.column_names[j]));
      instance_.program.lower[j] = lower;
      instance_.program.upper[j] = upper;
    }
  }

  void finish_rows() {
    lp::SparseVectors by_row;
    by_row.transpose(by_column_, rows_.count());
    for (const auto [j, value] : by_row[objective_]) instance_.program.cost[j] = value;
    instance_.program.offset = -rows_[objective_].right.value_or(0);
    for (int i = 0; i < rows_.count(); ++i) {
      const Row& row = rows_[i];
      if (row.type == 'N') continue;
      const double right = row.right.value_or(0), range = row.range.value_or(row.type == 'E' ? 0 : infinity);
      const bool goes_down = row.type == 'L' || (row.type == 'E' && range < 0);
      const double width = goes_down ? -std::abs(range) : std::abs(range);
      const double other = std::isinf(width) ? width : right + width;
      instance_.add_row(row_names_[i], by_row[i], goes_down ? other : right, goes_down ? right : other);
    }
  }

  TextFile* file_;
  bool is_fixed_;
  Instance instance_;
  Table<std::string_view> words_;
  Section section_ = Section::name;
  unsigned seen_ = 0;
  bool awaits_sense_ = false, is_marked_ = false;
  std::optional<std::string_view> set_;  // of this section
  Names row_names_;                      // with those of type N
  Table<Row> rows_;
  int objective_ = -1;
  Table<Bounds> bounds_;
  lp::SparseVectors by_column_;
};

/// In free form, or else in fixed form. If both fail, the error is that of the one that came farther.
inline Instance read_program(TextFile& file) {
  try {
    return MpsReader(file, false).read();
  } catch (const FileError& as_free) {
    try {
      return MpsReader(file, true).read();
    } catch (const FileError& as_fixed) {
      if (as_fixed.line > as_free.line) throw;
    }
    throw;
  }
}

}  // namespace bilevel::detail::io
