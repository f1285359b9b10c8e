#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <bilevel/support/require.hpp>
#include <bilevel/support/table.hpp>

namespace bilevel::detail::io {

struct FileError : Refusal {
  FileError(const std::string& message, int at) : Refusal(message), line(at) {}

  int line;
};

inline constexpr std::string_view blanks = " \t\v\f";

inline std::string_view trimmed(std::string_view text) {
  const std::size_t first = text.find_first_not_of(blanks);
  return first == std::string_view::npos ? "" : text.substr(first, text.find_last_not_of(blanks) + 1 - first);
}

inline void split(std::string_view text, Table<std::string_view>& words) {
  words.clear();
  const auto is_blank = [](char c) { return c == ' ' || (c >= '\t' && c <= '\f'); };
  for (std::size_t first = 0, end = 0; end <= text.size(); ++end) {
    if (end < text.size() && !is_blank(text[end])) continue;
    if (end > first) words.push_back(text.substr(first, end - first));
    first = end + 1;
  }
}

/// Of ASCII letters only, whatever the locale.
inline std::string capitals(std::string_view word) {
  std::string result(word);
  for (char& c : result)
    if (c >= 'a' && c <= 'z') c = static_cast<char>(c - 'a' + 'A');
  return result;
}

/// A word from a file, for a message.
inline std::string shown(std::string_view word) {
  constexpr std::size_t longest = 60;
  std::size_t end = std::min(word.size(), longest);
  while (end > 0 && end < word.size() && (static_cast<unsigned char>(word[end]) & 0xC0U) == 0x80) --end;
  return std::string("\"").append(word.substr(0, end)).append(end < word.size() ? "...\"" : "\"");
}

/// As C or Fortran writes it. It may be infinite, but not NaN.
inline std::optional<double> number_in(std::string_view word) {
  std::string text(word.starts_with('+') && !word.starts_with("+-") ? word.substr(1) : word);
  std::ranges::replace_if(text, [](char c) { return c == 'd' || c == 'D'; }, 'e');
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || std::isnan(value)) return std::nullopt;
  return value;
}

/// A file's text in UTF-8, line by line. It may have come in UTF-16 or Latin-1, and with any line ends.
class TextFile {
 public:
  TextFile(std::string name, std::string bytes) : name_(std::move(name)), text_(std::move(bytes)) {
    if (text_.starts_with("\x1F\x8B")) fail("it is gzipped; unpack it first, or give it to the bilevel program");
    const bool has_pair = text_.size() >= 2;
    if (text_.starts_with("\xFF\xFE") || (has_pair && text_[0] != 0 && text_[1] == 0))
      decode_utf16(1);
    else if (text_.starts_with("\xFE\xFF") || (has_pair && text_[0] == 0 && text_[1] != 0))
      decode_utf16(0);
    else if (!is_utf8())
      decode_latin1();
    if (text_.starts_with("\xEF\xBB\xBF")) text_.erase(0, 3);
    replace_unbreakable_blanks();
    if (text_.ends_with('\x1A')) text_.pop_back();  // the end mark of DOS
    while (const std::optional<std::string_view> line = next_line())
      if (std::ranges::any_of(*line, [](char c) { return static_cast<unsigned char>(c) < ' ' && (c < 9 || c > 12); }))
        fail("it holds a control character, so this is not text in UTF-8, UTF-16 or Latin-1");
    rewind();
  }

  void rewind() { position_ = 0, line_ = 0; }

  std::optional<std::string_view> next_line() {
    if (position_ >= text_.size()) return std::nullopt;
    const std::string_view rest = std::string_view(text_).substr(position_);
    const std::string_view line(rest.begin(),
                                std::ranges::find_if(rest, [](char c) { return c == '\n' || c == '\r'; }));
    position_ += line.size() + (rest.substr(line.size()).starts_with("\r\n") ? 2 : 1);
    ++line_;
    return line;
  }

  /// The number of the last line read, from 1.
  [[nodiscard]] int line() const { return line_; }

  [[noreturn]] void fail(const std::string& cause) const { fail_at(line_, cause); }
  [[noreturn]] void fail_at(int line, const std::string& cause) const {
    throw FileError("bilevel: " + name_ + (line > 0 ? ", line " + std::to_string(line) : "") + ": " + cause, line);
  }

  [[nodiscard]] double number(std::string_view word) const {
    const std::optional<double> value = number_in(word);
    if (!value)
      fail(shown(word) + " is not a number" +
           (word.find(',') != std::string_view::npos ? "; write a decimal point, and no commas" : ""));
    return *value;
  }

  [[nodiscard]] double finite_number(std::string_view word) const {
    const double value = number(word);
    if (std::isinf(value)) fail(shown(word) + " is not finite, and only a bound may be infinite");
    return value;
  }

 private:
  [[nodiscard]] unsigned byte(std::size_t at) const { return static_cast<unsigned char>(text_[at]); }

  static void append(unsigned code, std::string& text) {
    if (code < 0x80) {
      text.push_back(static_cast<char>(code));
      return;
    }
    unsigned more = 1U + static_cast<unsigned>(code >= 0x800) + static_cast<unsigned>(code >= 0x10000);
    text.push_back(static_cast<char>((0xFF80U >> more) | (code >> (6 * more))));
    while (more-- > 0) text.push_back(static_cast<char>(0x80U | ((code >> (6 * more)) & 0x3FU)));
  }

  [[nodiscard]] bool is_utf8() const {
    for (std::size_t at = 0; at < text_.size();) {
      const unsigned first = byte(at++);
      if (first < 0x80) continue;
      if (first < 0xC2 || first > 0xF4) return false;
      for (int more = 1 + static_cast<int>(first >= 0xE0) + static_cast<int>(first >= 0xF0); more > 0; --more, ++at)
        if (at == text_.size() || (byte(at) & 0xC0U) != 0x80) return false;
    }
    return true;
  }

  /// As in text that was copied from a web page.
  void replace_unbreakable_blanks() {
    std::size_t kept = 0;
    for (std::size_t at = 0; at < text_.size(); ++at) {
      const bool is_blank = byte(at) == 0xC2 && byte(at + 1) == 0xA0;
      text_[kept++] = is_blank ? ' ' : text_[at];
      if (is_blank) ++at;
    }
    text_.resize(kept);
  }

  /// Only names and comments can hold such bytes, so another code page changes no number.
  void decode_latin1() {
    std::string text;
    for (std::size_t at = 0; at < text_.size(); ++at) append(byte(at), text);
    text_ = std::move(text);
  }

  /// `high` is the place of the high byte in each pair.
  void decode_utf16(std::size_t high) {
    if (text_.size() % 2 != 0) fail("it begins as UTF-16, but ends in the middle of a character");
    const auto unit = [&](std::size_t at) {
      return at < text_.size() ? byte(at + high) << 8U | byte(at + 1 - high) : 0;
    };
    std::string text;
    for (std::size_t at = 0; at < text_.size(); at += 2) {
      unsigned code = unit(at);
      if (code >= 0xD800 && code < 0xE000) {
        at += 2;
        if (code >= 0xDC00 || unit(at) < 0xDC00 || unit(at) >= 0xE000) fail("it begins as UTF-16, but is not valid");
        code = 0x10000 + ((code - 0xD800) << 10U) + (unit(at) - 0xDC00);
      }
      append(code, text);
    }
    text_ = std::move(text);
  }

  std::string name_, text_;
  std::size_t position_ = 0;
  int line_ = 0;
};

}  // namespace bilevel::detail::io
