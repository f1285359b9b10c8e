#pragma once

#include <bolib/bolib.hpp>
#include <bolib/program/request.hpp>

namespace bolib::program {

/// Prints how each run on this example went, and which of the paper's conditions hold where it ended.
void explain(const Request& request, const Example& example);

}  // namespace bolib::program
