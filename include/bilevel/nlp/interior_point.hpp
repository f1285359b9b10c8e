#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <bilevel/nlp/barrier_step.hpp>
#include <bilevel/support/random.hpp>
#include <bilevel/support/steady_slope.hpp>

namespace bilevel::detail {

/// The levels of the central path that count as its end: at first, and if that answer proves too rough.
inline constexpr double final_level = 1e-11, finest_level = 1e-14;

/// Follows the central path of a convex program to a given level, from nothing or from its answer at another x.
/// Without inequalities and kinks there is no path to follow, and this is Newton's method.
class InteriorPoint {
 public:
  /// Throws TooLarge.
  explicit InteriorPoint(const FlatLevel& level)
      : step(level),
        level_(&level),
        has_path_(step.pairs() > 0 || !step.sweeps.kinks().empty()),
        is_quadratic_(level.rows.empty() && degrees(level.graph, true)[level.objective()] <= Degree::quadratic) {}

  BarrierStep step;  // after a solve, it stands at the last iterate but one
  PathPoint at;
  bool is_rough = false;  // whether an answer need only be exact beside its distance from the last

  /// Whether the answer depends on the level by more than the regularisation of equalities.
  [[nodiscard]] bool has_path() const { return has_path_; }
  /// So far, in nanoseconds, very roughly.
  [[nodiscard]] std::int64_t work() const { return work_; }

  void set_x(const double* x) {
    std::copy_n(x, level_->own.first, step.sweeps.variables());
    has_new_x_ = true;
    drift_ = infinity;
  }

  /// From this y alone. The units are read on the way, and then stay, so that the path is a function of x.
  bool solve_from(const double* y, double target, bool may_start_at_origin = true) {
    constexpr int most_readings = 6;
    constexpr double rough = 1e-3;
    at.y.assign(y, y + step.size());
    at.w.fill(step.pairs(), 0);
    at.v.fill(step.equality_count(), 0);
    has_factors_ = false;
    step.units.length = 1;
    at.level = 0;
    trial_.resize(step.size());
    for (int j = 0; j < step.size(); ++j) at.y[j] = level_->clamp(j, at.y[j]);
    if (may_start_at_origin) prefer_origin();
    read_units();
    for (int reading = 0; reading < most_readings; ++reading) {
      recenter(reading == 0 ? 1 : rough);
      const bool arrives = follow(has_path_ ? std::max(target, rough) : target, most_iterations);
      const double length = step.units.length, scale = step.units.scale;
      read_units();

      if (is_like(step.units.length, length) && is_like(step.units.scale, scale))
        return arrives && (!has_path_ || solve(target));
    }
    return false;
  }

  /// From the last answer. Near the boundary Newton's steps are short, so a far answer is reached by a higher level.
  bool solve(double target) {
    constexpr int patience = 25;
    constexpr double higher = 1e4;
    step.relax_shift();
    if (!has_path_) {
      // The sweeps stand within a tiny step of the last answer, and most of their lines do not have x.
      if (at.y == last_answer_) std::copy_n(step.sweeps.variables() + level_->own.first, step.size(), at.y.data());
      // Without a path the units only set tolerances, and may follow y.
      if (const double size = mean_size(); size > negligible_length && !is_like(size, step.units.length)) read_units();
      return follow(target, most_iterations);
    }
    at.level = std::max(at.level, target);
    if (follow(target, patience + (at.level > target ? patience : 0), true)) return true;
    for (double level = target * higher; all_finite(at.y); level *= higher) {
      recenter(std::min(level, 1.0));
      if (follow(target, most_iterations, level < 1)) return true;
      if (level >= 1) break;
    }
    return false;
  }

  /// After a solve: further steps, which leave only rounding errors in the slopes.
  void sharpen() {
    constexpr int steps = 3;
    for (int k = 0; k < steps && stand_at(at.y); ++k) {
      step.differentiate(&at);
      if (((has_path_ || !level_->rows.empty() || !has_factors_) && !step.factorize(at)) || !step.compute(at)) return;
      if (longest(at.s, step.ds) < 1 || longest(at.w, step.dw) < 1) return;
      step.sweeps.move_kink_slopes(step.d.data());
      advance(1);
    }
  }

  /// After a solve.
  [[nodiscard]] bool meets_rows() const { return step.meets_rows(at); }

