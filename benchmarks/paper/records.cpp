#include <fmt/format.h>
#include <fmt/os.h>
#include <fmt/ranges.h>

#include <array>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>

#include "paper/measures.hpp"
#include "paper/output.hpp"

namespace bench::paper {
namespace {

constexpr const char* answer_header = "seconds,F,f,feasible,truly_solved,x,y";

std::string spaced(const Eigen::VectorXd& vector) {
  return fmt::format("{}", fmt::join(vector.data(), vector.data() + vector.size(), " "));
}

std::string fields(const Case& c, const Answer& a) {
  return fmt::format("{:.3e},{},{},{},{},{},{}", a.seconds, a.F, a.f, a.feasible, truly_solved(c, a), spaced(a.x),
                     spaced(a.y));
}

std::string field(std::optional<double> value) { return value ? fmt::format("{}", *value) : ""; }

void write_runs(const Study& study, const std::filesystem::path& path) {
  auto file = fmt::output_file(path.string());
  file.print(
      "problem,policy,lambda,chosen,stop,iterations,residual,tight_smoothed_residual,violation,"
      "complementarity_margin,condition_number,c_mu,{}\n",
      answer_header);
  for (const Case& c : study.cases)
    for (std::size_t i = 0; i < study.policies.size(); ++i)
      for (const Run& run : c.sweeps[i])
        file.print("{},\"{}\",{},{},{},{},{},{},{},{},{},{},{}\n", c.example->name, study.policies[i], run.end.lambda,
                   &run == &chosen(c.sweeps[i]), to_string(run.stop), run.iterations, run.end.residual,
                   run.tight_end.smoothed_residual, run.end.violation, run.end.strict_complementarity.margin,
                   run.end.condition_number, run.end.c_mu, fields(c, run));
}

void write_problems(const Study& study, const std::filesystem::path& path) {
  constexpr std::array followers{"convex_linear_rows", "convex_nonlinear_rows", "convex_no_rows", "not_shown_convex"};
  auto file = fmt::output_file(path.string());
  file.print("problem,follower,convex_at_best_x,published_F,published_f,best_F,{}\n", answer_header);
  for (const Case& c : study.cases)
    file.print("{},{},{},{},{},{},{}\n", c.example->name, followers.at(static_cast<std::size_t>(c.follower)),
               c.convex_at_best_x, field(c.example->published_F), field(c.example->published_f),
               field(c.example->best_F), fields(c, c.by_solve));
}

}  // namespace

void write_records(const Study& study, const std::filesystem::path& folder) {
  write_runs(study, folder / "runs.csv");
  write_problems(study, folder / "problems.csv");
}

}  // namespace bench::paper
