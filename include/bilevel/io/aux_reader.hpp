#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <bilevel/io/instance.hpp>
#include <bilevel/io/text_file.hpp>

namespace bilevel::detail::io {

/// The game in which the leader, within a budget, removes columns from this program so as to spoil its objective.
inline Instance interdiction_of(const Instance& follower, const Table<double>& costs, double budget) {
  const lp::Program& program = follower.program;
  const int n = program.column_count();
  Instance game;
  game.leader_maximizes = follower.leader_maximizes;
  game.program.offset = -program.offset;
  Table<lp::Entry> row;
  for (int j = 0; j < n; ++j) {
    game.add_column(follower.column_names.unused("remove_" + follower.column_names[j]), {.is_integer = true}, 0, 0, 1);
    if (costs[j] != 0) row.push_back({j, costs[j]});
  }
  for (int j = 0; j < n; ++j)
    game.add_column(follower.column_names[j], follower.columns[j], -program.cost[j], program.lower[j],
                    program.upper[j]);
  game.add_row(follower.row_names.unused("budget"), row, -infinity, budget);
  for (int i = 0; i < program.row_count(); ++i) {
    row.clear();
    for (const auto [j, value] : program.rows[i]) row.push_back({n + j, value});
    game.add_row(follower.row_names[i], row, program.row_lower[i], program.row_upper[i]);
  }
  for (int j = 0; j < n; ++j) {
    const std::array<lp::Entry, 2> link{{{j, program.upper[j]}, {n + j, 1}}};
    game.add_row("removed_" + follower.column_names[j], link, -infinity, program.upper[j]);
  }
  return game;
}

/// Reads an AUX file in any of its dialects, and marks the follower's part of the instance.
class AuxReader {
 public:
  AuxReader(TextFile& file, Instance instance) : file_(&file), instance_(std::move(instance)) {}

  Instance read() && {
    while (const std::optional<std::string_view> word = next_word()) read_item(*word);
    if (seen_ == 0) file_->fail("the file is empty");
    if (owed_end_ != Key::unknown && !has_seen(owed_end_))
      file_->fail(std::string(owed_end_ == Key::end_of_rows ? "@CONSTRSEND" : "@VARSEND") +
                  " is missing, so the file may be cut off");
    if (!columns_.declared) file_->fail("the number of the follower's columns, N or @NUMVARS, is missing");
    if (!rows_.declared) file_->fail("the number of the follower's rows, M or @NUMCONSTRS, is missing");
    if (columns_.declared == 0) file_->fail_at(columns_.line, "the follower needs at least one column");
    require_count(columns_, columns_.items.count(), "columns");
    require_count(rows_, rows_.items.count(), "rows");
    require_count(columns_, costs_.count(), "costs");
    if (needs_sense_ && !has_seen(Key::sense)) file_->fail("the follower's sense, OS 1 or OS -1, is missing");
    if (!removal_costs_.empty() || has_seen(Key::budget)) add_interdiction();

    const bool by_index = is_by_index();
    const Table<int> columns = resolve(columns_, instance_.column_names, by_index, "column");
    for (int k = 0; k < columns.count(); ++k) {
      instance_.columns[columns[k]].is_followers = true;
      instance_.columns[columns[k]].follower_cost = costs_[k];
    }
    instance_.follower_rows = resolve(rows_, instance_.row_names, by_index, "row");
    return std::move(instance_);
  }

 private:
  // Those from `column_count` on may come only once.
  enum class Key : std::uint8_t {
    unknown,
    column,
    row,
    cost,
    removal_cost,
    column_count,
    row_count,
    sense,
    budget,
    columns,
    rows,
    end_of_columns,
    end_of_rows,
    name,
    mps_file,
    lp_file
  };

  struct List {
    struct Item {
      std::string_view word;
      int line;
    };

    std::optional<int> declared;
    int line = 0;  // of the declaration
    Table<Item> items;
  };

