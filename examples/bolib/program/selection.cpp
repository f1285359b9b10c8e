#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cstddef>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include <bolib/program/selection.hpp>

namespace bolib::program {
namespace {

int lower(char c) { return std::tolower(static_cast<unsigned char>(c)); }

/// Whether `name` has the letters of `typed` in their order, as where a second author was left out.
bool is_abbreviation(std::string_view typed, std::string_view name) {
  for (const char letter : name)
    if (!typed.empty() && lower(typed.front()) == lower(letter)) typed.remove_prefix(1);
  return typed.empty();
}

/// The fewest edits that turn `typed` into some part of `name`, whatever the case. So a fragment finds its family.
std::size_t edits_to_part_of(std::string_view typed, std::string_view name) {
  std::vector<std::size_t> edits(name.size() + 1, 0);  // for the parts that end before each letter of the name
  for (const char letter : typed) {
    std::size_t diagonal = edits[0]++;
    for (std::size_t j = 1; j < edits.size(); ++j) {
      const std::size_t replaced = diagonal + (lower(letter) == lower(name[j - 1]) ? 0 : 1);
      diagonal = std::exchange(edits[j], std::min({replaced, edits[j] + 1, edits[j - 1] + 1}));
    }
  }
  return std::ranges::min(edits);
}

std::string nearest_names(std::string_view typed) {
  constexpr std::size_t shown = 3;
  std::vector<std::pair<std::size_t, std::string_view>> ranked;
  for (const Example& example : all()) {
    const std::size_t edits = edits_to_part_of(typed, example.name);
    ranked.emplace_back(is_abbreviation(typed, example.name) ? std::min<std::size_t>(edits, 1) : edits, example.name);
  }
  std::ranges::partial_sort(ranked, ranked.begin() + shown);
  return fmt::format("{}, {} and {}", ranked[0].second, ranked[1].second, ranked[2].second);
}

}  // namespace

std::vector<Example> select_examples(const Request& request) {
  const std::span<const Example> set = request.paper_set_only ? paper_set() : all();
  if (request.names.empty()) return {set.begin(), set.end()};

  std::vector<Example> examples;
  for (const std::string& name : request.names) {
    const Example* const example = find(name);
    if (!example)
      throw std::invalid_argument(
          fmt::format("no problem is named \"{}\"; the nearest are {} (see --list)", name, nearest_names(name)));
    if (std::ranges::find(set, name, &Example::name) == set.end())
      throw std::invalid_argument(name + " is not in --set paper");
    if (request.size && !is_scalable(name))
      throw std::invalid_argument("--size does not apply to " + name + ", whose size is fixed");
    examples.push_back(request.size ? at_size(name, *request.size) : *example);
  }
  return examples;
}

}  // namespace bolib::program
