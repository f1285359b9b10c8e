#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <utility>

#include <bilevel/problem/model.hpp>
#include <bilevel/problem/pattern.hpp>
#include <bilevel/problem/problem.hpp>
#include <bilevel/support/interruption.hpp>

namespace bilevel::detail {

/// How every solver sees every model: values and sparse derivatives along a Pattern, both objectives to minimise.
/// Evaluating allocates nothing. A copy shares no mutable state, so each thread takes its own.
template <std::floating_point Scalar>
class Evaluator {
 public:
  /// A model must outlive its evaluators, unless it is a Problem.
  template <ProblemModel P>
  explicit Evaluator(const P& problem) {
    if constexpr (std::derived_from<P, Problem> && std::same_as<Scalar, double>)
      adopt(snapshot_of(problem));
    else
      adopt_dense(problem);
  }

  explicit Evaluator(std::shared_ptr<const Snapshot> snapshot)
    requires std::same_as<Scalar, double>
  {
    adopt(std::move(snapshot));
  }

  [[nodiscard]] const Pattern& pattern() const { return *pattern_; }

  /// The expression graph, or null if the model has none.
  [[nodiscard]] const Compiled* compiled() const { return compiled_; }

  /// Moves to `point`, x then y.
  void evaluate(const Scalar* point, Order order, Scope scope = Scope::whole) {
    for (int i = 0; i < first_value_; ++i) slots_[i] = point[i];
    spend(2 * std::int64_t{slots_.count()});
    scope_ = scope;
    reached_ = -1;
    if (model_) model_(slots_.data());
    extend(order);
  }

  /// Adds higher derivatives at the same point.
  void extend(Order order) {
    if constexpr (std::same_as<Scalar, double>) {
      if (compiled_ == nullptr) return;
      const Tape* const tapes = &compiled_->tape(scope_, Order::values);
      if (reached_ < 0) run(tapes[0], slots_.data());
      if (reached_ < 1 && order >= Order::gradients) run(tapes[1], slots_.data());
      if (reached_ < 2 && order >= Order::hessians) run(tapes[2], slots_.data());
      reached_ = std::max(reached_, static_cast<int>(order));
    }
  }

  [[nodiscard]] const Scalar* point() const { return slots_.data(); }
  [[nodiscard]] const Scalar* values() const { return slots_.data() + first_value_; }
  [[nodiscard]] const Scalar* gradients() const { return slots_.data() + first_gradient_; }
  [[nodiscard]] const Scalar* hessians() const { return slots_.data() + first_hessian_; }

  /// Pattern::F or Pattern::f, in the user's own sense.
  [[nodiscard]] Scalar objective(int function) const { return as_stated(function, values()[function]); }
  [[nodiscard]] Scalar as_stated(int function, Scalar value) const {
    return static_cast<Scalar>(sign_of(senses_, function)) * value;
  }

  /// What is not finite up to this order, as "the gradient of g[2]". Empty if all is.
  [[nodiscard]] std::string non_finite(Order order) const {
    const auto finite = [](const Scalar* entries, Range range) {
      return std::ranges::all_of(range, [&](int k) { return std::isfinite(entries[k]); });
    };
    const auto& functions = pattern_->functions;
    for (int i = 0; i < functions.count(); ++i)
      if (!std::isfinite(values()[i])) return pattern_->name(i);
    for (int i = 0; i < functions.count() && order >= Order::gradients; ++i)
      if (!finite(gradients(), functions[i].gradient)) return "the gradient of " + pattern_->name(i);
    for (int i = 0; i < functions.count() && order >= Order::hessians; ++i)
      if (!finite(hessians(), functions[i].hessian)) return "the Hessian of " + pattern_->name(i);
    return {};
  }

 private:
  void adopt(std::shared_ptr<const Snapshot> snapshot) {
    compiled_ = &snapshot->compiled();
    senses_ = snapshot->senses;
    slots_ = compiled_->slots();
    copy_cost_.work = 5.0 * slots_.count();
    lay_out({std::move(snapshot), &compiled_->pattern()});
  }

  template <ProblemModel P>
  void adopt_dense(const P& problem) {
    using Out = typename P::Evaluation;
    const Sizes sizes = problem.sizes();
    senses_ = senses_of(problem);
    lay_out(std::make_shared<const Pattern>(dense_pattern(sizes, integers_of(problem))));
    slots_.resize(first_hessian_ + pattern_->hessian_entries.count());
    copy_cost_.work = 15.0 * slots_.count();
    Out zero(sizes);
    model_ = [&problem, pattern = pattern_.get(), senses = senses_, out = std::move(zero),
              x = typename Out::X(Out::X::Zero(sizes.x)),
              y = typename Out::Y(Out::Y::Zero(sizes.y))](Scalar* slots) mutable {
      for (Eigen::Index i = 0; i < x.size(); ++i) x[i] = static_cast<ScalarOf<P>>(*slots++);
      for (Eigen::Index i = 0; i < y.size(); ++i) y[i] = static_cast<ScalarOf<P>>(*slots++);
      const Watch uninterrupted(nullptr);  // the model may itself use the library
      problem.evaluate(x, y, out);
      pack(out, *pattern, senses, slots);
    };
  }

  template <class Out>
  static void pack(const Out& out, const Pattern& pattern, const Senses& senses, Scalar* values) {
    const int variables = pattern.variables();
    const Sizes& sizes = pattern.sizes;
    require(std::ssize(out.G) == sizes.G && std::ssize(out.H) == sizes.H && std::ssize(out.g) == sizes.g &&
                std::ssize(out.h) == sizes.h,
            "the model's evaluate changed the number of rows in `out`");
    Scalar* gradients = values + pattern.functions.count();
    Scalar* hessians = gradients + pattern.gradient_variables.count();
    for_each_function(out, [&](int number, const auto& function) {
      require_derivative_sizes(pattern, number, function);
      const auto sign = static_cast<Scalar>(sign_of(senses, number));
      values[number] = sign * static_cast<Scalar>(function.value);
      for (int i = 0; i < variables; ++i) {
        *gradients++ = sign * static_cast<Scalar>(function.gradient[i]);
        for (int j = 0; j <= i; ++j) *hessians++ = sign * static_cast<Scalar>(function.hessian(i, j));
      }
    });
  }

  void lay_out(std::shared_ptr<const Pattern> pattern) {
    pattern_ = std::move(pattern);
    first_value_ = pattern_->variables();
    first_gradient_ = first_value_ + pattern_->functions.count();
    first_hessian_ = first_gradient_ + pattern_->gradient_variables.count();
  }

  /// A copy of a large model takes long enough to be announced.
  struct CopyCost {
    double work = 0;

    CopyCost() = default;
    CopyCost(const CopyCost& other) : work(other.work) { afford(work); }
    CopyCost(CopyCost&&) noexcept = default;
    CopyCost& operator=(const CopyCost&) = default;
    CopyCost& operator=(CopyCost&&) noexcept = default;
    ~CopyCost() = default;
  };

  CopyCost copy_cost_;
  std::shared_ptr<const Pattern> pattern_;  // keeps the snapshot alive, if there is one
  const Compiled* compiled_ = nullptr;
  std::function<void(Scalar*)> model_;  // fills all slots at once
  Senses senses_;
  Table<Scalar> slots_;
  int first_value_ = 0, first_gradient_ = 0, first_hessian_ = 0;
  Scope scope_ = Scope::whole;
  int reached_ = -1;  // the highest order computed at this point
};

}  // namespace bilevel::detail
