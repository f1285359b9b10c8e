#include <array>
#include <cmath>
#include <iomanip>
#include <limits>
#include <sstream>
#include <string>
#include <vector>

#include <bilevel/stationarity/diagnose.hpp>
#include <bilevel/stationarity/find_stationary.hpp>

#include "support/catch.hpp"
#include "support/paper_examples.hpp"

namespace {

using Names = std::vector<std::string>;
using bilevel::diagnose;

std::string report_of(const bilevel::Diagnosis& diagnosis) {
  std::ostringstream text;
  text << diagnosis;
  return text.str();
}

/// F = x^2 + y^2 and f = (x + y - 1)^2 in single precision, with fixed sizes.
struct TwoLinesInFloat {
  using Evaluation = bilevel::Evaluation<float, 1, 1>;

  [[nodiscard]] bilevel::Sizes sizes() const { return {.x = 1, .y = 1}; }

  void evaluate(const Evaluation::X& x, const Evaluation::Y& y, Evaluation& out) const {
    const float gap = x[0] + y[0] - 1;
    out.F.value = x[0] * x[0] + y[0] * y[0];
    out.F.gradient << 2 * x[0], 2 * y[0];
    out.F.hessian << 2, 0, 0, 2;
    out.f.value = gap * gap;
    out.f.gradient.setConstant(2 * gap);
    out.f.hessian.setConstant(2);
  }
};

/// Its dense Hessians would not fit into memory.
struct MillionVariables {
  using Evaluation = bilevel::Evaluation<>;

  [[nodiscard]] bilevel::Sizes sizes() const { return {.x = 1, .y = 1'000'000}; }
  void evaluate(const Eigen::VectorXd&, const Eigen::VectorXd&, Evaluation&) const { FAIL("it was evaluated"); }
};

}  // namespace

TEST_CASE("Theorem 3.3 applies to Example 3.4") {
  const auto d = diagnose(paper::example_3_4(), paper::point_3_4(1), 1, 0);
  CHECK(d.residual == 0);
  CHECK(d.violation == 0);
  CHECK(d.active_rows == Names{"g[0]"});
  CHECK(d.strict_complementarity.holds);
  CHECK(d.strict_complementarity.margin == 1);  // (v[1], -x)
  CHECK(d.degenerate_pairs.empty());
  for (const auto& condition : {d.lower_level_regularity, d.upper_level_regularity, d.llicq, d.ulicq}) {
    CHECK(condition.holds);
    CHECK(condition.margin == Approx(1));
  }
  CHECK(d.positive_definite_hessian.margin == Approx(2));
  CHECK(d.largest_eigenvalue == Approx(2));
  CHECK(d.theorem_3_3.applies);
  CHECK(d.full_rank.holds);
  CHECK(d.rank == 10);
  CHECK(d.contraction_factor == 0);
  CHECK(std::isnan(d.c_mu));
  CHECK(d.theorem_4_3.lacks == Names{"mu > 0", "lambda < c_mu"});
  CHECK(d.theorem_4_8.lacks == Names{"mu > 0", "Assumption 4.6"});
}

TEST_CASE("Example 3.4 loses strict complementarity at lambda = 1/2, and its zero below that") {
  const auto edge = diagnose(paper::example_3_4(), paper::point_3_4(0.5), 0.5, 0);
  CHECK(edge.theorem_3_3.lacks == Names{"strict complementarity"});
  REQUIRE(edge.degenerate_pairs.size() == 1);
  CHECK(edge.degenerate_pairs[0].multiplier == "u[0]");
  CHECK(edge.degenerate_pairs[0].row == "g[0]");

  const auto below = diagnose(paper::example_3_4(), paper::point_3_4(0.25), 0.25, 0);
  CHECK(below.residual == Approx(2));
  CHECK(below.theorem_3_3.lacks == Names{"a zero residual"});
}

