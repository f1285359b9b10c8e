#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>
#include <iostream>
#include <map>
#include <stdexcept>

#include <bolib/program/request.hpp>

namespace bolib::program {
namespace {

/// A flag that does not apply to the method or the problems is refused, not ignored.
void check_combination(const Request& request) {
  const auto require = [](bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
  };
  const bool solving = request.method == Method::solve;
  require(std::ranges::all_of(request.lambdas, [](double lambda) { return std::isfinite(lambda) && lambda > 0; }),
          "--lambda must be positive and finite");
  require(request.lambdas.empty() || !solving,
          "--lambda needs one of the paper's methods, as in --method gauss-newton");
  require(request.threads >= 1, "--threads must be at least 1");
  require(request.threads == 1 || solving, "--threads needs --method solve");
  require(!request.global || solving, "--global needs --method solve");
  require(!request.time_limit || solving, "--time-limit needs --method solve");
  require(request.time_limit.value_or(0) >= 0, "--time-limit must not be negative or NaN");
  require(!request.size || !request.names.empty(), "--size needs the name of a scalable problem");
  require(!request.explain || !request.names.empty(), "--explain needs the name of a problem");
}

}  // namespace

std::optional<Request> read_request(int argc, const char* const* argv) {
  const std::map<std::string, Method> methods{{"solve", Method::solve},
                                              {"gauss-newton", Method::gauss_newton},
                                              {"pseudo-inverse", Method::pseudo_inverse},
                                              {"levenberg-marquardt", Method::levenberg_marquardt}};
  Request request;
  std::string set = "all";
  std::string method;

  CLI::App app("Solves the problems of BOLIB, the bilevel library of Zhou, Zemkoho and Tin.", "bolib");
  app.add_option("NAME", request.names, "Problems to run, named before --lambda. Default: the whole set");
  app.add_option("--set", set, "The paper's 124 problems, or all 173 (the default)")
      ->check(CLI::IsMember({"paper", "all"}));
  app.add_option("--method", method, "Default: solve, or gauss-newton with --explain")->check(CLI::IsMember(methods));
  app.add_option("--lambda", request.lambdas, "Penalties for the paper's methods. Default: 100 10 1 0.1 0.01");
  app.add_option("--size", request.size, "The size of a scalable problem: N, or the side of its grid")
      ->check(CLI::Number.description(""));
  app.add_option("--threads", request.threads, "Threads for solve. The answers do not depend on it. Default: 1");
  app.add_flag("--global", request.global, "Let solve go on until F is proved optimal");
  app.add_option("--time-limit", request.time_limit, "Seconds that solve may take for each problem. Default: no limit");
  CLI::Option* const jsonl = app.add_flag("--jsonl", request.jsonl, "Print one JSON object a run, not a table");
  CLI::Option* const list =
      app.add_flag("--list", request.list, "Describe the problems, and run nothing")->excludes(jsonl);
  app.add_flag("--explain", request.explain, "Print each run's iterations, and which of the paper's conditions hold")
      ->excludes(jsonl)
      ->excludes(list);

  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForHelp&) {
    std::cout << app.help();
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(std::string(error.what()) + " (see --help)");
  }

  request.paper_set_only = set == "paper";
  if (method.empty()) method = request.explain ? "gauss-newton" : "solve";
  request.method = methods.at(method);
  check_combination(request);
  return request;
}

}  // namespace bolib::program
