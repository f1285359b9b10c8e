#pragma once

#include <vector>

#include <bolib/bolib.hpp>
#include <bolib/program/request.hpp>

namespace bolib::program {

/// The problems asked for, at the size asked for. An unknown name throws std::invalid_argument with the nearest ones.
std::vector<Example> select_examples(const Request& request);

}  // namespace bolib::program
