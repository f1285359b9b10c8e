// The nonlinear problems that model an application: design centring, network design and toll setting.

#include <array>
#include <string>
#include <vector>

#include <bolib/statement.hpp>

namespace bolib::detail {
namespace {

// In design centring, y holds three points of the leader's shape. The follower pushes each towards one of the region's
// three edges, and the leader needs all of them to stay inside.
Rows inside_region(Vec /*x*/, Vec y) { return {y[0] + pow(y[1], 2) >= 0, 0.25 * y[2] + y[3] <= 0.75, y[5] >= -1}; }

Expr room_to_spare(Vec /*x*/, Vec y) { return y[0] + pow(y[1], 2) - 0.25 * y[2] - y[3] + y[5]; }

/// The row that keeps the point (a, b) in the shape that x describes.
using Shape = Constraint (*)(Vec x, const Expr& a, const Expr& b);

Level centring_follower(Shape contains) {
  return minimize(6, room_to_spare).subject_to([contains](Vec x, Vec y) {
    return std::array{contains(x, y[0], y[1]), contains(x, y[2], y[3]), contains(x, y[4], y[5])};
  });
}

/// The image of the unit disc under the matrix (x[2], x[3]; x[4], x[5]), centred on (x[0], x[1]).
Constraint in_sheared_ellipse(Vec x, const Expr& a, const Expr& b) {
  const Expr u = x[5] * (a - x[0]) - x[3] * (b - x[1]);
  const Expr v = x[2] * (b - x[1]) - x[4] * (a - x[0]);
  return (pow(u, 2) + pow(v, 2)) / pow(x[2] * x[5] - x[3] * x[4], 2) <= 1;
}

/// The box with the upper corner (x[0], x[1]) and the lower corner (x[2], x[3]).
Rows in_box(Vec x, Vec y) {
  Rows rows;
  for (Index i = 0; i < y.size(); ++i) {
    rows.push_back(y[i] <= x[i % 2]);
  }
  for (Index i = 0; i < y.size(); ++i) {
    rows.push_back(y[i] >= x[2 + i % 2]);
  }
  return rows;
}

/// Balances h = 0 as BOLIB writes them: every h <= 0, then every h >= 0.
Rows both_ways(const std::vector<Expr>& balances) {
  Rows rows(balances.begin(), balances.end());
  for (const Expr& balance : balances) {
    rows.push_back(balance >= 0);
  }
  return rows;
}

/// With congestion_weight 1, the time spent by all traffic; with 1/2, the potential that the equilibrium minimises.
Expr travel_time(Vec x, Vec y, double congestion_weight) {
  Vector congestion(y.size());
  for (Index i = 0; i < y.size(); ++i) {
    congestion[i] = pow(y[i], 2) / (1 + x[i]);
  }
  return dot({50, 0, 10, 0, 50}, y) + congestion_weight * dot({1, 10, 1, 10, 1}, congestion);
}

Rows traffic_balance(Vec /*x*/, Vec y) {
  return both_ways({y[0] + y[2] + y[4] - 6, y[1] - y[2] - y[4], y[3] - y[0] - y[2]});
}

// In TollSettingP2 and P3 two commodities share three tolled arcs, where the second's flow counts "weight" times.
Expr toll_revenue(Vec x, Vec y, double weight) {
  Expr revenue = 0.0;
  for (Index arc = 0; arc < x.size(); ++arc) {
    revenue += x[arc] * (y[2 * arc] + weight * y[2 * arc + 1]);
  }
  return revenue;
}

Level toll_collector(double weight) {
  return bilevel::minimize(3, [weight](Vec x, Vec y) { return -toll_revenue(x, y, weight); }).subject_to(x_at_least(0));
}

Level two_commodities(double weight) {
  const auto cost = [weight](Vec x, Vec y) {
    return 2 * toll_revenue(x, y, weight) + dot({5, 7, 14, 7, 2, 4, 29, 20, 12, 8, 5, 2}, y.tail(12));
  };
  const auto balance = [weight](Vec, Vec y) {
    return both_ways({y[6] + y[7] + y[8] - 1, y[9] + y[10] + y[11] - 1, y[12] + y[13] + y[14] - 1,
                      y[15] + y[16] + y[17] - 1, y[0] + y[4] - y[6] + y[12], weight * (y[1] + y[5]) - y[9] + y[15],
                      y[2] - y[0] - y[7] + y[13], weight * (y[3] - y[1]) - y[10] + y[16], y[14] - y[2] - y[4] - y[8],
                      y[17] - weight * (y[3] + y[5]) - y[11]});
  };
  return bilevel::minimize(18, cost).subject_to(balance).subject_to(y_at_least(0));
}

Rows two_journeys(Vec /*x*/, Vec y) { return both_ways({y[0] + y[1] - 1, y[2] + y[3] - 1}); }

}  // namespace

void add_design_problems(List& list) {
  // Design centring: the largest disc, upright ellipse, ellipse and box inside a region.
  constexpr auto bounded_part_note =
      "best_F holds for the bounded part of the region; its unbounded part has lower values.";
  list.add(
      "DesignCentringP1", minimize(3, [](Vec x, Vec) { return -pi * pow(x[2], 2); }).subject_to(inside_region),
      centring_follower(
          [](Vec x, const Expr& a, const Expr& b) { return pow(a - x[0], 2) + pow(b - x[1], 2) <= pow(x[2], 2); }),
      {.best = {-1.860647,
                {0.74857251, -0.23041411, 0.76958589, -0.00840052, -0.09165436, 0.93522451, 0.51619387, 0.74857251,
                 -1}},
       .note = std::string(bounded_part_note) + " F is that of BOLIB's formula sheet, whose code cubes the radius."});

  list.add(
      "DesignCentringP2",
      minimize(4, [](Vec x, Vec) { return -pi * x[2] * x[3]; }).subject_to(inside_region).subject_to(+[](Vec x, Vec) {
        return std::array{x[2] <= 1, x[3] <= 1};
      }),
      centring_follower([](Vec x, const Expr& a, const Expr& b) {
        return pow(a - x[0], 2) / pow(x[2], 2) + pow(b - x[1], 2) / pow(x[3], 2) <= 1;
      }),
      {.start = std::vector(10, 10.0),
       .best = {-3.483816,
                {2.01265357, -0.49973766, -2.21670287, -0.50026234, -0.16722794, -0.40893513, 3.65809322, -0.16452331,
                 2.01265357, -1}},
       .note = std::string(bounded_part_note) + " g is that of BOLIB's formula sheet, whose code drops the 1."});

  list.add("DesignCentringP3",
           minimize(6, [](Vec x, Vec) { return -pi * abs(x[2] * x[5] - x[3] * x[4]); }).subject_to(inside_region),
           centring_follower(in_sheared_ellipse),
           {.start = {1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 1, 1},
            .best = {-3.723369,
                     {2.3173785, -0.43646703, 2.33244079, 0.2534886, -0.30288947, 0.47521299, -0.02393226, -0.15470054,
                      3.61880215, -0.15470054, 3.35726559, -1}},
            .note = bounded_part_note});

  list.add("DesignCentringP4",
           minimize(4, [](Vec x, Vec) { return -(x[0] - x[2]) * (x[1] - x[3]); }).subject_to(inside_region),
           minimize(6, room_to_spare).subject_to(in_box),
           {.best = {-3.079174, {3.6188, -0.1547, -0.0239, -1, -0.0239, -0.1547, 3.6188, -0.1547, 0.0881, -1}},
            .note = bounded_part_note});

  // Network design: the leader buys capacity 1 + x on five roads, and traffic y settles into its equilibrium.
  constexpr auto pole_note = "Both objectives divide by 1 + x, so a point must satisfy the leader's rows strictly.";
  const auto traffic = minimize(5, [](Vec x, Vec y) { return travel_time(x, y, 0.5); })
                           .subject_to(traffic_balance)
                           .subject_to(y_at_least(0));
  list.add("NetworkDesignP1",
           minimize(5, [](Vec x, Vec y) { return travel_time(x, y, 1) + 100 * x.sum(); }).subject_to(x_at_least(-1)),
           traffic,
           {.start = std::vector(10, 0.0),
            .published = {300.5, 419.8},
            .best = {299.4738,
                     {-0.99999923, 0.89970279, -0.99999989, -0.99999414, -0.40046325, 1.234e-05, 5.99998766, 2.7e-06,
                      1.503e-05, 5.99998497}},
            .note = pole_note});

  list.add("NetworkDesignP2",
           minimize(5, [](Vec x, Vec y) { return travel_time(x, y, 1) + x.sum(); }).subject_to(x_at_least(-1)), traffic,
           {.start = std::vector(10, 0.0),
            .published = {142.9, 81.95},
            .best = {142.8948, {-0.999818, 17.973286, 4.999992, 17.974239, -0.999996, 0, 6, 6, 6, 0}},
            .note = pole_note});
}

void add_toll_problems(List& list) {
  // Toll setting: the leader collects tolls x on some arcs, and the flow y takes the cheapest routes.
  list.add(
      "TollSettingP1",
      minimize(3, [](Vec x, Vec y) { return -(x[0] * y[2] + x[1] * y[3] + x[2] * y[7]); }).subject_to(x_at_least(0)),
      minimize(8,
               [](Vec x, Vec y) {
                 return 2 * y[0] + 6 * y[1] + (5 + x[0]) * y[2] + x[1] * y[3] + 4 * y[4] + 2 * y[5] + 6 * y[6] +
                        x[2] * y[7];
               })
          .subject_to(+[](Vec, Vec y) {
            return both_ways({y[0] + y[1] + y[2] - 1, y[3] + y[4] - y[0], y[5] + y[6] - y[1] - y[3], y[7] - y[4] - y[5],
                              y[2] + y[6] + y[7] - 1});
          })
          .subject_to(y_at_least(0)),
      {.start = {0, 5, 5, 0, 1, 0, 0, 0, 1, 0, 0},
       .published = {-7, 12},
       .best = {-7, {7, 4, 6, 0, 0, 1, 0, 0, 0, 0, 0}}});

  list.add("TollSettingP2", toll_collector(1), two_commodities(1),
           {.start = {0, 0, 0, 0, 0, 0, 10, 1, 0, 1, 0, 0, 0, 10, 0, 0, 0, 1, 0, 0, 10},
            .published = {-4.5, 32},
            .best = {-4.500374, {0.720616, 3.779384, 138.557055, 1,        0, 1, 9.9e-05, 0, 0, 1, 0,
                                 0,        0,        9.9e-05,    0.999901, 0, 0, 1,       0, 0, 1}}});

  list.add("TollSettingP3", toll_collector(10), two_commodities(10),
           {.start = {0, 0, 0, 0, 0, 0, 10, 1, 0, 1, 0, 0, 0, 10, 0, 0, 0, 1, 0, 0, 10},
            .published = {-3.5, 32},
            .best = {-4.5, {7.22, 3.5, 4.5, 0, 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 1, 0, 0, 1}}});

  list.add(
      "TollSettingP4", minimize(2, [](Vec x, Vec y) { return -x[0] * (y[1] + y[2]) - x[1] * y[2]; }),
      minimize(4, [](Vec x,
                     Vec y) { return 8 * y[0] + (3 + 2 * x[0]) * y[1] + (3 + 2 * x[0] + 2 * x[1]) * y[2] + 6 * y[3]; })
          .subject_to(two_journeys)
          .subject_to(y_at_least(0)),
      {.published = {-4, 14}, .best = {-4, {2.5, -1, 0, 1, 1, 0}}});

  list.add("TollSettingP5", minimize(1, [](Vec x, Vec y) { return -x[0] * (y[1] + y[2]); }),
           minimize(4, [](Vec x, Vec y) { return 8 * y[0] + (3 + 2 * x[0]) * y[1] + (4 + 2 * x[0]) * y[2] + 6 * y[3]; })
               .subject_to(two_journeys)
               .subject_to(y_at_least(0)),
           {.published = {-2.5, 14}, .best = {-2.5, {2.5, 0, 1, 0, 1}}});
}

}  // namespace bolib::detail
