#include "kernels/choice/market_demand.hpp"

#include <stdexcept>

#include "kernels/choice/market_integrals.hpp"

namespace endcap {

Quantities quantities_named(const std::string& name) {
  if (name == "none") return Quantities::kNone;
  if (name == "packs") return Quantities::kPacks;
  if (name == "continuous") return Quantities::kContinuous;
  throw std::invalid_argument("unknown quantities: " + name);
}

Array<1> expected_units(const MarketDemand& demand, const Execution& execution) {
  const DemandDraws draws(demand);
  Array<1> units(demand.steps.shape);
  for_each_market(draws, execution, [&](Market& market, Index) {
    market.integrate();
    std::ranges::copy(market.units, &units[market.first]);
  });
  return units;
}

UnitSlopes unit_slopes(const MarketDemand& demand, const Execution& execution) {
  const DemandDraws draws(demand);
  Index widest = 0;
  for (Index m = 0; m < draws.markets; ++m) {
    widest = std::max<Index>(widest, demand.offsets[m + 1] - demand.offsets[m]);
  }
  const Index cells = demand.steps.size();
  UnitSlopes result{Array<1>({cells}), Array<2>({cells, widest}), Array<1>({cells})};
  for_each_market(draws, execution, [&](Market& market, Index) {
    market.differentiate(false);
    for (Index c = 0, i = market.first; c < market.cells; ++c, ++i) {
      result.units[i] = market.units[c], result.step_slopes[i] = market.step_slopes[c];
      std::copy_n(&market.slopes(c, 0), market.cells, result.utility_slopes[i].data);
    }
  });
  return result;
}

}  // namespace endcap
