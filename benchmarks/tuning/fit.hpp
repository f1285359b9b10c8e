// Seeded tuning problems, and the two ways to solve them.

#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <string_view>

namespace bench {

enum class Loss : std::uint8_t { logistic, ridge, robust };

/// What the leader chooses.
enum class Tuned : std::uint8_t {
  penalties,  ///< exp(x_j) y_j^2 for each feature, with x in [-8, 8] from 0.
  weights,    ///< One in [0, 1] for each sample, from 1/2, beside the penalty |y|^2.
};

struct FitKind {
  std::string_view name;
  Loss loss;
  Tuned tuned;
};

inline constexpr std::array fit_kinds{
    FitKind{"logistic", Loss::logistic, Tuned::penalties}, FitKind{"ridge", Loss::ridge, Tuned::penalties},
    FitKind{"robust", Loss::robust, Tuned::penalties}, FitKind{"weights", Loss::logistic, Tuned::weights}};

struct Samples {
  Eigen::MatrixXd A;
  Eigen::VectorXd b;
};

/// A third of the features matter. The training set has wrong labels or outliers, and the validation set is as large.
struct Fit {
  Fit(const FitKind& of_kind, int samples, int features, unsigned seed);

  FitKind kind;
  Samples training, validation;

  [[nodiscard]] Eigen::Index x_size() const {
    return kind.tuned == Tuned::weights ? training.A.rows() : training.A.cols();
  }
  [[nodiscard]] double lower() const { return kind.tuned == Tuned::weights ? 0 : -8; }
  [[nodiscard]] double upper() const { return kind.tuned == Tuned::weights ? 1 : 8; }
  [[nodiscard]] double start() const { return (lower() + upper()) / 2; }
};

struct FitEnd {
  double F = 0;
  bool is_proved = false;  ///< With the certificate `convex`.
};

/// States the problem with Eigen, and calls `solve` with its defaults.
FitEnd fit_by_solve(const Fit& fit);

/// Newton's method on y from the last answer, one adjoint solve, and NLopt's L-BFGS on x.
FitEnd fit_by_hand(const Fit& fit);

}  // namespace bench
