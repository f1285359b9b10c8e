#pragma once

#include <concepts>
#include <cstddef>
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

/// dense += factor * entries.
inline void add_multiple(double factor, Entries entries, double* dense) {
  for (const Entry& entry : entries) dense[entry.index] += factor * entry.value;
}

/// Sparse vectors stored end to end: the rows of a matrix, or its columns.
class SparseVectors {
 public:
  [[nodiscard]] int count() const { return starts_.count() - 1; }
  [[nodiscard]] int nonzeros() const { return entries_.count(); }
  [[nodiscard]] int length(int i) const { return starts_[i + 1] - starts_[i]; }
  [[nodiscard]] Entries operator[](int i) const {
    return {entries_.data() + starts_[i], static_cast<std::size_t>(length(i))};
  }

  [[nodiscard]] std::span<Entry> edit(int i) {
    return {entries_.data() + starts_[i], static_cast<std::size_t>(length(i))};
  }

  /// Adds to the vector that the next `finish` ends.
  void push(int index, double value) { entries_.push_back({index, value}); }
  void finish() { starts_.push_back(entries_.count()); }

  void add(Entries entries) {
    entries_.append(entries.begin(), entries.end());
    finish();
  }

  /// Adds a vector of the entries that are wanted. It does not branch on them, since no branch would be predicted.
  void add_if(Entries entries, const std::predicate<const Entry&> auto& is_wanted) {
    int end = entries_.count();
    entries_.append(entries.begin(), entries.end());
    for (const Entry& entry : entries) {
      entries_[end] = entry;
      end += static_cast<int>(is_wanted(entry));
    }
    entries_.resize(end);
    finish();
  }

  /// Keeps the first `kept` vectors.
  void truncate(int kept) {
    starts_.resize(kept + 1);
    entries_.resize(starts_.back());
  }

  /// Becomes the transpose of `other`, whose indices are below `width`.
  void transpose(const SparseVectors& other, int width) {
    starts_.fill(width + 2, 0);
    for (const Entry& entry : other.entries_) ++starts_[entry.index + 2];
    for (int j = 2; j < starts_.count(); ++j) starts_[j] += starts_[j - 1];
    entries_.resize(other.nonzeros());
    for (int i = 0; i < other.count(); ++i)
      for (const Entry& entry : other[i]) entries_[starts_[entry.index + 1]++] = {i, entry.value};
    starts_.pop_back();
  }

 private:
  Table<int> starts_ = Table<int>(1, 0);
  Table<Entry> entries_;
};

}  // namespace bilevel::detail::lp
