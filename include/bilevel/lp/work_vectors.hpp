#pragma once

#include <cmath>
#include <concepts>
#include <cstddef>
#include <utility>

#include <bilevel/lp/index_set.hpp>
#include <bilevel/lp/sparse.hpp>

namespace bilevel::detail::lp {

/// In a scaled program, a computed entry below this is what cancellation left of a zero.
inline constexpr double negligible = 1e-14;

/// A sparse vector with room for all its entries, so that it is filled without a branch.
class PackedVector {
 public:
  void reset(int room) {
    entries_.resize(room + 1);
    clear();
  }
  void clear() { count_ = 0; }

  void push(int index, double value) { push_if(true, index, value); }
  void push_if(bool wanted, int index, double value) {
    entries_[count_] = {index, value};
    count_ += static_cast<int>(wanted);
  }

  [[nodiscard]] int count() const { return static_cast<int>(count_); }
  [[nodiscard]] const Entry* begin() const { return entries_.data(); }
  [[nodiscard]] const Entry* end() const { return begin() + count_; }

  /// The value at `index`, by a search.
  [[nodiscard]] double find(int index) const {
    for (const Entry& entry : *this)
      if (entry.index == index) return entry.value;
    return 0;
  }

 private:
  Table<Entry> entries_;
  std::ptrdiff_t count_ = 0;  // not an int, which the compiler would reload after storing each index
};

/// A dense vector that knows where it may be nonzero.
struct Accumulator {
  Table<double> values;
  IndexSet support;

  void reset(int size) {
    values.fill(size, 0);
    support.reset(size);
  }

  void add(int index, double value) {
    values[index] += value;
    support.insert(index);
  }

  void add_multiple(double factor, Entries entries) {
    for (const Entry& entry : entries) add(entry.index, factor * entry.value);
  }

  /// Visits each index and its value, and leaves zeros.
  void drain(const std::invocable<int, double> auto& visit) {
    support.drain([&](int i) { visit(i, std::exchange(values[i], 0)); });
  }

  void drain_into(PackedVector& packed) {
    packed.clear();
    drain([&](int i, double value) { packed.push_if(std::abs(value) > negligible, i, value); });
  }
};

}  // namespace bilevel::detail::lp
