// Solutions as JSON. The format is described in docs/files.md, and stored files must stay readable.
#pragma once

#include <filesystem>
#include <string>
#include <utility>

#include <bilevel/certificate/verdict.hpp>
#include <bilevel/io/mps.hpp>
#include <bilevel/search/result.hpp>

namespace program {

/// One line, with its end.
std::string to_json(const std::string& name, const bilevel::NamedProblem& named, const bilevel::Result& result);
std::string to_json(const std::string& name, const bilevel::NamedProblem& named, const bilevel::Verdict& verdict);

/// x and y, in the order of the problem's variables.
std::pair<Eigen::VectorXd, Eigen::VectorXd> read_solution(const std::filesystem::path& path,
                                                          const bilevel::NamedProblem& named);

}  // namespace program
