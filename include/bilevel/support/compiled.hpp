// The target bilevel::compiled defines BILEVEL_COMPILED. `Problem`, `solve` and `check` then call into that library,
// and their headers leave the recorder and the solver out.
#pragma once

#include <Eigen/Core>

namespace bilevel::detail {

template <int Bytes>
struct EigenAlignment {};

/// A parameter of each function of the library. Vectors cross between it and its caller, and a flag such as -mavx
/// changes how Eigen allocates them. With this in the function's name, a mismatch fails to link and does not crash.
using SameEigenAlignment = EigenAlignment<EIGEN_DEFAULT_ALIGN_BYTES>;

}  // namespace bilevel::detail
