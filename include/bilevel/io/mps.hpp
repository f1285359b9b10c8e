// Linear bilevel problems as MPS + AUX files, the format of MibS and of BOBILib. See docs/files.md.
#pragma once

#include <bilevel/support/language.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <filesystem>
#include <fstream>
#include <istream>
#include <optional>
#include <ostream>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include <bilevel/io/aux_reader.hpp>
#include <bilevel/io/form_instance.hpp>
#include <bilevel/io/instance_problem.hpp>
#include <bilevel/io/mps_reader.hpp>
#include <bilevel/io/writers.hpp>
#include <bilevel/reformulation/read_matrices.hpp>

namespace bilevel {

/// A problem, and the names of its variables and rows.
class NamedProblem {
 public:
  /// Without names, the variables are x0, x1, ... and y0, y1, ...
  NamedProblem(Problem problem, std::vector<std::string> x_names = {}, std::vector<std::string> y_names = {})
      : problem_(std::move(problem)), x_names_(std::move(x_names)), y_names_(std::move(y_names)) {
    const auto snapshot = snapshot_of(problem_);
    const Sizes sizes = snapshot->recording.stated_sizes();
    complete(x_names_, "x", sizes.x);
    complete(y_names_, "y", sizes.y);
    for (const detail::RowBlock& block : snapshot->recording.annotations.blocks)
      (block.is_followers ? follower_row_names_ : leader_row_names_).push_back(block.name);
  }

  [[nodiscard]] Problem problem() const { return problem_; }
  [[nodiscard]] const std::vector<std::string>& x_names() const { return x_names_; }
  [[nodiscard]] const std::vector<std::string>& y_names() const { return y_names_; }

  /// Of the named blocks of rows, in their order. `Result::prices` takes the follower's.
  [[nodiscard]] const std::vector<std::string>& leader_row_names() const { return leader_row_names_; }
  [[nodiscard]] const std::vector<std::string>& follower_row_names() const { return follower_row_names_; }

 private:
  static void complete(std::vector<std::string>& names, const std::string& letter, int size) {
    if (!names.empty()) detail::require_size(letter + "_names", std::ssize(names), size);
    while (std::ssize(names) < size) names.push_back(letter + std::to_string(names.size()));
  }

