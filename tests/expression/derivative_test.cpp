// Each function's value and derivatives, at ordinary points and at the awkward ones.
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "support/tracing.hpp"

namespace {

using tracing::Expr, tracing::Vector;

/// The value, the derivative by x and the second derivative by x.
std::vector<double> along_x(const tracing::Function& function, double x, double y = 1) {
  const auto at = tracing::derivatives(function, tracing::single(x), tracing::single(y));
  return {at.value, at.gradient[0], at.hessian(0, 0)};
}

/// Against the standard library's value in long double, and five-point differences of it.
void check_rule(const char* name, Expr (*traced)(Expr, Expr), long double (*plain)(long double, long double), double a,
                double b) {
  INFO(name << " at " << a << ", " << b);
  const auto at = tracing::derivatives([=](const Vector& x, const Vector& y) { return traced(x[0], y[0]); },
                                       tracing::single(a), tracing::single(b));
  const auto slope = [](const auto& function) {
    constexpr long double h = 2e-4L;
    return (8 * (function(h) - function(-h)) - function(2 * h) + function(-2 * h)) / (12 * h);
  };
  const auto close_to = [](long double expected) {
    return Approx(static_cast<double>(expected)).epsilon(1e-8).margin(1e-9);
  };
  CHECK_THAT(at.value, WithinRel(static_cast<double>(plain(a, b)), 1e-14));
  for (const int i : {0, 1}) {
    const auto first = [&](long double p, long double q) {
      return slope([&](long double t) { return i == 0 ? plain(p + t, q) : plain(p, q + t); });
    };
    CHECK(at.gradient[i] == close_to(first(a, b)));
    CHECK(at.hessian(i, 0) == close_to(slope([&](long double t) { return first(a + t, b); })));
    CHECK(at.hessian(i, 1) == close_to(slope([&](long double t) { return first(a, b + t); })));
  }
}

using Triple = std::vector<double>;

}  // namespace

// The same text in a and b, on Expr and on long double.
#define CHECK_RULE(text, at_a, at_b)                                     \
  check_rule(                                                            \
      #text, [](Expr a, [[maybe_unused]] Expr b) { return text; },       \
      [](long double a, [[maybe_unused]] long double b) -> long double { \
        using namespace std;                                             \
        return text;                                                     \
      },                                                                 \
      at_a, at_b)

TEST_CASE("Every function of one argument has the right value and derivatives") {
  for (const double t : {-0.7, 0.3}) {
    CHECK_RULE(-a + (+a) * 3, t, 0);
    CHECK_RULE(abs(a) * fabs(a - 1), t, 0);
    CHECK_RULE(sqrt(a + 1), t, 0);
    CHECK_RULE(cbrt(a), t, 0);
    CHECK_RULE(exp(a), t, 0);
    CHECK_RULE(exp2(a), t, 0);
    CHECK_RULE(expm1(a), t, 0);
    CHECK_RULE(log(a + 1), t, 0);
    CHECK_RULE(log2(a + 1), t, 0);
    CHECK_RULE(log10(a + 1), t, 0);
    CHECK_RULE(log1p(a), t, 0);
    CHECK_RULE(sin(a), t, 0);
    CHECK_RULE(cos(a), t, 0);
    CHECK_RULE(tan(a), t, 0);
    CHECK_RULE(asin(a), t, 0);
    CHECK_RULE(acos(a), t, 0);
    CHECK_RULE(atan(a), t, 0);
    CHECK_RULE(sinh(a), t, 0);
    CHECK_RULE(cosh(a), t, 0);
    CHECK_RULE(tanh(a), t, 0);
    CHECK_RULE(asinh(a), t, 0);
    CHECK_RULE(acosh(a + 2), t, 0);
    CHECK_RULE(atanh(a), t, 0);
    CHECK_RULE(erf(a), t, 0);
    CHECK_RULE(erfc(a), t, 0);
    CHECK_RULE(pow(a, 5) + pow(a, -3), t, 0);
    CHECK_RULE(pow(a + 1, 2.5) + pow(a + 1, 0.5) + pow(a + 1, -0.5) + pow(3, a), t, 0);
  }
}

TEST_CASE("Every function of several arguments has the right value and derivatives") {
  for (const double s : {-0.7, 0.3, 1.6})
    for (const double t : {-1.2, 0.9}) {
      CHECK_RULE(a * b - a * a + 2, s, t);
      CHECK_RULE(a / b + 1 / a, s, t);
      CHECK_RULE(pow(a + 1, b), s, t);
      CHECK_RULE(pow(a + 1, a), s, t);
      CHECK_RULE(atan2(a, b), s, t);
      CHECK_RULE(hypot(a, b) + hypot(a, b, a * b), s, t);
      CHECK_RULE(fma(a, b, a), s, t);
      CHECK_RULE(min(a * a, b) + fmin(a, b * b * b), s, t);
      CHECK_RULE(max(a * a, b) + fmax(a, b * b * b), s, t);
      CHECK_RULE(exp(fdim(a, b)), s, t);
      CHECK_RULE(exp(clamp(a, b - 1, b + 1)), s, t);
    }
}

#undef CHECK_RULE

TEST_CASE("Constant exponents are exact at zero and below") {
  const auto power = [](double exponent, double at) {
    return along_x([=](const auto& x, const auto&) { return pow(x[0], exponent); }, at);
  };
  CHECK(power(0, 0) == Triple{1, 0, 0});
  CHECK(power(1, 0) == Triple{0, 1, 0});
  CHECK(power(2, 0) == Triple{0, 0, 2});
  CHECK(power(3, 0) == Triple{0, 0, 0});
  CHECK(power(2.5, 0) == Triple{0, 0, 0});
  CHECK(power(1.5, 0) == Triple{0, 0, std::numeric_limits<double>::infinity()});
  CHECK(power(2, -3) == Triple{9, -6, 2});
  CHECK(power(3, -2) == Triple{-8, 12, -12});
  CHECK(power(-1, -2) == Triple{-0.5, -0.25, -0.25});
  CHECK(std::isnan(power(1.5, -1)[0]));
}

