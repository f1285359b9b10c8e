// Random linear models, as the policies see them and as plain matrices.

#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <random>
#include <utility>

#include <bilevel/step/linear_model.hpp>

struct ModelShape {
  int top, narrow, diagonal;
};

/// J = [A B; S C D]. A third of B and C is zero, and D runs through large, small, tiny and zero entries.
struct RandomModel {
  RandomModel(ModelShape shape, std::mt19937& random) : size(shape) {
    std::normal_distribution<double> normal;
    const auto any = [&] { return normal(random); };
    const auto sparse = [&] { return random() % 3 == 0 ? 0 : any(); };
    top = Eigen::MatrixXd::NullaryExpr(size.top, size.narrow + size.diagonal, sparse);
    top.leftCols(size.narrow) = Eigen::MatrixXd::NullaryExpr(size.top, size.narrow, any);
    lower_transposed = Eigen::MatrixXd::NullaryExpr(size.narrow, size.diagonal, sparse);
    scales = Eigen::VectorXd::NullaryExpr(size.diagonal, any);
    diagonal = Eigen::VectorXd::NullaryExpr(size.diagonal, any);
    residual = Eigen::VectorXd::NullaryExpr(size.top + size.diagonal, any);
    const Eigen::Vector3d shrink(1e-4, 1e-11, 0);
    const int few = std::min(size.diagonal, static_cast<int>(random() % static_cast<unsigned>(size.top)));
    for (int j = 0; j < few; ++j) {
      diagonal[j] *= shrink[j % 3];
      top.col(size.narrow + j) = Eigen::VectorXd::NullaryExpr(size.top, any);
      lower_transposed.col(j) = Eigen::VectorXd::NullaryExpr(size.narrow, any);
    }
  }

  /// Any matrix, as a model without D.
  RandomModel(Eigen::MatrixXd matrix, Eigen::VectorXd r)
      : size{static_cast<int>(matrix.rows()), static_cast<int>(matrix.cols()), 0},
        top(std::move(matrix)),
        lower_transposed(top.cols(), 0),
        residual(std::move(r)) {}

  [[nodiscard]] Eigen::MatrixXd dense() const {
    Eigen::MatrixXd J = Eigen::MatrixXd::Zero(residual.size(), top.cols());
    J.topRows(size.top) = top;
    for (int j = 0; j < size.diagonal; ++j) {
      for (int a = 0; a < size.narrow; ++a) J(size.top + j, a) = scales[j] * lower_transposed(a, j);
      J(size.top + j, size.narrow + j) = diagonal[j];
    }
    return J;
  }

  [[nodiscard]] bilevel::LinearModel<> by_blocks() const {
    return bilevel::LinearModel<>({size.top, size.narrow, size.diagonal, residual.data(), top.data(),
                                   lower_transposed.data(), scales.data(), diagonal.data()});
  }

  /// Each entry is given as two halves, which must add up.
  [[nodiscard]] bilevel::LinearModel<> by_entries() {
    const Eigen::MatrixXd J = dense();
    positions.clear();
    entries.clear();
    for (int k = 0; k < 2 * J.size(); ++k) {
      const auto i = static_cast<int>(k % J.rows()), j = static_cast<int>(k / J.rows() % J.cols());
      if (J(i, j) == 0) continue;
      positions.push_back({i, j});
      entries.push_back(J(i, j) / 2);
    }
    return bilevel::LinearModel<>({.top = size.top,
                                   .narrow = size.narrow,
                                   .diagonal = size.diagonal,
                                   .residual = residual.data(),
                                   .positions = &positions,
                                   .entries = entries.data()});
  }

  ModelShape size;
  Eigen::MatrixXd top, lower_transposed;
  Eigen::VectorXd scales, diagonal, residual;
  bilevel::detail::Table<bilevel::detail::Position> positions;
  bilevel::detail::Table<double> entries;
};
