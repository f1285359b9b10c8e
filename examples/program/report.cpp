#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstddef>
#include <iomanip>
#include <vector>

#include <program/report.hpp>

namespace program {
namespace {

constexpr int digits = 10;

/// In characters, of UTF-8.
std::size_t width_of(const std::string& name) {
  return static_cast<std::size_t>(std::ranges::count_if(name, [](unsigned char c) { return (c & 0xC0U) != 0x80; }));
}

/// A long list leaves out its zeros.
void print_values(std::ostream& out, const char* title, const std::vector<std::string>& names,
                  const Eigen::VectorXd& values) {
  constexpr Eigen::Index few = 20;
  if (names.empty()) return;
  std::size_t width = 0;
  for (const std::string& name : names) width = std::max(width, width_of(name));
  out << title << '\n';
  int left_out = 0;
  const double* value = values.data();
  for (const std::string& name : names) {
    if (*value == 0 && values.size() > few)
      ++left_out;
    else
      out << "  " << name << std::string(width - width_of(name) + 2, ' ') << *value + 0.0 << '\n';
    ++value;
  }
  if (left_out > 0) out << "  (" << left_out << " more at 0)\n";
}

}  // namespace

void print(std::ostream& out, const bilevel::NamedProblem& named, const bilevel::Result& result) {
  out << std::setprecision(digits);
  if (result.feasible()) {
    print_values(out, "Leader", named.x_names(), result.x);
    print_values(out, "Follower", named.y_names(), result.y);
    out << "F = " << result.F + 0.0 << ", f = " << result.f + 0.0 << ", ";
  }
  out << "bound on F: " << result.F_bound + 0.0 << "\nstatus: " << result.status
      << ", certificate: " << result.certificate << '\n'
      << result.message << '\n';
}

void print(std::ostream& out, const bilevel::NamedProblem& named, const bilevel::Verdict& verdict) {
  out << std::setprecision(digits);
  if (verdict.better_y.size() > 0) print_values(out, "The follower prefers", named.y_names(), verdict.better_y);
  out << "F = " << verdict.F + 0.0 << ", f = " << verdict.f + 0.0 << '\n' << verdict;
}

std::string with_names(std::string message, const bilevel::NamedProblem& named) {
  for (std::size_t open = message.find('['); open != std::string::npos; open = message.find('[', open + 1)) {
    const bool stands_alone =
        open == 1 || (open > 1 && std::isspace(static_cast<unsigned char>(message[open - 2])) != 0);
    if (!stands_alone || (message[open - 1] != 'x' && message[open - 1] != 'y')) continue;
    const std::vector<std::string>& names = message[open - 1] == 'x' ? named.x_names() : named.y_names();
    const std::size_t close = message.find(']', open);
    const double index = bilevel::detail::io::number_in(message.substr(open + 1, close - open - 1)).value_or(-1);
    if (close == std::string::npos || !(index >= 0 && index < static_cast<double>(names.size()))) continue;
    const std::string& name = names[static_cast<std::size_t>(index)];
    message.replace(open - 1, close - open + 2, name);
    open += name.size() - 2;
  }
  return message;
}

}  // namespace program
