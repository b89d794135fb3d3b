#include "kernels/choice/trip_likelihood.hpp"

#include "kernels/choice/market_integrals.hpp"
#include "runtime/checks.hpp"

namespace endcap {
namespace {

constexpr Index kHouseholdsAtOnce = 128;  // that use a block of slopes while it is in the cache

Block softplus_of(const Block& x) { return max(x, 0) + log_one_plus(decay(-abs(x))); }

// The chance of each household's trips, draw by draw.
class TripChances {
 public:
  TripChances(const DemandDraws& draws, const Visits& visits, const Execution& execution)
      : households(visits.bought.shape[0]), draws_(draws), visits_(visits) {
    require_shape("bought", visits.bought, {visits.offsets.size() - 1, draws.tastes.rows});
    require_offsets(visits.offsets, visits.markets.size());
    require_shape("counts", visits.counts, visits.markets.shape);
    require_shape("thresholds", visits.thresholds, visits.markets.shape);
    const auto [least, most] = std::ranges::minmax(visits.markets);
    require(0 <= least && most < draws.markets, "markets must be among the demand's");

    bought_.assign(visits.bought, 0, households);
    std::vector<double> logs;
    for (double weight : draws.demand.weights) logs.push_back(std::log(weight));
    for (Index k = 0; k < draws.blocks; ++k) {
      log_weights_.push_back(log_weight_block({logs.data(), {std::ssize(logs)}}, k));
    }
    inclusive_.resize(draws.markets, draws.blocks);
    denominators_.resize(draws.markets, draws.blocks);
    for_each_market(draws, execution, [&](Market& market, Index m) {
      for (Index k = 0; k < draws.blocks; ++k) {
        denominators_[k][m] = softplus_of(inclusive_[k][m] = market.inclusive_value(k));
      }
    });
  }

  const Index households;

  // The log of a block's weights times the chance of household h's trips.
  Block log_joint(Index h, Index k) const {
    Block total = bought_.times(h, draws_.tastes[k], log_weights_[k]);
    const Block* plain = denominators_[k];
    for (Index v = visits_.offsets[h], end = visits_.offsets[h + 1]; v < end; ++v) {
      const double threshold = visits_.thresholds[v], count = -visits_.counts[v];
      const Index m = visits_.markets[v];
      if (threshold == 0) {
        total += count * plain[m];
      } else {
        total += count * softplus_of(inclusive_[k][m] - threshold);
      }
    }
    return total;
  }

  // Writes the draws' weights given household h's trips, and returns its log-likelihood.
  double posterior(Index h, std::span<Block> weights) const {
    for (Index k = 0; k < draws_.blocks; ++k) weights[k] = log_joint(h, k);
    return normalise_logs(weights);
  }

  // S / (1 + S): the slope of a plain visit's log denominator in ln S.
  Block buying(Index m, Index k) const { return decay(inclusive_[k][m] - denominators_[k][m]); }

  // That slope for visit v, with its count, as a multiple of a plain visit's.
  ENDCAP_INLINE Block pull(Index v, Index k) const {
    if (visits_.thresholds[v] == 0) return visits_.counts[v];
    const Index m = visits_.markets[v];
    const Block buys = buying(m, k), stays = decay(-denominators_[k][m]);
    const double ratio = std::exp(-std::min(visits_.thresholds[v], 300.0));
    return visits_.counts[v] * ratio / (stays + ratio * buys);
  }

