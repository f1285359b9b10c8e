// The nonlinear problems of the paper's set whose sources run from Macal to Mitsos.

#include <array>

#include <bolib/statement.hpp>

namespace bolib::detail {
namespace {

// Most of Mitsos and Barton's levels have one variable, in [-1, 1].
Level unit_leader(Objective F) { return minimize(1, F).subject_to(x_between(-1, 1)); }
Level unit_follower(Objective f) { return minimize(1, f).subject_to(y_between(-1, 1)); }

Expr mitsos_quartic(Vec x, Vec y) {
  return pow(y[0], 4) + 2 * (1 - x[0]) * pow(y[0], 3) / 15 + (0.16 * x[0] - 0.02 * pow(x[0], 2) - 0.4) * pow(y[0], 2) +
         (0.004 * pow(x[0], 3) - 0.036 * pow(x[0], 2) + 0.08 * x[0]) * y[0];
}

}  // namespace

Expr two_wells(const Expr& t) { return 16 * pow(t, 4) + 2 * pow(t, 3) - 8 * pow(t, 2) - 1.5 * t + 0.5; }

Level five_by_five_leader(double sign) {
  return bilevel::minimize(5, [sign](Vec x, Vec y) { return sign * (x.squaredNorm() + y.squaredNorm()); })
      .subject_to(x_between(-1, 1))
      .subject_to(+[](Vec x, Vec y) {
        return std::array{y[0] * y[1] <= x[0], x[0] + y[2] <= exp(x[1]), x[1] * pow(y[0], 2) <= 0};
      });
}

Level five_by_five_follower() {
  return minimize(5,
                  [](Vec x, Vec y) {
                    return pow(y[0], 3) + (x[0] + x[1]) * pow(y[1], 2) + 0.1 * y[2] +
                           x[2] * x[3] * x[4] * (pow(y[3], 2) + pow(y[4], 2));
                  })
      .subject_to(y_between(-1, 1));
}

void add_nonlinear_ma_to_mi(List& list) {
  list.add("MacalHurter1997", minimize(1, [](Vec x, Vec y) { return pow(x[0] - 1, 2) + pow(y[0] - 1, 2); }),
           minimize(1, [](Vec x, Vec y) { return 0.5 * pow(y[0], 2) - 50 * x[0] * y[0] + 500 * y[0]; }),
           {.published = {81.327, -0.333}, .best = {81.32786, {10.016393, 0.819672}}});

  list.add("Mirrlees1999", minimize(1, [](Vec x, Vec y) { return pow(x[0] - 2, 2) + pow(y[0] - 1, 2); }),
           minimize(1, [](Vec x, Vec y) { return -x[0] * exp(-pow(y[0] + 1, 2)) - exp(-pow(y[0] - 1, 2)); })
               .subject_to(+[](Vec, Vec y) { return std::array{y[0] <= 2, y[0] >= -2}; }),
           {.published = {1.002, -1.02}, .best = {1.001806, {1, 0.9575}}});

  list.add("MitsosBarton2006Ex38",
           unit_leader([](Vec, Vec y) { return pow(y[0], 2); }).subject_to(y_between(-0.1, 0.1)),
           unit_follower([](Vec x, Vec y) { return x[0] * y[0] + y[0] * exp(x[0]); }),
           {.published = {0, 0}, .best = {0, {-0.56714329, 1e-08}}});

  list.add("MitsosBarton2006Ex39",
           minimize(1, [](Vec x, Vec) { return x[0]; })
               .subject_to(+[](Vec x, Vec y) { return y[0] <= x[0]; })
               .subject_to(x_between(-10, 10)),
           unit_follower([](Vec, Vec y) { return pow(y[0], 3); }), {.published = {-1, -1}, .best = {-1, {-1, -1}}});

  list.add("MitsosBarton2006Ex310", minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(x_between(0.1, 1)),
           unit_follower([](Vec x, Vec y) { return x[0] * two_wells(y[0]); }),
           {.published = {0.5, -0.1}, .best = {0.5, {1, 0.5}}});

  list.add("MitsosBarton2006Ex311", unit_leader([](Vec, Vec y) { return y[0]; }),
           minimize(1, [](Vec x, Vec y) { return x[0] * two_wells(y[0]); }).subject_to(y_between(-0.8, 1)),
           {.published = {-0.8, 0}, .best = {-0.8, {0, -0.8}}});

  list.add("MitsosBarton2006Ex312", unit_leader([](Vec x, Vec y) { return x[0] * y[0] - x[0] + 10 * pow(y[0], 2); }),
           unit_follower([](Vec x, Vec y) { return 0.5 * pow(y[0], 4) - x[0] * pow(y[0], 2); }),
           {.published = {0, 0}, .best = {0, {0, 0}}});

  list.add("MitsosBarton2006Ex313", unit_leader([](Vec x, Vec y) { return x[0] - y[0]; }),
           unit_follower([](Vec x, Vec y) { return x[0] * y[0] * (0.5 * y[0] - pow(x[0], 2)); }),
           {.published = {-1, 0}, .best = {-1.0005, {-0.0005, 1}}});

  list.add("MitsosBarton2006Ex314", unit_leader([](Vec x, Vec y) { return pow(x[0] - 0.25, 2) + pow(y[0], 2); }),
           unit_follower([](Vec x, Vec y) { return pow(y[0], 3) / 3 - x[0] * y[0]; }),
           {.published = {0.25, -1.0 / 12}, .best = {0.25, {0.25, 0.5}}});

  list.add("MitsosBarton2006Ex315", unit_leader([](Vec x, Vec y) { return x[0] + y[0]; }),
           unit_follower([](Vec x, Vec y) { return 0.5 * x[0] * pow(y[0], 2) - pow(y[0], 3) / 3; }),
           {.published = {0, -0.83}, .best = {0, {-1, 1}}});

  list.add("MitsosBarton2006Ex316", unit_leader([](Vec x, Vec y) { return 2 * x[0] + y[0]; }),
           unit_follower([](Vec x, Vec y) { return -0.5 * x[0] * pow(y[0], 2) - 0.25 * pow(y[0], 4); }),
           {.published = {-2, 0}, .best = {-2, {-1, 0}}});

  list.add("MitsosBarton2006Ex317", unit_leader([](Vec x, Vec y) { return pow(x[0] + 0.5, 2) + 0.5 * pow(y[0], 2); }),
           unit_follower([](Vec x, Vec y) { return 0.5 * x[0] * pow(y[0], 2) + 0.25 * pow(y[0], 4); }),
           {.published = {0.1875, -0.015625}, .best = {0.1875, {-0.25, 0.5}}});

  list.add("MitsosBarton2006Ex318", unit_leader([](Vec x, Vec y) { return pow(y[0], 2) - pow(x[0], 2); }),
           unit_follower([](Vec x, Vec y) { return x[0] * pow(y[0], 2) - 0.5 * pow(y[0], 4); }),
           {.published = {-0.25, 0}, .best = {-1, {1, 0}}});

  list.add("MitsosBarton2006Ex319", unit_leader([](Vec x, Vec y) { return y[0] * (x[0] + 0.5 * y[0] - 1); }),
           unit_follower([](Vec x, Vec y) { return pow(y[0], 2) * (0.5 * pow(y[0], 2) - x[0]); }),
           {.start = {-1, 1}, .published = {-0.258, -0.0178}, .best = {-0.2580828, {0.1886, 0.4343}}});

  list.add("MitsosBarton2006Ex320", unit_leader([](Vec x, Vec y) { return pow(x[0] - 0.25, 2) + pow(y[0], 2); }),
           unit_follower([](Vec x, Vec y) { return pow(y[0], 3) / 3 - pow(x[0], 2) * y[0]; }),
           {.published = {0.3125, -0.0833}, .best = {0.3125, {0.5, 0.5}}});

  list.add("MitsosBarton2006Ex321", unit_leader([](Vec x, Vec y) { return pow(x[0] + 0.6, 2) + pow(y[0], 2); }),
           unit_follower(mitsos_quartic), {.published = {0.2095, -0.0656}, .best = {0.2094594, {-0.5545, 0.4554}}});

  list.add(
      "MitsosBarton2006Ex322", unit_leader([](Vec x, Vec y) { return pow(x[0] + 0.6, 2) + pow(y[0], 2); }),
      unit_follower(mitsos_quartic).subject_to(+[](Vec x, Vec y) { return pow(y[0], 2) >= 0.01 * (1 + pow(x[0], 2)); }),
      {.published = {0.2095, -0.0656}, .best = {0.2094594, {-0.5545, 0.4554}}});

  list.add(
      "MitsosBarton2006Ex323",
      minimize(1, [](Vec x, Vec) { return pow(x[0], 2); }).subject_to(x_between(-1, 1)).subject_to(+[](Vec x, Vec y) {
        return 9 * pow(x[0], 2) - x[0] + y[0] >= 1;
      }),
      minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(y_between(-1, 1)).subject_to(+[](Vec x, Vec y) {
        return pow(y[0], 2) * (x[0] - 0.5) <= 0;
      }),
      {.start = {0, 1}, .published = {0.176, -1}, .best = {0.1756543, {-0.41911132, -1}}});

  list.add("MitsosBarton2006Ex324",
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) - y[0]; }).subject_to(x_between(0, 1)),
           minimize(1, [](Vec x, Vec y) { return pow(pow(y[0] - 1 - 0.1 * x[0], 2) - 0.5 - 0.5 * x[0], 2); })
               .subject_to(y_between(0, 3)),
           {.published = {-1.755, 0}, .best = {-1.754706, {0.2107, 1.7991}}});

  list.add(
      "MitsosBarton2006Ex325",
      minimize(2, [](Vec x, Vec y) { return x[0] * y[0] + x[1] * pow(y[0], 2) - x[0] * x[1] * y[2]; })
          .subject_to(x_between(-1, 1))
          .subject_to(
              +[](Vec x, Vec y) { return std::array{0.1 * y[0] * y[1] <= pow(x[0], 2), x[1] * pow(y[0], 2) <= 0}; }),
      minimize(3, [](Vec x, Vec y) { return x[0] * pow(y[0], 2) + x[1] * y[1] * y[2]; })
          .subject_to(y_between(-1, 1))
          .subject_to(+[](Vec x, Vec y) {
            return std::array{pow(y[0], 2) <= y[1] * y[2], pow(y[1], 2) * y[2] <= x[0] * y[0], pow(y[2], 2) >= 0.1};
          }),
      {.published = {-1, -2}, .best = {-1, {1, 1, 0, 0, 1}}});

  list.add(
      "MitsosBarton2006Ex326",
      minimize(2, [](Vec x, Vec y) { return x[0] * x[1] * pow(y[2], 3) + x[0] * y[0] + x[1] * pow(y[1], 2); })
          .subject_to(x_between(-1, 1))
          .subject_to(+[](Vec x, Vec y) {
            const Expr radius_squared = y.squaredNorm();
            return std::array{pow(x[0], 2) >= 0.1, radius_squared >= 1.5, radius_squared <= 2.5};
          }),
      minimize(3, [](Vec x, Vec y) { return pow(y[2], 2) * (x[0] - x[1]) + x[0] * pow(y[0], 2) + x[1] * pow(y[1], 2); })
          .subject_to(y_between(-1, 1)),
      {.published = {-2.354, -2}, .best = {-2.353543, {-1, -1, 1, 1, -0.7071}}});

  const auto constrained_follower = five_by_five_follower().subject_to(+[](Vec x, Vec y) {
    return std::array{y[0] * y[1] <= 0.3, x[0] - pow(y[2], 2) <= 0.2, y[3] * y[4] - exp(y[2]) <= 0.1};
  });
  list.add("MitsosBarton2006Ex327", five_by_five_leader(1), constrained_follower,
           {.published = {2, -1.1}, .best = {2, {0, 0, 0, 0, 0, -1, 0, -1, 0, 0}}});

  list.add("MitsosBarton2006Ex328", five_by_five_leader(-1), constrained_follower,
           {.published = {-10, -3.1}, .best = {-10, {1, -1, -1, 1, 1, -1, 1, -1, -1, 1}}});
}

}  // namespace bolib::detail
