#pragma once

#include <ostream>
#include <string>

#include <bilevel/certificate/verdict.hpp>
#include <bilevel/io/mps.hpp>
#include <bilevel/search/result.hpp>

namespace program {

/// For people, by the variables' names.
void print(std::ostream& out, const bilevel::NamedProblem& named, const bilevel::Result& result);
void print(std::ostream& out, const bilevel::NamedProblem& named, const bilevel::Verdict& verdict);

/// A message of the library's, with the file's names in place of x[0] and y[0].
std::string with_names(std::string message, const bilevel::NamedProblem& named);

}  // namespace program
