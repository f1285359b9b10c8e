#include <nlohmann/json.hpp>

#include <bolib/program/jsonl.hpp>

namespace bolib::program {

std::string to_json(const Run& run) {
  nlohmann::ordered_json object{{"name", run.name}, {"x", run.x}, {"y", run.y},
                                {"F", run.F},       {"f", run.f}, {"status", run.status}};
  if (run.stationary) {
    object["lambda"] = run.stationary->lambda;
    object["iterations"] = run.stationary->iterations;
    object["residual"] = run.stationary->residual;
  } else {
    object["feasible"] = run.feasible;
    object["certificate"] = run.certificate;
    object["F_bound"] = run.F_bound;  // null if it is infinite
    object["optimal"] = run.optimal;
  }
  object["seconds"] = run.seconds;
  return object.dump();
}

}  // namespace bolib::program
