#pragma once

#include <string>

#include <bolib/program/run.hpp>

namespace bolib::program {

/// One JSON object, without a line break. Its numbers read back exactly; those that are not finite are null.
std::string to_json(const Run& run);

}  // namespace bolib::program
