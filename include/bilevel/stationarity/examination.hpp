#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <initializer_list>
#include <limits>
#include <string>
#include <utility>

#include <bilevel/linalg/spectrum.hpp>
#include <bilevel/problem/evaluator.hpp>
#include <bilevel/stationarity/contraction.hpp>
#include <bilevel/stationarity/dense_upsilon.hpp>
#include <bilevel/stationarity/diagnosis.hpp>
#include <bilevel/stationarity/qualification.hpp>

namespace bilevel::detail {

/// Tests the paper's hypotheses at one z. An equality counts as an active row that has no pair.
template <std::floating_point Scalar>
class Examination {
 public:
  Examination(Evaluator<Scalar>& evaluator, Eigen::VectorX<Scalar> z, Scalar lambda, Scalar mu, Scalar tolerance)
      : evaluator_(&evaluator), upsilon_(evaluator), z_(std::move(z)), tolerance_(tolerance) {
    d_.lambda = lambda;
    d_.mu = mu;
    d_.unknowns = at().count();
  }

  BasicDiagnosis<Scalar> run() && {
    if (!linearize()) return std::move(d_);
    test_pairs();
    test_active_rows();
    test_hessian();
    test_lambda();
    test_nonzero_rows();
    test_dominance();
    test_jacobian();
    apply_theorems();
    return std::move(d_);
  }

 private:
  using Vector = Eigen::VectorX<Scalar>;
  using Matrix = Eigen::MatrixX<Scalar>;
  static constexpr Scalar infinity = std::numeric_limits<Scalar>::infinity();

  [[nodiscard]] const Unknowns& at() const { return upsilon_.unknowns(); }
  [[nodiscard]] const Pattern& pattern() const { return evaluator_->pattern(); }
  [[nodiscard]] Scalar value(int function) const { return evaluator_->values()[function]; }
  [[nodiscard]] BasicCondition<Scalar> judged(Scalar margin) const { return {margin > tolerance_, margin}; }

  [[nodiscard]] Vector gradient(int function) const {
    Vector dense = Vector::Zero(at().variables());
    for (const int k : pattern().functions[function].gradient)
      dense[pattern().gradient_variables[k]] = evaluator_->gradients()[k];
    return dense;
  }

  [[nodiscard]] std::string multiplier_name(int unknown) const {
    const auto name = [&](std::string letter, Range part) {
      return letter.append("[").append(std::to_string(unknown - part.first)).append("]");
    };
    if (at().u.contains(unknown)) return name("u", at().u);
    return at().v.contains(unknown) ? name("v", at().v) : name("w", at().w);
  }

  /// False if anything is not finite.
  bool linearize() {
    DenseUpsilon<Scalar> dense(*evaluator_);
    const Vector smoothed = dense.residual(z_, d_.lambda, d_.mu);
    residual_ = dense.residual(z_, d_.lambda, 0);
    jacobian_ = dense.jacobian(z_, d_.lambda, d_.mu);
    d_.non_finite = evaluator_->non_finite(Order::hessians);
    if (d_.non_finite.empty() && !std::isfinite(residual_.squaredNorm())) d_.non_finite = "the residual";
    if (d_.non_finite.empty() && !std::isfinite(jacobian_.squaredNorm())) d_.non_finite = "the Jacobian's norm";
    if (!d_.non_finite.empty()) return false;

    Vector slopes(at().count());
    for (int j = 0; j < at().count(); ++j) slopes[j] = jacobian_.col(j).dot(residual_);
    d_.residual = residual_.norm();
    d_.smoothed_residual = smoothed.norm();
    d_.least_squares_gradient = slopes.norm();
    return true;
  }

  void test_pairs() {
    Scalar nearest = infinity;
    upsilon_.for_each_multiplier([&](int unknown, int function, bool equality) {
      if (equality) return;
      const Scalar distance = std::hypot(z_[unknown], value(function));
      nearest = std::min(nearest, distance);
      if (distance <= tolerance_) d_.degenerate_pairs.push_back({multiplier_name(unknown), pattern().name(function)});
    });
    d_.strict_complementarity = judged(nearest);
  }

  void test_active_rows() {
    ActiveGradients<Scalar> lower, upper;
    d_.violation = 0;
    for (const int row : pattern().rows()) {
      const bool equality = pattern().is_equality(row);
      d_.violation = std::max(d_.violation, equality ? std::abs(value(row)) : value(row));
      if (!equality && value(row) < -tolerance_) continue;
      d_.active_rows.push_back(pattern().name(row));
      upper.add(gradient(row), equality);
      if (pattern().is_followers(row)) lower.add(gradient(row).tail(at().y.size()), equality);
    }
    d_.lower_level_regularity = judged(lower.regularity());
    d_.upper_level_regularity = judged(upper.regularity());
    d_.llicq = judged(lower.independence());
    d_.ulicq = judged(upper.independence());
    independent_equalities_ =
        judged(std::min(lower.independence_of_equalities(), upper.independence_of_equalities())).holds;
  }

