#pragma once

#include <algorithm>
#include <cmath>

#include <bilevel/follower/follower.hpp>
#include <bilevel/nlp/smooth_program.hpp>
#include <bilevel/scaling/scaling.hpp>

namespace bilevel::detail {

/// The leader's problem over x alone, with y(x) continued linearly from one of the follower's answers. Each slope costs
/// a solve of the follower, and reuses its factorisation. So it suits few x and very many y.
class SecantProgram final : public SmoothProgram {
 public:
  SecantProgram(const Evaluator<double>& evaluator, const Scaling& scaling, Follower& follower, const Response& answer)
      : evaluator_(evaluator),
        pattern_(&evaluator_.pattern()),
        base_(answer.point),
        point_(base_),
        n_(pattern_->sizes.x) {
    shape.variables = n_;
    for (int i = 0; i < n_; ++i)
      for (int j = 0; j <= i; ++j) shape.hessian.push_back({i, j});
    for (const int row : pattern_->rows()) {
      const bool involves_y = scaling.bounds.involves_y(*pattern_, row);
      if (involves_y ? pattern_->is_followers(row) : scaling.bounds.is_bound(row)) continue;
      functions_.push_back(row);
      shape.rows.push_back({shape.columns.count(), shape.columns.count() + n_});
      shape.equality.push_back(static_cast<char>(pattern_->is_equality(row)));
      for (int j = 0; j < n_; ++j) shape.columns.push_back(j);
      typical_row.push_back(scaling.scale[row]);
    }
    allocate();
    for (int j = 0; j < n_; ++j) {
      length[j] = scaling.length[j];
      lower[j] = std::max(scaling.bounds.joint.lower[j], base_[j] - reach * length[j]);
      upper[j] = std::min(scaling.bounds.joint.upper[j], base_[j] + reach * length[j]);
      slopes_.push_back(slope(follower, answer, j));
    }
  }

  /// The last x, and the y expected there.
  [[nodiscard]] const Table<double>& point() const { return point_; }

  void evaluate(const double* x) override {
    point_ = base_;
    for (int k = 0; k < n_; ++k)
      for (int j = n_; j < point_.count(); ++j) point_[j] += (x[k] - base_[k]) * slopes_[k][j];
    std::copy_n(x, n_, point_.begin());
    evaluator_.evaluate(point_.data(), Order::values);
    objective = evaluator_.values()[Pattern::F];
    for (int i = 0; i < functions_.count(); ++i) rows[i] = evaluator_.values()[functions_[i]];
  }

  bool differentiate() override {
    evaluator_.extend(Order::hessians);
    objective_scale = 0;
    for (int k = 0; k < n_; ++k) {
      gradient[k] = first_derivative(Pattern::F, k);
      for (int i = 0; i < functions_.count(); ++i) jacobian[i * n_ + k] = first_derivative(functions_[i], k);
      objective_scale = std::max({objective_scale, std::abs(gradient[k]) * length[k],
                                  std::abs(second_derivative(Pattern::F, k, k)) * length[k] * length[k]});
    }
    return all_finite(gradient) && all_finite(jacobian);
  }

  void curve(const Table<double>& multipliers, Table<double>& hessian) override {
    for (int entry = 0; entry < hessian.count(); ++entry) {
      const auto [k, l] = shape.hessian[entry];
      hessian[entry] = second_derivative(Pattern::F, k, l);
      for (int i = 0; i < functions_.count(); ++i)
        hessian[entry] += multipliers[i] * second_derivative(functions_[i], k, l);
    }
  }

 private:
  static constexpr double reach = 4;               // of one step, in lengths
  static constexpr double difference_step = 1e-3;  // in lengths: well above the follower's accuracy

  /// Of (x, y) by x_k, from whichever side the follower can answer on.
  Table<double> slope(Follower& follower, const Response& answer, int k) const {
    Table<double> result(base_.count());
    for (const double step : {difference_step * length[k], -difference_step * length[k]}) {
      Table<double> moved = base_;
      moved[k] += step;
      if (moved[k] < lower[k] || moved[k] > upper[k]) continue;
      const Response response = follower.respond(moved, answer.w);
      if (!(response.charged_value < infinity)) continue;
      for (int j = n_; j < base_.count(); ++j) result[j] = (response.point[j] - base_[j]) / step;
      break;
    }
    result[k] = 1;
    return result;
  }

  [[nodiscard]] double first_derivative(int function, int k) const {
    double sum = 0;
    for (const int entry : pattern_->functions[function].gradient)
      sum += evaluator_.gradients()[entry] * slopes_[k][pattern_->gradient_variables[entry]];
    return sum;
  }

  [[nodiscard]] double second_derivative(int function, int k, int l) const {
    double sum = 0;
    for (const int entry : pattern_->functions[function].hessian) {
      const auto [i, j] = pattern_->hessian_entries[entry];
      sum +=
          evaluator_.hessians()[entry] * (slopes_[k][i] * slopes_[l][j] + (i == j ? 0 : slopes_[k][j] * slopes_[l][i]));
    }
    return sum;
  }

  Evaluator<double> evaluator_;
  const Pattern* pattern_;
  Table<double> base_, point_;
  int n_;
  Table<int> functions_;
  Table<Table<double>> slopes_;
};

}  // namespace bilevel::detail
