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
#include <bilevel/support/size_limits.hpp>
#include <program/files.hpp>
#include <program/report.hpp>
#include <program/request.hpp>
#include <program/solution_file.hpp>

namespace program {
namespace {

enum class Exit : std::uint8_t { answer, no_answer, bad_input, failure };

volatile std::sig_atomic_t is_interrupted = 0;

/// The search ends at its next look. A second signal of either kind ends the program at once.
extern "C" void interrupt(int /*signal*/) {
  is_interrupted = 1;
  std::signal(SIGINT, SIG_DFL);
  std::signal(SIGTERM, SIG_DFL);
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
  // The file comes first, since printing may block. If it fails, the answer is printed even so.
  std::exception_ptr unwritten;
  try {
    if (!request.output.empty()) bilevel::detail::io::put(json, request.output);
  } catch (const std::invalid_argument&) {
    unwritten = std::current_exception();
  }
  if (request.jsonl)
    std::cout << json;
  else
    print(std::cout, named, outcome);
  if (unwritten) std::rethrow_exception(unwritten);
  return outcome.feasible() ? Exit::answer : Exit::no_answer;
}

/// The input has been accepted by now. So a refusal is the program's own failure, unless it is of the problem's size.
template <class Work>
auto on_valid_input(const Work& work) {
  try {
    return work();
  } catch (const bilevel::detail::TooLarge&) {
    throw;
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(error.what());
  }
}

int fail(Exit exit, std::string_view prefix, std::string_view message) {
  constexpr std::string_view own_name = "bilevel: ";
  if (message.starts_with(own_name)) message.remove_prefix(own_name.size());
  std::cerr << own_name << prefix << message << '\n';
  return static_cast<int>(exit);
}

bilevel::Result solve(const Request& request, const bilevel::Problem& problem, double seconds_used) {
  bilevel::SolveOptions options = request.options;
  options.time_limit = std::max(options.time_limit - seconds_used, 0.0);
  if (request.log || has_terminal()) options.log = &std::cerr;
  options.callback = [](const bilevel::Result&) { return is_interrupted == 0; };
  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, interrupt);
  bilevel::Result result = on_valid_input([&] { return bilevel::solve(problem, options); });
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
  if (request.solution_to_check.empty()) return show(request, named, solve(request, named.problem(), clock.elapsed()));
  const auto point = read_solution(request.solution_to_check, named);
  return show(request, named,
              on_valid_input([&] { return bilevel::check(named.problem(), point.first, point.second); }));
}

}  // namespace
}  // namespace program

// The program never adopts the environment's locale, so its numbers read and print alike everywhere.
int main(int argc, char** argv) {
  using program::Exit, program::fail;
#ifdef SIGPIPE
  std::signal(SIGPIPE, SIG_IGN);  // a reader that leaves early must not cost the search, or its file
#endif
  try {
    const auto request = program::read_request(argc, argv);
    const Exit exit = request ? program::carry_out(*request) : Exit::answer;
    return std::cout.flush() ? static_cast<int>(exit) : fail(Exit::bad_input, "", "the output could not be written");
  } catch (const std::invalid_argument& error) {
    return fail(Exit::bad_input, "", error.what());
  } catch (const std::filesystem::filesystem_error& error) {
    return fail(Exit::bad_input, "", error.what());
  } catch (const std::bad_alloc&) {
    return fail(Exit::failure, "", "there is not enough memory");
  } catch (const std::exception& error) {
    return fail(Exit::failure, "internal error: ", error.what());
  }
}
