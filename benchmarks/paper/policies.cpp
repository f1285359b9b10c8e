#include <string>
#include <utility>
#include <vector>

#include <bilevel/stationarity/find_stationary.hpp>

#include "paper/study.hpp"

namespace bench::paper {
namespace {

template <class Step>
Policy policy(std::string name, const Step& step) {
  return {std::move(name), [step](const bilevel::Problem& problem, const bilevel::StationaryOptions& options) {
            return bilevel::find_stationary(problem, step, options);
          }};
}

}  // namespace

// One more line here puts a policy into every table and figure.
std::vector<Policy> policies() {
  return {
      policy("GaussNewton", bilevel::GaussNewton{}),
      policy("PseudoInverse", bilevel::PseudoInverse{}),
      policy("LevenbergMarquardt", bilevel::LevenbergMarquardt{}),
  };
}

}  // namespace bench::paper
