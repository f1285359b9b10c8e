// The nonlinear problems of the paper's set whose sources run from Aiyoshi to Colson.

#include <array>

#include <bolib/statement.hpp>

namespace bolib::detail {
namespace {

Expr an_leader_cost(Vec x, Vec y) {
  const MatrixXd hessian{{-3.8, 4.4, 1.2, -2.2}, {4.4, -2.2, 0.6, 1.8}, {1.2, 0.6, 0, 0.4}, {-2.2, 1.8, 0.4, 0}};
  const Vector z(Eigen::Vector4<Expr>{x[0], x[1], y[0], y[1]});
  return 0.5 * z.dot(hessian * z) + dot({935.74474, 87.53654, 121.96196, 299.24825}, z);
}

Expr an_follower_cost(Vec x, Vec y) {
  const MatrixXd coupling{{-17.85, 6.575}, {30.325, 30.325}};
  const MatrixXd hessian{{21.10204, 11.81633}, {11.81633, -14.44898}};
  return y.dot(coupling * x) + 0.5 * y.dot(hessian * y) + dot({-18.21053, 13.05263}, y);
}

Rows an_leader_rows(Vec x, Vec y) {
  return {3.88889 * x[1] + 4.88889 * y[0] + 7.44444 * y[1] <= 61.57778,
          8.77778 * x[1] - 2 * x[0] - 5.11111 * y[0] + 0.88889 * y[1] <= 0.8};
}

Rows an_follower_rows(Vec x, Vec y) {
  return {5 * x[0] + 7.44444 * x[1] + 3.88889 * y[0] + 1.77778 * y[1] <= 39.62222,
          3 * x[1] - 8.33333 * x[0] + 6.88889 * y[0] + 6.11111 * y[1] <= 60,
          8.66667 * x[0] + 8.55556 * x[1] + 5.33333 * y[0] + 7 * y[1] >= 72.37778,
          6.44444 * x[0] - 5.11111 * x[1] + 1.44444 * y[0] + 4.44444 * y[1] <= 17.28889};
}

// CalamaiVicente1994c is 1994b after a linear change of variables: u and v take the place of its first two x.
Expr calamai_u(Vec x) { return dot({13.24, 1.08, -4.32, -1.44}, x); }
Expr calamai_v(Vec x) { return dot({1.08, 10.36, -1.44, -0.48}, x); }

Expr calamai_mixed_cost(Vec x, Vec y) {
  const MatrixXd hessian{{197.2, 32.4, -129.6, -43.2},
                         {32.4, 110.8, -43.2, -14.4},
                         {-129.6, -43.2, 302.8, -32.4},
                         {-43.2, -14.4, -32.4, 389.2}};
  return 0.5 * x.dot(hessian * x) - dot({8.56, 9.52, 9.92, 16.64}, x) + 50 * y.squaredNorm() + 2;
}

Rows calamai_rows(const Expr& u, const Expr& v, const Expr& a, const Expr& b) {
  return {u - a <= 1, v - b <= 1, u + a <= 1.5, v + b <= 3, u + a >= 1, v + b >= 1};
}

}  // namespace

Expr calvete_gale_ratio(Vec x, Vec y) {
  return (x[0] + x[1] + 2 * y[0] - y[1] + y[2] + 1) / (2 * x[0] + y[0] + y[1] - 3 * y[2] + 6);
}

void add_nonlinear_a_to_c(List& list) {
  list.add("AiyoshiShimizu1984Ex2",
           minimize(2, [](Vec x, Vec y) { return 2 * x[0] + 2 * x[1] - 3 * y[0] - 3 * y[1] - 60; })
               .subject_to(+[](Vec x, Vec y) { return x[0] + x[1] + y[0] - 2 * y[1] <= 40; })
               .subject_to(x_at_most(50))
               .subject_to(x_at_least(0)),
           minimize(2, [](Vec x, Vec y) { return pow(y[0] - x[0] + 20, 2) + pow(y[1] - x[1] + 20, 2); })
               .subject_to(+[](Vec x, Vec y) { return std::array{x[0] - 2 * y[0] >= 10, x[1] - 2 * y[1] >= 10}; })
               .subject_to(y_between(-10, 20)),
           {.start = {10, 10, 20, 20}, .published = {5, 0}, .best = {0, {0, 0, -10, -10}}});

  list.add("AllendeStill2013",
           minimize(2, [](Vec x, Vec y) { return pow(x[0] - 1, 2) + pow(x[1] - 1, 2) + pow(y[0], 2) + pow(y[1], 2); })
               .subject_to(x_at_least(0))
               .subject_to(+[](Vec x, Vec) { return x[0] <= 2; })
               .subject_to(y_at_least(0)),
           minimize(2, [](Vec x, Vec y) { return pow(y[0], 2) - 2 * x[0] * y[0] + pow(y[1], 2) - 2 * x[1] * y[1]; })
               .subject_to(+[](Vec, Vec y) { return std::array{pow(y[0] - 1, 2) <= 0.25, pow(y[1] - 1, 2) <= 0.25}; }),
           {.start = {0, 0, 0, 0}, .published = {1, -0.5}, .best = {1, {0.5, 0.5, 0.5, 0.5}}});

  list.add(
      "AnEtal2009",
      minimize(2, an_leader_cost).subject_to(x_at_least(0)).subject_to(y_at_least(0)).subject_to(an_leader_rows),
      minimize(2, an_follower_cost).subject_to(an_follower_rows),
      {.published = {2251.55, 565.78}, .best = {2251.554, {0.2000008898, 1.9999971517, 3.999998289, 4.6000045404}}});

  list.add("Bard1988Ex1",
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 5, 2) + pow(2 * y[0] + 1, 2); }).subject_to(x_at_least(0)),
           minimize(1, [](Vec x, Vec y) { return pow(y[0] - 1, 2) - 1.5 * x[0] * y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{3 * x[0] - y[0] >= 3, x[0] - 0.5 * y[0] <= 4, x[0] + y[0] <= 7, y[0] >= 0};
           }),
           {.start = {4, 0}, .published = {17, 1}, .best = {17, {1, 0}}});

  list.add(
      "Bard1988Ex2",
      minimize(4, [](Vec, Vec y) { return -(y[0] + y[2]) * (200 - y[0] - y[2]) - (y[1] + y[3]) * (160 - y[1] - y[3]); })
          .subject_to(+[](Vec x, Vec) {
            return std::array{x[0] + x[1] + x[2] + x[3] <= 40, x[0] <= 10, x[1] <= 5, x[2] <= 15, x[3] <= 20};
          })
          .subject_to(x_at_least(0)),
      minimize(4,
               [](Vec, Vec y) { return pow(y[0] - 4, 2) + pow(y[1] - 13, 2) + pow(y[2] - 35, 2) + pow(y[3] - 2, 2); })
          .subject_to(+[](Vec x, Vec y) {
            return std::array{0.4 * y[0] + 0.7 * y[1] <= x[0],
                              0.6 * y[0] + 0.3 * y[1] <= x[1],
                              0.4 * y[2] + 0.7 * y[3] <= x[2],
                              0.6 * y[2] + 0.3 * y[3] <= x[3],
                              y[0] <= 20,
                              y[1] <= 20,
                              y[2] <= 40,
                              y[3] <= 40};
          })
          .subject_to(y_at_least(0)),
      {.start = {5, 5, 15, 15, 0, 0, 0, 0},
       .published = {-6600, 54},
       .best = {-6600, {7.51224114, 3.76836583, 11.48775721, 17.23163582, 1.28061247, 9.9999945, 28.71939303, 0}}});

  list.add("Bard1988Ex3",
           minimize(2, [](Vec x, Vec y) { return pow(y[1], 2) - pow(x[0], 2) - 3 * x[1] - 4 * y[0]; })
               .subject_to(+[](Vec x, Vec) { return pow(x[0], 2) + 2 * x[1] <= 4; })
               .subject_to(x_at_least(0)),
           minimize(2, [](Vec x, Vec y) { return 2 * pow(x[0], 2) + pow(y[0], 2) - 5 * y[1]; })
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{pow(x[0], 2) - 2 * x[0] + pow(x[1], 2) - 2 * y[0] + y[1] >= -3,
                                   x[1] + 3 * y[0] - 4 * y[1] >= 4};
               })
               .subject_to(y_at_least(0)),
           {.start = {0, 2, 4, 1}, .published = {-12.68, -1.02}, .best = {-12.67871, {0, 2, 1.875, 0.90625}}});

  list.add("Bard1991Ex1", minimize(1, [](Vec x, Vec y) { return x[0] + y[1]; }).subject_to(x_between(2, 4)),
           minimize(2, [](Vec x, Vec y) { return x[0] * y[1] + 2 * y[0]; })
               .subject_to(+[](Vec x, Vec y) { return y[0] + y[1] >= x[0] + 4; })
               .subject_to(y_at_least(0)),
           {.published = {2, 12}, .best = {2, {2, 6, 0}}});

  list.add("BardBook1998",
           minimize(2, [](Vec x, Vec y) { return pow(y[0] - x[0] + 20, 2) + pow(y[1] - x[1] + 20, 2); })
               .subject_to(x_at_most(50))
               .subject_to(x_at_least(0)),
           minimize(2, [](Vec x, Vec y) { return 2 * x[0] + 2 * x[1] - 3 * y[0] - 3 * y[1] - 60; })
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{x[0] + x[1] + y[0] - 2 * y[1] <= 40, x[0] - 2 * y[0] >= 10, x[1] - 2 * y[1] >= 10};
               })
               .subject_to(y_at_most(20))
               .subject_to(y_at_least(-10)),
           {.published = {0, 5}, .best = {0, {25, 30, 5, 10}}});

  list.add("CalamaiVicente1994a", minimize(1, [](Vec x, Vec y) { return 0.5 * pow(x[0] - 1, 2) + 0.5 * pow(y[0], 2); }),
           minimize(1, [](Vec x, Vec y) { return 0.5 * y[0] - x[0] * y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] - y[0] <= 1, x[0] + y[0] >= 1, x[0] + y[0] <= 1};
           }),
           {.published = {0, 0}, .best = {0, {1, 0}}});

  list.add("CalamaiVicente1994b",
           minimize(4, [](Vec x, Vec y) { return 0.5 * (squared_distance(x, 1) + y.squaredNorm()); }),
           minimize(2, [](Vec x, Vec y) { return 0.5 * y.squaredNorm() - x[0] * y[0] - x[1] * y[1]; })
               .subject_to(+[](Vec x, Vec y) { return calamai_rows(x[0], x[1], y[0], y[1]); }),
           {.published = {0.3125, -0.4063},
            .best = {0.3119512,
                     {1.25000000001567, 0.50088021267802, 0.99999999912611, 0.99999998689216, 0.24999999998567,
                      0.49978170933354}}});

  list.add(
      "CalamaiVicente1994c", minimize(4, calamai_mixed_cost),
      minimize(2, [](Vec x, Vec y) { return 50 * y.squaredNorm() - 10 * (calamai_u(x) * y[0] + calamai_v(x) * y[1]); })
          .subject_to(+[](Vec x, Vec y) { return calamai_rows(calamai_u(x), calamai_v(x), 10 * y[0], 10 * y[1]); }),
      {.published = {0.3125, -0.4063}, .best = {0.3125, {0.13085, 0.05195, 0.1022, 0.0674, 0.025, 0.05}}});

  list.add("CalveteGale1999P1", minimize(2, candler_townsley_cost).subject_to(x_at_least(0)),
           minimize(3, calvete_gale_ratio).subject_to(y_at_least(0)).subject_to(candler_townsley_rows),
           {.start = {0, 0.5, 0, 0.5, 0}, .published = {-29.2, 0.31}, .best = {-29.2, {0, 0.9, 0, 0.6, 0.4}}});

  list.add("ClarkWesterberg1990a",
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 3, 2) + pow(y[0] - 2, 2); }).subject_to(+[](Vec x, Vec) {
             return std::array{x[0] <= 8, x[0] >= 0};
           }),
           minimize(1, [](Vec, Vec y) { return pow(y[0] - 5, 2); }).subject_to(+[](Vec x, Vec y) {
             return std::array{y[0] <= 2 * x[0] + 1, x[0] + 2 <= 2 * y[0], x[0] + 2 * y[0] <= 14};
           }),
           {.published = {5, 4}, .best = {5, {1, 3}}});

  list.add(
      "Colson2002BIPA1",
      minimize(1, [](Vec x, Vec y) { return pow(10 - x[0], 3) + pow(10 - y[0], 3); }).subject_to(+[](Vec x, Vec y) {
        return std::array{x[0] <= 5, y[0] <= x[0], x[0] >= 0};
      }),
      minimize(1, [](Vec x, Vec y) { return pow(x[0] + 2 * y[0] - 15, 4); }).subject_to(+[](Vec x, Vec y) {
        return std::array{x[0] + y[0] <= 20, y[0] <= 20, y[0] >= 0};
      }),
      {.start = {10, 10}, .published = {250, 0}, .best = {250, {5, 5}}});

  list.add("Colson2002BIPA2",
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 5, 2) + pow(2 * y[0] + 1, 2); }).subject_to(x_at_least(0)),
           minimize(1, [](Vec x, Vec y) { return pow(y[0] - 1, 2) - 1.5 * x[0] * y[0] + pow(x[0], 3); })
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{3 * x[0] - y[0] >= 3, x[0] - 0.5 * y[0] <= 4, x[0] + y[0] <= 7, y[0] >= 0};
               }),
           {.start = {4, 0}, .published = {17, 2}, .best = {17, {1, 0}}});

  list.add(
      "Colson2002BIPA3",
      minimize(1, [](Vec x, Vec y) { return pow(x[0] - 5, 4) + pow(2 * y[0] + 1, 4); }).subject_to(+[](Vec x, Vec y) {
        return std::array{x[0] + y[0] <= 4, x[0] >= 0};
      }),
      minimize(1,
               [](Vec x, Vec y) {
                 return exp(y[0] - x[0]) + pow(x[0], 2) + 2 * x[0] * y[0] + pow(y[0], 2) + 2 * x[0] + 6 * y[0];
               })
          .subject_to(+[](Vec x, Vec y) { return std::array{y[0] - x[0] <= 2, y[0] >= 0}; }),
      {.start = {4, 0}, .published = {2, 24.02}, .best = {2, {4, 0}}});

  list.add("Colson2002BIPA4",
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) + pow(y[0] - 10, 2); }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] + 2 * y[0] <= 6, x[0] >= 0};
           }),
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 3) - pow(x[0], 2) + x[0] + 2 * pow(y[0], 3) - 2 * y[0]; })
               .subject_to(+[](Vec x, Vec y) { return std::array{2 * y[0] - x[0] <= 3, y[0] >= 0}; }),
           {.start = {1.5, 2.25}, .published = {88.79, -0.77}, .best = {88.78539, {0, 0.5774}}});

  list.add(
      "Colson2002BIPA5",
      minimize(1, [](Vec x, Vec y) { return pow(x[0] - y[1], 4) + pow(y[0] - 1, 2) + pow(y[0] - y[1], 2); })
          .subject_to(x_at_least(0)),
      minimize(
          2, [](Vec x, Vec y) { return 2 * x[0] + 4 * y[0] + exp(y[0]) + pow(y[0], 2) - 6 * y[1] + 2 * pow(y[1], 2); })
          .subject_to(+[](Vec x, Vec y) {
            return std::array{6 * x[0] + pow(y[0], 2) + exp(y[1]) <= 15, 5 * x[0] + pow(y[0], 4) - y[1] <= 25,
                              y[0] <= 4, y[1] <= 2};
          })
          .subject_to(y_at_least(0)),
      {.published = {2.75, 0.57}, .best = {2.749768, {1.94052906, 0, 1.21099577}}});
}

}  // namespace bolib::detail
