// The bilevel program: solves, checks or restates a problem in MPS + AUX files. See docs/files.md, or --help.

#include <algorithm>
#include <csignal>
#include <cstdint>
#include <exception>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <new>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

#include <bilevel/certificate/check.hpp>
#include <bilevel/io/mps.hpp>
#include <bilevel/search/solve.hpp>
#include <program/files.hpp>
#include <program/report.hpp>
#include <program/request.hpp>
#include <program/solution_file.hpp>

namespace program {
namespace {

enum class Exit : std::uint8_t { answer, no_answer, bad_input };

volatile std::sig_atomic_t is_interrupted = 0;

/// The search ends at its next look. A second signal ends the program at once.
extern "C" void interrupt(int signal) {
  is_interrupted = 1;
  std::signal(signal, SIG_DFL);
}

bool has_terminal() {
#if __has_include(<unistd.h>)
  return isatty(STDERR_FILENO) != 0;
#else
  return false;
#endif
}

/// A mistake in its name must not cost a long search, or one of the problem's own files.
void require_writable(const std::filesystem::path& path, const Request& request) {
  if (path.empty()) return;
  std::error_code ignored;
  for (const std::filesystem::path& input : {request.mps, request.aux})
    if (std::filesystem::equivalent(path, input, ignored))
      throw std::invalid_argument(path.string() + ": it is one of the problem's own files");
  const bool is_new = !std::filesystem::exists(std::filesystem::symlink_status(path, ignored));
  if (!std::ofstream(path, std::ios::app)) throw std::invalid_argument(path.string() + ": it cannot be written");
  if (is_new) std::filesystem::remove(path, ignored);
}

template <class Outcome>
Exit show(const Request& request, const bilevel::NamedProblem& named, Outcome outcome) {
  outcome.message = with_names(std::move(outcome.message), named);
  const std::string json = to_json(stem_of(request.aux), named, outcome);
  if (request.jsonl)
    std::cout << json;
  else
    print(std::cout, named, outcome);
  if (!request.output.empty()) bilevel::detail::io::put(json, request.output);
  return outcome.feasible() ? Exit::answer : Exit::no_answer;
}

bilevel::Result solve(const Request& request, const bilevel::Problem& problem, double seconds_used) {
  bilevel::SolveOptions options = request.options;
  options.time_limit = std::max(options.time_limit - seconds_used, 0.0);
  if (request.log || has_terminal()) options.log = &std::cerr;
  options.callback = [](const bilevel::Result&) { return is_interrupted == 0; };
  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, interrupt);
  bilevel::Result result = bilevel::solve(problem, options);
  result.seconds += seconds_used;
  constexpr std::string_view by_callback = "Stopped by the callback.";
  if (result.message.starts_with(by_callback)) result.message.replace(0, by_callback.size(), "Interrupted.");
  return result;
}

Exit carry_out(Request request) {
  const bilevel::detail::Deadline clock;
  bilevel::detail::io::TextFile mps = read_text(request.mps);
  if (request.aux.empty()) request.aux = find_aux(request.mps);
  const bilevel::NamedProblem named = read_pair(std::move(mps), read_text(request.aux));
  require_writable(request.output, request);
  require_writable(request.kkt_file, request);

  if (!request.kkt_file.empty()) {
    bilevel::write_kkt_mps(named, request.kkt_file);
    return Exit::answer;
  }
  if (request.solution_to_check.empty()) return show(request, named, solve(request, named.problem, clock.elapsed()));
  const auto [x, y] = read_solution(request.solution_to_check, named);
  return show(request, named, bilevel::check(named.problem, x, y));
}

}  // namespace
}  // namespace program

// The program never adopts the environment's locale, so its numbers read and print alike everywhere.
int main(int argc, char** argv) {
  using program::Exit;
  try {
    const auto request = program::read_request(argc, argv);
    const Exit exit = request ? program::carry_out(*request) : Exit::answer;
    if (!std::cout.flush()) throw std::runtime_error("the output could not be written");
    return static_cast<int>(exit);
  } catch (const std::bad_alloc&) {
    std::cerr << "bilevel: there is not enough memory\n";
    return static_cast<int>(Exit::no_answer);
  } catch (const std::exception& error) {
    const std::string_view message = error.what();
    std::cerr << (message.starts_with("bilevel: ") ? "" : "bilevel: ") << message << '\n';
    return static_cast<int>(Exit::bad_input);
  }
}
