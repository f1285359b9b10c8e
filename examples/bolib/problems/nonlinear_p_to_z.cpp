// The nonlinear problems of the paper's set whose sources run from Paulavicius to Zlobec.

#include <array>
#include <cmath>

#include <bolib/statement.hpp>

namespace bolib::detail {
namespace {

/// Griewank's function: 0 at the origin, with local minima all around it.
Expr griewank(Vec z) {
  Expr ripple = 1.0;
  for (Index i = 0; i < z.size(); ++i) {
    ripple *= cos(z[i] / std::sqrt(static_cast<double>(i + 1)));
  }
  return 1 + z.squaredNorm() / 4000 - ripple;
}

}  // namespace

void add_nonlinear_p_to_z(List& list) {
  list.add(
      "PaulaviciusAdjiman2017a",
      minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) + pow(y[0], 2); })
          .subject_to(x_between(-1, 1))
          .subject_to(y_between(-1, 1)),
      minimize(1, [](Vec x, Vec y) { return x[0] * pow(y[0], 2) - 0.5 * pow(y[0], 4); }).subject_to(y_between(-1, 1)),
      {.published = {0.25, 0}, .best = {0.25, {0.5, 0}}});

  list.add(
      "PaulaviciusAdjiman2017b",
      minimize(1, [](Vec x, Vec y) { return x[0] + y[0]; }).subject_to(x_between(-1, 1)).subject_to(y_between(-1, 1)),
      minimize(1, [](Vec x, Vec y) { return 0.5 * x[0] * pow(y[0], 2) - pow(x[0], 3) * y[0]; })
          .subject_to(y_between(-1, 1)),
      {.published = {-2, -1.5}, .best = {-2, {-1, -1}}});

  list.add("SahinCiric1998Ex2",
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 3, 2) + pow(y[0] - 2, 2); }).subject_to(x_between(0, 8)),
           minimize(1, [](Vec, Vec y) { return pow(y[0] - 5, 2); }).subject_to(+[](Vec x, Vec y) {
             return std::array{y[0] <= 2 * x[0] + 1, x[0] + 2 <= 2 * y[0], x[0] + 2 * y[0] <= 14};
           }),
           {.published = {5, 4}, .best = {5, {1, 3}}});

  list.add("ShimizuAiyoshi1981Ex1",
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) + pow(y[0] - 10, 2); }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] <= 15, y[0] <= x[0], x[0] >= 0};
           }),
           minimize(1, [](Vec x, Vec y) { return pow(x[0] + 2 * y[0] - 30, 2); }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] + y[0] <= 20, y[0] <= 20, y[0] >= 0};
           }),
           {.published = {100, 0}, .best = {100, {10, 10}}});

  list.add(
      "ShimizuAiyoshi1981Ex2",
      minimize(2, [](Vec x, Vec y) { return pow(x[0] - 30, 2) + pow(x[1] - 20, 2) - 20 * y[0] + 20 * y[1]; })
          .subject_to(+[](Vec x, Vec) { return std::array{x[0] + 2 * x[1] >= 30, x[0] + x[1] <= 25, x[1] <= 15}; }),
      minimize(2, [](Vec x, Vec y) { return pow(x[0] - y[0], 2) + pow(x[1] - y[1], 2); })
          .subject_to(y_at_most(10))
          .subject_to(y_at_least(0)),
      {.published = {225, 100}, .best = {225, {20, 5, 10, 5}}});

  list.add("ShimizuEtal1997a", minimize(1, [](Vec x, Vec y) { return pow(x[0] - 5, 2) + pow(2 * y[0] + 1, 2); }),
           minimize(1, [](Vec x, Vec y) { return pow(y[0] - 1, 2) - 1.5 * x[0] * y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{3 * x[0] - y[0] >= 3, x[0] - 0.5 * y[0] <= 4, x[0] + y[0] <= 7};
           }),
           {.best = {16.89189, {0.945946, -0.162162}}});

  list.add("ShimizuEtal1997b",
           minimize(1, [](Vec x, Vec y) { return 16 * pow(x[0], 2) + 9 * pow(y[0], 2); }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] >= 0, y[0] <= 4 * x[0]};
           }),
           minimize(1, [](Vec x, Vec y) { return pow(x[0] + y[0] - 20, 4); }).subject_to(+[](Vec x, Vec y) {
             return std::array{y[0] >= 0, 4 * x[0] + y[0] <= 50};
           }),
           {.published = {2250, 197.75}, .best = {2250, {11.25, 5}}});

  list.add("SinhaMaloDeb2014TP3",
           minimize(2, [](Vec x, Vec y) { return pow(y[1], 2) - pow(x[0], 2) - 3 * pow(x[1], 2) - 4 * y[0]; })
               .subject_to(x_at_least(0))
               .subject_to(+[](Vec x, Vec) { return pow(x[0], 2) + 2 * x[1] <= 4; }),
           minimize(2, [](Vec x, Vec y) { return 2 * pow(x[0], 2) + pow(y[0], 2) - 5 * y[1]; })
               .subject_to(y_at_least(0))
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{x[1] + 3 * y[0] - 4 * y[1] >= 4,
                                   pow(x[0], 2) - 2 * x[0] + pow(x[1], 2) - 2 * y[0] + y[1] >= -3};
               }),
           {.published = {-18.679, -1.016}, .best = {-18.67871, {0, 2, 1.875, 0.90625}}});

  list.add("SinhaMaloDeb2014TP6",
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 1, 2) - 2 * x[0] + 2 * y[0]; }).subject_to(x_at_least(0)),
           minimize(2, [](Vec x, Vec y) { return x[0] * y[0] + pow(2 * y[0] - 4, 2) + pow(2 * y[1] - 1, 2); })
               .subject_to(y_at_least(0))
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{4 * x[0] + 5 * y[0] + 4 * y[1] <= 12, 4 * x[0] + 5 * y[0] - 4 * y[1] >= 4,
                                   4 * x[0] - 4 * y[0] + 5 * y[1] <= 4, 4 * y[0] - 4 * x[0] + 5 * y[1] <= 4};
               }),
           {.published = {-1.209, 7.615}, .best = {-1.209877, {1.8888888889, 0.8888888889, 0}}});

  list.add("SinhaMaloDeb2014TP7",
           minimize(2, [](Vec x, Vec y) { return -(x[0] + y[0]) * (x[1] + y[1]) / (x[0] * y[0] + x[1] * y[1] + 1); })
               .subject_to(x_at_least(0))
               .subject_to(+[](Vec x, Vec) { return std::array{x[0] <= x[1], pow(x[0], 2) + pow(x[1], 2) <= 100}; }),
           minimize(2, [](Vec x, Vec y) { return (x[0] + y[0]) * (x[1] + y[1]) / (x[0] * y[0] + x[1] * y[1] + 1); })
               .subject_to(y_at_least(0))
               .subject_to(+[](Vec x, Vec y) { return std::array{y[0] <= x[0], y[1] <= x[1]}; }),
           {.start = {1, 1, 0, 1}, .published = {-1.961, 1.961}, .best = {-1.960773, {7.07, 7.07, 0, 7.07}}});

  list.add("SinhaMaloDeb2014TP8",
           minimize(2, [](Vec x, Vec y) { return pow(2 * x[0] + 2 * x[1] - 3 * y[0] - 3 * y[1] - 60, 2); })
               .subject_to(x_between(0, 50))
               .subject_to(+[](Vec x, Vec y) { return x[0] + x[1] + y[0] - 2 * y[1] <= 40; }),
           minimize(2, [](Vec x, Vec y) { return pow(y[0] - x[0] + 20, 2) + pow(y[1] - x[1] + 20, 2); })
               .subject_to(+[](Vec x, Vec y) { return std::array{x[0] - 2 * y[0] >= 10, x[1] - 2 * y[1] >= 10}; })
               .subject_to(y_at_most(20))
               .subject_to(y_at_least(-10)),
           {.published = {0, 100}, .best = {0, {0, 0, -10, -10}}});

  const auto sinha_leader = minimize(10, [](Vec x, Vec y) { return squared_distance(x, 1) + y.squaredNorm(); });
  list.add("SinhaMaloDeb2014TP9", sinha_leader,
           minimize(10, [](Vec x, Vec y) { return exp(griewank(y) * x.squaredNorm()); })
               .subject_to(y_at_most(pi))
               .subject_to(y_at_least(-pi)),
           {.start = std::vector(20, 0.0), .published = {0, 1}, .best = {0, {1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
                                                                             0, 0, 0, 0, 0, 0, 0, 0, 0, 0}}});

  list.add("SinhaMaloDeb2014TP10", sinha_leader,
           minimize(10, [](Vec x, Vec y) { return exp(griewank(x.cwiseProduct(y))); })
               .subject_to(y_at_most(pi))
               .subject_to(y_at_least(-pi)),
           {.start = std::vector(20, 0.0), .published = {0, 1}, .best = {0, {1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
                                                                             0, 0, 0, 0, 0, 0, 0, 0, 0, 0}}});

  list.add("TuyEtal2007",
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) + pow(y[0], 2); }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] >= 0, y[0] >= 0};
           }),
           minimize(1, [](Vec, Vec y) { return -y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{3 * x[0] + y[0] <= 15, x[0] + y[0] <= 7, x[0] + 3 * y[0] <= 15};
           }),
           {.start = {5, 0}, .published = {22.5, -1.5}, .best = {22.5, {4.5, 1.5}}});

  list.add("Vogel2012", minimize(1, [](Vec, Vec y) { return pow(y[0] + 1, 2); }).subject_to(x_between(-3, 2)),
           minimize(1, [](Vec, Vec y) { return pow(y[0], 3) - 3 * y[0]; }).subject_to(+[](Vec x, Vec y) {
             return y[0] >= x[0];
           }),
           {.published = {1, -2}, .best = {1, {-2, -2}}});

  list.add(
      "WanWangLv2011",
      minimize(2, [](Vec x, Vec y) { return (x[0] - x[1] + 2 * y[1] + 1) * (-x[0] - 2 * y[0] + y[1] + 5 * y[2] + 8); }),
      minimize(3, [](Vec, Vec y) { return 2 * y[0] - y[1] + y[2]; })
          .subject_to(candler_townsley_rows)
          .subject_to(x_at_least(0))
          .subject_to(y_at_least(0)),
      {.start = {0, 0.5, 0, 0, 0}, .published = {10.62, -0.5}, .best = {7.5, {0.5, 0.5, 0, 0, 0}}});

  list.add("YeZhu2010Ex42",
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 1, 2) + pow(y[0], 2); }).subject_to(x_between(-3, 2)),
           minimize(1, [](Vec, Vec y) { return pow(y[0], 3) - 3 * y[0]; }).subject_to(+[](Vec x, Vec y) {
             return y[0] >= x[0];
           }),
           {.start = {-1, -1}, .published = {1, -2}, .best = {1, {1, 1}}});

  list.add("YeZhu2010Ex43",
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 0.5, 2) + pow(y[0] - 2, 2); }).subject_to(x_between(0, 4)),
           minimize(1, [](Vec, Vec y) { return pow(y[0], 3) - 3 * y[0]; }).subject_to(+[](Vec x, Vec y) {
             return x[0] - y[0] <= 3;
           }),
           {.start = {-1, -1}, .published = {1.25, -2}, .best = {1.25, {1, 1}}});

  list.add("Yezza1996Ex31",
           minimize(1, [](Vec x, Vec y) { return 2 * x[0] + y[0] * (3 - 4 * x[0]) + 1; }).subject_to(x_between(0, 1)),
           minimize(1, [](Vec x, Vec y) { return y[0] * (4 * x[0] - 1) - 2 * x[0] - 2; }).subject_to(y_between(0, 1)),
           {.published = {1.5, -2.5}, .best = {1.5, {0.25, 0}}});

  list.add("Yezza1996Ex41",
           minimize(1, [](Vec x, Vec y) { return 0.5 * pow(x[0] - y[0] - 2, 2) + 0.5 * pow(y[0] - 2, 2); }),
           minimize(1, [](Vec x, Vec y) { return x[0] - y[0] + 0.5 * pow(y[0], 2); }).subject_to(+[](Vec x, Vec y) {
             return std::array{y[0] >= 0, y[0] <= x[0]};
           }),
           {.start = {-1, -1}, .published = {0.5, 2.5}, .best = {0.5, {3, 1}}});

  list.add("Zlobec2001a", minimize(1, [](Vec x, Vec y) { return -y[0] / x[0]; }),
           minimize(2, [](Vec, Vec y) { return -y[0] - y[1]; })
               .subject_to(+[](Vec x, Vec y) { return x[0] * y[1] + y[0] <= 1; })
               .subject_to(y_at_least(0)),
           {.published = {-1, -1}, .best = {-1, {1, 1, 0}}});

  list.add("Zlobec2001b", minimize(1, [](Vec x, Vec y) { return x[0] + y[0]; }).subject_to(x_between(0, 1)),
           minimize(1, [](Vec, Vec y) { return -y[0]; }).subject_to(y_between(0, 1)).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] * y[0] >= 0, x[0] * y[0] <= 0};
           }),
           {.note = "F approaches 0 but never attains it."});
}

}  // namespace bolib::detail
