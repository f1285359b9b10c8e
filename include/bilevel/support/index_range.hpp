#pragma once

#include <cstddef>

namespace bilevel::detail {

/// The integers in [first, last), for range-for loops.
struct Range {
  struct Iterator {
    using value_type = int;                  // NOLINT(readability-identifier-naming): the standard's names
    using difference_type = std::ptrdiff_t;  // NOLINT(readability-identifier-naming)
    int index = 0;
    int operator*() const { return index; }
    Iterator& operator++() { return ++index, *this; }
    Iterator operator++(int) { return {index++}; }
    bool operator==(const Iterator&) const = default;
  };

  int first = 0, last = 0;

  [[nodiscard]] Iterator begin() const { return {first}; }
  [[nodiscard]] Iterator end() const { return {last}; }
  [[nodiscard]] int size() const { return last - first; }
  [[nodiscard]] bool contains(int i) const { return first <= i && i < last; }
};

}  // namespace bilevel::detail
