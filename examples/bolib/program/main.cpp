// Runs the library's methods on the problems of BOLIB. See docs/bolib.md, or --help.

#include <fmt/format.h>

#include <cstdio>
#include <cstdlib>
#include <exception>
#include <optional>
#include <stdexcept>
#include <string_view>
#include <vector>

#include <bolib/bolib.hpp>
#include <bolib/program/explain.hpp>
#include <bolib/program/jsonl.hpp>
#include <bolib/program/methods.hpp>
#include <bolib/program/request.hpp>
#include <bolib/program/selection.hpp>
#include <bolib/program/table.hpp>

namespace bolib::program {
namespace {

std::string_view group_name(Group group) {
  if (group == Group::nonlinear) return "nonlinear";
  return group == Group::linear ? "linear" : "simple";
}

void describe(const Example& example) {
  const bilevel::Sizes sizes = example.problem.sizes();
  fmt::print("{:<29}  {:<9}  variables {:>2} + {:>2}  rows {:>2} + {:>2}", example.name, group_name(example.group),
             sizes.x, sizes.y, sizes.G + sizes.H, sizes.g + sizes.h);
  fmt::print("{}{}{}\n", is_scalable(example.name) ? "  Scalable." : "", example.note.empty() ? "" : "  ",
             example.note);
}

void carry_out(const Request& request) {
  const std::vector<Example> examples = select_examples(request);
  if (request.list) {
    for (const Example& example : examples) describe(example);
  } else if (request.explain) {
    for (const Example& example : examples) explain(request, example);
  } else if (request.jsonl) {
    run_method(request, examples, [](const Run& run) { fmt::print("{}\n", to_json(run)); });
  } else {
    Table table(request.global);
    run_method(request, examples, [&](const Run& run) { table.print_row(run); });
    table.print_summary();
  }
}

}  // namespace
}  // namespace bolib::program

// The program never adopts the environment's locale, so its numbers read and print alike everywhere.
int main(int argc, char** argv) {
  try {
    if (const auto request = bolib::program::read_request(argc, argv)) bolib::program::carry_out(*request);
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)
      throw std::runtime_error("the output could not be written");
    return EXIT_SUCCESS;
  } catch (const std::exception& error) {
    std::fflush(stdout);
    fmt::print(stderr, "bolib: {}\n", error.what());
    return EXIT_FAILURE;
  }
}
