#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <new>
#include <utility>

namespace bilevel::detail {

/// The memory of a Table, whatever its entries. The bytes from `first` to `last` are in use.
struct Storage {
  Storage() = default;
  Storage(const Storage&) = delete;
  Storage& operator=(const Storage&) = delete;
  ~Storage() {
    if (first != nullptr) ::operator delete(first);
  }

  [[nodiscard]] std::size_t used() const { return static_cast<std::size_t>(last - first); }
  [[nodiscard]] bool holds(std::size_t bytes) const { return bytes <= static_cast<std::size_t>(limit - first); }

  /// Moves the used bytes to a new block of this size.
  [[gnu::noinline]] void enlarge(std::size_t bytes) {
    Storage larger;
    larger.first = static_cast<std::byte*>(::operator new(bytes));
    larger.last = std::copy(first, last, larger.first);
    larger.limit = larger.first + bytes;
    swap(larger);
  }

  [[gnu::noinline]] void append(const void* source, std::size_t bytes) {
    if (bytes == 0) return;
    if (!holds(used() + bytes)) enlarge(used() + std::max(bytes, used()));
    std::memcpy(last, source, bytes);
    last += bytes;
  }

  void swap(Storage& other) noexcept {
    std::swap(first, other.first);
    std::swap(last, other.last);
    std::swap(limit, other.limit);
  }

  std::byte *first = nullptr, *last = nullptr, *limit = nullptr;
};

}  // namespace bilevel::detail
