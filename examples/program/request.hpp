#pragma once

#include <filesystem>
#include <optional>

#include <bilevel/search/options.hpp>

namespace program {

/// What the command line asks for. A path that was not given is empty.
struct Request {
  std::filesystem::path mps, aux;
  std::filesystem::path output, solution_to_check, kkt_file;
  bilevel::SolveOptions options;
  bool jsonl = false, log = false;
};

/// None after --help or --version. A mistake is a std::invalid_argument.
std::optional<Request> read_request(int argc, const char* const* argv);

}  // namespace program
