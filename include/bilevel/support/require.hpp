#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace bilevel::detail {

/// The library's own refusals, as opposed to an exception from the user's code.
struct Refusal : std::invalid_argument {
  explicit Refusal(const std::string& message) : std::invalid_argument(message) {}
};

/// Reports misuse. The message names the argument.
[[noreturn]] inline void refuse(std::string_view message) { throw Refusal("bilevel: " + std::string(message)); }

inline void require(bool condition, std::string_view message) {
  if (!condition) refuse(message);
}

inline std::string entries_text(std::ptrdiff_t count) {
  return std::to_string(count).append(count == 1 ? " entry" : " entries");
}

inline void require_size(std::string_view name, std::ptrdiff_t size, std::ptrdiff_t expected) {
  if (size != expected)
    refuse(std::string(name) + " has " + entries_text(size) + ", but " + std::to_string(expected) +
           (expected == 1 ? " is expected" : " are expected"));
}

}  // namespace bilevel::detail
