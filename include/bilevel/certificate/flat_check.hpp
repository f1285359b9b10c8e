#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>

#include <bilevel/bounding/tangent_gap.hpp>
#include <bilevel/certificate/certificate.hpp>
#include <bilevel/certificate/check_options.hpp>
#include <bilevel/certificate/flat_rows.hpp>
#include <bilevel/nlp/interior_point.hpp>
#include <bilevel/reformulation/problem_class.hpp>
#include <bilevel/scaling/flat_scales.hpp>

namespace bilevel::detail {

/// What the check of a flat problem found. Values are in the form to minimise.
struct FlatFinding : FlatAssessment {
  Certificate certificate = Certificate::none;
  bool is_refuted = false;         // so clearly that no other reading of the tolerances could pass the point
  double lower_bound = -infinity;  // proved, on f
  Table<double> better_y{};
  double gain = 0;    // of that
  Table<double> w{};  // the multipliers of g and h, if it passes

  [[nodiscard]] bool passes() const { return certificate != Certificate::none; }
};

/// `check` for a large problem with a convex follower, in time and memory that are linear in its graph but for the
/// follower's own solve. A finding depends on the problem, the options and the point alone.
class FlatCheck {
 public:
  FlatCheck(const LargeProblem& problem, const CheckOptions& options)
      : problem_(&problem), follower_(&problem.follower), options_(options) {}

  /// Whether the follower is shown to be convex at this x.
  [[nodiscard]] bool is_convex(const double* x) const {
    verified::FlatProgram written = write(x, {});
    return verified::TangentGap(written.program).is_convex(may_use_hessian());
  }

  /// Whether a search may stand in for the proof, as for a fit with a loss that is not convex. Branch and bound
  /// cannot cover so many variables.
  [[nodiscard]] bool may_search() const {
    return !options_.require_proof && follower_->rows.empty() && problem_->is_data_fit() &&
           follower_->own.size() > threshold::interval_proof;
  }

  /// The point is x, then y.
  [[nodiscard]] FlatFinding verify(const Table<double>& point) const {
    const Table<double> lengths = short_lengths(*problem_, point);
    FlatFinding finding{FlatRows::assess(*problem_, point, lengths, options_.feasibility_tolerance)};
    if (!finding.assessment.is_admissible()) {
      finding.is_refuted = finding.assessment.flaw != Flaw::too_coarse && finding.assessment.excess > clearly &&
                           finding.assessment.violation > clearly * options_.feasibility_tolerance;
      return finding;
    }
    // Without multipliers to find, an exact y proves itself.
    if (follower_->rows.empty() && !prove(point, lengths, nullptr, finding)) {
      if (may_search()) search(point, lengths, std::clamp(1200 / follower_->own.size(), 8, 40), finding);
      return finding;
    }
    for (const double level : {final_level, finest_level}) {
      if (finding.passes() || finding.is_refuted) break;
      const std::optional<Centre> centre = respond(point, level);
      if (!centre || !prove(point, lengths, &*centre, finding)) break;
    }
    // Along a variable with neither bounds nor a penalty, a slope of rounding size may leave no bound at all. The
    // follower is convex, so one local solve is search enough.
    if (finding.lower_bound == -infinity && !finding.passes() && finding.better_y.empty() && may_search())
      search(point, lengths, 0, finding);
    return finding;
  }

 private:
  static constexpr double clearly = 1e3;  // times a tolerance

  /// The follower's own answer.
  struct Centre {
    Table<double> y, multipliers;  // the latter of the level's rows
    Table<verified::TangentGap::Kink> kinks;
  };

  [[nodiscard]] bool may_use_hessian() const { return problem_->symbolic_nodes <= threshold::heavy_fit; }

  [[nodiscard]] std::optional<Centre> respond(const Table<double>& point, double level) const {
    InteriorPoint solver(*follower_);
    solver.set_x(point.data());
    if (!solver.solve_from(point.data() + follower_->own.first, level) || !solver.meets_rows()) return std::nullopt;
    solver.sharpen();
    Centre centre{.y = solver.answer(), .multipliers = {}, .kinks = {}};
    int inequality = solver.step.sides.count(), equality = 0;
    for (const FlatLevel::Row& row : follower_->rows)
      centre.multipliers.push_back(row.equality ? solver.at.v[equality++] : solver.at.w[inequality++]);
    for (const int line : solver.step.sweeps.kinks())
      if (follower_->graph.lines[line].has_y) centre.kinks.push_back({line, solver.step.sweeps.kink_slope(line)});
    return centre;
  }

  [[nodiscard]] verified::FlatProgram write(const double* x, Table<int> lines) const {
    using verified::Interval;
    for (const FlatLevel::Row& row : follower_->rows) lines.push_back(row.line);
    verified::FlatProgram written(follower_->graph, x, lines);
    for (const FlatLevel::Row& row : follower_->rows)
      written.program.rows.push_back({written.line(row.line), row.equality ? 0 : verified::non_positive});
    for (const FlatLevel::Limit& limit : follower_->limits) {
      const Interval range = (verified::non_positive - follower_->graph.lines[limit.row.line].offset) / limit.slope;
      written.program.bounds[limit.variable] = meet(written.program.bounds[limit.variable], range);
    }
    return written;
  }

