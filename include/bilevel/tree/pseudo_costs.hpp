#pragma once

#include <algorithm>
#include <array>

#include <bilevel/support/table.hpp>

namespace bilevel::detail {

/// One of the two cases into which a node can be split.
struct Case {
  int split = -1;       ///< The brancher's number for the split, or -1 if it has none.
  bool is_up = false;   ///< Which of the two.
  double distance = 0;  ///< By which the parent's point misses it.
  double limit = 0;     ///< The new bound, if the split is of a column.
};

/// What each case of each split has gained so far, for a unit of distance (Bénichou and others 1971).
class PseudoCosts {
 public:
  struct Observation {
    Case tried;
    double gain;
  };

  explicit PseudoCosts(int splits = 0) : means_(2 * splits) {}

  void observe(const Observation& observation) {
    const Case& tried = observation.tried;
    for (Mean* mean : {&means_[index(tried)], &overall_[tried.is_up ? 1 : 0]}) {
      mean->gain += observation.gain;
      mean->distance += tried.distance;
      ++mean->count;
    }
  }

  [[nodiscard]] int observations(const Case& tried) const { return means_[index(tried)].count; }

  [[nodiscard]] double expected_gain(const Case& tried) const {
    const Mean& own = means_[index(tried)];
    const Mean& mean = own.count > 0 ? own : overall_[tried.is_up ? 1 : 0];
    return mean.count > 0 ? tried.distance * mean.gain / mean.distance : tried.distance;
  }

  /// Of all cases.
  [[nodiscard]] double mean_gain() const {
    return (overall_[0].gain + overall_[1].gain) / std::max(1, overall_[0].count + overall_[1].count);
  }

 private:
  struct Mean {
    double gain = 0, distance = 0;
    int count = 0;
  };

  static int index(const Case& tried) { return 2 * tried.split + (tried.is_up ? 1 : 0); }

  Table<Mean> means_;
  std::array<Mean, 2> overall_{};
};

}  // namespace bilevel::detail
