// The mean utilities at which each market's expected units equal the observed ones.
//
// With gaps F = ln units - ln targets and their Jacobian J, a step solves (J + damping I) d = -F.
// No damping is Newton's method. It rises when a step turns out far from linear, and where it
// reaches 1 the step is d = -F, the contraction of Berry, Levinsohn and Pakes, which is always
// safe. A Jacobian is used again for as long as each step cuts the gaps tenfold.
#pragma once

#include "kernels/choice/market_demand.hpp"

namespace endcap {

struct InversionLimits {
  double tolerance;  // on the largest gap
  Index steps;
};

struct Inversion {
  Array<1> mean_utilities;  // (C)
  Array<1> gaps;            // (M), the largest left
  Array<2> slopes;          // (C, P + 1) in the moves, then in the log of all steps; or (C, 0)
};

// Starts from the demand's mean utilities.
Inversion invert_demand(const MarketDemand& demand, Input<1> targets, const TasteMoves& moves,
                        bool with_slopes, InversionLimits limits, const Execution& execution);

}  // namespace endcap
