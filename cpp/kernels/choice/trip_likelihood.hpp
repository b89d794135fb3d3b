// The simulated likelihood of households' trips, under the demand of `market_demand.hpp`.
//
// Apart from a factor that is the same for all draws, the chance of a household's trips is
//
//     exp(bought . tastes)  /  product over its visits of  (1 + S_market e^-threshold)^count.
//
// All households have the same draws, so a market's odds S are computed once, and a visit costs
// one multiply-add a draw. Only tables of markets by draws are held.
#pragma once

#include "kernels/choice/market_demand.hpp"

namespace endcap {

struct Visits {
  Input<1, std::int64_t> offsets;  // (H + 1)  into the V visits
  Input<1, std::int64_t> markets;  // (V)
  Input<1> counts;                 // (V)
  Input<1> thresholds;             // (V)      of surplus; zero but for the limits of a quantity
  Input<2> bought;                 // (H, K)   the features of its purchases, summed
};

// The slopes are those of the denominators alone; the caller has what the numerators need.
struct TripLikelihood {
  Array<1> log_likelihoods;   // (H)
  Array<2> direction_means;   // (H, P), given the household's trips
  Array<1> threshold_slopes;  // (H), in the log of all thresholds
  Array<1> utility_slopes;    // (C), summed over households
  Array<2> move_slopes;       // (M, P), likewise
};

TripLikelihood trip_likelihood(const MarketDemand& demand, const Visits& visits,
                               const TasteMoves& moves, const Execution& execution);

// Each household's slopes, (H, P), where parameter p also adds `utility_moves[:, p]` to the mean
// utilities. It holds a table of markets by parameters by draws.
Array<2> trip_scores(const MarketDemand& demand, const Visits& visits, const TasteMoves& moves,
                     Input<2> utility_moves, const Execution& execution);

}  // namespace endcap