TEST_CASE("A variable exponent is finite at a base of zero") {
  const auto at = tracing::derivatives([](const auto& x, const auto& y) { return pow(x[0], y[0]); }, tracing::single(0),
                                       tracing::single(2));
  CHECK(at.value == 0);
  CHECK(at.gradient.isZero(0));
  CHECK(at.hessian == Eigen::Matrix2d{{2, 0}, {0, 0}});
  CHECK(along_x([](const auto& x, const auto&) { return pow(0, x[0]); }, 1.5) == Triple{0, 0, 0});
}

TEST_CASE("A pole in one variable leaves the other's derivatives alone") {
  const auto function = [](const auto& x, const auto& y) { return x[0] * x[0] + sqrt(y[0]); };
  const auto at = tracing::derivatives(function, tracing::single(3), tracing::single(0));
  CHECK(along_x(function, 3, 0) == Triple{9, 6, 2});
  CHECK(at.hessian(0, 1) == 0);
  CHECK(std::isinf(at.gradient[1]));
}

TEST_CASE("abs keeps fractions, and a kink has a subgradient") {
  const auto absolute = [](const auto& x, const auto&) { return abs(x[0]); };
  CHECK(along_x(absolute, -0.5) == Triple{0.5, -1, 0});
  CHECK(along_x(absolute, 0) == Triple{0, 0, 0});
  CHECK(along_x([](const auto& x, const auto&) { return max(x[0], 0); }, 0) == Triple{0, 1, 0});
  CHECK(along_x([](const auto& x, const auto&) { return min(x[0], x[0]); }, 2) == Triple{2, 1, 0});
  CHECK(along_x([](const auto& x, const auto&) { return pow(max(0, x[0]), 2); }, -1) == Triple{0, 0, 0});
}

TEST_CASE("Small arguments keep their digits") {
  CHECK(along_x([](const auto& x, const auto&) { return log1p(x[0]); }, 1e-20) == Triple{1e-20, 1, -1});
  CHECK(along_x([](const auto& x, const auto&) { return expm1(x[0]); }, 1e-20) == Triple{1e-20, 1, 1});
}

TEST_CASE("The standard names may be in scope as well") {
  const auto function = [](const auto& x, const auto& y) {
    using std::abs, std::clamp, std::exp, std::max, std::min, std::pow, std::sqrt;
    return pow(x[0], 2) + pow(2.0, 3) + max(x[0], y[0]) + min(x[0], 0.0) + abs(y[0]) + clamp(x[0], y[0], y[0]) +
           sqrt(4.0) * exp(0 * x[0]);
  };
  CHECK(along_x(function, 3, -1) == Triple{22, 7, 2});
}

TEST_CASE("select follows each comparison, also at equality") {
  const auto choices = [](const auto& x, const auto&) {
    return select(x[0] <= 1, 1, 0) + select(x[0] < 1, 2, 0) + select(x[0] >= 1, 4, 0) + select(x[0] > 1, 8, 0) +
           select(x[0] == 1, 16, 0) + select(x[0] != 1, 32, 0);
  };
  CHECK(along_x(choices, 0)[0] == 1 + 2 + 32);
  CHECK(along_x(choices, 1)[0] == 1 + 4 + 16);
  CHECK(along_x(choices, 2)[0] == 4 + 8 + 32);
}

TEST_CASE("A branch that is not taken may be outside its domain") {
  const std::vector<Expr (*)(Expr)> branches{
      [](Expr t) { return t * log(t); },
      [](Expr t) { return sqrt(t); },
      [](Expr t) { return 1 / t; },
      [](Expr t) { return log(sqrt(t)); },
      [](Expr t) { return exp(sqrt(log(t))); },
      [](Expr t) { return pow(t, t - 0.5); },
      [](Expr t) { return max(log(t), 0); },
      [](Expr t) { return log(sqrt(max(t, -5))); },
      [](Expr t) { return select(sqrt(t) <= 1, acosh(t), abs(log(t))); },
  };
  for (const auto& branch : branches) {
    INFO("branch " << &branch - branches.data());
    const auto guarded = [=](const auto& x, const auto&) { return select(x[0] > 0, branch(x[0]), x[0] * x[0]); };
    CHECK(along_x(guarded, -1) == Triple{1, -2, 2});
    CHECK(along_x(guarded, 0) == Triple{0, 0, 2});
    const Triple taken = along_x(guarded, 2);
    const Triple alone = along_x([=](const auto& x, const auto&) { return branch(x[0]); }, 2);
    for (const std::size_t order : {0U, 1U, 2U}) CHECK(taken[order] == Approx(alone[order]).epsilon(1e-13));
  }
  CHECK(along_x([](const auto& x, const auto&) { return sqrt(max(x[0], 0)); }, -1) == Triple{0, 0, 0});
}

TEST_CASE("A value outside a domain is never hidden") {
  CHECK(std::isnan(along_x([](const auto& x, const auto&) { return max(0, log(x[0])); }, -1)[0]));
  CHECK(std::isnan(along_x([](const auto& x, const auto&) { return fmin(sqrt(x[0]), 1); }, -1)[0]));
  CHECK(std::isnan(along_x([](const auto& x, const auto&) { return select(log(x[0]) <= 0, 1, 2); }, -1)[0]));
}