TEST_CASE("The tolerance decides what counts as zero") {
  const double lambda = 0.5 + 1e-7;
  const Eigen::VectorXd z = paper::point_3_4(lambda);
  CHECK_FALSE(diagnose(paper::example_3_4(), z, lambda, 0).strict_complementarity.holds);
  const auto exact = diagnose(paper::example_3_4(), z, lambda, 0, {.tolerance = 1e-9});
  CHECK(exact.strict_complementarity.holds);
  CHECK(exact.strict_complementarity.margin == Approx(4e-7));
}

TEST_CASE("Example 4.4 has a singular Hessian, so Theorem 4.3 does not apply") {
  const double lambda = 1e-2, mu = 2e-2;
  const auto d = diagnose(paper::example_4_4(), paper::point_4_4(lambda), lambda, mu);
  CHECK(d.residual < 1e-15);
  CHECK(d.smoothed_residual > 0.1);
  CHECK(d.positive_definite_hessian.margin == 0);
  CHECK(d.largest_eigenvalue == Approx(4));
  CHECK(d.c_mu == Approx((1 - 1 / std::sqrt(2 * mu + 1)) / (1 - lambda / std::sqrt(lambda * lambda + 2 * mu))));
  CHECK(d.lambda_below_c_mu.holds);
  CHECK(d.theorem_4_3.lacks == Names{"a positive definite Hessian"});
  CHECK_THAT(report_of(d), ContainsSubstring("at (0, 0): (w[0], g[0]), (v[0], G[0])\n"));
}

TEST_CASE("Example 4.9 fails every constraint qualification, yet Theorem 4.8 applies") {
  const auto d = diagnose(paper::example_4_9(), paper::point_4_9(1, 1.5), 0.7, 1e-11);
  for (const auto& condition : {d.lower_level_regularity, d.upper_level_regularity, d.llicq, d.ulicq}) {
    CHECK_FALSE(condition.holds);
    CHECK(condition.margin == 0);
  }
  CHECK(d.theorem_3_3.lacks == Names{"a zero residual", "LLICQ", "ULICQ"});
  CHECK(d.nonzero_rows.margin == Approx(std::sqrt(8)));
  CHECK(d.diagonal_dominance.margin == Approx(1 - 4 * 1.5 / 8));
  CHECK(d.theorem_4_8.applies);
  CHECK(d.full_rank.holds);

  CHECK(diagnose(paper::example_4_9(), paper::point_4_9(1, 2.5), 0.7, 1e-11).theorem_4_8.lacks ==
        Names{"Assumption 4.6"});

  // The second row of J'J is 4w, 4w^2 + (2 + 2u - 2 lambda w)^2.
  const auto second_row = diagnose(paper::example_4_9(), paper::point_4_9(0.25, 0.5), 2, 1e-11);
  CHECK(second_row.diagonal_dominance.margin == Approx(1 - 2 / 1.25));
}

TEST_CASE("Theorem 4.3 applies to Example 4.9 up to the paper's bound on lambda") {
  const Eigen::VectorXd z = paper::point_4_9(std::sqrt(8) * 1e-6, 1e-6);
  const auto below = diagnose(paper::example_4_9(), z, 2.25, 4e-12);
  CHECK(below.c_mu == Approx((1 - 1 / 3.0) / (1 - std::sqrt(0.5))));
  CHECK(below.lambda_below_c_mu.margin == Approx(below.c_mu - 2.25));
  CHECK(below.theorem_4_3.applies);
  CHECK(diagnose(paper::example_4_9(), z, 2.3, 4e-12).theorem_4_3.lacks == Names{"lambda < c_mu"});
}

TEST_CASE("Without smoothing, the Jacobian of Example 4.9 loses the multipliers' columns") {
  const auto d = diagnose(paper::example_4_9(), paper::point_4_9(0.5, 2), 1, 0);
  CHECK_FALSE(d.full_rank.holds);
  CHECK(d.rank == 2);
  CHECK(d.unknowns == 4);
  CHECK(std::isinf(d.condition_number));
  CHECK(std::isinf(d.contraction_factor));
  CHECK(d.positive_definite_hessian.margin == Approx(-1));
}

