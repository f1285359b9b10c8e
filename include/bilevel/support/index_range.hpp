#pragma once

namespace bilevel::detail {

/// The integers in [first, last), for range-for loops.
struct Range {
  struct Iterator {
    int index;
    int operator*() const { return index; }
    void operator++() { ++index; }
    bool operator==(const Iterator&) const = default;
  };

  int first = 0, last = 0;

  [[nodiscard]] Iterator begin() const { return {first}; }
  [[nodiscard]] Iterator end() const { return {last}; }
  [[nodiscard]] int size() const { return last - first; }
  [[nodiscard]] bool contains(int i) const { return first <= i && i < last; }
};

}  // namespace bilevel::detail