  /// Of the objective, without smoothing.
  double value_at_answer() {
    const double level = std::exchange(at.level, 0);
    stand_at(answer());
    at.level = level;
    return step.sweeps.value(level_->objective());
  }

  /// y within its limits. With `snaps`, on those that the barrier alone keeps it from.
  [[nodiscard]] Table<double> answer(bool snaps = false) const {
    constexpr double beside_rows = 1e-10;  // in lengths: a longer move would violate them
    Table<double> y = at.y;
    for (int j = 0; j < y.count(); ++j) y[j] = level_->clamp(j, y[j]);
    const double reach = step.units.length * (level_->rows.empty() ? std::sqrt(at.level) : beside_rows);
    for (int k = 0; snaps && k < step.sides.count(); ++k)
      if (at.s[k] < reach) y[step.sides[k].variable] = step.sides[k].limit;
    return y;
  }

 private:
  static constexpr int most_iterations = 200;
  static constexpr double negligible_length = 1e-9, horizon = 1e12;
  static constexpr double settled = 1e-10;  // of the scale: a squared decrement after which one step is enough

  enum class Renewal : std::uint8_t { none, all_but_product, whole };

  struct Progress {
    int steps = 0, full_steps = 0;                              // the latter in a row, at the target
    double first = 0, last = infinity, before_last = infinity;  // squared decrements
  };

  /// False if a function is not finite there.
  bool stand_at(const Table<double>& y) {
    double* const own = step.sweeps.variables() + level_->own.first;
    const bool renews = !std::exchange(has_values_, true) || !step.sweeps.kinks().empty();
    const bool has_new_y = !std::equal(y.begin(), y.end(), own);
    std::copy(y.begin(), y.end(), own);
    step.sweeps.set_width(at.level * step.units.kink);
    step.sweeps.evaluate(std::exchange(has_new_x_, false) || renews, has_new_y || renews);
    work_ += level_->graph.work() + 20 * std::int64_t{step.pairs()};
    return std::isfinite(step.lagrangian(at));
  }

  /// The default start of all ones saturates most losses.
  void prefer_origin() {
    for (int j = 0; j < step.size(); ++j) trial_[j] = level_->clamp(j, 0);
    const double there = level_->rows.empty() && stand_at(trial_) ? step.lagrangian(at) : infinity;
    if (stand_at(at.y) ? there < step.lagrangian(at) : there < infinity) at.y = trial_;
  }

  static bool is_like(double now, double before) {
    constexpr double disparity = 30;
    return now < disparity * before && before < disparity * now;
  }

  [[nodiscard]] double mean_size() const {
    double sum = 0;
    for (const double entry : at.y) sum += std::abs(entry);
    return sum / step.size();
  }

  /// The slopes vanish at a minimum, so they are read up to a length away, within the limits.
  void read_units() {
    constexpr int most_retreats = 12;
    const double size = mean_size();
    // What is left of a y that belongs at 0 is no length.
    const double least = has_path_ ? 10 * at.level * step.units.length : 0;
    if (size > std::max(least, negligible_length) && size < infinity) step.units.length = size;
    Table<double> slopes;
    const auto slope = [&](int decade) {
      while (slopes.count() <= decade)
        slopes.push_back(mean_slope(step.units.length * std::pow(10.0, -slopes.count())));
      return slopes[decade];
    };
    int first = 0;
    while (first < most_retreats && !std::isfinite(slope(first))) ++first;
    if (std::isfinite(slope(first))) {
      step.units.kink = step.sweeps.kink_unit();
      if (const double scale = steady_slope(slope, first) * step.units.length; std::isnormal(scale))
        step.units.scale = scale;
    }
    if (!level_->rows.empty() && stand_at(at.y)) step.measure_rows();
  }

  /// Of those that are not 0, at a point within this reach of y. The sweeps then stand there.
  double mean_slope(double reach) {
    Random random(0);
    for (int j = 0; j < step.size(); ++j) {
      const double side = random.uniform() < 0.5 ? -1 : 1;
      const double end = level_->clamp(j, at.y[j] + side * reach), other = level_->clamp(j, at.y[j] - side * reach);
      const double farther = std::abs(end - at.y[j]) >= std::abs(other - at.y[j]) / 2 ? end : other;
      trial_[j] = std::lerp(at.y[j], farther, random.uniform(0.2, 0.6));
    }
    if (!stand_at(trial_)) return infinity;
    step.differentiate(nullptr);
    double sum = 0, count = 0;
    for (int j = 0; j < step.size(); ++j) {
      sum += std::abs(step.slope(j));
      count += step.slope(j) != 0 ? 1 : 0;
    }
    return sum / std::max(count, 1.0);
  }

