#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace bilevel::detail {

/// Reports misuse. The message names the argument.
[[noreturn]] inline void refuse(std::string_view message) {
  throw std::invalid_argument("bilevel: " + std::string(message));
}

inline void require(bool condition, std::string_view message) {
  if (!condition) refuse(message);
}

inline void require_size(std::string_view name, std::ptrdiff_t size, std::ptrdiff_t expected) {
  if (size != expected)
    refuse(std::string(name) + " has " + std::to_string(size) + " entries, but " + std::to_string(expected) +
           " are expected");
}

}  // namespace bilevel::detail
