// The nonlinear problems of the paper's set whose sources run from Dempe to Gumus.

#include <array>

#include <bolib/statement.hpp>

namespace bolib::detail {

void add_nonlinear_d_to_g(List& list) {
  list.add(
      "Dempe1992a", minimize(2, [](Vec, Vec y) { return y[1]; }).subject_to(+[](Vec x, Vec) {
        return pow(x[0], 2) + pow(x[1] + 1, 2) <= 1;
      }),
      minimize(2, [](Vec, Vec y) { return 0.5 * pow(y[0] - 1, 2) + 0.5 * pow(y[1], 2); }).subject_to(+[](Vec x, Vec y) {
        return std::array{x[0] * y[1] + x[1] + y[0] <= 0, y[0] <= 0};
      }),
      {.best = {0, {0, 0, 0, 0}}});

  list.add("Dempe1992b", minimize(1, [](Vec x, Vec y) { return pow(x[0] - 3.5, 2) + pow(y[0] + 4, 2); }),
           minimize(1, [](Vec, Vec y) { return pow(y[0] - 3, 2); }).subject_to(+[](Vec x, Vec y) {
             return pow(y[0], 2) <= x[0];
           }),
           {.start = {-1, -1}, .published = {31.25, 4}, .best = {28.25, {0, 0}}});

  list.add("DempeDutta2012Ex24", minimize(1, [](Vec x, Vec y) { return pow(x[0] - 1, 2) + pow(y[0], 2); }),
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 2) * y[0]; }).subject_to(+[](Vec, Vec y) {
             return pow(y[0], 2) <= 0;
           }),
           {.published = {0, 0}, .best = {0, {1, 0}}});

  list.add("DempeDutta2012Ex31",
           minimize(2, [](Vec, Vec y) { return -y[1]; }).subject_to(x_at_least(0)).subject_to(+[](Vec, Vec y) {
             return std::array{y[0] * y[1] <= 0, y[0] * y[1] >= 0};
           }),
           minimize(2, [](Vec, Vec y) { return pow(y[0], 2) + pow(y[1] + 1, 2); }).subject_to(+[](Vec x, Vec y) {
             return std::array{pow(y[0] - x[0], 2) + pow(y[1] - x[0] - 1, 2) <= 1,
                               pow(x[1] + y[0], 2) + pow(y[1] - x[1] - 1, 2) <= 1};
           }),
           {.published = {-1, 4}, .best = {-2, {1, 1, 0, 2}}});

  list.add("DempeEtal2012", minimize(1, [](Vec x, Vec) { return x[0]; }).subject_to(x_between(-1, 1)),
           minimize(1, [](Vec x, Vec y) { return x[0] * y[0]; }).subject_to(y_between(0, 1)),
           {.published = {-1, -1}, .best = {-1, {-1, 1}}});

  list.add("DempeFranke2011Ex41",
           minimize(2, [](Vec x, Vec y) { return x[0] + pow(y[0], 2) + pow(y[1], 2); }).subject_to(+[](Vec x, Vec) {
             return std::array{x[0] >= -1, x[0] <= 1, x[1] >= -1, x[1] <= -1};
           }),
           minimize(2, [](Vec x, Vec y) { return x.dot(y); }).subject_to(+[](Vec, Vec y) {
             return std::array{y[1] <= 2 * y[0], y[0] <= 2, y[1] <= 2, y[1] >= 0};
           }),
           {.published = {5, -2}, .best = {5, {0, -1, 1, 2}}});

  list.add("DempeFranke2011Ex42",
           minimize(2, [](Vec x, Vec y) { return x[0] + pow(y[0] - 1, 2) + pow(y[1], 2); }).subject_to(+[](Vec x, Vec) {
             return std::array{x[0] >= -1, x[0] <= 1, x[1] >= -1, x[1] <= -1};
           }),
           minimize(2, [](Vec x, Vec y) { return x.dot(y); }).subject_to(+[](Vec, Vec y) {
             return std::array{y[1] - y[0] <= 1, y[0] + y[1] <= 3.5, y[1] <= 2};
           }),
           {.published = {2.13, -3.5}, .best = {2.125, {-1, -1, 2.25, 1.25}}});

  list.add("DempeFranke2014Ex38",
           minimize(2, [](Vec x, Vec y) { return 2 * x[0] + x[1] + 2 * y[0] - y[1]; }).subject_to(+[](Vec x, Vec) {
             return std::array{x[0] >= -1, x[0] <= 1, x[1] >= -1, x[1] <= -0.75};
           }),
           minimize(2, [](Vec x, Vec y) { return x.dot(y); }).subject_to(+[](Vec, Vec y) {
             return std::array{y[1] <= 2 * y[0], y[0] <= 2, y[1] <= 2, y[1] >= 0};
           }),
           {.published = {-1, -4}, .best = {-1, {0, -1, 1, 2}}});

  list.add("DempeLohse2011Ex31a",
           minimize(2, [](Vec x, Vec y) { return pow(x[0] - 0.5, 2) + pow(x[1] - 0.5, 2) - 3 * y[0] - 3 * y[1]; }),
           minimize(2, [](Vec x, Vec y) { return x.dot(y); })
               .subject_to(+[](Vec, Vec y) { return std::array{y[0] + y[1] <= 2, y[1] <= y[0]}; })
               .subject_to(y_at_least(0)),
           {.published = {-5.5, 0}, .best = {-5.75, {0, 0.5, 2, 0}}});

  list.add("DempeLohse2011Ex31b",
           minimize(3,
                    [](Vec x, Vec y) {
                      return pow(x[0] - 0.5, 2) + pow(x[1] - 0.5, 2) + pow(x[2], 2) - 3 * y[0] - 3 * y[1] - 6 * y[2];
                    }),
           minimize(3, [](Vec x, Vec y) { return x.dot(y); })
               .subject_to(+[](Vec, Vec y) { return std::array{y[0] + y[1] + y[2] <= 2, y[1] <= y[0]}; })
               .subject_to(y_at_least(0)),
           {.published = {-12, 0}, .best = {-12, {0.5, 0.5, 0, 0, 0, 2}}});

  list.add(
      "DeSilva1978",
      minimize(2, [](Vec x, Vec y) { return pow(x[0] - 1, 2) + pow(x[1] - 1, 2) + pow(y[0], 2) + pow(y[1], 2) - 2; }),
      minimize(2, [](Vec x, Vec y) { return pow(y[0] - x[0], 2) + pow(y[1] - x[1], 2); })
          .subject_to(y_between(0.5, 1.5)),
      {.start = {0, 0, 1, 1}, .published = {-1, 0}, .best = {-1, {0.5, 0.5, 0.5, 0.5}}});

  list.add(
      "FalkLiu1995",
      minimize(
          2, [](Vec x, Vec y) { return pow(x[0] - 1.5, 2) + pow(x[1] - 1.5, 2) + pow(y[0], 2) + pow(y[1], 2) - 4.5; }),
      minimize(2, [](Vec x, Vec y) { return pow(y[0] - x[0], 2) + pow(y[1] - x[1], 2); })
          .subject_to(y_between(0.5, 1.5)),
      {.start = {0, 0, 1, 1}, .published = {-2.1962, 0}, .best = {-2.25, {0.75, 0.75, 0.75, 0.75}}});

  list.add("FloudasEtal2013",
           minimize(2, [](Vec x, Vec y) { return 2 * x[0] + 2 * x[1] - 3 * y[0] - 3 * y[1] - 60; })
               .subject_to(x_at_most(50))
               .subject_to(x_at_least(0)),
           minimize(2, [](Vec x, Vec y) { return pow(y[0] - x[0] + 20, 2) + pow(y[1] - x[1] + 20, 2); })
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{x[0] - 2 * y[0] >= 10, x[1] - 2 * y[1] >= 10, x[0] + x[1] + y[0] - 2 * y[1] <= 40};
               })
               .subject_to(y_between(-10, 20)),
           {.start = {10, 10, 20, 20}, .published = {0, 200}, .best = {0, {0, 0, -10, -10}}});

  list.add("FloudasZlobec1998",
           minimize(1, [](Vec x, Vec y) { return pow(x[0], 3) * y[0] + y[1]; }).subject_to(x_between(0, 1)),
           minimize(2, [](Vec, Vec y) { return -y[1]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{y[0] >= -1,  y[1] >= 0,         y[0] <= 1,
                               y[1] <= 100, x[0] * y[0] <= 10, x[0] * y[1] + pow(y[0], 2) <= 1};
           }),
           {.published = {1, -1}, .best = {1, {1, 0, 1}}});

  list.add("GumusFloudas2001Ex1",
           minimize(1, [](Vec x, Vec y) { return 16 * pow(x[0], 2) + 9 * pow(y[0], 2); })
               .subject_to(x_between(0, 12.5))
               .subject_to(+[](Vec x, Vec y) { return y[0] <= 4 * x[0]; }),
           minimize(1, [](Vec x, Vec y) { return pow(x[0] + y[0] - 20, 4); })
               .subject_to(y_between(0, 50))
               .subject_to(+[](Vec x, Vec y) { return 4 * x[0] + y[0] <= 50; }),
           {.published = {2250, 197.75}, .best = {2250, {11.25, 5}}});

  list.add("GumusFloudas2001Ex3", minimize(2, candler_townsley_cost).subject_to(x_between(0, 2)),
           minimize(3, calvete_gale_ratio).subject_to(y_between(0, 2)).subject_to(candler_townsley_rows),
           {.start = {0, 0.5, 0, 0.5, 0}, .published = {-29.2, 0.31}, .best = {-29.2, {0, 0.9, 0, 0.6, 0.4}}});

  list.add("GumusFloudas2001Ex4",
           minimize(1, [](Vec x, Vec y) { return pow(x[0] - 3, 2) + pow(y[0] - 2, 2); })
               .subject_to(x_between(0, 8))
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{y[0] <= 2 * x[0] + 1, x[0] + 2 <= 2 * y[0], x[0] + 2 * y[0] <= 14};
               }),
           minimize(1, [](Vec, Vec y) { return pow(y[0] - 5, 2); }).subject_to(y_between(0, 10)),
           {.published = {9, 0}, .best = {9, {3, 5}}});

  list.add("GumusFloudas2001Ex5", minimize(1, [](Vec x, Vec) { return x[0]; }).subject_to(x_between(0.1, 10)),
           minimize(2, [](Vec, Vec y) { return 0.5864 * pow(y[0], 0.67) - y[0]; })
               .subject_to(y_between(0.1, 10))
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{0.1 * y[0] + 0.0332333 / y[1] <= 1,
                                   0.0332333 / pow(x[0], 1.3) + (2 / pow(x[0], 0.71) + 4 * x[0]) / y[1] <= 1};
               }),
           {.published = {0.194, -7.23}, .best = {0.1936161, {0.1936161, 9.9667667, 10}}});
}

}  // namespace bolib::detail