  /// Moves away from the boundary as far as suits a level.
  void recenter(double level) {
    const double room = std::sqrt(level), mu = level * step.units.scale;
    at.level = level;
    for (int j = 0; j < step.size(); ++j) {
      const double margin = std::min(room * step.units.length, (level_->upper[j] - level_->lower[j]) / 4);
      at.y[j] = std::clamp(at.y[j], level_->lower[j] + margin, level_->upper[j] - margin);
    }
    at.s.clear();
    for (const auto& [j, sign, limit] : step.sides) at.s.push_back(sign * (limit - at.y[j]));
    if (step.pairs() > step.sides.count()) stand_at(at.y);
    for (int i = 0; at.s.count() < step.pairs(); ++i)
      at.s.push_back(std::fmax(-step.sweeps.value(step.rows()[i]), room * step.units.rows[i]));
    for (int k = 0; k < step.pairs(); ++k) at.w[k] = level < 1 ? std::fmax(at.w[k], mu / at.s[k]) : mu / at.s[k];
    if (level >= 1) std::fill(at.v.begin(), at.v.end(), 0.0);
    step.sweeps.forget_kink_slopes();
  }

  /// The longest step, up to 1, that leaves a little of each entry.
  static double longest(const Table<double>& entries, const Table<double>& steps) {
    constexpr double to_boundary = 0.995;
    double length = 1;
    for (int k = 0; k < entries.count(); ++k)
      if (length * steps[k] < -to_boundary * entries[k]) length = -to_boundary * entries[k] / steps[k];
    return length;
  }

  void advance(double length) {
    add_scaled(step.size(), at.y.data(), length, step.d.data());
    add_scaled(at.s.count(), at.s.data(), length, step.ds.data());
    add_scaled(at.w.count(), at.w.data(), longest(at.w, step.dw), step.dw.data());
    add_scaled(at.v.count(), at.v.data(), length, step.d.data() + step.size());
  }

  /// Shortens a step until the Lagrangian is no more curved along it than its matrix allows for. Without rows and
  /// limits that is Armijo's rule. The sweeps then stand at its end. Returns 0 on failure.
  double search(double length) {
    constexpr double allowance = 0.9, rounding = 1e-13, shortest = 1e-20;
    const double before = step.lagrangian(at), noise = rounding * (std::abs(before) + step.units.scale * step.size());
    double slope = 0;
    for (int j = 0; j < step.size(); ++j) slope += step.slope(j) * step.d[j];
    while (length > shortest) {
      for (int j = 0; j < step.size(); ++j) trial_[j] = level_->clamp(j, at.y[j] + length * step.d[j]);
      const double excess = stand_at(trial_) ? step.lagrangian(at) - before - length * slope : infinity;
      if (excess <= allowance * length * step.curvature + noise) return length;
      length *= std::max(0.1, length * step.curvature / (2 * excess));
    }
    return 0;
  }

  /// A data fit's product A' D A costs as much as many sweeps, so an old one serves while the steps shrink quickly. A
  /// new one is made near the answer, where the adjoint solve needs it too.
  [[nodiscard]] Renewal renewal(const Progress& progress) const {
    constexpr double slow = 0.05, quick = 1e-3;  // ratios of squared decrements
    if (!has_factors_ || has_path_ || !level_->rows.empty() || step.is_damped()) return Renewal::whole;
    if (is_quadratic_) return progress.steps == 0 ? Renewal::whole : Renewal::none;
    if (step.product_work() < level_->graph.work() / 2) return Renewal::whole;
    if (progress.steps == 0) return Renewal::all_but_product;
    const double rate = progress.steps > 1 ? progress.last / progress.before_last : quick;
    return rate > slow || (rate * progress.last <= 10 * nearness(progress) && drift_ * drift_ > nearness(progress))
               ? Renewal::whole
               : Renewal::none;
  }

