// Seeded random formulas that run both on Expr and on plain numbers, so that the second can judge the first.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <random>
#include <type_traits>
#include <vector>

#include <bilevel/expression/constraint.hpp>
#include <bilevel/expression/functions.hpp>

namespace random_formula {

/// The same numbers with every standard library.
class Source {
 public:
  explicit Source(int seed) : engine_(static_cast<std::uint64_t>(seed)) {}

  double uniform(double lo, double hi) { return lo + (hi - lo) * static_cast<double>(engine_() >> 11U) * 0x1p-53; }
  std::size_t below(std::size_t count) { return engine_() % count; }

 private:
  std::mt19937_64 engine_;
};

/// Each step combines earlier ones, so subexpressions are shared. It is defined everywhere, and grows mildly.
class Formula {
 public:
  Formula(Source& source, std::size_t variables, std::size_t length, bool with_kinks) {
    for (std::size_t known = variables; known < variables + length; ++known)
      steps_.push_back({source.below(with_kinks ? smooth_rules + kinked_rules : smooth_rules),
                        known - 1 - source.below(std::min<std::size_t>(known, 3)), source.below(known),
                        source.uniform(-2, 2)});
  }

  template <class T>
  T operator()(std::vector<T> values) const {
    for (const Step& step : steps_) values.push_back(apply<T>(step.rule, values[step.a], values[step.b], step.weight));
    return values.back() + values[values.size() - 2];
  }

 private:
  static constexpr std::size_t smooth_rules = 18, kinked_rules = 4;

  struct Step {
    std::size_t rule, a, b;
    double weight;
  };

  template <class T>
  static T apply(std::size_t rule, const T& a, const T& b, const T& weight) {
    using namespace std;
    switch (rule) {
      case 0: return a + weight * b;
      case 1: return a - b;
      case 2: return a * b / 2;
      case 3: return a / (1 + b * b);
      case 4: return pow(a - weight, 2) / 4;
      case 5: return pow(tanh(a), 3) - b;
      case 6: return pow(2 + sin(a), cos(b));
      case 7: return sqrt(1 + a * a) * weight;
      case 8: return exp(-(a - b) * (a - b));
      case 9: return log(1 + a * a + b * b);
      case 10: return sin(2 * weight * a) + b;
      case 11: return tan(sin(a)) * cos(b);
      case 12: return atan2(a, 1 + b * b);
      case 13: return asin(erf(a) / 2) + acos(erfc(b) / 3);
      case 14: return asinh(a) - acosh(2 + b * b);
      case 15: return sinh(atan(a)) / cosh(sin(b));
      case 16: return cbrt(1 + a * a) + atanh(cos(b) / 2);
      case 17: return expm1(sin(a)) - log1p(b * b);
      case 18: return abs(a - weight);
      case 19: return min(a, b + weight);
      case 20: return max(a, weight * b);
      default: break;
    }
    // The branch not taken is mostly outside its domain.
    if constexpr (std::is_arithmetic_v<T>)
      return a > weight ? log(sqrt(max(a - weight, b - 5) + T{0.25})) : b;
    else
      return select(a > weight, log(sqrt(max(a - weight, b - 5) + 0.25)), b);
  }

  std::vector<Step> steps_;
};

}  // namespace random_formula
