#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace bolib::program {

enum class Method : std::uint8_t { solve, gauss_newton, pseudo_inverse, levenberg_marquardt };

/// What the command line asks for.
struct Request {
  std::vector<std::string> names;  ///< None means the whole set.
  bool paper_set_only = false;
  Method method = Method::solve;
  std::vector<double> lambdas;  ///< None means the paper's five.
  std::optional<int> size;
  int threads = 1;
  bool global = false;
  std::optional<double> time_limit;  ///< In seconds, for each problem.
  bool jsonl = false;
  bool list = false;
  bool explain = false;
};

/// Nothing where the line asks only for help, which is then printed. Throws std::invalid_argument for a bad line.
std::optional<Request> read_request(int argc, const char* const* argv);

}  // namespace bolib::program
