#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <numeric>
#include <span>

#include <bilevel/support/table.hpp>

namespace bilevel::detail::lp {

/// A nonzero of a sparse vector.
struct Entry {
  int index = 0;
  double value = 0;
};

using Entries = std::span<const Entry>;

inline double dot(Entries entries, const double* dense) {
  double sum = 0;
  for (const Entry& entry : entries) sum += entry.value * dense[entry.index];
  return sum;
}

inline double largest_in(Entries entries) {
  double largest = 0;
  for (const Entry& entry : entries) largest = std::max(largest, std::abs(entry.value));
  return largest;
}

/// dense += factor * entries.
inline void add_multiple(double factor, Entries entries, double* dense) {
  for (const Entry& entry : entries) dense[entry.index] += factor * entry.value;
}

/// Sparse vectors stored end to end: the rows of a matrix, or its columns.
class SparseVectors {
 public:
  [[nodiscard]] int count() const { return starts_.count() - 1; }
  [[nodiscard]] int nonzeros() const { return static_cast<int>(used_); }
  [[nodiscard]] int length(int i) const { return starts_[i + 1] - starts_[i]; }
  [[nodiscard]] Entries operator[](int i) const {
    return {entries_.data() + starts_[i], static_cast<std::size_t>(length(i))};
  }
  [[nodiscard]] std::span<Entry> edit(int i) {
    return {entries_.data() + starts_[i], static_cast<std::size_t>(length(i))};
  }

  /// Adds to the vector that the next `finish` ends.
  void push(int index, double value) { push_if(true, index, value); }

  /// It does not branch on `wanted`, which could seldom be predicted.
  void push_if(bool wanted, int index, double value) {
    if (used_ == std::ssize(entries_)) [[unlikely]]
      grow();
    entries_[used_] = {index, value};
    used_ += static_cast<int>(wanted);
  }

  void finish() { starts_.push_back(nonzeros()); }

  void add(Entries entries) {
    for (const auto [index, value] : entries) push(index, value);
    finish();
  }

  /// Keeps the first `kept` vectors.
  void truncate(int kept) {
    starts_.resize(kept + 1);
    used_ = starts_.back();
  }

  /// Becomes the transpose of `other`, whose indices are below `width`.
  void transpose(const SparseVectors& other, int width) {
    used_ = other.used_;
    if (entries_.count() < used_) entries_.resize(used_);
    starts_.fill(width + 2, 0);
    for (int at = 0; at < used_; ++at) ++starts_[other.entries_[at].index + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (int i = 0, vectors = other.count(); i < vectors; ++i)
      for (const Entry& entry : other[i]) entries_[starts_[entry.index + 1]++] = {i, entry.value};
    starts_.pop_back();
  }

 private:
  [[gnu::noinline]] void grow() { entries_.resize(used_ + used_ / 4 + 8); }

  Table<int> starts_ = Table<int>(1, 0);
  Table<Entry> entries_;  // with room to spare
  std::ptrdiff_t used_ = 0;
};

}  // namespace bilevel::detail::lp