TEST_CASE("A variable that no second derivative and no row sees breaks Assumption 4.5") {
  const bilevel::Problem problem{bilevel::maximize(1, [](const auto& x, const auto& y) { return x[0] - y[0] * y[0]; }),
                                 bilevel::minimize(1, [](const auto&, const auto& y) { return y[0] * y[0]; })};
  const auto d = diagnose(problem, Eigen::VectorXd::Zero(2), 1, 1e-11);
  CHECK(d.nonzero_rows.margin == 0);
  CHECK(d.theorem_4_8.lacks == Names{"Assumption 4.5", "Assumption 4.6"});
  CHECK(d.rank == 1);
  CHECK(d.largest_eigenvalue == Approx(2));  // of -F, which is minimised
  for (const auto& without_rows : {d.strict_complementarity, d.llicq, d.upper_level_regularity, d.lambda_below_c_mu}) {
    CHECK(without_rows.holds);
    CHECK(std::isinf(without_rows.margin));
  }
}

TEST_CASE("A row that does not involve y fails at the lower level alone") {
  const bilevel::Problem problem{bilevel::minimize(1, [](const auto& x, const auto&) { return x[0]; }),
                                 bilevel::minimize(1, [](const auto&, const auto& y) {
                                   return y[0] * y[0];
                                 }).subject_to([](const auto& x, const auto&) { return x[0] >= 0; })};
  const auto d = diagnose(problem, Eigen::VectorXd{{-0.5, 0, 1, 1}}, 1, 0);
  CHECK(d.violation == 0.5);
  CHECK_FALSE(d.lower_level_regularity.holds);
  CHECK_FALSE(d.llicq.holds);
  CHECK(d.upper_level_regularity.holds);
  CHECK(d.ulicq.holds);
}

TEST_CASE("Equalities have no pairs, and the theorems need them independent") {
  const auto leader = bilevel::minimize(1, [](const auto& x, const auto& y) { return x[0] * x[0] + y[0] * y[0]; });
  const auto row = [](const auto& x, const auto& y) { return y[0] == x[0]; };
  const auto once = bilevel::minimize(1, [](const auto&, const auto& y) { return y[0] * y[0]; }).subject_to(row);

  const auto d = diagnose(bilevel::Problem{leader, once}, Eigen::VectorXd::Zero(4), 1, 1e-11);
  CHECK(d.active_rows == Names{"h[0]"});
  CHECK(d.theorem_3_3.applies);
  CHECK(d.theorem_4_3.applies);
  CHECK(d.full_rank.holds);

  const auto twice =
      diagnose(bilevel::Problem{leader, bilevel::Level(once).subject_to(row)}, Eigen::VectorXd::Zero(6), 1, 1e-11);
  CHECK(twice.theorem_3_3.lacks == Names{"LLICQ", "ULICQ"});
  CHECK(twice.theorem_4_3.lacks == Names{"independent equalities"});
  CHECK(twice.rank == 4);
}

TEST_CASE("Where a theorem applies at the end of a run on BOLIB, the Jacobian has full rank") {
  int by_3_3 = 0, by_4_3 = 0;
  for (const bolib::Example& example : bolib::paper_set()) {
    CAPTURE(example.name);
    const auto run =
        bilevel::find_stationary(example.problem, bilevel::GaussNewton{}, {.lambda = 0.1, .max_iterations = 20});
    const auto d = diagnose(example.problem, run);
    if (!d.non_finite.empty()) continue;
    CHECK(d.residual == Approx(run.residual).margin(1e-12));
    if (d.theorem_3_3.applies || d.theorem_4_3.applies || d.theorem_4_8.applies) CHECK(d.full_rank.holds);
    if (d.llicq.holds) CHECK(d.lower_level_regularity.margin > 0);
    if (d.ulicq.holds) CHECK(d.upper_level_regularity.margin > 0);
    by_3_3 += d.theorem_3_3.applies ? 1 : 0;
    by_4_3 += d.theorem_4_3.applies ? 1 : 0;
  }
  CHECK(by_3_3 > 0);
  CHECK(by_4_3 > 0);
}

