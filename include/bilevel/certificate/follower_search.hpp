#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>

#include <bilevel/certificate/setting.hpp>
#include <bilevel/descent/follower.hpp>
#include <bilevel/descent/random.hpp>

namespace bilevel::detail {

struct SearchEffort {
  int samples, solves;
  int scan = 0;  // further samples along each axis, which find the wells of a sum of one-variable terms
};

/// Looks for a y that the follower would prefer: samples first, then local solves from the most promising.
class FollowerSearch {
 public:
  FollowerSearch(const Setting& setting, Follower& follower)
      : setting_(&setting), follower_(&follower), gauge_(setting) {}

  /// Whether a local solve ended at a feasible y with f below `target`.
  bool beats(const Response& response, double target) {
    return response.charged_value < target && gauge_.measure(response.point, Scope::follower).is_admissible();
  }

  /// A local solve from this y, at the x of `point`, if it ends below `target`.
  std::optional<Response> try_from(Table<double> point, const double* y, double target) {
    const Sizes& sizes = setting_->pattern().sizes;
    std::copy_n(y, sizes.y, point.data() + sizes.x);
    Response response = follower_->respond(point, {}, target);
    if (response.outcome == Outcome::optimal || response.outcome == Outcome::outdone) ++completed_;
    if (!beats(response, target)) return std::nullopt;
    return response;
  }

  std::optional<Response> run(const Table<double>& point, double target, const SearchEffort& effort, Random& random) {
    const Sizes& sizes = setting_->pattern().sizes;
    box_ = setting_->geometry.bounds.followers;
    const Box& own = follower_->bounds_at(point);
    std::copy(own.lower.begin(), own.lower.end(), box_.lower.begin() + sizes.x);
    std::copy(own.upper.begin(), own.upper.end(), box_.upper.begin() + sizes.x);

    completed_ = 0;
    samples_.clear();
    ys_.clear();
    for (int k = 0; k < effort.samples && !setting_->deadline.passed(); ++k) draw(point, k, random);
    for (int j = sizes.x; j < point.count() && effort.scan > 0 && !setting_->deadline.passed(); ++j)
      scan(point, j, effort.scan, random);
    const int best = std::min((effort.solves + 1) / 2, samples_.count());
    std::partial_sort(samples_.begin(), samples_.begin() + best, samples_.end());
    for (int k = 0; k < std::min(effort.solves, samples_.count()); ++k) {
      // The best samples crowd around y itself, so the other half of the solves start anywhere.
      if (k >= best) std::swap(samples_[k], samples_[k + random.below(samples_.count() - k)]);
      if (auto rival = try_from(point, &ys_[samples_[k].first_y], target)) return rival;
    }
    return std::nullopt;
  }

  /// The local solves of the last run that reached an end. The others are no evidence.
  [[nodiscard]] int completed() const { return completed_; }

 private:
  struct Sample {
    double violation, f;
    int first_y;

    bool operator<(const Sample& other) const { return std::pair(violation, f) < std::pair(other.violation, other.f); }
  };

  /// At every distance in turn.
  void draw(const Table<double>& point, int k, Random& random) {
    static constexpr std::array<double, 7> reaches{1, 3, 0.3, 1, 30, 0.03, 1000};
    const double reach = reaches[static_cast<std::size_t>(k) % reaches.size()];
    trial_ = point;
    for (int j = setting_->pattern().sizes.x; j < trial_.count(); ++j)
      trial_[j] = setting_->geometry.sample(box_, j, point[j], reach, random.uniform());
    add_trial();
  }

  /// Evenly along one axis, near and far. Only the dips are kept.
  void scan(const Table<double>& point, int j, int count, Random& random) {
    trial_ = point;
    for (const double reach : {0.2, 1.0, 5.0}) {
      const int first = samples_.count();
      for (int k = 0; k < count; ++k) {
        trial_[j] = setting_->geometry.sample(box_, j, point[j], reach, (k + random.uniform()) / count);
        add_trial();
      }
      int kept = first;
      for (int k = first; k < samples_.count(); ++k)
        if ((k == first || samples_[k] < samples_[k - 1]) &&
            (k + 1 == samples_.count() || !(samples_[k + 1] < samples_[k])))
          samples_[kept++] = samples_[k];
      samples_.grow(kept);
    }
  }

  void add_trial() {
    const Pattern& pattern = setting_->pattern();
    Evaluator<double>& evaluator = gauge_.evaluator();
    evaluator.evaluate(trial_.data(), Order::values, Scope::follower);
    double violation = 0;
    for (const int row : pattern.follower_rows()) {
      const double value = evaluator.values()[row] / setting_->geometry.scale[row];
      violation += pattern.is_equality(row) ? std::abs(value) : std::max(value, 0.0);
    }
    const double f = evaluator.values()[Pattern::f];
    if (!std::isfinite(violation + f)) return;
    samples_.push_back({violation > Minimizer::nearly_feasible ? violation : 0, f, ys_.count()});
    ys_.insert(ys_.end(), trial_.begin() + pattern.sizes.x, trial_.end());
  }

  const Setting* setting_;
  Follower* follower_;
  Gauge gauge_;
  Box box_;
  Table<Sample> samples_;
  Table<double> ys_, trial_;
  int completed_ = 0;
};

}  // namespace bilevel::detail