  void test_hessian() {
    const auto [least, largest] = eigenvalue_range<Scalar>(jacobian_.topLeftCorner(at().variables(), at().variables()));
    d_.positive_definite_hessian = judged(least);
    d_.largest_eigenvalue = largest;
  }

  /// c is the least kappa tau / (theta gamma). It is often exactly 1, so a tie with lambda must not hang on rounding.
  void test_lambda() {
    d_.c_mu = infinity;
    for (int j = 0; j < pattern().sizes.g; ++j) {
      const Scalar g = value(pattern().g().first + j);
      const auto [tau, gamma] = fischer_burmeister_slopes(z_[at().u.first + j], g, d_.mu);
      const auto [theta, kappa] = fischer_burmeister_slopes(z_[at().w.first + j], g, d_.mu);
      const Scalar ratio = std::abs(kappa / gamma * (tau / theta));
      if (std::isnan(ratio) || ratio < d_.c_mu) d_.c_mu = ratio;
    }
    d_.lambda_below_c_mu = {d_.c_mu > d_.lambda * (1 + tolerance_), d_.c_mu - d_.lambda};
  }

  /// A row of Assumption 4.5's matrix holds all derivatives by one variable: the Lagrangians' second, the rows' first.
  void test_nonzero_rows() {
    Vector squares(at().variables());
    for (int j = 0; j < at().variables(); ++j)
      squares[j] = jacobian_.col(j).head(at().row_of(at().variables())).squaredNorm();
    for (const int row : pattern().rows()) squares += gradient(row).cwiseAbs2();
    d_.nonzero_rows = judged(std::sqrt(squares.minCoeff()));
  }

  void test_dominance() {
    Scalar least = infinity;
    for (int i = 0; i < at().count(); ++i) {
      Scalar others = 0;
      for (int j = 0; j < at().count(); ++j)
        if (j != i) others += std::abs(jacobian_.col(i).dot(jacobian_.col(j)));
      const Scalar diagonal = jacobian_.col(i).squaredNorm();
      least = std::min(least, diagonal > 0 ? 1 - others / diagonal : 0);
    }
    d_.diagonal_dominance = judged(least);
  }

  void test_jacobian() {
    const SingularValues<Scalar> values(jacobian_);
    d_.rank = values.rank();
    d_.full_rank = {d_.rank == d_.unknowns, d_.rank == d_.unknowns ? values.least() : 0};
    d_.condition_number = d_.contraction_factor = infinity;
    if (!d_.full_rank.holds) return;

    const Scalar least = d_.full_rank.margin;
    const Matrix T = omitted_term(*evaluator_, z_, d_.lambda, d_.mu, residual_);
    d_.condition_number = values.largest() / least;
    d_.contraction_factor = T.allFinite() ? SingularValues<Scalar>(T).largest() / least / least : not_known<Scalar>;
  }

  /// Theorems 4.3 and 4.8 are stated at a zero of (4.3), but only for the signs of Lemma 4.2, and any mu > 0 gives
  /// those everywhere. The paper's Example 4.9 applies both away from a zero.
  void apply_theorems() {
    const auto given = [](std::initializer_list<std::pair<bool, const char*>> hypotheses) {
      typename BasicDiagnosis<Scalar>::Theorem theorem;
      for (const auto& [holds, name] : hypotheses)
        if (!holds) theorem.lacks.emplace_back(name);
      theorem.applies = theorem.lacks.empty();
      return theorem;
    };
    const std::pair<bool, const char*> definite{d_.positive_definite_hessian.holds, "a positive definite Hessian"};
    const std::pair<bool, const char*> smoothed{d_.mu > 0, "mu > 0"};
    d_.theorem_3_3 = given({{d_.residual <= tolerance_, "a zero residual"},
                            {d_.strict_complementarity.holds, "strict complementarity"},
                            {d_.llicq.holds, "LLICQ"},
                            {d_.ulicq.holds, "ULICQ"},
                            definite});
    d_.theorem_4_3 = given({smoothed,
                            {d_.lambda_below_c_mu.holds, "lambda < c_mu"},
                            definite,
                            {independent_equalities_, "independent equalities"}});
    d_.theorem_4_8 =
        given({smoothed, {d_.nonzero_rows.holds, "Assumption 4.5"}, {d_.diagonal_dominance.holds, "Assumption 4.6"}});
  }

  Evaluator<Scalar>* evaluator_;
  Upsilon<Scalar> upsilon_;
  Vector z_, residual_;
  Matrix jacobian_;
  Scalar tolerance_;
  bool independent_equalities_ = false;
  BasicDiagnosis<Scalar> d_;
};

}  // namespace bilevel::detail
