#pragma once

#include <functional>
#include <span>

#include <bolib/bolib.hpp>
#include <bolib/program/request.hpp>
#include <bolib/program/run.hpp>

namespace bolib::program {

/// Runs the requested method on each example, and reports the runs in order.
void run_method(const Request& request, std::span<const Example> examples,
                const std::function<void(const Run&)>& report);

}  // namespace bolib::program
