#include <nlopt.h>

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <limits>
#include <memory>

#include "tuning/fit.hpp"

namespace bench {
namespace {

using Eigen::ArrayXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Of each sample, with the derivatives by its prediction.
struct Losses {
  Losses() = default;
  Losses(Loss loss, const Samples& samples, const VectorXd& y) {
    const ArrayXd t = samples.A * y, b = samples.b;
    if (loss == Loss::logistic) {
      const ArrayXd e = (-b * t).exp(), p = e / (1 + e);
      value = e.log1p();
      slope = -b * p;
      bend = p * (1 - p);
    } else if (loss == Loss::ridge) {
      value = (t - b).square();
      slope = 2 * (t - b);
    } else {
      const ArrayXd root = ((t - b).square() + 1).sqrt();
      value = root - 1;
      slope = (t - b) / root;
      bend = root.cube().inverse();
    }
  }

  ArrayXd value, slope, bend;
};

class ImplicitGradient {
 public:
  explicit ImplicitGradient(const Fit& fit) : fit_(&fit), y_(VectorXd::Zero(fit.training.A.cols())) {
    if (fit.kind.loss != Loss::ridge) return;
    gram_.setZero(y_.size(), y_.size());
    gram_.selfadjointView<Eigen::Lower>().rankUpdate(fit.training.A.transpose(), 2);
    moments_ = 2 * fit.training.A.transpose() * fit.training.b;
  }

  double best = std::numeric_limits<double>::infinity();

  double evaluate(const Eigen::Map<const ArrayXd>& x, double* gradient) {
    const bool tunes_weights = fit_->kind.tuned == Tuned::weights;
    weights_ = tunes_weights ? ArrayXd(x) : ArrayXd::Ones(fit_->training.A.rows());
    penalties_ = tunes_weights ? ArrayXd::Ones(y_.size()) : ArrayXd(x.exp());
    if (fit_->kind.loss == Loss::ridge) {
      factorize(gram_);
      y_ = cholesky_.solve(moments_);
    } else {
      train();
    }
    const Losses validation(fit_->kind.loss, fit_->validation, y_);
    const VectorXd adjoint = cholesky_.solve(fit_->validation.A.transpose() * validation.slope.matrix());
    if (gradient != nullptr)
      Eigen::Map<ArrayXd>(gradient, x.size()) = tunes_weights
                                                    ? ArrayXd(-losses_.slope * (fit_->training.A * adjoint).array())
                                                    : ArrayXd(-2 * penalties_ * y_.array() * adjoint.array());
    best = std::min(best, validation.value.sum());
    return validation.value.sum();
  }

 private:
  void factorize(MatrixXd hessian) {
    hessian.diagonal() += 2 * penalties_.matrix();
    cholesky_.compute(hessian);
  }

  double move_to(const VectorXd& y) {
    losses_ = Losses(fit_->kind.loss, fit_->training, y);
    return (weights_ * losses_.value).sum() + (penalties_ * y.array().square()).sum();
  }

  /// The last factors are within a small step of the answer, and serve the adjoint solve.
  void train() {
    const MatrixXd& A = fit_->training.A;
    double f = move_to(y_);
    for (int k = 0; k < 50; ++k) {
      const VectorXd gradient =
          A.transpose() * (weights_ * losses_.slope).matrix() + 2 * (penalties_ * y_.array()).matrix();
      scaled_ = (weights_ * losses_.bend).sqrt().matrix().asDiagonal() * A;
      MatrixXd hessian = MatrixXd::Zero(y_.size(), y_.size());
      hessian.selfadjointView<Eigen::Lower>().rankUpdate(scaled_.transpose());
      factorize(std::move(hessian));
      const VectorXd step = -cholesky_.solve(gradient);
      const double decrement = -gradient.dot(step), before = f;
      if (decrement < 1e-10 * f) {
        y_ += step;
        return;
      }
      double length = 1;
      while (!((f = move_to(y_ + length * step)) <= before - 1e-4 * length * decrement) && length > 1e-10) length /= 2;
      y_ += length * step;
    }
  }

  const Fit* fit_;
  VectorXd y_, moments_;
  ArrayXd weights_, penalties_;
  MatrixXd gram_, scaled_;
  Losses losses_;
  Eigen::LLT<MatrixXd> cholesky_;
};

}  // namespace

FitEnd fit_by_hand(const Fit& fit) {
  // With thousands of weights it would creep on for many minutes.
  const Eigen::Index most_evaluations = fit.x_size() > 5000 ? 200 : 2000;
  ImplicitGradient objective(fit);
  const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> solver(
      nlopt_create(NLOPT_LD_LBFGS, static_cast<unsigned>(fit.x_size())), nlopt_destroy);
  const auto evaluate = [](unsigned size, const double* x, double* gradient, void* self) {
    return static_cast<ImplicitGradient*>(self)->evaluate({x, size}, gradient);
  };
  nlopt_set_min_objective(solver.get(), evaluate, &objective);
  nlopt_set_lower_bounds1(solver.get(), fit.lower());
  nlopt_set_upper_bounds1(solver.get(), fit.upper());
  nlopt_set_vector_storage(solver.get(), 10);
  nlopt_set_ftol_rel(solver.get(), 1e-8);
  nlopt_set_maxeval(solver.get(), static_cast<int>(most_evaluations));
  VectorXd x = VectorXd::Constant(fit.x_size(), fit.start());
  double F = 0;
  nlopt_optimize(solver.get(), x.data(), &F);
  return {objective.best};
}

}  // namespace bench
