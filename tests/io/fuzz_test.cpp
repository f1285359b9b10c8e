// Damaged files end in a problem or in a refusal that names the file. The sanitizers watch for all else.
#include <array>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <bilevel/bilevel.hpp>
#include <bilevel/support/random.hpp>

#include "io/samples.hpp"

namespace {

void damage(std::string& text, bilevel::detail::Random& random) {
  constexpr std::array words{"1e308", "-1e30", "1e-320", "inf",  "nan",  "0",        "-1",       "2147483648", "2.5",
                             "\n",    " ",     "\t",     "\xFF", "\xC3", "RANGES",   "'MARKER'", "'INTORG'",   "ENDATA",
                             "N",     "FR",    "BV",     "IB 1", "IC 1", "@VARSEND", "@NAME",    "OBJSENSE",   "lead"};
  const auto below = [&](std::size_t count) { return static_cast<std::size_t>(random.below(static_cast<int>(count))); };
  const std::size_t at = below(text.size() + 1);
  const auto span_around = [&](const char* ends) {
    const std::size_t first = at == 0 ? 0 : text.find_last_of(ends, at - 1) + 1;
    return std::pair(first, std::min(text.find_first_of(ends, at), text.size()) - first);
  };
  const auto [word, word_length] = span_around(" \n");
  const auto [line, line_length] = span_around("\n");
  switch (random.below(8)) {
    case 0: text.insert(at, 1, static_cast<char>(random.below(256))); break;
    case 1: text.erase(at, 1 + below(8)); break;
    case 2: text.erase(line, line_length + 1); break;
    case 3: text.insert(line, text.substr(line, line_length + 1)); break;
    case 4: text.insert(below(text.size() + 1), text.substr(line, line_length + 1)); break;
    case 5: text.insert(0, random.below(2) == 0 ? "\xFF\xFE" : "\xFE\xFF"); break;
    default: text.replace(word, word_length, words[below(words.size())]);
  }
}

void fuzz(int runs) {
  const std::vector<std::pair<std::string, std::string>> pairs{
      {mps_samples::mps, mps_samples::by_index},
      {mps_samples::mps, mps_samples::in_sections},
      {mps_samples::replaced(mps_samples::mps, "follow", "a b cd"),
       "N 2 M 2 LC 2 LC 3 LR 5 LR 6 LO 1 LO 2 OS -1 IC 1 IC 2 IB 2"},
      {mps_samples::all_sections, "N 2 M 2 OS 1 @VARSBEGIN b 1 g -1 @CONSTSBEGIN up down"}};
  int accepted = 0;
  for (int seed = 0; seed < runs; ++seed) {
    bilevel::detail::Random random(static_cast<std::uint64_t>(seed));
    auto [mps, aux] = pairs[static_cast<std::size_t>(seed) % pairs.size()];
    for (int edits = 1 + random.below(3) * random.below(2); edits > 0; --edits)
      damage(random.below(3) > 0 ? mps : aux, random);
    CAPTURE(seed, mps, aux);
    try {
      const bilevel::NamedProblem named = mps_samples::read(mps, aux);
      REQUIRE(named.problem().start().size() == std::ssize(named.x_names()) + std::ssize(named.y_names()));
      if (++accepted % 8 == 0) REQUIRE_NOTHROW(bilevel::solve(named.problem(), {.time_limit = 0.02}));
    } catch (const std::invalid_argument& error) {
      REQUIRE_THAT(error.what(), ContainsSubstring(" stream"));
    }
  }
  CHECK(accepted > runs / 50);
}

}  // namespace

TEST_CASE("Damaged files are read or refused") { fuzz(2000); }

TEST_CASE("So are 200,000 of them", "[.][fuzz]") { fuzz(200'000); }
