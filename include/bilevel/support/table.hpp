#pragma once

#include <cstddef>
#include <iterator>
#include <vector>

namespace bilevel::detail {

/// A std::vector under the signed indices that Eigen and the graph use, so that they need no casts.
template <class T>
class Table : public std::vector<T> {
  using Base = std::vector<T>;

 public:
  Table() = default;
  explicit Table(std::ptrdiff_t count) : Base(unsign(count)) {}
  Table(std::ptrdiff_t count, const T& value) : Base(unsign(count), value) {}

  T& operator[](std::ptrdiff_t i) { return Base::operator[](unsign(i)); }
  const T& operator[](std::ptrdiff_t i) const { return Base::operator[](unsign(i)); }
  [[nodiscard]] int count() const { return static_cast<int>(Base::size()); }

  void resize(std::ptrdiff_t count) { Base::resize(unsign(count)); }
  void resize(std::ptrdiff_t count, const T& value) { Base::resize(unsign(count), value); }
  void fill(std::ptrdiff_t count, const T& value) { Base::assign(unsign(count), value); }

  template <std::input_iterator Iterator>
  void append(Iterator first, Iterator last) {
    Base::insert(Base::end(), first, last);
  }

 private:
  static std::size_t unsign(std::ptrdiff_t i) { return static_cast<std::size_t>(i); }
};

}  // namespace bilevel::detail
