// Demand under a mixed logit with a no-purchase option, in many markets that share taste draws.
//
// A cell c is an item in a market. To a draw it is worth V_c = mean utility + features . tastes.
// With odds S = sum e^V over the market, the cell wins with chance e^V_c / S, and the winner's
// surplus w over buying nothing is logistic around ln S. So
//
//     units_c = sum over draws of  weight  (e^V_c / S)  U(S, step_c),
//
//     U = S / (1 + S)                          if a trip with w > 0 buys one unit,
//     U = ln(1 + S) / step                     if it buys w / step,
//     U = sum over k >= 0 of P(w > k step)     if it buys w / step, rounded up to whole packs.
#pragma once

#include <cstdint>
#include <string>

#include "runtime/parallel.hpp"

namespace endcap {

enum class Quantities { kNone, kPacks, kContinuous };

Quantities quantities_named(const std::string& name);

struct MarketDemand {
  Input<1, std::int64_t> offsets;  // (M + 1)  into the C cells
  Input<1> mean_utilities;         // (C)
  Input<2> features;               // (C, K)
  Input<2> tastes;                 // (K, draws)
  Input<1> weights;                // (draws)
  Input<1> steps;                  // (C)      the surplus that buys one unit
  Quantities quantities;
  Input<2> taste_utilities;  // (C or 0, draws), added to V
};

// Parameter p adds its direction to a row of the tastes, or to the log weights if its row is -1.
struct TasteMoves {
  Input<1, std::int64_t> rows;  // (P)
  Input<2> directions;          // (P, draws)
};

struct UnitSlopes {
  Array<1> units;           // (C)
  Array<2> utility_slopes;  // (C, most cells of a market), in the utilities of its own market
  Array<1> step_slopes;     // (C), in the log of its own step
};

Array<1> expected_units(const MarketDemand& demand, const Execution& execution);

UnitSlopes unit_slopes(const MarketDemand& demand, const Execution& execution);

}  // namespace endcap
