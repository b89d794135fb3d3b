// One pass of penalised, reweighted least squares over every product of an assortment.
#pragma once

#include "kernels/assortment/series.hpp"
#include "runtime/parallel.hpp"

namespace endcap {

// A market departs from its product in the constant and in the first three regressors.
inline constexpr Index kDepartures = 4;

// J products. Each has Q = 1 + K + P coefficients: a constant, the rows' and the calendar's.
struct Counts {
  Input<1, std::int64_t> products;  // (J + 1) each one's share of the series
  Input<1> units;                   // (n) negative where a row does not count
  Input<1> levels;                  // (N) added to each series' log mean
  Input<2> calendar;                // (T, P)
  Input<1, bool> truncated;         // (J) whether only periods with a sale are seen
};

struct DemandState {
  Input<2> coefficients;  // (J, Q)
  Input<2> departures;    // (N, 4)
  Input<2> shocks;        // (J, T)
};

struct DemandPrior {
  Input<2> means, variances;  // (J, Q)
  // (J, 7): the variances of the departures, of the white and of the slow shocks; the dispersion.
  Input<2> spreads;
  Input<2> common;                    // (C, T) the mean of the shocks
  Input<1, std::int64_t> categories;  // (J)
  double persistence;
};

struct DemandPass {
  Array<2> coefficients, departures, shocks;
  Array<3> covariances;          // (J, Q, Q)
  Array<2> departure_variances;  // (N, 4)
  Array<2> scores, curvatures;   // (J, T) the likelihood's slope and curvature in `common`
  // (J, 7, 2): for each spread, a sum of squares and its degrees of freedom, whose ratio is the
  // product's own estimate of it.
  Array<3> evidence;
};

// Units are negative binomial. The step's gradient is exact, so it rests at the posterior's mode.
// Its curvature splits each regressor into a period's mean, which meets the shocks, and the rest,
// which meets the departures. That keeps the cost linear in both markets and periods.
DemandPass demand_pass(const SeriesRows& rows, const Counts& counts, const DemandState& state,
                       const DemandPrior& prior, const Execution& execution);

}  // namespace endcap