  static Key key_of(std::string_view word) {
    using enum Key;
    constexpr std::array<std::pair<std::string_view, Key>, 23> spellings{{{"LC", column},
                                                                          {"LR", row},
                                                                          {"LO", cost},
                                                                          {"IC", removal_cost},
                                                                          {"IB", budget},
                                                                          {"N", column_count},
                                                                          {"@NUMVARS", column_count},
                                                                          {"M", row_count},
                                                                          {"@NUMCONSTRS", row_count},
                                                                          {"@NUMCONSTR", row_count},
                                                                          {"OS", sense},
                                                                          {"@OBJSENSE", sense},
                                                                          {"@VARSBEGIN", columns},
                                                                          {"@VARSEND", end_of_columns},
                                                                          {"@CONSTRSBEGIN", rows},
                                                                          {"@CONSTRBEGIN", rows},
                                                                          {"@CONSTSBEGIN", rows},
                                                                          {"@CONSTRSEND", end_of_rows},
                                                                          {"@CONSTREND", end_of_rows},
                                                                          {"@CONSTSEND", end_of_rows},
                                                                          {"@NAME", name},
                                                                          {"@MPS", mps_file},
                                                                          {"@LP", lp_file}}};
    const std::string capital = capitals(word);
    for (const auto& [spelling, key] : spellings)
      if (spelling == capital) return key;
    return unknown;
  }

  static std::optional<int> index_in(std::string_view word) {
    constexpr double most = 2e9;
    const double value = number_in(word).value_or(-1);
    if (value < 0 || value > most || value != std::floor(value)) return std::nullopt;
    return static_cast<int>(value);
  }

  static unsigned bit(Key key) { return 1U << static_cast<unsigned>(key); }
  [[nodiscard]] bool has_seen(Key key) const { return (seen_ & bit(key)) != 0; }

  std::optional<std::string_view> next_word() {
    while (next_ == words_.count()) {
      const std::optional<std::string_view> line = file_->next_line();
      if (!line) return std::nullopt;
      split(*line, words_);
      next_ = 0;
    }
    return words_[next_++];
  }

  std::string_view value_after(std::string_view word) {
    const std::optional<std::string_view> value = next_word();
    if (!value) file_->fail("the file ends where a value must follow " + shown(word));
    return *value;
  }

  /// A name in a section may look like a keyword, and a section may lack its end mark.
  [[nodiscard]] bool is_in_section(std::string_view word, Key key) const {
    if (section_ == Key::unknown) return false;
    const bool is_column = section_ == Key::columns;
    const List& list = is_column ? columns_ : rows_;
    const bool is_name = (is_column ? instance_.column_names : instance_.row_names).find(word) >= 0;
    if (word.starts_with('@')) return key == Key::unknown && is_name;
    return key == Key::unknown || (is_name && list.declared != list.items.count());
  }

  void read_item(std::string_view word) {
    const Key key = key_of(word);
    if (is_in_section(word, key)) {
      (section_ == Key::columns ? columns_ : rows_).items.push_back({word, file_->line()});
      if (section_ == Key::columns) costs_.push_back(file_->finite_number(value_after(word)));
      return;
    }
    if (key == Key::unknown) refuse_word(word);
    if (key >= Key::column_count && has_seen(key)) file_->fail(shown(word) + " is repeated");
    seen_ |= bit(key);
    const Key left = std::exchange(section_, key == Key::columns || key == Key::rows ? key : Key::unknown);
    if ((key == Key::end_of_columns && left != Key::columns) || (key == Key::end_of_rows && left != Key::rows))
      file_->fail(shown(word) + " ends a section that is not open");
    if (key == Key::rows && has_seen(Key::end_of_columns)) owed_end_ = Key::end_of_rows;
    if (key == Key::columns && has_seen(Key::end_of_rows)) owed_end_ = Key::end_of_columns;
    if (key >= Key::name) skip_text(word);
    if (key < Key::columns) read_value(key, word, value_after(word));
  }

  [[noreturn]] void refuse_word(std::string_view word) const {
    if (next_ == 1) file_->fail("the keyword " + shown(word) + " is unknown");
    const std::string_view line(std::to_address(words_[0].begin()), std::to_address(words_.back().end()));
    file_->fail("expected a keyword, but found " + shown(word) + " in " + shown(line));
  }

  /// The rest of the line, or else the next line.
  void skip_text(std::string_view word) {
    if (next_ == words_.count()) {
      const std::string_view text = value_after(word);
      if (text.starts_with('@') && key_of(text) != Key::unknown) {
        read_item(text);
        return;
      }
    }
    for (; next_ < words_.count(); ++next_)
      if (words_[next_].starts_with('@') && key_of(words_[next_]) != Key::unknown) return;
  }

