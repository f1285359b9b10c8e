#pragma once

#include <cstddef>
#include <cstdint>

#include <bilevel/support/table.hpp>

namespace bilevel::detail::lp {

/// Where a variable stands. One that is `between` is not basic and at no bound: it is free, or superbasic in a QP.
enum class Place : std::uint8_t { basic, lower, upper, between };

/// The places of the columns and then of the rows, in two bits each.
class Basis {
 public:
  Basis() = default;
  explicit Basis(const Table<Place>& places) : bits_((places.count() + 3) / 4, 0), count_(places.count()) {
    for (int k = 0; k < count_; ++k)
      bits_[k / 4] |= static_cast<std::uint8_t>(static_cast<unsigned>(places[k]) << shift(k));
  }

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] std::size_t bytes() const { return bits_.size(); }
  [[nodiscard]] Place operator[](int k) const { return static_cast<Place>((unsigned{bits_[k / 4]} >> shift(k)) & 3U); }

  bool operator==(const Basis&) const = default;

 private:
  static unsigned shift(int k) { return 2 * (static_cast<unsigned>(k) % 4); }

  Table<std::uint8_t> bits_;
  int count_ = 0;
};

}  // namespace bilevel::detail::lp
