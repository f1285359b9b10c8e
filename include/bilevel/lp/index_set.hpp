#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstdint>

#include <bilevel/support/table.hpp>

namespace bilevel::detail::lp {

/// A set of indices, one bit each. Visiting it in order costs its members and a 64th of its range, so a sparse
/// triangular solve needs no depth-first search for the order of its nonzeros.
class IndexSet {
 public:
  /// Empties it, and allows the indices below `range`.
  void reset(int range) { words_.fill((range + width - 1) / width, 0); }

  void insert(int i) { words_[word(i)] |= bit(i); }
  void assign(int i, bool member) { words_[word(i)] = (words_[word(i)] & ~bit(i)) | (Word{member} << offset(i)); }
  [[nodiscard]] bool empty() const {
    return std::ranges::all_of(words_, [](Word bits) { return bits == 0; });
  }

  void for_each(const std::invocable<int> auto& visit) const {
    for (int w = 0; w < words_.count(); ++w)
      for (Word bits = words_[w]; bits != 0; bits &= bits - 1) visit(w * width + lowest(bits));
  }

  /// Visits the members in rising order, and removes them.
  void drain(const std::invocable<int> auto& visit) {
    for (int w = 0; w < words_.count(); ++w) {
      for (Word bits = words_[w]; bits != 0; bits &= bits - 1) visit(w * width + lowest(bits));
      words_[w] = 0;
    }
  }

  /// Visits the members that are also in `among`, in rising order. A visit may insert higher ones.
  void sweep_up(const IndexSet& among, const std::invocable<int> auto& visit) {
    for (int w = 0; w < among.words_.count(); ++w)
      for (Word ahead = among.words_[w]; (words_[w] & ahead) != 0;) {
        const int at = lowest(words_[w] & ahead);
        ahead &= ~Word{1} << at;
        visit(w * width + at);
      }
  }

  /// The same in falling order. A visit may insert lower ones.
  void sweep_down(const IndexSet& among, const std::invocable<int> auto& visit) {
    for (int w = among.words_.count() - 1; w >= 0; --w)
      for (Word ahead = among.words_[w]; (words_[w] & ahead) != 0;) {
        const int at = width - 1 - std::countl_zero(words_[w] & ahead);
        ahead &= (Word{1} << at) - 1;
        visit(w * width + at);
      }
  }

 private:
  using Word = std::uint64_t;
  static constexpr int width = 64;

  static unsigned word(int i) { return static_cast<unsigned>(i) / width; }
  static unsigned offset(int i) { return static_cast<unsigned>(i) % width; }
  static Word bit(int i) { return Word{1} << offset(i); }
  static int lowest(Word bits) { return std::countr_zero(bits); }

  Table<Word> words_;
};

}  // namespace bilevel::detail::lp
