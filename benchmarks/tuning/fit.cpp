#include "tuning/fit.hpp"

#include <cmath>
#include <numbers>

#include <bilevel/search/solve.hpp>
#include <bilevel/support/random.hpp>

namespace bench {
namespace {

using bilevel::Expr;
using bilevel::Vector;

Vector losses(Loss loss, const Samples& samples, const Vector& y) {
  const Vector t = samples.A * y;
  switch (loss) {
    case Loss::logistic: return (-samples.b.array() * t.array()).exp().log1p();
    case Loss::ridge: return (t - samples.b).array().square();
    case Loss::robust: break;
  }
  return ((t - samples.b).array().square() + 1).sqrt() - 1;
}

}  // namespace

Fit::Fit(const FitKind& of_kind, int samples, int features, unsigned seed) : kind(of_kind) {
  bilevel::detail::Random random(seed);
  const auto gaussian = [&] {
    const double radius = std::sqrt(-2 * std::log(1 - random.uniform()));
    return radius * std::cos(2 * std::numbers::pi * random.uniform());
  };
  Eigen::VectorXd truth = Eigen::VectorXd::Zero(features);
  for (int j = 0; j < features; j += 3) truth[j] = gaussian() * std::sqrt(12.0 / features);
  const auto draw = [&](double spoilt_share) {
    Samples drawn{Eigen::MatrixXd::NullaryExpr(samples, features, gaussian), {}};
    drawn.b = drawn.A * truth;
    for (double& b : drawn.b) {
      b += gaussian();
      const bool is_spoilt = random.uniform() < spoilt_share;
      if (kind.loss == Loss::logistic) b = (b > 0) != is_spoilt ? 1 : -1;
      if (kind.loss != Loss::logistic && is_spoilt) b += 10 * gaussian();
    }
    return drawn;
  };
  training = draw(kind.tuned == Tuned::weights ? 0.3 : 0.05);
  validation = draw(0);
}

FitEnd fit_by_solve(const Fit& fit) {
  const auto validation_loss = [&](const Vector&, const Vector& y) {
    return losses(fit.kind.loss, fit.validation, y).sum();
  };
  const auto training_loss = [&](const Vector& x, const Vector& y) -> Expr {
    const Vector each = losses(fit.kind.loss, fit.training, y);
    if (fit.kind.tuned == Tuned::weights) return x.dot(each) + y.squaredNorm();
    return each.sum() + (x.array().exp() * y.array().square()).sum();
  };
  const bilevel::Problem problem{
      bilevel::minimize(fit.x_size(), validation_loss).within(fit.lower(), fit.upper()).starting_at(fit.start()),
      bilevel::minimize(fit.training.A.cols(), training_loss)};
  const bilevel::Result result = bilevel::solve(problem);
  return {result.F, result.certificate == bilevel::Certificate::convex};
}

}  // namespace bench