TEST_CASE("A run is diagnosed at its own lambda and mu") {
  const auto run = bilevel::find_stationary(paper::example_3_4(), bilevel::GaussNewton{}, {.lambda = 3, .mu = 1e-7});
  const auto d = diagnose(paper::example_3_4(), run);
  CHECK(d.lambda == 3);
  CHECK(d.mu == 1e-7);
  CHECK(d.c_mu == diagnose(paper::example_3_4(), run.z(), 3, 1e-7).c_mu);
}

TEST_CASE("A user's model is diagnosed in its own scalar type") {
  const bilevel::BasicDiagnosis<float> d = diagnose(TwoLinesInFloat{}, Eigen::VectorXf::Constant(2, 1.0F / 3), 1, 0);
  CHECK(d.residual == Approx(2 / std::sqrt(3)));
  CHECK(d.least_squares_gradient < 1e-5F);
  CHECK(d.full_rank.margin == Approx(2));
  CHECK(d.condition_number == Approx(std::sqrt(3)));
}

TEST_CASE("A function that is not finite is named, and no condition is claimed") {
  const bilevel::Problem problem{bilevel::minimize(1, [](const auto& x, const auto&) { return x[0] * x[0]; }),
                                 bilevel::minimize(1, [](const auto&, const auto& y) { return pow(y[0], 2.5); })};
  const auto outside = diagnose(problem, Eigen::VectorXd{{0, -1}}, 1, 0);
  CHECK(outside.non_finite == "f");
  CHECK_FALSE(outside.theorem_3_3.applies);
  CHECK_FALSE(outside.llicq.holds);
  CHECK_THAT(report_of(outside), ContainsSubstring("f is not finite"));

  const auto at_the_edge = diagnose(problem, Eigen::VectorXd{{0, 1e-7}}, 1, 0);
  CHECK(at_the_edge.full_rank.holds);
  CHECK_THAT(report_of(at_the_edge), ContainsSubstring("not finite next to this point"));

  CHECK(diagnose(paper::example_3_4(), paper::point_3_4(1e200), 1, 0).non_finite == "the residual");
}

TEST_CASE("diagnose names a bad argument") {
  const bilevel::Problem& problem = paper::example_4_9();
  const Eigen::VectorXd z = paper::point_4_9(1, 1);
  const double nan = std::numeric_limits<double>::quiet_NaN();
  CHECK_THROWS_WITH(diagnose(problem, z.head(2), 1, 0), ContainsSubstring("z = (x, y, u, v, w) has 2 entries, but 4"));
  CHECK_THROWS_WITH(diagnose(problem, paper::point_4_9(1, nan), 1, 0), ContainsSubstring("entry 3 of z"));
  CHECK_THROWS_WITH(diagnose(problem, z, 0, 0), ContainsSubstring("lambda"));
  CHECK_THROWS_WITH(diagnose(problem, z, 1, -1), ContainsSubstring(": mu must"));
  CHECK_THROWS_WITH(diagnose(problem, z, 1, 0, {.tolerance = nan}), ContainsSubstring("tolerance"));
  CHECK_THROWS_WITH(diagnose(MillionVariables{}, z, 1, 0), ContainsSubstring("diagnose is dense and limited to 1000"));
}

TEST_CASE("The report does not depend on the stream's format") {
  const auto d = diagnose(paper::example_3_4(), paper::point_3_4(1), 1, 1e-11);
  std::ostringstream text;
  text << std::fixed << std::setprecision(1) << d;
  CHECK(text.str() == report_of(d));
  CHECK_THAT(text.str(), ContainsSubstring("mu = 1e-11") && ContainsSubstring("Theorem 3.3                   applies"));
}
