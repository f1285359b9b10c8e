#include <CLI/CLI.hpp>
#include <cmath>
#include <stdexcept>
#include <string>

#include <program/request.hpp>

namespace program {

std::optional<Request> read_request(int argc, const char* const* argv) {
  Request request;
  bilevel::SolveOptions& options = request.options;
  std::string mps, aux, output, solution, kkt_file;

  CLI::App app("Solves a linear bilevel problem, with or without integers, from its MPS and AUX files.", "bilevel");
  app.footer(
      "Exit codes: 0 for a checked answer, 1 for none, 2 for bad input, 3 for a failure of the program.\nCtrl-C prints "
      "the best so far.");
  app.set_version_flag("--version", BILEVEL_VERSION);
  app.add_option("MPS", mps, "The MPS file, which may be gzipped")->required();
  app.add_option("AUX", aux, "The AUX file. Default: the MPS file's name, with .aux or .txt");
  CLI::Option* const kkt =
      app.add_option("--write-kkt", kkt_file, "Write the KKT conditions as one MPS file with SOS1 pairs, and stop");
  CLI::Option* const check =
      app.add_option("--check", solution, "Check the solution in this JSON file, and stop")->excludes(kkt);
  app.add_flag("--jsonl", request.jsonl, "Print one line of JSON, not a table")->excludes(kkt);
  for (CLI::Option* const option :
       {app.add_flag("--global", options.global, "Go on until F is proved optimal. Default: about 10 s of work"),
        app.add_option("--time-limit", options.time_limit, "In seconds. Default: no limit"),
        app.add_option("--gap", options.gap_tolerance, "The relative gap at which F is optimal. Default: 1e-4"),
        app.add_option("--threads", options.threads, "For a continuous follower. Default: 1"),
        app.add_option("--output", output, "Also write the solution to this file, as JSON"),
        app.add_flag("--log", request.log, "Show progress on stderr even if that is no terminal")})
    option->excludes(check)->excludes(kkt);

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& success) {
    app.exit(success);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(std::string(error.what()) + " (see --help)");
  }
  const auto require = [](bool condition, const std::string& message) {
    if (!condition) throw std::invalid_argument(message);
  };
  require(options.time_limit >= 0, "--time-limit must not be negative or NaN");
  require(options.gap_tolerance >= 0 && std::isfinite(options.gap_tolerance), "--gap must be finite, and not negative");
  require(options.threads >= 1, "--threads must be at least 1");
  const auto path_of = [&](const std::string& name, const std::string& given) {
    require(!given.empty() || app.count(name) == 0, name + " needs the name of a file");
    return std::filesystem::path(given);
  };
  request.mps = path_of("MPS", mps);
  request.aux = path_of("AUX", aux);
  request.output = path_of("--output", output);
  request.solution_to_check = path_of("--check", solution);
  request.kkt_file = path_of("--write-kkt", kkt_file);
  return request;
}

}  // namespace program
