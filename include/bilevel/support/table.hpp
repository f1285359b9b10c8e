#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <new>
#include <type_traits>
#include <utility>

#include <bilevel/support/storage.hpp>

namespace bilevel::detail {

/// A growing array under the signed indices that Eigen and the graph use. The solver has arrays of some fifty types,
/// and as std::vectors they took a sixth of its compile time. Here those of plain bytes share their memory's code.
template <class T>
class Table {
 public:
  Table() = default;
  explicit Table(std::ptrdiff_t count) : Table() { resize(count); }
  Table(std::ptrdiff_t count, const T& value) : Table() { resize(count, value); }
  Table(const Table& other) : Table() { append(other.begin(), other.end()); }
  Table(Table&& other) noexcept { swap(other); }
  ~Table() {
    if constexpr (!is_plain) clear();
  }

  Table& operator=(const Table& other) {
    if (this != &other) assign(other.begin(), other.end());
    return *this;
  }
  Table& operator=(Table&& other) noexcept {
    swap(other);
    other.clear();
    return *this;
  }

  T& operator[](std::ptrdiff_t i) { return *entry(i); }
  const T& operator[](std::ptrdiff_t i) const { return *entry(i); }

  [[nodiscard]] T* begin() { return reinterpret_cast<T*>(memory_.first); }
  [[nodiscard]] T* end() { return reinterpret_cast<T*>(memory_.last); }
  [[nodiscard]] T* data() { return begin(); }
  [[nodiscard]] T& back() { return end()[-1]; }
  [[nodiscard]] const T* begin() const { return reinterpret_cast<const T*>(memory_.first); }
  [[nodiscard]] const T* end() const { return reinterpret_cast<const T*>(memory_.last); }
  [[nodiscard]] const T* data() const { return begin(); }
  [[nodiscard]] const T& back() const { return end()[-1]; }
  [[nodiscard]] const T& front() const { return *begin(); }
  [[nodiscard]] int count() const { return static_cast<int>(end() - begin()); }
  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(end() - begin()); }
  [[nodiscard]] bool empty() const { return memory_.first == memory_.last; }

  void push_back(T value) {
    if (memory_.last == memory_.limit) relocate(2 * memory_.used() + 4 * sizeof(T));
    new (memory_.last) T(std::move(value));
    memory_.last += sizeof(T);
  }

  void pop_back() { cut(end() - 1); }
  void clear() { cut(begin()); }

  [[gnu::noinline]] void resize(std::ptrdiff_t count) {
    T* next = make_room(count);
    for (T* const last = begin() + count; next < last; mark_end(++next)) new (next) T{};
  }
  [[gnu::noinline]] void resize(std::ptrdiff_t count, const T& value) {
    T* next = make_room(count);
    for (T* const last = begin() + count; next < last; mark_end(++next)) new (next) T(value);
  }

  /// Here and in `resize`, the value must not be one of the entries.
  void fill(std::ptrdiff_t count, const T& value) {
    clear();
    resize(count, value);
  }

  template <class Source>
  void assign(const Source* first, const Source* last) {
    clear();
    append(first, last);
  }

  template <class Source>
  void append(const Source* first, const Source* last) {
    if constexpr (std::same_as<Source, T> && is_plain)
      memory_.append(first, static_cast<std::size_t>(last - first) * sizeof(T));
    else
      for (; first != last; ++first) push_back(*first);
  }

  void insert(T* place, T value) {
    const std::ptrdiff_t index = place - begin();
    push_back(std::move(value));
    for (T* later = end() - 1; later > begin() + index; --later) std::swap(later[0], later[-1]);
  }

  void erase(T* place) { erase(place, place + 1); }
  void erase(T* first, T* last) {
    if (first != last) cut(std::move(last, end(), first));
  }

  void swap(Table& other) noexcept { memory_.swap(other.memory_); }

  void reserve(std::size_t room) {
    if (!memory_.holds(room * sizeof(T))) relocate(std::max(room * sizeof(T), 2 * memory_.used()));
  }

  friend bool operator==(const Table& a, const Table& b) { return std::equal(a.begin(), a.end(), b.begin(), b.end()); }

 private:
  static constexpr bool is_plain = std::is_trivially_copy_constructible_v<T>;  // and so trivially destructible

  /// The indices are the library's own, so only its tests pay for checking them.
  [[nodiscard]] T* entry(std::ptrdiff_t i) const {
#if defined(BILEVEL_CHECK_TABLES)
    assert(i >= 0 && i < count());
#endif
    return reinterpret_cast<T*>(memory_.first) + i;
  }

  void mark_end(T* last) { memory_.last = reinterpret_cast<std::byte*>(last); }

  void cut(T* last) {
    if constexpr (!is_plain)
      for (T* dropped = last; dropped != end(); ++dropped) dropped->~T();
    mark_end(last);
  }

  /// Drops the entries beyond `count`, and returns the end.
  T* make_room(std::ptrdiff_t count) {
    reserve(static_cast<std::size_t>(count));
    if (count < end() - begin()) cut(begin() + count);
    return end();
  }

  void relocate(std::size_t bytes) {
    if constexpr (is_plain) {
      memory_.enlarge(bytes);
    } else {
      Table larger;
      larger.memory_.enlarge(bytes);
      for (T& moved : *this) larger.push_back(std::move(moved));
      swap(larger);
    }
  }

  Storage memory_;
};

/// As std::all_of, whose loop is unrolled four times wherever it is compiled.
template <class Entries, class Test>
bool all_of(const Entries& entries, const Test& test) {
  for (const auto& entry : entries)
    if (!test(entry)) return false;
  return true;
}

}  // namespace bilevel::detail
