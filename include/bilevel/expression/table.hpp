#pragma once

#include <algorithm>
#include <cassert>
#include <cstddef>
#include <memory>
#include <new>
#include <utility>

namespace bilevel::detail {

/// A growing array under the signed indices that Eigen and the graph use. The solver has arrays of very many types,
/// and as std::vectors they took a sixth of its compile time. For the same reason the loops are not inlined.
template <class T>
class Table {
 public:
  Table() = default;
  explicit Table(std::ptrdiff_t count) : Table() { grow(count); }
  Table(std::ptrdiff_t count, const T& value) : Table() { grow(count, value); }
  Table(const Table& other) : Table() { assign(other.begin(), other.end()); }
  Table(Table&& other) noexcept { swap(other); }
  ~Table() {
    if (begin_ != nullptr) release();
  }

  Table& operator=(const Table& other) {
    if (this != &other) assign(other.begin(), other.end());
    return *this;
  }
  Table& operator=(Table&& other) noexcept {
    Table(std::move(other)).swap(*this);
    return *this;
  }

  T& operator[](std::ptrdiff_t i) {
    assert(i >= 0 && i < count());
    return begin_[i];
  }
  const T& operator[](std::ptrdiff_t i) const {
    assert(i >= 0 && i < count());
    return begin_[i];
  }

  [[nodiscard]] T* data() { return begin_; }
  [[nodiscard]] T* begin() { return begin_; }
  [[nodiscard]] T* end() { return end_; }
  [[nodiscard]] T& back() { return end_[-1]; }
  [[nodiscard]] const T* data() const { return begin_; }
  [[nodiscard]] const T* begin() const { return begin_; }
  [[nodiscard]] const T* end() const { return end_; }
  [[nodiscard]] const T& back() const { return end_[-1]; }
  [[nodiscard]] const T& front() const { return *begin_; }
  [[nodiscard]] int count() const { return static_cast<int>(end_ - begin_); }
  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(end_ - begin_); }
  [[nodiscard]] bool empty() const { return end_ == begin_; }

  void push_back(T value) {
    if (end_ == limit_) reserve(size() + 4);
    new (end_) T(std::move(value));
    ++end_;
  }

  template <class... Arguments>
  T& emplace_back(Arguments&&... arguments) {
    push_back(T(std::forward<Arguments>(arguments)...));
    return back();
  }

  void pop_back() { (--end_)->~T(); }
  void clear() { cut(begin_); }

  /// To this many entries, or down to them.
  [[gnu::noinline]] void grow(std::ptrdiff_t count) {
    T* last = make_room(count);
    for (; last < begin_ + count; end_ = ++last) new (last) T{};
  }
  [[gnu::noinline]] void grow(std::ptrdiff_t count, const T& value) {
    T* last = make_room(count);
    for (; last < begin_ + count; end_ = ++last) new (last) T(value);
  }

  /// Here and in `grow`, the value must not be one of the entries.
  void fill(std::ptrdiff_t count, const T& value) {
    clear();
    grow(count, value);
  }

  template <class Source>
  void assign(const Source* first, const Source* last) {
    clear();
    append(first, last);
  }

  template <class Source>
  [[gnu::noinline]] void append(const Source* first, const Source* last) {
    reserve(size() + static_cast<std::size_t>(last - first));
    end_ = std::uninitialized_copy(first, last, end_);
  }

  void insert(T* place, T value) {
    const std::ptrdiff_t index = place - begin_;
    push_back(std::move(value));
    for (T* entry = end_ - 1; entry > begin_ + index; --entry) std::swap(entry[0], entry[-1]);
  }

  void erase(T* place) { erase(place, place + 1); }
  void erase(T* first, T* last) {
    if (first != last) cut(std::move(last, end_, first));
  }

  void swap(Table& other) noexcept {
    std::swap(begin_, other.begin_);
    std::swap(end_, other.end_);
    std::swap(limit_, other.limit_);
  }

  void reserve(std::size_t room) {
    if (room > static_cast<std::size_t>(limit_ - begin_)) relocate(std::max(room, 2 * size()));
  }

  friend bool operator==(const Table& a, const Table& b) { return std::equal(a.begin_, a.end_, b.begin_, b.end_); }

 private:
  void cut(T* last) {
    for (T* entry = last; entry != end_; ++entry) entry->~T();
    end_ = last;
  }

  /// Returns the end.
  T* make_room(std::ptrdiff_t count) {
    reserve(static_cast<std::size_t>(count));
    cut(std::min(end_, begin_ + count));
    return end_;
  }

  [[gnu::noinline]] void relocate(std::size_t room) {
    Table larger;
    larger.begin_ = larger.end_ = std::allocator<T>().allocate(room);
    larger.limit_ = larger.begin_ + room;
    for (T* entry = begin_; entry != end_; ++entry, ++larger.end_) new (larger.end_) T(std::move(*entry));
    swap(larger);
  }

  [[gnu::noinline]] void release() {
    clear();
    std::allocator<T>().deallocate(begin_, static_cast<std::size_t>(limit_ - begin_));
  }

  T* begin_ = nullptr;
  T* end_ = nullptr;
  T* limit_ = nullptr;  // of the memory
};

}  // namespace bilevel::detail
