// Artificial panels from a fitted VAR, by the recursive residual bootstrap.
#pragma once

#include <cstdint>

#include "kernels/var/panel_moments.hpp"
#include "runtime/parallel.hpp"

namespace endcap {

// A row is a record whose lags are the records just before it. Records that are not rows, such as
// the first after a gap, keep their observed values, so a replicate has the data's own gaps.
struct VarProcess {
  Input<2> records;                // (R, k + e)     series, then exogenous; by unit, then time
  Input<1, std::int64_t> rows;     // (n)            positions in `records`, rising
  Input<1, std::int64_t> offsets;  // (N + 1)        each unit's share of the rows
  Index lags;                      // P
  Input<3> coefficients;           // (N, 1 + m, k)  constant, lags 1 to P, exogenous
  Input<2> residuals;              // (n, k)
  // (n) codes below n, or empty. With codes, all units take their residuals from one drawn period.
  // A unit that lacks it draws a row of its own, and swaps that period's mean residual for the
  // drawn one's. Without codes, every row is drawn on its own.
  Input<1, std::int64_t> periods;
};

// Calls `use(replicate, moments)` for each replicate, from several threads. Only a few replicates
// of one unit exist at a time; all that is kept of them is their moments.
void for_each_replicate(const VarProcess& process, Index draws, std::uint64_t seed,
                        const Execution& execution,
                        const std::function<void(Index, const Moments&)>& use);

}  // namespace endcap
