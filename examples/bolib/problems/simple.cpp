// The simple problems: the leader only picks among the follower's optima, so its one x is unused.

#include <array>

#include <bolib/statement.hpp>

namespace bolib::detail {

void add_simple_problems(List& list) {
  list.add("FrankeEtal2018Ex53",
           minimize(1, [](Vec, Vec y) { return pow(y[0], 2) + pow(y[1], 2); }).subject_to(y_between(0, 1)),
           minimize(2, [](Vec, Vec y) { return pow(y[0] - 2, 2); }).subject_to(y_between(0, 1)),
           {.published = {1, 1}, .best = {1, {1, 1, 0}}});

  list.add("FrankeEtal2018Ex511",
           minimize(1, [](Vec, Vec y) { return 0.5 * pow(y[0] - 2, 2) + 0.5 * pow(y[1], 2) + 0.5 * pow(y[2] - 2, 2); }),
           minimize(3, [](Vec, Vec y) { return y[0] + y[1] + y[2]; }).subject_to(+[](Vec, Vec y) {
             return std::array{y[0] + y[1] >= 0, y[1] <= y[0], y[0] >= 0, y[2] >= 0};
           }),
           {.published = {3, 0}, .best = {3, {3.39, 1, -1, 0}}});

  list.add("FrankeEtal2018Ex513", minimize(1, [](Vec, Vec y) { return -y[1]; }),
           minimize(3, [](Vec, Vec y) { return y[2]; }).subject_to(+[](Vec, Vec y) {
             return std::array{pow(y[0], 2) <= y[2], pow(y[0], 2) + pow(y[1], 2) <= 1, y[2] >= 0};
           }),
           {.published = {-1, 0}, .best = {-1, {1, 0, 1, 0}}});

  list.add("FrankeEtal2018Ex521", minimize(1, [](Vec, Vec y) { return -y[1]; }),
           minimize(2, [](Vec, Vec y) { return y[0]; }).subject_to(+[](Vec, Vec y) {
             return std::array{pow(y[0] - 1, 2) - pow(y[1] - 0.5, 2) <= 1.25, y[0] + y[1] <= 1, y[0] >= 0};
           }),
           {.start = {0, 0, 0}, .published = {-1, 0}, .best = {-1, {0, 0, 1}}});

  list.add("MitsosBarton2006Ex31", minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(y_between(-1, 1)),
           minimize(1, [](Vec, Vec y) { return -y[0]; }).subject_to(y_between(-1, 1)),
           {.start = {-1, -1}, .published = {1, -1}, .best = {1, {-1, 1}}});

  list.add("MitsosBarton2006Ex32",
           minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(y_between(-1, 1)).subject_to(y_at_most(0)),
           minimize(1, [](Vec, Vec y) { return -y[0]; }).subject_to(y_between(-1, 1)),
           {.start = {-1, -1}, .note = "Infeasible, as the follower always answers y = 1, which the leader forbids."});

  list.add("MitsosBarton2006Ex33", minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(y_between(-10, 10)),
           minimize(1, [](Vec, Vec y) { return pow(y[0], 2); })
               .subject_to(+[](Vec, Vec y) { return pow(y[0], 2) >= 1; })
               .subject_to(y_between(-10, 10)),
           {.start = {-10, -10}, .published = {-1, 1}, .best = {-1, {-10, -1}}});

  list.add("MitsosBarton2006Ex34", minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(y_between(-0.5, 1)),
           minimize(1, [](Vec, Vec y) { return -pow(y[0], 2); }).subject_to(y_between(-0.5, 1)),
           {.start = {-0.5, -0.5}, .published = {1, -1}, .best = {1, {-0.5, 1}}});

  list.add("MitsosBarton2006Ex35", minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(y_between(-1, 1)),
           minimize(1, [](Vec, Vec y) { return two_wells(y[0]); }).subject_to(y_between(-1, 1)),
           {.start = {-1, -1}, .published = {0.5, -1}, .best = {0.5, {-1, 0.5}}});

  list.add("MitsosBarton2006Ex36", minimize(1, [](Vec, Vec y) { return y[0]; }).subject_to(y_between(-1, 1)),
           minimize(1, [](Vec, Vec y) { return pow(y[0], 3); }).subject_to(y_between(-1, 1)),
           {.published = {-1, -1}, .best = {-1, {1, -1}}});
}

}  // namespace bolib::detail
