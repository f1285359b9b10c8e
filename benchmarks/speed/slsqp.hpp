// NLopt's SLSQP on the KKT reformulation, with exact gradients.

#pragma once

#include <nlopt.h>

#include <algorithm>
#include <memory>
#include <stdexcept>

#include "support/kkt.hpp"

namespace bench {

class SlsqpPeer {
 public:
  explicit SlsqpPeer(KktProgram& program)
      : program_(&program),
        optimizer_(nlopt_create(NLOPT_LD_SLSQP, static_cast<unsigned>(program.variables())), nlopt_destroy) {
    nlopt_opt optimizer = optimizer_.get();
    const Table<double> tolerances(program.pattern().rows().size(), row_tolerance);
    const auto count = [](Range rows) { return static_cast<unsigned>(rows.size()); };
    for (const nlopt_result result :
         {nlopt_set_min_objective(optimizer, objective, this),
          nlopt_set_lower_bounds(optimizer, program.box().lower.data()),
          nlopt_set_upper_bounds(optimizer, program.box().upper.data()),
          nlopt_add_inequality_mconstraint(optimizer, count(program.inequalities()), rows<&KktProgram::inequalities>,
                                           this, tolerances.data()),
          nlopt_add_equality_mconstraint(optimizer, count(program.equalities()), rows<&KktProgram::equalities>, this,
                                         tolerances.data()),
          nlopt_set_xtol_rel(optimizer, step_tolerance), nlopt_set_xtol_abs1(optimizer, step_tolerance),
          nlopt_set_maxeval(optimizer, most_evaluations)})
      if (result != NLOPT_SUCCESS) throw std::runtime_error("NLopt refused the program");
  }

  // NLopt holds this object's address.
  SlsqpPeer(const SlsqpPeer&) = delete;
  SlsqpPeer& operator=(const SlsqpPeer&) = delete;

  /// Moves z from a start to where the last stage ends.
  void run(Table<double>& z) {
    program_->relax(z, relaxations.front(), [&](double t) {
      t_ = t;
      double value = 0;
      const nlopt_result result = nlopt_optimize(optimizer_.get(), z.data(), &value);
      return result > 0 || result == NLOPT_ROUNDOFF_LIMITED;  // the point is then still of use
    });
  }

 private:
  static constexpr double row_tolerance = 1e-8;
  // A finer step or more evaluations cost SLSQP time, and solve no more problems.
  static constexpr double step_tolerance = 1e-4;
  static constexpr int most_evaluations = 40;  // of one stage

  /// The value of a function, and its dense gradient if that is asked for.
  double evaluate(const bilevel::detail::Evaluator<double>& at, int function, double* gradient) const {
    if (gradient != nullptr) {
      const Pattern& pattern = at.pattern();
      std::fill_n(gradient, pattern.variables(), 0.0);
      for (const int entry : pattern.functions[function].gradient)
        gradient[pattern.gradient_variables[entry]] = at.gradients()[entry];
    }
    return at.values()[function] - program_->limit(function, t_);
  }

  static Order order_for(const double* gradient) { return gradient != nullptr ? Order::gradients : Order::values; }

  static double objective(unsigned, const double* z, double* gradient, void* data) {
    const auto& self = *static_cast<const SlsqpPeer*>(data);
    return self.evaluate(self.program_->at(z, order_for(gradient)), Pattern::F, gradient);
  }

  template <Range (KktProgram::*block)() const>
  static void rows(unsigned, double* values, unsigned variables, const double* z, double* jacobian, void* data) {
    const auto& self = *static_cast<const SlsqpPeer*>(data);
    const auto& at = self.program_->at(z, order_for(jacobian));
    for (const int row : (self.program_->*block)()) {
      *values++ = self.evaluate(at, row, jacobian);
      if (jacobian != nullptr) jacobian += variables;
    }
  }

  KktProgram* program_;
  std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimizer_;
  double t_ = 0;
};

}  // namespace bench
