#pragma once

#include <Eigen/Core>
#include <ostream>
#include <string>
#include <string_view>

#include <bilevel/certificate/certificate.hpp>
#include <bilevel/certificate/price_list.hpp>

namespace bilevel {

/// Whether a point meets all rows, and y is optimal for the follower. Values are in the user's own sense.
struct Verdict {
  Certificate certificate = Certificate::none;
  std::string message;
  double F = 0, f = 0;
  double violation = 0;      ///< The largest among the rows of both levels.
  double f_bound = 0;        ///< Proved: no y does better for the follower at this x. Infinite if nothing is proved.
  Eigen::VectorXd better_y;  ///< An answer that the follower prefers, or empty.
  detail::PriceList price_list{};  ///< Not part of the interface: read it through `prices`.

  /// As in Result. If F can improve without limit with them, it is infinite.
  [[nodiscard]] Eigen::VectorXd prices(std::string_view name) const { return price_list[name]; }

  [[nodiscard]] bool feasible() const { return certificate != Certificate::none; }

  friend std::ostream& operator<<(std::ostream& out, const Verdict& verdict) {
    return out << (verdict.feasible() ? "feasible: " : "not feasible: ") << verdict.message << '\n';
  }
};

}  // namespace bilevel