  [[nodiscard]] double staleness(Renewal renew) const {
    constexpr double unnoticed = 5e-3;  // in a gradient that only has to lead downhill
    if (renew == Renewal::all_but_product) return infinity;
    return is_rough && !has_path_ && !is_quadratic_ ? unnoticed : 0;
  }

  /// The square of the way from the answer within which factors are as good as its own.
  [[nodiscard]] double nearness(const Progress& progress) const {
    constexpr double always = 1e-6, at_most = 1e-2, of_way = 1e-3;
    return std::clamp(of_way * progress.first, always * step.units.scale,
                      (is_rough ? at_most : always) * step.units.scale);
  }

  /// The largest change of a slack or a multiplier in the step, relative to itself.
  [[nodiscard]] double relative_change() const {
    double change = 0;
    for (int k = 0; k < step.pairs(); ++k)
      change = std::max({change, std::abs(step.ds[k]) / at.s[k], std::abs(step.dw[k]) / at.w[k]});
    return change;
  }

  [[nodiscard]] bool has_arrived(const Progress& progress) const {
    constexpr double centred = 1e-3, noise = 1e-8;
    constexpr double of_way = 1e-6;  // the last step then leaves about a hundred-thousandth of it
    const double decrement = step.curvature / step.units.scale;
    if (!is_quadratic_ && !(drift_ * drift_ <= nearness(progress))) return false;
    if (progress.full_steps >= 4 && decrement <= noise && step.curvature >= progress.last / 2) return true;
    if (!level_->rows.empty() && progress.full_steps == 0) return false;  // only a full step meets the rows
    if (is_rough && !has_path_ && step.curvature <= of_way * std::min(progress.first, step.units.scale)) return true;
    const double tolerance = step.sweeps.kinks().empty() ? settled : std::min(settled, centred * at.level);
    return decrement <= tolerance && relative_change() <= centred;
  }

  /// If `is_hasty`, it gives up at the first sign of jamming.
  bool follow(double target, int iterations, bool is_hasty = false) {
    constexpr double short_step = 0.05;
    const int terms = step.pairs() + step.sweeps.kinks().count();
    if (!has_path_) at.level = target;
    if (!stand_at(at.y)) return false;
    Progress progress;
    for (int k = 0, jams = 0; k < iterations; ++k) {
      step.differentiate(&at);
      if (const Renewal renew = renewal(progress); renew != Renewal::none) {
        if (step.is_damped()) step.relax_shift();
        has_factors_ = step.factorize(at, staleness(renew));
        work_ += step.factor_work();
        if (renew == Renewal::whole) drift_ = 0;
      }
      if (!has_factors_ || !step.compute(at)) return has_factors_ = false;
      step.sweeps.move_kink_slopes(step.d.data());
      const double room = longest(at.s, step.ds);
      if (at.level <= target && room == 1 && has_arrived(progress)) {
        advance(1);
        if (!has_path_) last_answer_ = at.y;
        return !step.is_damped();
      }

      const double length = search(room), least = std::min(length, longest(at.w, step.dw));
      if (length == 0 && drift_ == 0) return false;
      if (length < 1 && drift_ > 0) has_factors_ = false;
      advance(length);
      at.y = length > 0 ? trial_ : at.y;
      if (length == 0) stand_at(at.y);
      drift_ += length * std::sqrt(step.curvature);
      if (progress.steps++ == 0) progress.first = step.curvature;
      progress.before_last = std::exchange(progress.last, step.curvature);
      progress.full_steps = least == 1 && at.level <= target ? progress.full_steps + 1 : 0;
      jams = least < short_step ? jams + 1 : 0;
      if ((is_hasty && jams >= 3) || !(std::abs(at.y[k % step.size()]) < horizon * step.units.length)) return false;

      if (at.level > target && least >= 0.5 && step.curvature <= 30 * terms * at.level * step.units.scale) {
        at.level = std::max(target, at.level * (least == 1 ? 0.03 : 0.2));
        if (!step.sweeps.kinks().empty()) stand_at(at.y);
      }
    }
    return false;
  }

  const FlatLevel* level_;
  bool has_path_, is_quadratic_;
  bool has_new_x_ = true, has_values_ = false, has_factors_ = false;
  double drift_ = infinity;  // of y since the last factorisation, in the norm of its matrix
  Table<double> trial_, last_answer_;
  std::int64_t work_ = 0;
};

}  // namespace bilevel::detail
