// The problems whose objectives and rows are all linear.

#include <array>

#include <bolib/statement.hpp>

namespace bolib::detail {
namespace {

Level tuy_leader() {
  const auto cost = [](Vec x, Vec y) {
    return dot({12, -1, -12, 13, 0, 2, 0, -5, 6, -11}, x) + dot({-5, -6, -4, -7, 0, 0}, y);
  };
  const auto rows = [](Vec x, Vec y) {
    const MatrixXd on_x{{-2, -3, 14, -2, -9, 2, 1, -4, 0, 2}, {1, -7, 13, 0, -15, 2, -8, -4, 4, -7}};
    const MatrixXd on_y{{-3, 9, -2, -8, 1, -8}, {-6, -2, 6, 2, 8, -4}};
    const VectorXd limits{{30, -134}};
    return on_x * x + on_y * y - limits;
  };
  return minimize(10, cost).subject_to(rows).subject_to(x_at_least(0));
}

Level tuy_follower() {
  const auto cost = [](Vec, Vec y) { return dot({3, -2, -3, -3, 1, 6}, y); };
  const auto rows = [](Vec x, Vec y) {
    const MatrixXd on_x{{-5, 7, 4, -2, 3, -9, 9, -1, -3, 11},      {6, -5, -3, -2, 8, 5, 8, -3, 7, 3},
                        {-6, -4, 2, 0, -2, 3, -3, 2, 2, 4},        {5, 6, 0, -4, 3, -8, 1, 0, 2, -3},
                        {11, -11, 4, 5, -10, -6, 14, -7, -11, -3}, {9, -12, -4, -10, 2, 8, 5, -11, -4, 1},
                        {7, -2, -6, 0, -11, 1, -2, -2, -1, -2}};
    const MatrixXd on_y{{10, -9, -6, 4, 6, -3}, {-5, -7, 1, 1, -6, 4}, {10, 5, 6, -4, 3, -1},   {-4, -3, -4, -4, 1, 1},
                        {-10, -7, 7, 7, 2, 7},  {2, -5, 10, 1, 4, 5},  {-5, -5, -6, -5, 1, -12}};
    const VectorXd limits{{83, 92, 168, -96, -133, 89, -192}};
    return on_x * x + on_y * y - limits;
  };
  return minimize(6, cost).subject_to(rows).subject_to(y_at_least(0));
}

}  // namespace

Expr candler_townsley_cost(Vec x, Vec y) { return -8 * x[0] - 4 * x[1] + 4 * y[0] - 40 * y[1] - 4 * y[2]; }

Rows candler_townsley_rows(Vec x, Vec y) {
  return {y[1] + y[2] - y[0] <= 1, 2 * x[0] - y[0] + 2 * y[1] - 0.5 * y[2] <= 1,
          2 * x[1] + 2 * y[0] - y[1] - 0.5 * y[2] <= 1};
}

void add_linear_problems(List& list) {
  list.add("AnandalinghamWhite1990",
           minimize(1, [](Vec x, Vec y) { return -x[0] - 3 * y[0]; }).subject_to(x_at_least(0)),
           minimize(1, [](Vec x, Vec y) { return 3 * y[0] - x[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] + 2 * y[0] >= 10, x[0] - 2 * y[0] <= 6,  2 * x[0] - y[0] <= 21,
                               x[0] + 2 * y[0] <= 38, 2 * y[0] - x[0] <= 18, y[0] >= 0};
           }),
           {.published = {-49, 15}, .best = {-49, {16, 11}}});

