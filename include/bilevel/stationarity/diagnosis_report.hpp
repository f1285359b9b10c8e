#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <locale>
#include <ostream>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include <bilevel/stationarity/diagnosis.hpp>

namespace bilevel {
namespace detail {

/// A diagnosis as text, whatever the format and locale of the stream that it goes to.
template <std::floating_point Scalar>
class DiagnosisReport {
 public:
  explicit DiagnosisReport(const BasicDiagnosis<Scalar>& diagnosis) : d_(&diagnosis) {
    text_.imbue(std::locale::classic());
    text_.precision(3);
    text_ << "The point, at lambda = " << d_->lambda << " and mu = " << d_->mu << '\n';
    if (!d_->non_finite.empty()) {
      text_ << "  Nothing can be tested: " << d_->non_finite << " is not finite.\n";
      return;
    }
    write_point();
    write_conditions();
    write_conclusions();
  }

  [[nodiscard]] std::string text() const { return text_.str(); }

 private:
  void write_point() {
    line("residual") << d_->residual << ", smoothed " << d_->smoothed_residual << '\n';
    line("least-squares gradient") << d_->least_squares_gradient << '\n';
    line("largest violation") << d_->violation << '\n';
    line("active rows") << listed(d_->active_rows) << '\n';
  }

  void write_conditions() {
    std::vector<std::string> pairs;
    pairs.reserve(d_->degenerate_pairs.size());
    for (const auto& [multiplier, row] : d_->degenerate_pairs)
      pairs.push_back(std::string("(").append(multiplier).append(", ").append(row).append(")"));

    text_ << "Conditions\n";
    condition("strict complementarity", d_->strict_complementarity)
        << (pairs.empty() ? "" : "; at (0, 0): " + listed(pairs)) << '\n';
    condition("lower-level regularity (2.1)", d_->lower_level_regularity) << '\n';
    condition("upper-level regularity (2.2)", d_->upper_level_regularity) << '\n';
    condition("LLICQ (3.5)", d_->llicq) << '\n';
    condition("ULICQ (3.5)", d_->ulicq) << '\n';
    condition("positive definite Hessian", d_->positive_definite_hessian)
        << "; eigenvalues " << d_->positive_definite_hessian.margin << " to " << d_->largest_eigenvalue << '\n';
    condition("lambda < c_mu", d_->lambda_below_c_mu);
    if (std::isfinite(d_->c_mu)) text_ << "; c_mu = " << d_->c_mu;
    text_ << '\n';
    condition("Assumption 4.5, nonzero rows", d_->nonzero_rows) << '\n';
    condition("Assumption 4.6, dominance", d_->diagonal_dominance) << '\n';
  }

  void write_conclusions() {
    text_ << "The Gauss-Newton step\n";
    condition("full rank of the Jacobian", d_->full_rank)
        << "; rank " << d_->rank << " of " << d_->unknowns << ", condition number " << d_->condition_number << '\n';
    theorem("Theorem 3.3", d_->theorem_3_3);
    theorem("Theorem 4.3", d_->theorem_4_3);
    theorem("Theorem 4.8", d_->theorem_4_8);

    line("contraction factor");
    if (std::isnan(d_->contraction_factor))
      text_ << "unknown: the functions are not finite next to this point\n";
    else if (!d_->full_rank.holds)
      text_ << "none without full rank\n";
    else
      text_ << d_->contraction_factor << ", by Theorem 3.5\n";

    line("observed order");
    if (d_->convergence)
      text_ << d_->convergence->order << "; the last error is " << d_->convergence->rate << " of the one before\n";
    else
      text_ << "unknown: it needs a history that ends in three shrinking errors\n";
  }

  std::ostream& line(std::string_view label) {
    constexpr std::size_t width = 30;  // the longest label, and a gap
    return text_ << "  " << label << std::string(width - label.size(), ' ');
  }

  std::ostream& condition(std::string_view label, const BasicCondition<Scalar>& tested) {
    line(label) << (tested.holds ? "holds, " : "fails, ");
    if (std::isnan(tested.margin)) return text_ << "undefined";
    if (tested.holds && std::isinf(tested.margin)) return text_ << "no row to test";
    return text_ << "margin " << tested.margin;
  }

  void theorem(std::string_view label, const typename BasicDiagnosis<Scalar>::Theorem& tested) {
    line(label) << (tested.applies ? "applies" : "does not apply; it lacks " + listed(tested.lacks)) << '\n';
  }

  static std::string listed(const std::vector<std::string>& names) {
    constexpr std::size_t shown = 8;
    if (names.empty()) return "none";
    std::string list = names.front();
    for (std::size_t i = 1; i < std::min(shown, names.size()); ++i) list.append(", ").append(names[i]);
    return names.size() > shown ? list + ", ... (" + std::to_string(names.size()) + " in all)" : list;
  }

  const BasicDiagnosis<Scalar>* d_;
  std::ostringstream text_;
};

}  // namespace detail

template <std::floating_point Scalar>
std::ostream& operator<<(std::ostream& out, const BasicDiagnosis<Scalar>& diagnosis) {
  return out << detail::DiagnosisReport<Scalar>(diagnosis).text();
}

}  // namespace bilevel