 private:
  const DemandDraws& draws_;
  const Visits& visits_;
  SparseRows bought_;
  std::vector<Block> log_weights_;
  DrawRows inclusive_, denominators_;  // ln S and ln(1 + S), a row a market
};

void summarise_trips(const DemandDraws& draws, const Visits& visits, const TripChances& chances,
                     Index h, std::span<Block> posterior, TripLikelihood& result) {
  result.log_likelihoods[h] = chances.posterior(h, posterior);
  for (Index p = 0; p < draws.directions.rows; ++p) {
    Block mean = 0;
    for (Index k = 0; k < draws.blocks; ++k) mean += posterior[k] * draws.directions[k][p];
    result.direction_means[h][p] = sum(mean);
  }
  Block slope = 0;
  for (Index v = visits.offsets[h]; v < visits.offsets[h + 1]; ++v) {
    for (Index k = 0; visits.thresholds[v] != 0 && k < draws.blocks; ++k) {
      const Block passes = chances.pull(v, k) * chances.buying(visits.markets[v], k);
      slope += visits.thresholds[v] * posterior[k] * passes;
    }
  }
  result.threshold_slopes[h] = sum(slope);
}

// The slope of the whole log-likelihood in each market's ln S, draw by draw. Computing the
// posteriors again costs less than fetching a table of households by draws from memory.
DrawRows inclusive_pulls(const DemandDraws& draws, const Visits& visits, const TripChances& chances,
                         Input<1> log_likelihoods, const Execution& execution) {
  DrawRows pulls(draws.markets, draws.blocks);
  parallel_for(draws.blocks, execution, [&]() -> Worker {
    return [&](Index k) {
      Block* totals = pulls[k];
      std::fill_n(totals, draws.markets, Block(0));
      for (Index h = 0; h < chances.households; ++h) {
        const Block posterior = decay(chances.log_joint(h, k) - log_likelihoods[h]);
        for (Index v = visits.offsets[h], end = visits.offsets[h + 1]; v < end; ++v) {
          totals[visits.markets[v]] += posterior * chances.pull(v, k);
        }
      }
      for (Index m = 0; m < draws.markets; ++m) totals[m] *= -chances.buying(m, k);
    };
  });
  return pulls;
}

}  // namespace

TripLikelihood trip_likelihood(const MarketDemand& demand, const Visits& visits,
                               const TasteMoves& moves, const Execution& execution) {
  const DemandDraws draws(demand, moves);
  const TripChances chances(draws, visits, execution);
  const Index households = chances.households, parameters = moves.rows.size();
  TripLikelihood result{Array<1>({households}), Array<2>({households, parameters}),
                        Array<1>({households}), Array<1>(demand.steps.shape),
                        Array<2>({draws.markets, parameters})};
  parallel_for(households, execution, [&]() -> Worker {
    return [&, posterior = std::vector<Block>(draws.blocks)](Index h) mutable {
      summarise_trips(draws, visits, chances, h, posterior, result);
    };
  });

  const DrawRows pulls = inclusive_pulls(draws, visits, chances, result.log_likelihoods, execution);
  for_each_market(draws, execution, [&](Market& market, Index m) {
    const Index cells = market.cells;
    std::vector<Block> slopes(cells + parameters), totals(cells + parameters, Block(0));
    for (Index k = 0; k < draws.blocks; ++k) {
      market.winners(k, slopes.data());
      market.inclusive_slopes(k, slopes.data(), slopes.data() + cells);
      const Block pull = pulls[k][m];
      for (Index i = 0; i < cells + parameters; ++i) totals[i] += pull * slopes[i];
    }
    for (Index c = 0; c < cells; ++c) result.utility_slopes[market.first + c] = sum(totals[c]);
    for (Index p = 0; p < parameters; ++p) result.move_slopes[m][p] = sum(totals[cells + p]);
  });
  return result;
}

Array<2> trip_scores(const MarketDemand& demand, const Visits& visits, const TasteMoves& moves,
                     Input<2> utility_moves, const Execution& execution) {
  const DemandDraws draws(demand, moves);
  const Index parameters = moves.rows.size();
  require_shape("utility_moves", utility_moves, {demand.steps.size(), parameters});
  const TripChances chances(draws, visits, execution);

  DrawRows slopes(draws.markets * parameters, draws.blocks);  // of a plain visit's log chance
  for_each_market(draws, execution, [&](Market& market, Index m) {
    std::vector<Block> winners(market.cells);
    SparseRows shifts;
    shifts.assign(utility_moves, market.first, market.first + market.cells);
    for (Index k = 0; k < draws.blocks; ++k) {
      Block* by_move = slopes[k] + m * parameters;
      market.winners(k, winners.data());
      market.inclusive_slopes(k, winners.data(), by_move);
      for (Index c = 0; c < market.cells; ++c) shifts.add(c, winners[c], by_move);
      const Block buys = chances.buying(m, k);
      for (Index p = 0; p < parameters; ++p) by_move[p] *= -buys;
    }
  });

  Array<2> scores({chances.households, parameters});
  const Index groups = (chances.households + kHouseholdsAtOnce - 1) / kHouseholdsAtOnce;
  parallel_for(groups, execution, [&]() -> Worker {
    return [&, posteriors = DrawRows(draws.blocks, kHouseholdsAtOnce),
            pulls = std::vector<Block>()](Index group) mutable {
      const Index first = group * kHouseholdsAtOnce;
      const Index end = std::min(first + kHouseholdsAtOnce, chances.households);
      for (Index h = first; h < end; ++h) {
        chances.posterior(h, std::span(posteriors[h - first], draws.blocks));
      }
      for (Index k = 0; k < draws.blocks; ++k, checkpoint()) {
        for (Index h = first; h < end; ++h) {
          const Index start = visits.offsets[h], count = visits.offsets[h + 1] - start;
          pulls.resize(count);
          for (Index i = 0; i < count; ++i) pulls[i] = chances.pull(start + i, k);
          for (Index p = 0; p < parameters; ++p) {
            Block total = 0;
            for (Index i = 0; i < count; ++i) {
              total += pulls[i] * slopes[k][visits.markets[start + i] * parameters + p];
            }
            scores[h][p] += sum(total * posteriors[h - first][k]);
          }
        }
      }
    };
  });
  return scores;
}

}  // namespace endcap
