// The plain dense step, by Eigen's SVD: the oracle for the tuned ones.

#pragma once

#include <Eigen/Core>
#include <Eigen/SVD>
#include <algorithm>
#include <limits>

/// The shortest d that minimises |r + J d|^2 + damping |d|^2.
inline Eigen::VectorXd plain_step(const Eigen::MatrixXd& J, const Eigen::VectorXd& r, double damping = 0) {
  // A square matrix spares the SVD its QR, which is slow to compile.
  const Eigen::Index size = std::max(J.rows(), J.cols());
  Eigen::MatrixXd square = Eigen::MatrixXd::Zero(size, size);
  square.topLeftCorner(J.rows(), J.cols()) = J;
  const Eigen::JacobiSVD<Eigen::MatrixXd, Eigen::NoQRPreconditioner> svd(square,
                                                                         Eigen::ComputeFullU | Eigen::ComputeFullV);
  const Eigen::VectorXd& sigma = svd.singularValues();
  const double cutoff = static_cast<double>(size) * std::numeric_limits<double>::epsilon() * sigma[0];
  Eigen::VectorXd d = Eigen::VectorXd::Zero(J.cols());
  for (Eigen::Index i = 0; i < size && sigma[i] > cutoff; ++i)
    d -= svd.matrixU().col(i).head(J.rows()).dot(r) / (sigma[i] + damping / sigma[i]) *
         svd.matrixV().col(i).head(J.cols());
  return d;
}

inline double relative_distance(const Eigen::VectorXd& actual, const Eigen::VectorXd& expected) {
  return (actual - expected).norm() / std::max(expected.norm(), std::numeric_limits<double>::min());
}