  void read_value(Key key, std::string_view word, std::string_view value) {
    if (key == Key::column || key == Key::row) {
      (key == Key::column ? columns_ : rows_).items.push_back({value, file_->line()});
    } else if (key == Key::cost || key == Key::removal_cost) {
      (key == Key::cost ? costs_ : removal_costs_).push_back(file_->finite_number(value));
    } else if (key == Key::budget) {
      budget_ = file_->finite_number(value);
    } else if (key == Key::sense) {
      instance_.follower_maximizes = number_in(value) == -1 || capitals(value) == "MAX";
      if (!instance_.follower_maximizes && number_in(value) != 1 && capitals(value) != "MIN")
        file_->fail("the follower's sense must be 1, -1, MIN or MAX, and not " + shown(value));
    } else {
      List& list = key == Key::column_count ? columns_ : rows_;
      list.declared = index_in(value);
      list.line = file_->line();
      if (!list.declared) file_->fail(shown(word) + " must be followed by a count, and not by " + shown(value));
      needs_sense_ = needs_sense_ || !word.starts_with('@');
    }
  }

  void require_count(const List& list, int found, const char* what) const {
    if (list.declared != found)
      file_->fail_at(list.line, "this declares " + std::to_string(*list.declared) + " of the follower's " + what +
                                    ", but the file has " + std::to_string(found));
  }

  void add_interdiction() {
    const lp::Program& program = instance_.program;
    if (!has_seen(Key::budget)) file_->fail("the budget IB is missing");
    if (removal_costs_.count() != program.column_count())
      file_->fail("there are " + std::to_string(removal_costs_.count()) + " costs IC, but the MPS file has " +
                  std::to_string(program.column_count()) + " columns");
    for (int j = 0; j < program.column_count(); ++j)
      if (std::isinf(program.upper[j]))
        file_->fail("interdiction needs an upper bound on the column " + shown(instance_.column_names[j]));
    instance_ = interdiction_of(instance_, removal_costs_, budget_);
  }

  [[nodiscard]] bool is_by_index() const {
    if (has_seen(Key::columns) || has_seen(Key::rows)) return false;
    bool all_numbers = true, all_names = true, differ = false;
    for (const auto& [list, names] : {std::pair(&columns_, &instance_.column_names), {&rows_, &instance_.row_names}})
      for (const List::Item& item : list->items) {
        all_numbers = all_numbers && index_in(item.word);
        all_names = all_names && names->find(item.word) >= 0;
        differ = differ || index_in(item.word) != names->find(item.word);
      }
    if (all_numbers && all_names && differ)
      file_->fail_at(columns_.items[0].line, "LC and LR could be indices or names; list names after @VARSBEGIN");
    return all_numbers || (!all_names && instance_.column_names.find(columns_.items[0].word) < 0);
  }

  [[nodiscard]] Table<int> resolve(const List& list, const Names& names, bool by_index, const std::string& what) const {
    Table<int> numbers, uses(names.count(), 0);
    for (const auto& [word, line] : list.items) {
      const int k = by_index ? index_in(word).value_or(-1) : names.find(word);
      if (k < 0) file_->fail_at(line, "the " + what + ' ' + shown(word) + " is not in the MPS file");
      if (k >= names.count())
        file_->fail_at(line, "there is no " + what + ' ' + std::to_string(k) + ": the problem has " +
                                 std::to_string(names.count()) + ", counted from 0");
      if (uses[k]++ > 0) file_->fail_at(line, "the " + what + ' ' + shown(word) + " is repeated");
      numbers.push_back(k);
    }
    return numbers;
  }

  TextFile* file_;
  Instance instance_;
  Table<std::string_view> words_;  // of the line at hand
  int next_ = 0;
  unsigned seen_ = 0;
  Key section_ = Key::unknown;
  Key owed_end_ = Key::unknown;  // a file that ends its first section must end its second
  bool needs_sense_ = false;     // or a file cut off before OS -1 would be misread
  List columns_, rows_;
  Table<double> costs_, removal_costs_;
  double budget_ = 0;
};

}  // namespace bilevel::detail::io