  Problem problem_;
  std::vector<std::string> x_names_, y_names_, leader_row_names_, follower_row_names_;
};

namespace detail::io {

inline NamedProblem read_pair(TextFile mps, TextFile aux) {
  InstanceStater stater(AuxReader(aux, read_program(mps)).read());
  return {stater.problem(), stater.names(false), stater.names(true)};
}

/// It leaves the stream's state alone, so that one which throws at its end may be given.
inline TextFile text_of(std::istream& in, const std::string& name) {
  if (!in) refuse(name + ": it cannot be read");
  std::string bytes;
  std::array<char, 4096> chunk{};
  for (std::streamsize count = 0; (count = in.rdbuf()->sgetn(chunk.data(), std::ssize(chunk))) > 0;)
    bytes.append(chunk.data(), static_cast<std::size_t>(count));
  return {name, std::move(bytes)};
}

inline void require_file(const std::filesystem::path& path) {
  std::error_code ignored;
  const std::filesystem::file_type type = std::filesystem::status(path, ignored).type();
  if (type == std::filesystem::file_type::not_found) refuse(path.string() + ": there is no such file");
  if (type == std::filesystem::file_type::directory) refuse(path.string() + ": it is a folder, and not a file");
}

inline TextFile text_of(const std::filesystem::path& path) {
  require_file(path);
  std::ifstream in(path, std::ios::binary);
  return text_of(in, path.string());
}

inline void put(const std::string& text, std::ostream& out, const std::string& name) {
  if (!out.write(text.data(), std::ssize(text)).flush()) refuse(name + ": it cannot be written");
}

inline void put(const std::string& text, const std::filesystem::path& path) {
  std::ofstream out(path, std::ios::binary);
  put(text, out, path.string());
}

/// A problem with linear rows and F, and a convex quadratic follower. Both levels of the instance minimise.
inline std::pair<Instance, MatrixForm> stated_for_writing(const NamedProblem& named, const std::string& who) {
  Evaluator<double> evaluator(named.problem());
  const Pattern& pattern = evaluator.pattern();
  require_functions_of_x_and_y(pattern, who);
  for (int k = 0; k < pattern.functions.count(); ++k)
    if (k != Pattern::f && pattern.functions[k].degree > Degree::linear)
      refuse(who + ": " + pattern.name(k) + " is not linear");
  std::optional<MatrixForm> form = read_matrices(evaluator, Table<double>(pattern.variables(), 0));
  if (!form) refuse(who + ": f is neither linear nor a convex quadratic in y, or some coefficient is not finite");
  Table<std::string> names;
  for (const std::string& name : named.x_names()) names.push_back(name_to_write(name, 'x'));
  for (const std::string& name : named.y_names()) names.push_back(name_to_write(name, 'y'));
  Instance instance = instance_of(evaluator, *form, names);
  return {std::move(instance), std::move(*form)};
}

inline Instance pair_to_write(const NamedProblem& named) {
  auto [instance, form] = stated_for_writing(named, "write_mps");
  require(form.couplings.nonzeros() == 0, "write_mps: f is not linear; write_kkt_mps takes a convex quadratic one");
  const Senses senses = named.problem().senses();
  instance.leader_maximizes = senses.leader == Sense::maximize;
  instance.program.offset *= sign_of(senses, Pattern::F);
  for (double& cost : instance.program.cost) cost *= sign_of(senses, Pattern::F);
  return std::move(instance);
}

inline std::string kkt_text(const NamedProblem& named) {
  const auto [instance, form] = stated_for_writing(named, "write_kkt_mps");
  const auto is_integer_y = [](const Instance::Column& column) { return column.is_integer && column.is_followers; };
  require(std::ranges::none_of(instance.columns, is_integer_y),
          "write_kkt_mps: the follower has integer variables, of which KKT conditions say nothing");
  const Instance kkt = with_kkt_conditions(instance, form);
  const bool maximizes = named.problem().senses().leader == Sense::maximize;
  return (maximizes ? "* The leader maximises F, so the objective here is -F.\n" : "") + MpsWriter(kkt).text();
}

}  // namespace detail::io

/// x and y keep the order of the MPS columns. A fault is a std::invalid_argument with the file, the line and the cause.
[[nodiscard]] inline NamedProblem read_mps(const std::filesystem::path& mps, const std::filesystem::path& aux) {
  detail::io::TextFile first = detail::io::text_of(mps);
  return detail::io::read_pair(std::move(first), detail::io::text_of(aux));
}

[[nodiscard]] inline NamedProblem read_mps(std::istream& mps, std::istream& aux) {
  detail::io::TextFile first = detail::io::text_of(mps, "the MPS stream");
  return detail::io::read_pair(std::move(first), detail::io::text_of(aux, "the AUX stream"));
}

/// A linear problem. The terms of f without y are left out, since the format has no place for them, and a follower
/// that maximises f is written as minimising -f.
inline void write_mps(const NamedProblem& problem, const std::filesystem::path& mps, const std::filesystem::path& aux) {
  const detail::io::Instance instance = detail::io::pair_to_write(problem);
  detail::io::put(detail::io::MpsWriter(instance).text(), mps);
  detail::io::put(detail::io::aux_text(instance), aux);
}

inline void write_mps(const NamedProblem& problem, std::ostream& mps, std::ostream& aux) {
  const detail::io::Instance instance = detail::io::pair_to_write(problem);
  detail::io::put(detail::io::MpsWriter(instance).text(), mps, "the MPS stream");
  detail::io::put(detail::io::aux_text(instance), aux, "the AUX stream");
}

/// One program for a MILP solver: F, minimised, over the KKT conditions of a continuous follower, with SOS1 pairs.
/// Its first columns are x and y.
inline void write_kkt_mps(const NamedProblem& problem, const std::filesystem::path& mps) {
  detail::io::put(detail::io::kkt_text(problem), mps);
}

inline void write_kkt_mps(const NamedProblem& problem, std::ostream& mps) {
  detail::io::put(detail::io::kkt_text(problem), mps, "the MPS stream");
}

}  // namespace bilevel
