#pragma once

#include <algorithm>
#include <cstdint>

#include <bilevel/global/domain.hpp>
#include <bilevel/global/kkt.hpp>

namespace bilevel::detail::global {

/// Tries both cases of a pair. If one is impossible the other holds, and so does whatever follows from both. This is
/// where bounds on multipliers come from. Returns false if neither case is possible.
inline bool probe_pair(Domain& domain, const Kkt& kkt, int p) {
  const Bound inactive = kkt.pairs[p].multiplier.tight();
  const int mark = domain.trail().count();
  const bool may_be_active = domain.impose_active(p) && domain.propagate();
  Table<Bound> common;
  for (int t = mark; t < domain.trail().count(); ++t) {
    const Domain::Change& change = domain.trail()[t];
    common.push_back({change.variable, change.is_upper, domain.known(change.variable, change.is_upper)});
  }
  domain.undo(mark);

  const bool may_be_inactive = domain.impose(inactive) && domain.propagate();
  if (!may_be_active) return may_be_inactive;
  for (Bound& bound : common)
    if (const double other = domain.known(bound.variable, bound.is_upper); bound.slack(other) < 0) bound.value = other;
  domain.undo(mark);
  if (!may_be_inactive) return domain.impose_active(p) && domain.propagate();
  return std::ranges::all_of(common, [&](const Bound& bound) { return domain.narrow(bound); }) && domain.propagate();
}

/// Tightens the bounds of the root, and adds the work done. Returns false if no point is feasible.
inline bool probe(Kkt& kkt, std::int64_t& work) {
  constexpr std::int64_t most_work = 4'000'000;  // a few milliseconds; what it misses, the tree finds
  Domain domain(kkt);
  bool is_feasible = domain.propagate_all();
  for (int p = 0; p < kkt.pairs.count() && is_feasible && domain.work() < most_work; ++p)
    if (domain.is_open(kkt.pairs[p])) is_feasible = probe_pair(domain, kkt, p);
  work += domain.work();

  for (const Bound& bound : domain.decisions()) kkt.set(bound);
  kkt.implied_lower.clear();
  kkt.implied_upper.clear();
  for (int k = 0; k < kkt.variable_count(); ++k) {
    kkt.implied_lower.push_back(domain.lower(k));
    kkt.implied_upper.push_back(domain.upper(k));
  }
  return is_feasible;
}

}  // namespace bilevel::detail::global
