#include "kernels/choice/market_integrals.hpp"

#include "runtime/checks.hpp"

namespace endcap {
namespace {

constexpr double kFarthestLift = 50;
// Packs beyond these are summed by an integral that is exact as the odds or the step go to zero.
constexpr Index kCountedPacks = 6;

// result(i, j) = the sum over draws of a's row i times b's row j, in tiles that stay in registers.
// A tile that hangs over the edge repeats the last row.
void sum_row_products(const DrawRows& a, const DrawRows& b, Matrix& result) {
  constexpr Index kHigh = 3, kWide = 4;
  result.resize(a.rows, b.rows);
  for (Index i = 0; i < a.rows; i += kHigh) {
    for (Index j = 0; j < b.rows; j += kWide) {
      Index down[kHigh], across[kWide];
      for (Index p = 0; p < kHigh; ++p) down[p] = std::min(i + p, a.rows - 1);
      for (Index q = 0; q < kWide; ++q) across[q] = std::min(j + q, b.rows - 1);
      Lanes sums[kHigh][kWide];
      for (auto& row : sums) std::ranges::fill(row, Lanes::Zero());
      for (Index k = 0; k < a.blocks; ++k) {
        for (Index at = 0; at < kBlock; at += kLanes) {
          const auto part = [&](const Block& block) {
            return Lanes::Map(reinterpret_cast<const double*>(&block) + at);
          };
          Lanes left[kHigh];
          for (Index p = 0; p < kHigh; ++p) left[p] = part(a[k][down[p]]);
          for (Index q = 0; q < kWide; ++q) {
            const Lanes right = part(b[k][across[q]]);
            for (Index p = 0; p < kHigh; ++p) sums[p][q] += left[p] * right;
          }
        }
      }
      for (Index p = 0; p < kHigh; ++p) {
        for (Index q = 0; q < kWide; ++q) result(down[p], across[q]) = sums[p][q].sum();
      }
    }
    checkpoint();
  }
}

void add_up_draws(const std::vector<Block>& totals, Vector& sums) {
  sums.resize(std::ssize(totals));
  for (Index c = 0; c < sums.size(); ++c) sums[c] = sum(totals[c]);
}

}  // namespace

DemandDraws::DemandDraws(const MarketDemand& source, const TasteMoves& moves)
    : demand(source),
      markets(source.offsets.size() - 1),
      blocks(blocks_for(source.weights.size())),
      moved_rows(moves.rows) {
  const auto [cells, rows] = demand.features.shape;
  const Index draws = demand.weights.size();
  require(draws > 0, "weights must have a draw");
  require_offsets(demand.offsets, cells);
  require_shape("mean_utilities", demand.mean_utilities, {cells});
  require_shape("steps", demand.steps, {cells});
  require_shape("tastes", demand.tastes, {rows, draws});
  require_shape("taste_utilities", demand.taste_utilities,
                {demand.taste_utilities.shape[0] ? cells : 0, draws});
  if (moves.rows.size() > 0 || moves.directions.shape[0] > 0) {
    require_shape("directions", moves.directions, {moves.rows.size(), draws});
  }
  for (Index row : moves.rows) require(-1 <= row && row < rows, "rows must be -1 or of the tastes");
  tastes.assign(demand.tastes);
  weights.assign({demand.weights.data, {1, draws}});
  directions.assign(moves.directions);
}

Market::Market(const DemandDraws& draws)
    : draws_(draws), tops_(draws.blocks), scales_(draws.blocks) {}

void Market::open(Index m) {
  const MarketDemand& demand = draws_.demand;
  first = demand.offsets[m], cells = demand.offsets[m + 1] - first;
  features_.assign(demand.features, first, first + cells);
  packs_.clear();
  for (Index c = 0; c < cells && demand.quantities != Quantities::kNone; ++c) {
    const double step = demand.steps[first + c], ratio = std::exp(-step);
    const double factor = step / -std::expm1(-step);
    packs_.push_back(demand.quantities == Quantities::kPacks
                         ? Pack{step, ratio, factor, 1 - kCountedPacks * step - factor * ratio}
                         : Pack{step, 1, 1, 0});
  }
  base_ = vector(demand.mean_utilities).segment(first, cells);
  exponentiate();
}

void Market::move_to(const Vector& mean_utilities) {
  if ((mean_utilities - base_).cwiseAbs().maxCoeff() > kFarthestLift) {
    base_ = mean_utilities;
    return exponentiate();
  }
  for (Index c = 0; c < cells; ++c) lifts_[c] = std::exp(mean_utilities[c] - base_[c]);
}

void Market::exponentiate() {
  const Input<2> given = draws_.demand.taste_utilities;
  lifts_.setOnes(cells);
  exponentials_.resize(cells, draws_.blocks);
  for (Index k = 0; k < draws_.blocks; ++k) {
    Block *e = exponentials_[k], top = -HUGE_VAL;
    for (Index c = 0; c < cells; ++c) {
      Block utility = features_.times(c, draws_.tastes[k], base_[c]);
      if (given.shape[0]) utility += block_of(given[first + c], k);
      top = max(top, e[c] = utility);
    }
    for (Index c = 0; c < cells; ++c) e[c] = decay(e[c] - top);
    tops_[k] = top, scales_[k] = exp(clamp(top, -300, 300));
  }
}

ENDCAP_INLINE Block Market::total(Index k) const {
  Block found = 0;
  for (Index c = 0; c < cells; ++c) found += lifts_[c] * exponentials_[k][c];
  return found;
}

Block Market::inclusive_value(Index k) const { return tops_[k] + log(total(k)); }

Block Market::winners(Index k, Block* chances) const {
  const Block all = total(k), reciprocal = 1 / all;
  for (Index c = 0; c < cells; ++c) chances[c] = lifts_[c] * exponentials_[k][c] * reciprocal;
  return all * scales_[k];
}

void Market::inclusive_slopes(Index k, const Block* chances, Block* by_move) {
  mean_features_.assign(draws_.tastes.rows, Block(0));
  for (Index c = 0; c < cells; ++c) features_.add(c, chances[c], mean_features_.data());
  for (Index p = 0; p < draws_.directions.rows; ++p) {
    const Index row = draws_.moved_rows[p];
    by_move[p] = row < 0 ? 0 : mean_features_[row] * draws_.directions[k][p];
  }
}

Market::Basket Market::basket(const Block& odds, Index c) const {
  const auto [step, ratio, tail_factor, tail_slope] = packs_[c];
  const Index counted = draws_.demand.quantities == Quantities::kPacks ? kCountedPacks : 0;
  Basket found{0, 0, 0};
  Block beyond = odds;  // the odds of buying more than `pack` packs
  for (Index pack = 0; pack < counted; ++pack, beyond *= ratio) {
    const Block fewer = 1 / (1 + beyond), more = beyond * fewer;
    found.units += more, found.odds_slope += more * fewer;
    found.step_slope += -step * static_cast<double>(pack) * more * fewer;
  }
  beyond *= tail_factor;
  const Block tail = log_one_plus(beyond) * (1 / step), rise = beyond / (step + step * beyond);
  return {found.units + tail, found.odds_slope + rise, found.step_slope + tail_slope * rise - tail};
}

void Market::integrate() {
  totals_.assign(cells, Block(0));
  Block* totals = totals_.data();
  for (Index k = 0; k < draws_.blocks; ++k) {
    const Block *e = exponentials_[k], all = total(k), odds = all * scales_[k];
    if (packs_.empty()) {
      const Block weight = *draws_.weights[k] * scales_[k] / (1 + odds);
      for (Index c = 0; c < cells; ++c) totals[c] += weight * e[c];
    } else {
      const Block weight = *draws_.weights[k] / all;
      for (Index c = 0; c < cells; ++c) totals[c] += weight * e[c] * basket(odds, c).units;
    }
  }
  add_up_draws(totals_, units);
  units.array() *= lifts_.array();
}

// To one draw, d units_c / d V_i = chance_c (U [c = i] + (dU / d ln S - U) chance_i).
void Market::differentiate(bool with_moves) {
  const Index moves = with_moves ? draws_.directions.rows : 0, blocks = draws_.blocks;
  own_.resize(moves ? cells : 0, blocks);
  rivals_.resize(cells, blocks), causes_.resize(cells + moves, blocks);
  totals_.assign(cells, Block(0)), step_totals_.assign(cells, Block(0));
  for (Index k = 0; k < blocks; ++k) {
    Block *chances = causes_[k], *rivals = rivals_[k], *totals = totals_.data();
    const Block odds = winners(k, chances), weight = *draws_.weights[k];
    const auto record = [&](Index c, const Block& own, const Block& rival) {
      totals[c] += own * chances[c], rivals[c] = rival * chances[c];
      if (moves) own_[k][c] = own * chances[c];
    };
    if (packs_.empty()) {
      const Block buys = odds / (1 + odds), own = weight * buys, rival = -own * buys;
      for (Index c = 0; c < cells; ++c) record(c, own, rival);
    } else {
      for (Index c = 0; c < cells; ++c) {
        const Basket found = basket(odds, c);
        record(c, weight * found.units, weight * (found.odds_slope - found.units));
        step_totals_[c] += weight * chances[c] * found.step_slope;
      }
    }
    if (moves) inclusive_slopes(k, chances, chances + cells);
  }
  add_up_draws(totals_, units), add_up_draws(step_totals_, step_slopes);
  sum_row_products(rivals_, causes_, slopes);
  for (Index c = 0; c < cells; ++c) {
    slopes(c, c) += units[c];
    for (Index p = 0; p < moves; ++p) {
      const Index row = draws_.moved_rows[p];
      const double loading = row < 0 ? 1 : draws_.demand.features[first + c][row];
      if (loading == 0) continue;
      Block direct = 0;
      for (Index k = 0; k < blocks; ++k) direct += own_[k][c] * draws_.directions[k][p];
      slopes(c, cells + p) += loading * sum(direct);
    }
  }
}

void for_each_market(const DemandDraws& draws, const Execution& execution,
                     const std::function<void(Market&, Index)>& work) {
  parallel_for(draws.markets, execution, [&]() -> Worker {
    return [&, market = Market(draws)](Index m) mutable {
      market.open(m);
      work(market, m);
    };
  });
}

}  // namespace endcap
