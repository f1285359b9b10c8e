// The nonlinear problems of the paper's set whose sources run from Hatz to Lu.

#include <array>

#include <bolib/statement.hpp>

namespace bolib::detail {
namespace {

/// A deep well with a cusp at narrow = 0, and a shallower smooth one at wide = 0.
Expr lu_wells(const Expr& narrow, const Expr& wide) {
  return 2 - exp(-pow(abs(narrow), 0.4)) - 0.8 * exp(-pow(wide, 2));
}

Expr lu_first_wells(Vec x, Vec y) {
  return lu_wells((0.2 * y[0] - x[0] + 0.6) / 0.055, (0.15 * y[0] + x[0] - 0.4) / 0.3);
}

Expr lu_second_wells(Vec x, Vec y) { return lu_wells((1.5 * y[0] - x[0]) / 0.055, (2 * y[0] + x[0] - 3) / 0.5); }

/// Holds (a, b) under two parabolas and over a line, all shaped by the other level's t.
Rows lu_rows(const Expr& a, const Expr& b, const Expr& t) {
  return {b <= t * pow(a - 2, 2), b >= 12.5 * t * (a - 5), b <= 5 * (a + 4 - t) * (a + 8 - t)};
}

}  // namespace

void add_nonlinear_h_to_l(List& list) {
  list.add("HatzEtal2013", minimize(1, [](Vec x, Vec y) { return 2 * y[0] - x[0] + y[1]; }),
           minimize(2, [](Vec x, Vec y) { return pow(x[0] - y[0], 2) + pow(y[1], 2); }).subject_to(y_at_least(0)),
           {.published = {0, 0}, .best = {0, {0, 0, 0}}});

  list.add("HendersonQuandt1958",
           minimize(1, [](Vec x, Vec y) { return x[0] * (0.5 * x[0] + 0.5 * y[0] - 95); }).subject_to(+[](Vec x, Vec) {
             return std::array{x[0] <= 200, x[0] >= 0};
           }),
           minimize(1, [](Vec x, Vec y) { return y[0] * (0.5 * x[0] + y[0] - 100); }).subject_to(y_at_least(0)),
           {.start = {0, 0}, .published = {-3266.67, -711.11}, .best = {-3266.666, {93.3333, 26.6667}}});

  list.add("HenrionSurowiec2011", minimize(1, [](Vec x, Vec) { return pow(x[0], 2); }),
           minimize(1, [](Vec x, Vec y) { return y[0] * (0.5 * y[0] - x[0]); }),
           {.published = {0, 0}, .best = {0, {0, 0}}});

  list.add("IshizukaAiyoshi1992a",
           minimize(1, [](Vec x, Vec y) { return x[0] * pow(y[1], 2); }).subject_to(x_at_least(-1.5)),
           minimize(2, [](Vec, Vec y) { return y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] >= 0, x[0] + y[0] >= 0, y[0] <= x[0], y[0] + y[1] >= -1.5, y[0] + y[1] <= 1.5};
           }),
           {.published = {0, -1.5}, .best = {0, {0, 0, -0.47}}});

  list.add("KleniatiAdjiman2014Ex3", minimize(1, [](Vec x, Vec y) { return x[0] - y[0]; }).subject_to(x_between(-1, 1)),
           minimize(1, [](Vec x, Vec y) { return 0.5 * x[0] * pow(y[0], 2) - x[0] * pow(y[0], 3); })
               .subject_to(y_between(-1, 1)),
           {.published = {-1, 0}, .best = {-1, {0, 1}}});

  list.add("KleniatiAdjiman2014Ex4", five_by_five_leader(-1),
           five_by_five_follower().subject_to(+[](Vec x, Vec y) { return x[0] - pow(y[2], 2) <= 0.2; }),
           {.published = {-10, -3.1}, .best = {-10, {1, -1, -1, -1, -1, -1, 1, -1, -1, 1}}});

  list.add("LamparielloSagratella2017Ex23", minimize(1, [](Vec x, Vec) { return x[0]; }).subject_to(x_between(-1, 1)),
           minimize(2, [](Vec x, Vec y) { return pow(x[0] - y[0], 2) + pow(y[1] + 1, 2); }).subject_to(+[](Vec, Vec y) {
             return std::array{pow(y[0], 3) <= y[1], y[1] >= 0};
           }),
           {.published = {-1, 1}, .best = {-1, {-1, -1, 0}}});

  list.add("LamparielloSagratella2017Ex31",
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) + pow(y[0], 2); }).subject_to(x_at_least(1)),
           minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(+[](Vec x, Vec y) { return x[0] + y[0] >= 1; }),
           {.published = {1, 0}, .best = {1, {1, 0}}});

  list.add("LamparielloSagratella2017Ex32", minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) + pow(y[0], 2); }),
           minimize(1, [](Vec x, Vec y) { return pow(x[0] + y[0] - 1, 2); }),
           {.published = {0.5, 0}, .best = {0.5, {0.5, 0.5}}});

  list.add("LamparielloSagratella2017Ex33",
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) + pow(y[0] + y[1], 2); }).subject_to(x_at_least(0.5)),
           minimize(2, [](Vec, Vec y) { return y[0]; })
               .subject_to(+[](Vec x, Vec y) { return x[0] + y[0] + y[1] >= 1; })
               .subject_to(y_at_least(0)),
           {.published = {0.5, 0}, .best = {0.5, {0.5, 0, 0.5}}});

  list.add("LamparielloSagratella2017Ex35",
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) + pow(y[0], 2); }).subject_to(x_between(-1, 1)),
           minimize(1, [](Vec, Vec y) { return -y[0]; })
               .subject_to(+[](Vec x, Vec y) { return 2 * x[0] + y[0] <= 2; })
               .subject_to(y_between(0, 1)),
           {.published = {0.8, -0.4}, .best = {0.8, {0.8, 0.4}}});

  list.add("LucchettiEtal1987",
           minimize(1, [](Vec x, Vec y) { return x[0] * y[0] - 0.5 * x[0] + 0.5; }).subject_to(x_between(0, 1)),
           minimize(1, [](Vec x, Vec y) { return y[0] * (x[0] - 1); }).subject_to(y_between(0, 1)),
           {.published = {0, 0}, .best = {0, {1, 0}}});

  constexpr auto cusp_note = "The cusp of |t|^0.4 at the optimum makes the problem nonsmooth.";
  list.add("LuDebSinha2016a", minimize(1, lu_first_wells).subject_to(x_between(0, 1)).subject_to(y_between(0, 2)),
           minimize(1, lu_second_wells), {.start = {0, 2}, .published = {1.136, 1.1838}, .note = cusp_note});

  list.add("LuDebSinha2016b",
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 0.5, 2) + pow(y[0] - 1, 2); })
               .subject_to(x_between(0, 1))
               .subject_to(y_between(0, 2)),
           minimize(1, lu_second_wells), {.published = {0, 1.6645}, .note = cusp_note});

  list.add("LuDebSinha2016c", minimize(1, lu_first_wells).subject_to(x_between(0, 1)).subject_to(y_between(0, 2)),
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 0.5, 2) + pow(y[0] - 1, 2); }),
           {.published = {1.12, 0.06}, .note = cusp_note});

  list.add("LuDebSinha2016d",
           minimize(2, [](Vec x, Vec) { return -x[1]; })
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{x[0] >= -4, x[1] >= -100, x[0] <= 10, x[1] <= 200,
                                   y[0] >= -4, y[1] >= -100, y[0] <= 10, y[1] <= 200};
               })
               .subject_to(+[](Vec x, Vec y) { return lu_rows(x[0], x[1], (y[0] + 32) / 14); }),
           minimize(2, [](Vec, Vec y) { return -y[1]; }).subject_to(+[](Vec x, Vec y) {
             return lu_rows(y[0], y[1], (x[0] + 32) / 14);
           }),
           {.note = "No feasible point is known: the follower was unbounded at every x tried."});

  list.add(
      "LuDebSinha2016e",
      minimize(1, [](Vec x, Vec y) { return 25 * pow(x[0] - 2.5, 2) + pow(y[1] - 50, 2) / 900; })
          .subject_to(x_between(2, 3))
          .subject_to(+[](Vec, Vec y) { return std::array{y[0] >= -4, y[1] >= -100, y[0] <= 10, y[1] <= 200}; }),
      minimize(2, [](Vec, Vec y) { return -y[1]; }).subject_to(+[](Vec x, Vec y) { return lu_rows(y[0], y[1], x[0]); }),
      {.note = "Infeasible, as the follower has no optimum at any x."});

  list.add("LuDebSinha2016f",
           minimize(2, [](Vec x, Vec) { return -x[1]; })
               .subject_to(y_between(2, 4))
               .subject_to(+[](Vec x, Vec) { return std::array{x[0] >= -80, x[1] >= -100}; })
               .subject_to(x_at_most(200))
               .subject_to(+[](Vec x, Vec y) { return lu_rows(0.05 * x[0], x[1], y[0]); }),
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 50, 2) / 784 + 25 * pow(y[0] - 2.5, 2); }),
           {.best = {-160, {200, 160, 2.5}}});
}

}  // namespace bolib::detail