  list.add("Bard1984a", minimize(1, [](Vec x, Vec y) { return x[0] + y[0]; }).subject_to(x_at_least(0)),
           minimize(1, [](Vec x, Vec y) { return -5 * x[0] - y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] + 0.5 * y[0] >= 2, y[0] - 0.25 * x[0] <= 2, x[0] + 0.5 * y[0] <= 8,
                               x[0] - 2 * y[0] <= 4, y[0] >= 0};
           }),
           {.published = {28.0 / 9, -20.0 / 3}, .best = {3.111111, {0.88888889, 2.22222222}}});

  list.add("Bard1984b", minimize(1, [](Vec x, Vec y) { return -5 * x[0] - y[0]; }).subject_to(x_at_least(0)),
           minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] + 0.5 * y[0] >= 2, y[0] - 0.25 * x[0] <= 2, x[0] + 0.5 * y[0] <= 8,
                               x[0] - 2 * y[0] <= 4, y[0] >= 0};
           }),
           {.published = {-37.6, 1.6}, .best = {-37.6, {7.2, 1.6}}});

  list.add(
      "Bard1991Ex2", minimize(1, [](Vec x, Vec y) { return 10 * y[0] - x[0] - y[1]; }).subject_to(x_at_least(0)),
      minimize(2, [](Vec, Vec y) { return -y[0] - y[1]; })
          .subject_to(+[](Vec x, Vec y) { return std::array{x[0] + y[0] <= 1, x[0] + y[1] <= 1, y[0] + y[1] <= 1}; })
          .subject_to(y_at_least(0)),
      {.start = {0, 0, 0}, .published = {-1, -1}, .best = {-1, {0, 0, 1}}});

  list.add("BardFalk1982Ex2",
           minimize(2, [](Vec x, Vec y) { return x[1] - 2 * x[0] + 0.5 * y[0]; }).subject_to(x_at_least(0)),
           minimize(2, [](Vec x, Vec y) { return x[0] + x[1] - 4 * y[0] + y[1]; })
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{2 * x[0] - y[0] + y[1] >= 2.5, x[0] - 3 * x[1] + y[1] <= 2, x[0] + x[1] <= 2};
               })
               .subject_to(y_at_least(0)),
           {.published = {-3.25, -4}, .best = {-3.25, {2, 0, 1.5, 0}}});

  list.add("BenAyedBlair1990a",
           minimize(1, [](Vec x, Vec y) { return -1.5 * x[0] - 6 * y[0] - y[1]; }).subject_to(x_between(0, 1)),
           minimize(2, [](Vec, Vec y) { return -y[0] - 5 * y[1]; })
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{x[0] + 3 * y[0] + y[1] <= 5, 2 * x[0] + y[0] + 3 * y[1] <= 5};
               })
               .subject_to(y_at_least(0)),
           {.published = {-2.5, -5}, .best = {-2.5, {1, 0, 1}}});

  list.add("BenAyedBlair1990b", minimize(1, [](Vec x, Vec y) { return -x[0] - y[0]; }).subject_to(x_at_least(0)),
           minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{4 * x[0] + 3 * y[0] >= 19, x[0] + 2 * y[0] <= 11, 3 * x[0] + y[0] <= 13, y[0] >= 0};
           }),
           {.start = {3, 4}, .published = {-6, 5}, .best = {-6, {1, 5}}});

  list.add("BialasKarwan1984a", minimize(1, [](Vec x, Vec y) { return -x[0] - y[1]; }).subject_to(x_at_least(0)),
           minimize(2, [](Vec, Vec y) { return -y[1]; })
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{x[0] + y[0] + y[1] <= 3, x[0] + y[0] - y[1] >= 1, y[0] - x[0] + y[1] <= 1,
                                   x[0] - y[0] + y[1] <= 1, y[1] <= 0.5};
               })
               .subject_to(y_at_least(0)),
           {.published = {-2, -0.5}, .best = {-2, {1.5, 1, 0.5}}});

  list.add("BialasKarwan1984b", minimize(1, [](Vec, Vec y) { return -y[0]; }).subject_to(x_at_least(0)),
           minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] + 2 * y[0] >= 10, x[0] + 2 * y[0] <= 38, 2 * y[0] - x[0] <= 18,
                               x[0] - 2 * y[0] <= 6,  2 * x[0] - y[0] <= 21, y[0] >= 0};
           }),
           {.start = {10, 14}, .published = {-11, 11}, .best = {-11, {16, 11}}});

  list.add("CandlerTownsley1982", minimize(2, candler_townsley_cost).subject_to(x_at_least(0)),
           minimize(3, [](Vec x, Vec y) { return x[0] + 2 * x[1] + y[0] + y[1] + 2 * y[2]; })
               .subject_to(candler_townsley_rows)
               .subject_to(y_at_least(0)),
           {.published = {-29.2, 3.2}, .best = {-29.2, {0, 0.9, 0, 0.6, 0.4}}});

  list.add("ClarkWesterberg1988", minimize(1, [](Vec x, Vec y) { return x[0] - 4 * y[0]; }),
           minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{y[0] <= 2 * x[0], 2 * x[0] + 5 * y[0] <= 108, 3 * y[0] - 2 * x[0] >= 4};
           }),
           {.start = {20, 0}, .published = {-37, 14}, .best = {-37, {19, 14}}});

  list.add("ClarkWesterberg1990b",
           minimize(1, [](Vec x, Vec y) { return 2 * y[1] - x[0] - 3 * y[0]; }).subject_to(x_between(0, 8)),
           minimize(2, [](Vec, Vec y) { return -y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{y[0] >= 0, y[0] <= 4, y[0] - 2 * x[0] + 4 * y[1] <= 16,
                               8 * x[0] + 3 * y[0] - 2 * y[1] <= 48, 2 * x[0] - y[0] + 3 * y[1] >= 12};
           }),
           {.published = {-13, -4}, .best = {-13, {5, 4, 2}}});

  list.add("GlackinEtal2009",
           minimize(2, [](Vec x, Vec y) { return 4 * x[1] - 2 * x[0] + 3 * y[0]; })
               .subject_to(+[](Vec x, Vec) { return x[1] - x[0] >= 1; })
               .subject_to(x_at_least(0)),
           minimize(1, [](Vec, Vec y) { return -y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] + x[1] + y[0] <= 4, 2 * x[0] + 2 * x[1] + y[0] <= 6, y[0] >= 0};
           }),
           {.start = {0, 1, 0}, .published = {6, 0}, .best = {6, {1, 2, 0}}});

  list.add("HaurieSavardWhite1990", minimize(1, [](Vec x, Vec y) { return x[0] + 5 * y[0]; }),
           minimize(1, [](Vec, Vec y) { return -y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{2 * y[0] - 3 * x[0] <= 6, 3 * x[0] + 4 * y[0] <= 48, 2 * x[0] - 5 * y[0] <= 9,
                               x[0] + y[0] >= 8};
           }),
           {.published = {27, -3}, .best = {27, {12, 3}}});

  list.add("HuHuangZhang2009",
           minimize(1, [](Vec x, Vec y) { return -4 * x[0] - y[0] - y[1]; }).subject_to(x_at_least(0)),
           minimize(2, [](Vec x, Vec y) { return -x[0] - 3 * y[0]; })
               .subject_to(+[](Vec x, Vec y) {
                 return std::array{x[0] + y[0] + y[1] <= 25.0 / 9, x[0] + y[1] <= 2, y[0] + y[1] <= 8.0 / 9};
               })
               .subject_to(y_at_least(0)),
           {.published = {-76.0 / 9, -41.0 / 9}, .best = {-8.777778, {2, 0.77777778, 0}}});

  list.add("LanWenShihLee2007",
           minimize(1, [](Vec x, Vec y) { return 2 * x[0] - 11 * y[0]; }).subject_to(x_at_least(0)),
           minimize(1, [](Vec x, Vec y) { return x[0] + 3 * y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] - 2 * y[0] <= 4,
                               2 * x[0] - y[0] <= 24,
                               3 * x[0] + 4 * y[0] <= 96,
                               x[0] + 7 * y[0] <= 126,
                               5 * y[0] - 4 * x[0] <= 65,
                               x[0] + 4 * y[0] >= 8,
                               y[0] >= 0};
           }),
           {.published = {-85.0855, 50.174}, .best = {-85.09091, {17.45454545, 10.90909091}}});

  list.add("LiuHart1994", minimize(1, [](Vec x, Vec y) { return -x[0] - 3 * y[0]; }).subject_to(x_at_least(0)),
           minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{y[0] - x[0] <= 3, x[0] + 2 * y[0] <= 12, 4 * x[0] - y[0] <= 12, y[0] >= 0};
           }),
           {.published = {-16, 4}, .best = {-16, {4, 4}}});

  list.add("MershaDempe2006Ex1", minimize(1, [](Vec x, Vec y) { return x[0] - 8 * y[0]; }).subject_to(x_at_least(0)),
           minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{5 * x[0] - 2 * y[0] <= 33, x[0] + 2 * y[0] >= 9, 3 * y[0] - 7 * x[0] <= 5,
                               x[0] + y[0] <= 15, y[0] >= 0};
           }),
           {.best = {-39, {9, 6}}});

  list.add("MershaDempe2006Ex2",
           minimize(1, [](Vec x, Vec y) { return -x[0] - 2 * y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{3 * y[0] - 2 * x[0] <= 12, x[0] + y[0] <= 14};
           }),
           minimize(1, [](Vec, Vec y) { return -y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{3 * x[0] - y[0] >= 3, 3 * x[0] + y[0] <= 30};
           }),
           {.published = {-20, -6}, .best = {-20, {8, 6}}});

  list.add("TuyEtal1993",
           minimize(2, [](Vec x, Vec y) { return x[1] - 2 * x[0] + 0.5 * y[0]; })
               .subject_to(+[](Vec x, Vec) { return x[0] + x[1] <= 2; })
               .subject_to(x_at_least(0)),
           minimize(2, [](Vec, Vec y) { return y[1] - 4 * y[0]; })
               .subject_to(
                   +[](Vec x, Vec y) { return std::array{2 * x[0] - y[0] + y[1] >= 2.5, x[0] - 3 * x[1] + y[1] <= 2}; })
               .subject_to(y_at_least(0)),
           {.start = {0, 0, 0, 0}, .published = {-3.25, -6}, .best = {-3.25, {2, 0, 1.5, 0}}});

  list.add("TuyEtal1994",
           minimize(2, [](Vec x, Vec y) { return 3 * x[0] + 2 * x[1] + y[0] + y[1]; })
               .subject_to(+[](Vec x, Vec y) { return x[0] + x[1] + y[0] + y[1] <= 4; })
               .subject_to(x_at_least(0)),
           minimize(2, [](Vec, Vec y) { return 4 * y[0] + y[1]; })
               .subject_to(+[](Vec x, Vec y) { return 3 * x[0] + 5 * x[1] + 6 * y[0] + 2 * y[1] >= 15; })
               .subject_to(y_at_least(0)),
           {.published = {6, 0}, .best = {6, {0, 3, 0, 0}}});

  list.add("TuyEtal2007Ex3", tuy_leader(), tuy_follower(),
           {.start = std::vector(16, 10.0),
            .published = {-467.4613, -11.6194},
            .note = "With the rows that BOLIB gives, F falls below -1e6 at feasible points."});

  list.add("VisweswaranEtal1996", minimize(1, [](Vec x, Vec y) { return x[0] + y[0]; }).subject_to(x_at_least(0)),
           minimize(1, [](Vec x, Vec y) { return -5 * x[0] - y[0]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] + 0.5 * y[0] >= 2, y[0] - 0.25 * x[0] <= 2, x[0] + 0.5 * y[0] <= 8,
                               x[0] - 2 * y[0] <= 2, y[0] >= 0};
           }),
           {.published = {28.0 / 9, -20.0 / 3}, .best = {3.111111, {0.88888889, 2.22222222}}});

  list.add("WangJiaoLi2005",
           minimize(1, [](Vec x, Vec y) { return -100 * x[0] - 1000 * y[0]; }).subject_to(x_between(0, 1)),
           minimize(2, [](Vec, Vec y) { return -y[0] - y[1]; }).subject_to(+[](Vec x, Vec y) {
             return std::array{x[0] + y[0] - y[1] <= 1, y[0] + y[1] <= 1};
           }),
           {.published = {-1000, -1}, .best = {-1000, {0, 1, 0}}});
}

}  // namespace bolib::detail
