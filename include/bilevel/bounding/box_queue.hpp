#pragma once

#include <algorithm>

#include <bilevel/interval/program.hpp>

namespace bilevel::detail::verified {

/// The boxes still to be searched, by their lower bounds and then by age. It reuses its memory.
class BoxQueue {
 public:
  void clear() {
    heap_.clear();
    store_.clear();
    free_.clear();
  }

  [[nodiscard]] int size() const { return heap_.count(); }
  [[nodiscard]] double lowest() const { return heap_.empty() ? infinity : heap_.front().bound; }

  void push(const Box& box, double bound) {
    if (free_.empty()) {
      free_.push_back(store_.count());
      store_.resize(store_.count() + box.count());
    }
    std::copy(box.begin(), box.end(), store_.begin() + free_.back());
    heap_.push_back({bound, arrivals_++, free_.back()});
    free_.pop_back();
    std::push_heap(heap_.begin(), heap_.end());
  }

  /// Takes the lowest into a box of the right size, and returns its bound.
  double pop(Box& box) {
    std::pop_heap(heap_.begin(), heap_.end());
    const Entry entry = heap_.back();
    heap_.pop_back();
    std::copy_n(store_.begin() + entry.start, box.count(), box.begin());
    free_.push_back(entry.start);
    return entry.bound;
  }

 private:
  struct Entry {
    double bound;
    long arrival;
    int start;

    bool operator<(const Entry& other) const {
      return other.bound < bound || (other.bound == bound && other.arrival < arrival);
    }
  };

  Table<Entry> heap_;
  Table<Interval> store_;
  Table<int> free_;
  long arrivals_ = 0;
};

}  // namespace bilevel::detail::verified
