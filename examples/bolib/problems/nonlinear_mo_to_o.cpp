// The nonlinear problems of the paper's set whose sources run from Morgan to Outrata.

#include <array>

#include <bolib/statement.hpp>

namespace bolib::detail {
namespace {

/// Every one of Outrata's leaders wants the follower at (3, 4).
Expr outrata_miss(Vec /*x*/, Vec y) { return 0.5 * (pow(y[0] - 3, 2) + pow(y[1] - 4, 2)); }

Level outrata_paying_leader(double r) {
  return bilevel::minimize(2, [r](Vec x, Vec y) { return r * x.squaredNorm() + outrata_miss(x, y) - 12.5; });
}

Expr outrata_stiff_form(Vec y) { return 0.5 * pow(y[0], 2) + 3 * y[0] * y[1] + 5 * pow(y[1], 2); }

/// A second derivative of the follower's objective: base + slope x.
struct Curvature {
  double base;
  double slope;
};

Level outrata_follower(Curvature first, Curvature second) {
  return bilevel::minimize(2, [=](Vec x, Vec y) {
    return 0.5 * (first.base + first.slope * x[0]) * pow(y[0], 2) +
           0.5 * (second.base + second.slope * x[0]) * pow(y[1], 2) - (3 + 1.333 * x[0]) * y[0] - x[0] * y[1];
  });
}

Rows outrata_polygon(Vec /*x*/, Vec y) {
  return {y[1] - 0.333 * y[0] <= 2, y[0] - 0.333 * y[1] <= 2, y[0] >= 0, y[1] >= 0};
}

Rows outrata_tilted_polygon(Vec x, Vec y) {
  return {y[1] + (0.1 * x[0] - 0.333) * y[0] <= x[0], y[0] - (0.1 * x[0] + 0.333) * y[1] <= 2, y[0] >= 0, y[1] >= 0};
}

Rows outrata_shrinking_polygon(Vec x, Vec y) {
  const Expr shift = 0.1 * x[0];
  return {y[1] + (shift - 0.333) * y[0] <= 2 - shift, y[0] - (shift + 0.333) * y[1] <= 2 - shift, y[0] >= 0, y[1] >= 0};
}

Rows outrata_disc(Vec x, Vec y) {
  return {y[1] - 0.333 * y[0] <= 1 - 0.1 * x[0], y.squaredNorm() <= 9 + 0.1 * x[0], y[0] >= 0, y[1] >= 0};
}

}  // namespace

void add_nonlinear_mo_to_o(List& list) {
  list.add("MorganPatrone2006a",
           minimize(1, [](Vec x, Vec y) { return -x[0] - y[0]; }).subject_to(x_between(-0.5, 0.5)),
           minimize(1, [](Vec x, Vec y) { return x[0] * y[0]; }).subject_to(y_between(-1, 1)),
           {.published = {-1, 0}, .best = {-1, {0, 1}}});

  list.add("MorganPatrone2006b", minimize(1, [](Vec x, Vec y) { return -x[0] - y[0]; }),
           minimize(1, [](Vec x, Vec y) { return (max(x[0] - 0.25, 0) + min(x[0] + 0.25, 0)) * y[0]; })
               .subject_to(x_between(-0.5, 0.5))
               .subject_to(y_between(-1, 1)),
           {.published = {-1.25, 0}, .best = {-1.25, {0.25, 1}}});

  list.add("MorganPatrone2006c", minimize(1, [](Vec x, Vec y) { return -x[0] - y[0]; }),
           minimize(1, [](Vec x, Vec y) { return (max(x[0] - 1.75, 0) + min(x[0] + 1.75, 0)) * y[0]; })
               .subject_to(x_between(-2, 2))
               .subject_to(y_between(-1, 1)),
           {.published = {-1, -0.25}, .best = {-2.75, {1.75, 1}}});

  list.add("MuuQuy2003Ex1",
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) - 4 * x[0] + pow(y[0], 2) + pow(y[1], 2); })
               .subject_to(x_between(0, 2)),
           minimize(2,
                    [](Vec x, Vec y) {
                      return y[0] * (1 - 3 * x[0]) + y[1] * (x[0] + 1) + pow(y[0], 2) + y[0] * y[1] +
                             0.5 * pow(y[1], 2);
                    })
               .subject_to(+[](Vec x, Vec y) { return 2 * y[0] - 2 * x[0] + y[1] <= 1; })
               .subject_to(y_at_least(0)),
           {.start = {2, 0, 0}, .published = {-2.0769, -0.5868}, .best = {-2.077077, {0.8462, 0.7692, 0}}});

  list.add(
      "MuuQuy2003Ex2",
      minimize(2,
               [](Vec x, Vec y) { return -7 * x[0] + 4 * x[1] + pow(y[0], 2) - y[0] * y[2] - 4 * y[1] + pow(y[2], 2); })
          .subject_to(x_at_least(0))
          .subject_to(+[](Vec x, Vec) { return x[0] + x[1] <= 1; }),
      minimize(3,
               [](Vec x, Vec y) {
                 return y[0] * (1 - 3 * x[0]) + y[1] * (x[1] + 1) + pow(y[0], 2) + y[0] * y[1] + 0.5 * pow(y[1], 2) +
                        0.5 * pow(y[2], 2);
               })
          .subject_to(+[](Vec x, Vec y) { return x[0] - 2 * x[1] + 2 * y[0] + y[1] - y[2] <= -2; })
          .subject_to(y_at_least(0)),
      {.start = {0, 1, 1, 1, 1}, .published = {0.6426, 1.6708}, .best = {0.6389, {0.61, 0.39, 0, 0, 1.83}}});

  list.add("NieWangYe2017Ex34",
           minimize(1, [](Vec x, Vec y) { return x[0] + y[0] + y[1]; }).subject_to(x_between(2, 3)),
           minimize(2, [](Vec x, Vec y) { return x[0] * (y[0] + y[1]); }).subject_to(+[](Vec, Vec y) {
             return std::array{pow(pow(y[0], 2) + pow(y[1], 2), 2) <= pow(y[0], 2) - pow(y[1], 2), y[0] >= 0};
           }),
           {.published = {2, 0}, .best = {2, {2, 0, 0}}});

  list.add(
      "NieWangYe2017Ex52",
      minimize(2, [](Vec x, Vec y) { return x[0] * x[1] * y[0] * y[1] * y[2] + x[0] * y[0] + x[1] * y[1]; })
          .subject_to(x_between(-1, 1))
          .subject_to(+[](Vec x, Vec y) { return y[0] * y[1] <= pow(x[0], 2); }),
      minimize(3, [](Vec x, Vec y) { return x[0] * pow(y[0], 2) + pow(x[1], 2) * y[1] * y[2] - y[0] * pow(y[2], 2); })
          .subject_to(+[](Vec, Vec y) { return std::array{y.squaredNorm() >= 1, y.squaredNorm() <= 2}; }),
      {.published = {-1.71, -2.232}, .best = {-1.709509, {-1, -0.99999999, 1.10971229, 0.31433312, -0.81837236}}});

  list.add(
      "NieWangYe2017Ex54",
      minimize(
          4, [](Vec x, Vec y) { return pow(x[0], 2) * y[0] + x[1] * y[1] + x[2] * pow(y[2], 2) + x[3] * pow(y[3], 2); })
          .subject_to(+[](Vec x, Vec y) {
            return std::array{x.squaredNorm() <= 1, y[0] * y[1] <= x[0], y[2] * y[3] <= pow(x[2], 2)};
          }),
      minimize(4, [](Vec x, Vec y) { return pow(y[0], 2) - y[1] * (x[0] + x[1]) - (x[2] + x[3]) * (y[2] + y[3]); })
          .subject_to(+[](Vec, Vec y) {
            return std::array{y.squaredNorm() <= 1, pow(y[1], 2) + pow(y[2], 2) + pow(y[3], 2) <= y[0]};
          }),
      {.published = {-0.437, -1.19},
       .best = {-0.437016, {0, 0, -0.70710678, -0.70710678, 0.61803399, 0, -0.55589297, -0.55589297}}});

  list.add(
      "NieWangYe2017Ex57",
      minimize(2, [](Vec x,
                     Vec y) { return 0.5 * pow(x[0], 2) * y[0] - y[2] * (x[0] + pow(x[1], 2)) + x[1] * pow(y[1], 2); })
          .subject_to(x_at_most(1))
          .subject_to(x_at_least(-1))
          .subject_to(+[](Vec x, Vec y) { return pow(x[0], 2) + pow(y[0], 2) + pow(y[1], 2) <= x[0] + x[1]; }),
      minimize(3, [](Vec x, Vec y) { return x[1] * (y[0] * y[1] * y[2] + pow(y[1], 2) - pow(y[2], 3)); })
          .subject_to(+[](Vec x, Vec y) { return std::array{y.squaredNorm() <= x[0], 2 * y[1] * y[2] <= 1}; }),
      {.published = {-2, -1}, .best = {-2, {1, 1, 0, 0, 1}}});

  list.add(
      "NieWangYe2017Ex58", minimize(4, [](Vec x, Vec y) { return x.sum() * y.sum(); }).subject_to(+[](Vec x, Vec y) {
        return std::array{x.squaredNorm() <= 1, pow(y[2], 2) <= x[3], y[1] * y[3] <= x[0]};
      }),
      minimize(4, [](Vec x, Vec y) { return x[0] * y[0] + x[1] * y[1] + 0.1 * y[2] - y[2] * y[3] + 0.5 * y[3]; })
          .subject_to(+[](Vec x, Vec y) {
            return std::array{pow(y[0], 2) + 2 * pow(y[1], 2) + 3 * pow(y[2], 2) + 4 * pow(y[3], 2) <=
                                  pow(x[0], 2) + x[1] + pow(x[2], 2) + x[3],
                              y[1] * y[2] <= y[0] * y[3]};
          }),
      {.start = {0.5442, 0.4682, 0.4904, 0.4942, -0.7792, -0.5034, -0.2871, -0.1855},
       .published = {-3.488, -0.862},
       .best = {-3.487957,
                {0.51354702, 0.50499003, 0.48820496, 0.49285946, -0.83464417, -0.41036844, -0.21059096, -0.28872264}}});

  list.add(
      "NieWangYe2017Ex61",
      minimize(2,
               [](Vec x, Vec y) {
                 return pow(y[0], 3) * (pow(x[0], 2) - 3 * x[0] * x[1]) + pow(x[1], 3) * y[1] - pow(y[0], 2) * y[1];
               })
          .subject_to(x_at_most(1))
          .subject_to(x_at_least(-1))
          .subject_to(+[](Vec x, Vec y) { return y[0] * (1 - pow(x[0], 2)) + y[1] >= 0; }),
      minimize(2,
               [](Vec x, Vec y) { return y[0] * pow(y[1], 2) - pow(y[0], 2) * (x[1] - pow(x[0], 2)) - pow(y[1], 3); })
          .subject_to(+[](Vec, Vec y) { return pow(y[0], 2) + pow(y[1], 2) <= 1; }),
      {.start = {1, -1, -1, 1},
       .published = {-1.022, -1.084},
       .best = {-1.021939, {0.57121869, -1, -0.16383882, 0.98648712}}});

  // Outrata1990Ex1: the leader pays r |x|^2 to steer a quadratic follower towards (3, 4).
  const auto ex1a_follower = minimize(2, [](Vec x, Vec y) {
                               return 0.5 * pow(y[0], 2) - 2 * y[0] * y[1] + 2.5 * pow(y[1], 2) - x.dot(y);
                             }).subject_to(outrata_polygon);
  list.add("Outrata1990Ex1a", outrata_paying_leader(0.1), ex1a_follower,
           {.start = {0, 0, 3, 3},
            .published = {-8.92, -6.05},
            .best = {-8.917204, {1.031566, 3.097797, 2.597048, 1.792937}}});

  list.add("Outrata1990Ex1b", outrata_paying_leader(1), ex1a_follower,
           {.start = {0, 0, 3, 3}, .published = {-7.56, -0.58}, .best = {-7.578508, {0.2788, 0.4748, 2.3438, 1.0325}}});

  const auto ex1c_follower =
      minimize(2, [](Vec x, Vec y) { return outrata_stiff_form(y) - x.dot(y); }).subject_to(outrata_polygon);
  list.add("Outrata1990Ex1c", outrata_paying_leader(0), ex1c_follower,
           {.start = {0, 0, 3, 3},
            .published = {-12, -112.71},
            .best = {-11.9985, {192.43168424, 972.7518874, 2.99850075, 2.99850075}}});

  list.add("Outrata1990Ex1d", outrata_paying_leader(0.1), ex1c_follower,
           {.start = {6, -3, 3, 3}, .published = {-3.6, -2}, .best = {-3.6, {2, 0, 2, 0}}});

  list.add(
      "Outrata1990Ex1e", outrata_paying_leader(0.1),
      minimize(2, [](Vec x,
                     Vec y) { return outrata_stiff_form(y) - x[0] * (3 * y[1] - y[0]) - x[1] * (2 * y[0] - 3 * y[1]); })
          .subject_to(outrata_polygon),
      {.start = {6, -3, 3, 3}, .published = {-3.15, -16.29}, .best = {-3.92, {-0.4, 0.8, 2, 0}}});

  // The rest share one leader; its x also bends the follower's objective or constraints.
  const auto steering_leader = minimize(1, outrata_miss).subject_to(x_at_least(0));
  list.add("Outrata1990Ex2a", steering_leader, outrata_follower({1, 0}, {1, 0}).subject_to(outrata_polygon),
           {.published = {0.5, -14.53}, .best = {0.5015015, {2.0763672, 2.99850075, 2.99850075}}});

  list.add("Outrata1990Ex2b", steering_leader, outrata_follower({1, 1}, {0, 0}).subject_to(outrata_polygon),
           {.start = {5, 0, 0}, .published = {0.5, -4.5}, .best = {0.5015023, {0.0011, 2.9985, 2.9985}}});

  list.add(
      "Outrata1990Ex2c", steering_leader, outrata_follower({1, 1}, {1, 0.1}).subject_to(outrata_polygon),
      {.start = {0, 0, 0}, .published = {1.86, -10.931}, .best = {1.860462, {3.45616216, 1.70708872, 2.56846054}}});

  list.add(
      "Outrata1990Ex2d", steering_leader, outrata_follower({1, 0}, {1, 0}).subject_to(outrata_tilted_polygon),
      {.start = {0, 0, 0}, .published = {0.92, -19.47}, .best = {0.8485054, {2.85634305, 3.88074557, 3.04015726}}});

  list.add("Outrata1990Ex2e", steering_leader, outrata_follower({1, 1}, {1, 0}).subject_to(outrata_tilted_polygon),
           {.start = {0, 0, 0}, .published = {0.9, -14.94}, .best = {0.8974598, {3.99853522, 1.66500895, 3.8872235}}});

  list.add("Outrata1993Ex31", steering_leader,
           outrata_follower({1, 0.2}, {1, 0.1}).subject_to(outrata_shrinking_polygon),
           {.start = {0, 0, 0}, .published = {1.56, -11.68}, .best = {1.562874, {1.90951797, 2.97858787, 2.23215126}}});

  list.add("Outrata1993Ex32", steering_leader, outrata_follower({1, 0.2}, {1, 0.1}).subject_to(outrata_disc),
           {.start = {0, 0, 0}, .published = {3.208, -20.531}, .best = {3.2077, {4.06040643, 2.68224443, 1.48714675}}});

  list.add("Outrata1994Ex31",
           minimize(1, outrata_miss).subject_to(+[](Vec x, Vec) { return std::array{x[0] <= 10, x[0] >= 0}; }),
           outrata_follower({1, 0.2}, {1, 0.1}).subject_to(outrata_disc),
           {.start = {0, 0, 0}, .published = {3.208, -20.531}, .best = {3.2077, {4.06040643, 2.68224443, 1.48714675}}});

  list.add("OutrataCervinka2009",
           minimize(2, [](Vec x, Vec y) { return -2 * x[0] - 0.5 * x[1] - y[1]; }).subject_to(+[](Vec x, Vec) {
             return x[0] <= 0;
           }),
           minimize(2, [](Vec x, Vec y) { return x.dot(y) + y[0] - y[1] + 0.5 * y.squaredNorm(); })
               .subject_to(+[](Vec, Vec y) { return std::array{y[1] <= 0, y[1] <= y[0], y[0] + y[1] <= 0}; }),
           {.published = {0, 0}, .best = {0, {0, 1.14, -0.57, -0.57}}});
}

}  // namespace bolib::detail
