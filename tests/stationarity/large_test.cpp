#include <array>

#include <bilevel/stationarity/find_stationary.hpp>

#include "support/catch.hpp"

namespace {

/// The follower spreads a budget n x, a dense row, evenly. The leader wants x = 3 and y = 1, and settles for 2.
bilevel::Problem shared_budget(int n) {
  const auto leader = [n](const auto& x, const auto& y) {
    return pow(x[0] - 3, 2) * n + (y.array() - 1).square().sum();
  };
  return {bilevel::minimize(1, leader), bilevel::minimize(n, [](const auto&, const auto& y) {
                                          return (y.array() - 5).square().sum();
                                        }).subject_to([n](const auto& x, const auto& y) {
                                            return y.sum() <= n * x[0];
                                          }).within(0, 10)};
}

/// Gauss-Newton, beside the pseudo-inverse step of the same model.
struct SparseBesideDense {
  bilevel::GaussNewton sparse{};

  bool compute(const bilevel::LinearModel<>& model, Eigen::VectorXd& d) {
    CHECK(parts_of(model).is_sparse());
    Eigen::VectorXd dense;
    REQUIRE(bilevel::PseudoInverse{}.compute(model, dense));
    REQUIRE(sparse.compute(model, d));
    CHECK((d - dense).norm() <= 1e-7 * dense.norm());
    return true;
  }
};

}  // namespace

TEMPLATE_TEST_CASE("A large problem with a dense row is solved by sparse steps", "", bilevel::GaussNewton,
                   bilevel::LevenbergMarquardt) {
  const auto run = bilevel::find_stationary(shared_budget(1000), TestType{}, {.tolerance = 1e-8});
  REQUIRE(run.stop == bilevel::Stop::converged);
  CHECK(run.x[0] == Approx(2));
  CHECK((run.y.array() - 2).abs().maxCoeff() < 1e-6);
  CHECK(run.w[0] == Approx(6));
}

TEST_CASE("The sparse step is the dense one") {
  CHECK(bilevel::find_stationary(shared_budget(40), SparseBesideDense{}, {.max_iterations = 3}).iterations == 3);
}

TEST_CASE("With wide sums as a border, the residual and the step are those of the stated system") {
  constexpr int size = 60;
  using Arguments = const bilevel::Vector&;
  const auto F = [](Arguments x, Arguments y) { return (x - y).squaredNorm() + pow(x.sum() - y.sum() / 2, 2) / size; };
  const auto f = [](Arguments x, Arguments y) {
    return (y.array() - 2 * x.array()).square().sum() + log(1 + exp(y.mean()) + y.array().exp().sum());
  };
  const bilevel::Problem problem{
      bilevel::minimize(size, F).within(0, 2).subject_to([](Arguments x, Arguments) { return x.norm() <= 9; }),
      bilevel::minimize(size, f).within(-3, 3).subject_to([](Arguments x, Arguments y) {
        return std::array{y.squaredNorm() <= pow(x.squaredNorm(), 2), y[0] == x[1]};
      })};
  struct Stated {
    const bilevel::Problem* problem;
    bilevel::GaussNewton step{};

    bool compute(const bilevel::LinearModel<>& model, Eigen::VectorXd& d) {
      REQUIRE(parts_of(model).low_rank != nullptr);
      const Eigen::VectorXd z = Eigen::VectorXd::LinSpaced(model.cols(), 0.3, 1.4);
      bilevel::detail::Evaluator<double> evaluator(*problem);
      evaluator.evaluate(z.data(), bilevel::detail::Order::hessians);
      const bilevel::detail::Upsilon<double> upsilon(evaluator);
      const bilevel::StationaryOptions defaults;
      Eigen::VectorXd r(model.rows()), room(2 * model.cols());
      Eigen::MatrixXd J = Eigen::MatrixXd::Zero(model.rows(), model.cols());
      upsilon.residual(z.data(), defaults.lambda, 0, r.data());
      upsilon.jacobian(z.data(), defaults.lambda, defaults.mu, room.data(),
                       [&](int i, int j, double entry) { J(i, j) += entry; });
      CHECK((model.residual() - r).norm() <= 1e-13 * r.norm());
      CHECK((model.jacobian() - J).norm() <= 1e-13 * J.norm());
      REQUIRE(step.compute(model, d));
      const Eigen::VectorXd change = J.lazyProduct(d), left = r + change;
      CHECK(J.transpose().lazyProduct(left).norm() <= 1e-11 * J.norm() * r.norm());
      CHECK(parts_of(model).slope(d.data()) == Approx(2 * r.dot(change)));
      return true;
    }
  };
  const int unknowns = bilevel::detail::Unknowns(problem.sizes()).count();
  const bilevel::StationaryOptions options{.max_iterations = 1,
                                           .start = Eigen::VectorXd::LinSpaced(unknowns, 0.3, 1.4)};
  CHECK(bilevel::find_stationary(problem, Stated{&problem}, options).iterations == 1);
}

TEST_CASE("Dense methods refuse a large system, and name the limit") {
  const bilevel::Problem problem = shared_budget(300);
  CHECK_THROWS_WITH(bilevel::find_stationary(problem, bilevel::PseudoInverse{}),
                    ContainsSubstring("PseudoInverse is dense and limited to 1000 unknowns, but this system has 1503"));
  struct WantsDense {
    bool compute(const bilevel::LinearModel<>& model, Eigen::VectorXd&) const { return model.jacobian().allFinite(); }
  };
  CHECK_THROWS_WITH(bilevel::find_stationary(problem, WantsDense{}), ContainsSubstring("jacobian() is dense"));
}
