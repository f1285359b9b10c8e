// The three worked examples of Fliege, Tin and Zemkoho, with the points that they give.

#pragma once

#include <Eigen/Core>

#include <bolib/bolib.hpp>

namespace paper {

inline const bilevel::Problem& example_3_4() { return bolib::find("ClarkWesterberg1990a")->problem; }
inline const bilevel::Problem& example_4_4() { return bolib::find("LamparielloSagratella2017Ex33")->problem; }
inline const bilevel::Problem& example_4_9() { return bolib::find("DempeDutta2012Ex24")->problem; }

inline Eigen::VectorXd point_3_4(double lambda) { return Eigen::VectorXd{{1, 3, 4 * lambda - 2, 0, 0, 0, 0, 4, 0, 0}}; }
inline Eigen::VectorXd point_4_4(double lambda) { return Eigen::VectorXd{{0.5, 0, 0.5, 1, lambda, 0, 0, 0, 1, 0}}; }
inline Eigen::VectorXd point_4_9(double u, double w) { return Eigen::VectorXd{{1, 0, u, w}}; }

}  // namespace paper
