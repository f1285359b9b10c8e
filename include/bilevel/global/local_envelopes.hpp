#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <optional>
#include <utility>

#include <bilevel/global/domain.hpp>
#include <bilevel/global/duality_rows.hpp>
#include <bilevel/global/envelope.hpp>
#include <bilevel/global/node_bound.hpp>
#include <bilevel/global/subprogram.hpp>

namespace bilevel::detail::global {

/// The products of F that need spatial branching. Their envelopes follow each node's bounds.
class LocalEnvelopes {
 public:
  LocalEnvelopes(const MatrixForm& form, const Kkt& kkt) : kkt_(&kkt) {
    for (const ProductColumn& product : kkt.products)
      if (kkt.is_in_F(product) && !has_exact_envelope(kkt, product)) {
        products_.push_back(product);
        factors_.insert(factors_.end(), {product.first, product.second});
      }
    std::ranges::sort(factors_);
    factors_.erase(std::unique(factors_.begin(), factors_.end()), factors_.end());
    if (!products_.empty()) ranges_.emplace(form, kkt, Parts{true, true, true, true, true, true});
  }

  [[nodiscard]] const Table<ProductColumn>& products() const { return products_; }
  [[nodiscard]] std::int64_t work() const { return ranges_ ? ranges_->solver().work() : 0; }

  /// Minimises and maximises factors over the node's rows: all of them, or those that lack a bound.
  /// Returns false if no point is left.
  bool bound_factors(Domain& domain, bool all, const lp::Limits& limits) {
    bool is_ready = false;
    for (const int j : factors_)
      for (const bool is_upper : {false, true}) {
        if (!all && suits_envelope(domain.known(j, is_upper))) continue;
        if (!std::exchange(is_ready, true)) prepare_ranges(domain);
        const double sign = is_upper ? -1 : 1;
        lp::Solver& solver = ranges_->solver();
        solver.set_cost(ranges_->local(j), sign);
        const lp::Outcome outcome = solver.solve(limits);
        const bool has_bound = outcome == lp::Outcome::optimal || outcome == lp::Outcome::infeasible;
        const double least = has_bound ? safe_bound_(*ranges_, domain) : -infinity;
        solver.set_cost(ranges_->local(j), 0);
        if (least == infinity) return false;
        if (least > -infinity && !domain.narrow({j, is_upper, sign * least})) return false;
      }
    return !is_ready || domain.propagate();
  }

  /// Replaces the last rows of the relaxation, two for each product, and keeps the factors where those hold.
  void write(const Domain& domain, Subprogram& relaxation) const {
    lp::Solver& solver = relaxation.solver();
    const int first = relaxation.variables().count() - solver.program().column_count();
    Table<int> old(solver.program().row_count() - first);
    std::iota(old.begin(), old.end(), first);
    solver.remove_rows(old);
    for (const int j : factors_) relaxation.set_bounds(j, domain.lower(j), domain.upper(j));
    for (const ProductColumn& product : products_)
      for (const bool is_upper : {false, true}) {
        const bool other = kkt_->program.cost[product.column] > 0 ? is_upper : !is_upper;
        Row row = envelope_row(product, end_of(domain, product.first, is_upper, product.second),
                               end_of(domain, product.second, other, product.first));
        for (lp::Entry& entry : row.entries) entry.index = relaxation.local(entry.index);
        solver.add_row(row.entries, row.lower, row.upper);
      }
  }

 private:
  /// Beside a fixed factor the product is linear, and the other needs no bound.
  static Bound end_of(const Domain& domain, int factor, bool is_upper, int other) {
    const bool is_linear = domain.lower(other) == domain.upper(other) && domain.lower(factor) < domain.upper(factor);
    return {factor, is_upper, is_linear ? 0 : domain.known(factor, is_upper)};
  }

  /// From a cold start, so that the ranges depend on the node alone.
  void prepare_ranges(const Domain& domain) {
    for (const int k : ranges_->variables()) ranges_->set_bounds(k, domain.imposed(k, false), domain.imposed(k, true));
    ranges_->set_costs(Table<double>(kkt_->variable_count(), 0));
    ranges_->solver().set_basis({});
  }

  const Kkt* kkt_;
  Table<ProductColumn> products_;
  Table<int> factors_;
  std::optional<Subprogram> ranges_;
  NodeBound safe_bound_;
};

}  // namespace bilevel::detail::global
