"""The twin of ``trip_likelihood.cpp``."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.choice.market_demand_twin import each_market
from endcap.kernels.choice.panel_logit_twin import normalise_logs
from endcap.kernels.choice.records import MarketDemand, TasteMoves, TripLikelihood, Visits


def trip_likelihood(demand: MarketDemand, visits: Visits, moves: TasteMoves) -> TripLikelihood:
    """Gather the households' pulls on each market's log odds, then pass them on."""
    pulls, by_household = np.zeros((len(demand.offsets) - 1, len(demand.weights))), []
    for some, log_likelihood, posterior, slopes in _households(demand, visits):
        np.add.at(pulls, visits.markets[some], slopes)
        threshold_slope = -visits.thresholds[some] @ slopes.sum(axis=1)
        by_household.append((log_likelihood, moves.directions @ posterior, threshold_slope))

    utility_slopes, move_slopes = [], []
    for market, pull in zip(each_market(demand), pulls, strict=True):
        chances = market.winners()[0]
        utility_slopes.append(chances @ pull)
        move_slopes.append(market.inclusive_slopes(chances, moves) @ pull)
    logs, means, thresholds = map(np.array, zip(*by_household, strict=True))
    return TripLikelihood(
        logs, means, thresholds, np.concatenate(utility_slopes), np.array(move_slopes)
    )


def trip_scores(
    demand: MarketDemand, visits: Visits, moves: TasteMoves, utility_moves: Floats
) -> Floats:
    """Weigh the slopes of each market's log odds by each household's pulls."""
    table = np.empty((len(demand.offsets) - 1, len(moves.rows), len(demand.weights)))
    for m, market in enumerate(each_market(demand)):
        chances = market.winners()[0]
        table[m] = market.inclusive_slopes(chances, moves) + utility_moves[market.cells].T @ chances
    return np.array(
        [
            np.einsum("vpr,vr->p", table[visits.markets[some]], slopes)
            for some, _, _, slopes in _households(demand, visits)
        ]
    )


def _households(
    demand: MarketDemand, visits: Visits
) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
    """Yield the visits, the log-likelihood, the posterior, and the slopes in each visit's ln S."""
    inclusive = np.array([market.inclusive_values() for market in each_market(demand)])
    plain = np.logaddexp(0, inclusive)
    buying = np.exp(inclusive - plain)
    with np.errstate(divide="ignore"):
        log_weights = np.log(demand.weights)
    for bought, ends in zip(visits.bought, pairwise(visits.offsets), strict=True):
        some = slice(*ends)
        markets, counts = visits.markets[some], visits.counts[some]
        denominators, passes = plain[markets], buying[markets]
        raised = visits.thresholds[some] != 0
        surplus = inclusive[markets[raised]] - visits.thresholds[some][raised, None]
        denominators[raised] = np.logaddexp(0, surplus)
        passes[raised] = np.exp(surplus - denominators[raised])
        logs = log_weights + bought @ demand.tastes - counts @ denominators
        log_likelihood, posterior = normalise_logs(logs)
        yield some, log_likelihood, posterior, -counts[:, None] * passes * posterior
