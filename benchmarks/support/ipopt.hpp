// Ipopt on the KKT reformulation, with sparse exact Jacobians and Hessians.

#pragma once

#include <IpIpoptApplication.hpp>
#include <IpIpoptData.hpp>
#include <IpTNLP.hpp>
#include <algorithm>
#include <limits>
#include <stdexcept>
#include <string>

#include "support/kkt.hpp"

namespace bench {

/// One stage of the relaxation. It starts from the point and the multipliers at which the last one ended.
class IpoptStage : public Ipopt::TNLP {
 public:
  IpoptStage(KktProgram& program, Table<double>& z)
      : program_(&program),
        pattern_(&program.pattern()),
        rows_(pattern_->rows()),
        jacobian_{pattern_->functions[Pattern::f].gradient.last, pattern_->gradient_variables.count()},
        z_(&z) {}

  double t = 0;
  int iterations = 0;  ///< Of all stages.

  bool get_nlp_info(int& variables, int& rows, int& jacobian_entries, int& hessian_entries,
                    IndexStyleEnum& style) override {
    variables = program_->variables();
    rows = rows_.size();
    jacobian_entries = jacobian_.size();
    hessian_entries = pattern_->hessian_entries.count();
    style = C_STYLE;
    return true;
  }

  bool get_bounds_info(int, double* lower, double* upper, int, double* row_lower, double* row_upper) override {
    std::ranges::copy(program_->box().lower, lower);
    std::ranges::copy(program_->box().upper, upper);
    for (const int row : rows_) {
      *row_lower++ = pattern_->is_equality(row) ? 0 : -std::numeric_limits<double>::infinity();
      *row_upper++ = program_->limit(row, t);
    }
    return true;
  }

  bool get_starting_point(int, bool, double* z, bool wants_bounds, double* of_lower, double* of_upper, int,
                          bool wants_rows, double* of_rows) override {
    std::ranges::copy(*z_, z);
    if (wants_bounds) std::ranges::copy(of_lower_, of_lower);
    if (wants_bounds) std::ranges::copy(of_upper_, of_upper);
    if (wants_rows) std::ranges::copy(of_rows_, of_rows);
    return true;
  }

  bool eval_f(int, const double* z, bool, double& value) override {
    value = program_->at(z, Order::values).values()[Pattern::F];
    return true;
  }

  bool eval_grad_f(int variables, const double* z, bool, double* gradient) override {
    const double* const entries = program_->at(z, Order::gradients).gradients();
    std::fill_n(gradient, variables, 0.0);
    for (const int entry : pattern_->functions[Pattern::F].gradient)
      gradient[pattern_->gradient_variables[entry]] = entries[entry];
    return true;
  }

  bool eval_g(int, const double* z, bool, int rows, double* values) override {
    std::copy_n(program_->at(z, Order::values).values() + rows_.first, rows, values);
    return true;
  }

  bool eval_jac_g(int, const double* z, bool, int, int entries, int* rows, int* columns, double* values) override {
    if (values != nullptr) {
      std::copy_n(program_->at(z, Order::gradients).gradients() + jacobian_.first, entries, values);
      return are_finite(values, entries);
    }
    for (const int row : rows_) rows = std::fill_n(rows, pattern_->functions[row].gradient.size(), row - rows_.first);
    std::copy_n(pattern_->gradient_variables.data() + jacobian_.first, entries, columns);
    return true;
  }

  /// Ipopt adds up entries that share a position.
  bool eval_h(int, const double* z, bool, double of_objective, int, const double* of_rows, bool, int count, int* rows,
              int* columns, double* values) override {
    if (values == nullptr) {
      for (const auto& [i, j] : pattern_->hessian_entries) {
        *rows++ = i;
        *columns++ = j;
      }
      return true;
    }
    const double* const entries = program_->at(z, Order::hessians).hessians();
    for (const int entry : pattern_->functions[Pattern::F].hessian) values[entry] = of_objective * entries[entry];
    for (const int row : rows_)
      for (const int entry : pattern_->functions[row].hessian)
        values[entry] = of_rows[row - rows_.first] * entries[entry];
    return are_finite(values, count);
  }

  void finalize_solution(Ipopt::SolverReturn, int variables, const double* z, const double* of_lower,
                         const double* of_upper, int rows, const double*, const double* of_rows, double,
                         const Ipopt::IpoptData* data, Ipopt::IpoptCalculatedQuantities*) override {
    z_->assign(z, z + variables);
    of_lower_.assign(of_lower, of_lower + variables);
    of_upper_.assign(of_upper, of_upper + variables);
    of_rows_.assign(of_rows, of_rows + rows);
    if (data != nullptr) iterations += data->iter_count();
  }

 private:
  /// Ipopt checks values, but hands derivatives to MUMPS as they are.
  static bool are_finite(const double* values, int count) { return Eigen::VectorXd::Map(values, count).allFinite(); }

  KktProgram* program_;
  const Pattern* pattern_;
  Range rows_, jacobian_;
  Table<double>* z_;
  Table<double> of_lower_, of_upper_, of_rows_;  // multipliers
};

struct IpoptSettings {
  double first_relaxation = relaxations.front();
  bool adaptive_barrier = false;
  int max_iterations = 3000;  ///< Of one stage.
};

struct IpoptEnd {
  bool converged = false;
  int iterations = 0;
};

class IpoptPeer {
 public:
  explicit IpoptPeer(const IpoptSettings& settings)
      : first_relaxation_(settings.first_relaxation), application_(IpoptApplicationFactory()) {
    const auto options = application_->Options();
    options->SetIntegerValue("print_level", 0);
    options->SetStringValue("sb", "yes");   // no banner
    options->SetNumericValue("tol", 1e-6);  // as for solve
    options->SetIntegerValue("max_iter", settings.max_iterations);
    options->SetStringValue("mu_strategy", settings.adaptive_barrier ? "adaptive" : "monotone");
    options->SetIntegerValue("mumps_mem_percent", 20);  // it grows on demand, and the default 1000 costs time
    // Without these, a warm start is first pushed well away from its bounds.
    for (const char* push : {"warm_start_bound_push", "warm_start_bound_frac", "warm_start_slack_bound_push",
                             "warm_start_slack_bound_frac", "warm_start_mult_bound_push"})
      options->SetNumericValue(push, 1e-9);
    const std::string no_options_file;
    if (application_->Initialize(no_options_file) != Ipopt::Solve_Succeeded)
      throw std::runtime_error("Ipopt could not start");
  }

  /// Moves z from a start to where the last stage ends.
  IpoptEnd run(KktProgram& program, Table<double>& z) {
    auto* const stage = new IpoptStage(program, z);
    const Ipopt::SmartPtr<Ipopt::TNLP> owner = stage;
    const bool converged = program.relax(z, first_relaxation_, [&](double t) {
      const bool warm = t < first_relaxation_;
      stage->t = t;
      const auto options = application_->Options();
      options->SetStringValue("warm_start_init_point", warm ? "yes" : "no");
      options->SetNumericValue("mu_init", warm ? 0.1 * t : 0.1);  // the default, shrunk with the products' room
      const auto status = warm ? application_->ReOptimizeTNLP(owner) : application_->OptimizeTNLP(owner);
      return status == Ipopt::Solve_Succeeded || status == Ipopt::Solved_To_Acceptable_Level;
    });
    return {converged, stage->iterations};
  }

 private:
  double first_relaxation_;
  Ipopt::SmartPtr<Ipopt::IpoptApplication> application_;
};

}  // namespace bench