  /// From the follower's own answer, or else from the point itself. False if it is not shown to be convex.
  bool prove(const Table<double>& point, const Table<double>& lengths, const Centre* centre,
             FlatFinding& finding) const {
    Table<verified::TangentGap::Kink> kinks = centre != nullptr ? centre->kinks : decltype(kinks)();
    Table<int> kink_lines;
    for (const auto& kink : kinks) kink_lines.push_back(kink.line);
    verified::FlatProgram written = write(point.data(), std::move(kink_lines));
    for (auto& kink : kinks) kink.line = written.line(kink.line);
    for (int k = 0; centre != nullptr && k < follower_->rows.count(); ++k)
      written.program.rows[k].multiplier = centre->multipliers[k];

    verified::TangentGap gap(written.program);
    if (!gap.is_convex(may_use_hessian())) return false;
    const Table<double> scales = block_scales(*follower_, gap.blocks, point, lengths);
    Table<verified::TangentGap::Block> found;
    for (const double scale : scales) found.push_back({.tolerance = options_.optimality_tolerance * scale});
    const double* const y = point.data() + follower_->own.first;
    if (!gap.find(y, centre != nullptr ? centre->y.data() : y, kinks, found)) return true;

    // Far below its own bound, f must be across a pole from the feasible points.
    if (std::ranges::any_of(found,
                            [](const auto& block) { return block.gap + block.rounding < -clearly * block.tolerance; }))
      return true;

    // The blocks share one tolerance, each in its own scale.
    const auto share = [&](double verified::TangentGap::Block::* part) {
      double sum = 0;
      for (int k = 0; k < found.count(); ++k)
        if (const double excess = found[k].*part - std::min(found[k].rounding, coarsest_rounding * scales[k]);
            !(excess <= 0))
          sum += excess / found[k].tolerance;
      return sum;
    };
    const double gains = share(&verified::TangentGap::Block::gain);
    if (gains <= 1 && !(share(&verified::TangentGap::Block::gap) <= 1)) gap.tighten(found);
    if (share(&verified::TangentGap::Block::gap) <= 1) finding.certificate = Certificate::convex;
    finding.is_refuted = !finding.passes() && gains > clearly;
    double total = finding.gain = 0;
    for (const auto& block : found) {
      total = verified::add_up(total, block.gap);
      finding.gain += block.gain;
    }
    finding.lower_bound = std::fmax(finding.lower_bound, verified::add_down(gap.value().lo, -total));
    if (finding.passes()) finding.w = multipliers(y, lengths, centre, [&](int j) { return gap.slope(j); });
    if (!finding.passes() && gains > 1 && centre != nullptr) finding.better_y = centre->y;
    return true;
  }

  /// Local solves from the point, and then from so many random ones at several distances.
  void search(const Table<double>& point, const Table<double>& lengths, int solves, FlatFinding& finding) const {
    constexpr std::array<double, 4> reaches{1, 3, 0.3, 10};
    const Range own = follower_->own;
    const verified::ObjectiveBlocks blocks(write(point.data(), {}).program);
    const double allowed =
        options_.optimality_tolerance * std::ranges::min(block_scales(*follower_, blocks, point, lengths));
    const double size = std::sqrt(squared_norm(own.size(), point.data() + own.first) / own.size());
    InteriorPoint solver(*follower_);
    solver.set_x(point.data());
    Table<double> start, w;
    Random random(0);
    int completed = 0;
    for (int k = 0; k <= solves; ++k) {
      const double reach = k == 0 ? 0 : reaches[static_cast<std::size_t>(k) % reaches.size()];
      start.clear();
      for (const int j : own)
        start.push_back(point[j] + reach * std::max(size, lengths[j] / 2) * random.uniform(-1, 1));
      const bool ends = solver.solve_from(start.data(), final_level, false);
      completed += ends ? 1 : 0;
      if (k == 0 && ends) w = multipliers(start.data(), lengths, nullptr, [&](int j) { return solver.step.slope(j); });
      if (const double gain = finding.assessment.f - solver.value_at_answer(); gain > allowed) {
        finding.better_y = solver.answer();
        finding.gain = gain;
        finding.is_refuted = gain > clearly * allowed;
        return;
      }
      if (k == 0 && !ends) return;
    }
    if (2 * completed < solves) return;
    finding.certificate = Certificate::searched;
    finding.w = std::move(w);
  }

  /// A limit that y is on takes up the slope that the rows leave.
  template <std::invocable<int> Slope>
  [[nodiscard]] Table<double> multipliers(const double* y, const Table<double>& lengths, const Centre* centre,
                                          const Slope& slope_of) const {
    constexpr double touching = 1e-4;  // in lengths
    const Range rows = problem_->numbers.follower_rows();
    Table<double> w(rows.size(), 0);
    for (int k = 0; centre != nullptr && k < follower_->rows.count(); ++k)
      w[follower_->rows[k].function - rows.first] = centre->multipliers[k];
    Table<char> is_taken(follower_->own.size(), 0);
    for (const auto& [row, j, slope, limit] : follower_->limits) {
      const double multiplier = -slope_of(j) / slope;
      if (multiplier > 0 && std::abs(y[j] - limit) <= touching * lengths[follower_->own.first + j] &&
          std::exchange(is_taken[j], 1) == 0)
        w[row.function - rows.first] = multiplier;
    }
    return w;
  }

  const LargeProblem* problem_;
  const FlatLevel* follower_;
  CheckOptions options_;
};

}  // namespace bilevel::detail
