#pragma once

#include <functional>
#include <span>
#include <vector>

#include <bilevel/stationarity/options.hpp>
#include <bilevel/stationarity/run.hpp>
#include <bolib/bolib.hpp>
#include <bolib/program/request.hpp>
#include <bolib/program/run.hpp>

namespace bolib::program {

std::vector<double> lambdas_of(const Request& request);

/// One run of one of the paper's three methods.
bilevel::StationaryRun find_stationary_by(Method method, const bilevel::Problem& problem,
                                          const bilevel::StationaryOptions& options);

using Report = std::function<void(const Run&)>;

/// Runs the requested method on each example, and reports the runs in order.
void run_method(const Request& request, std::span<const Example> examples, const Report& report);

}  // namespace bolib::program
