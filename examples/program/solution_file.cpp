#include <cmath>
#include <cstddef>
#include <nlohmann/json.hpp>
#include <optional>
#include <set>
#include <string_view>
#include <vector>

#include <program/files.hpp>
#include <program/solution_file.hpp>

namespace program {
namespace {

using Json = nlohmann::ordered_json;
namespace io = bilevel::detail::io;

/// It rises when a field changes its meaning, and not when one is added.
constexpr int format_version = 1;

std::vector<double> entries_of(const Eigen::VectorXd& vector) { return {vector.begin(), vector.end()}; }

std::string line_of(const Json& object) { return object.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n'; }

Json parse(io::TextFile& file) {
  std::string text;
  while (const std::optional<std::string_view> line = file.next_line()) text.append(*line).append("\n");
  std::set<std::string> fields;
  const auto refuse_repeats = [&](int depth, Json::parse_event_t event, const Json& item) {
    constexpr int deepest = 20;
    if (depth > deepest) file.fail_at(0, "it is nested too deeply to be a solution");
    if (depth == 1 && event == Json::parse_event_t::key && !fields.insert(item.get<std::string>()).second)
      file.fail_at(0, "the field " + io::shown(item.get<std::string>()) + " is repeated");
    return true;
  };
  try {
    return Json::parse(text, refuse_repeats);
  } catch (const Json::exception& error) {
    const std::string cause = error.what();
    file.fail_at(0, "it is not one JSON object:" + cause.substr(cause.find(' ')));
  }
}

Eigen::VectorXd read_vector(const io::TextFile& file, const Json& object, const std::string& key,
                            const std::vector<std::string>& wanted) {
  const auto list = [&](const std::string& field) -> const Json& {
    if (!object.contains(field) || !object[field].is_array()) file.fail_at(0, "the list \"" + field + "\" is missing");
    if (object[field].size() != wanted.size())
      file.fail_at(0, '"' + field + "\" has " + bilevel::detail::entries_text(std::ssize(object[field])) +
                          ", but the problem has " + std::to_string(wanted.size()));
    return object[field];
  };
  const Json& values = list(key);
  const Json* const given_names = object.contains(key + "_names") ? &list(key + "_names") : nullptr;
  io::Names names;
  for (const std::string& name : wanted) names.add(name);
  Eigen::VectorXd vector = Eigen::VectorXd::Constant(names.count(), NAN);
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    if (!values[k].is_number()) file.fail_at(0, "entry " + std::to_string(k) + " of \"" + key + "\" is not a number");
    std::string name = wanted[k];
    if (given_names != nullptr) name = (*given_names)[k].is_string() ? (*given_names)[k].get<std::string>() : "";
    const int j = names.find(name);
    if (j < 0) file.fail_at(0, io::shown(name) + " is not among the problem's " + key);
    if (!std::isnan(vector[j])) file.fail_at(0, io::shown(name) + " is repeated");
    vector[j] = values[k].get<double>();
  }
  return vector;
}

}  // namespace

// An infinite number is written as null.
std::string to_json(const std::string& name, const bilevel::NamedProblem& named, const bilevel::Result& result) {
  const bool minimizes = named.problem().senses().leader == bilevel::Sense::minimize;
  return line_of({{"version", format_version},
                  {"name", name},
                  {"status", to_string(result.status)},
                  {"feasible", result.feasible()},
                  {"optimal", result.optimal()},
                  {"proved_infeasible", std::isinf(result.F_bound) && (result.F_bound > 0) == minimizes},
                  {"F", result.F},
                  {"F_bound", result.F_bound},
                  {"gap", result.gap()},
                  {"gap_tolerance", result.gap_tolerance},
                  {"f", result.f},
                  {"certificate", to_string(result.certificate)},
                  {"message", result.message},
                  {"seconds", result.seconds},
                  {"x", entries_of(result.x)},
                  {"y", entries_of(result.y)},
                  {"x_names", named.x_names()},
                  {"y_names", named.y_names()}});
}

std::string to_json(const std::string& name, const bilevel::NamedProblem& named, const bilevel::Verdict& verdict) {
  return line_of({{"version", format_version},
                  {"name", name},
                  {"feasible", verdict.feasible()},
                  {"F", verdict.F},
                  {"f", verdict.f},
                  {"f_bound", verdict.f_bound},
                  {"violation", verdict.violation},
                  {"certificate", to_string(verdict.certificate)},
                  {"message", verdict.message},
                  {"better_y", entries_of(verdict.better_y)},
                  {"y_names", named.y_names()}});
}

std::pair<Eigen::VectorXd, Eigen::VectorXd> read_solution(const std::filesystem::path& path,
                                                          const bilevel::NamedProblem& named) {
  io::TextFile file = read_text(path);
  const Json object = parse(file);
  if (!object.is_object()) file.fail_at(0, "it is not one JSON object");
  if (object.contains("version") && object["version"] != format_version)
    file.fail_at(0, "its format has the version " + object["version"].dump() + ", and this program reads only " +
                        std::to_string(format_version));
  return {read_vector(file, object, "x", named.x_names()), read_vector(file, object, "y", named.y_names())};
}

}  // namespace program
