"""The optimiser's curse: a plan that is tuned to an estimate's errors looks better than it is.

Its size is found by perturbing the parameters (Ito, Yabe and Fujimaki, 2018). Each draw of the
errors tilts the objective, the plan is made again, and the optimism is the gain that the tilt
alone then seems to bring. Draws come in opposite pairs, and the plans are made on a `Sketch`.
"""

from dataclasses import replace

import numpy as np

from endcap._arrays import Floats
from endcap.planning.prices.search import Search
from endcap.planning.prices.sketch import Sketch

_FEWEST_PAIRS, _MOST_PAIRS, _LEVERS_IN_ALL = 2, 20, 800  # Many levers average their errors out.


def optimism(search: Search, prices: Floats, moves: tuple[Floats, int] | None) -> float:
    """Estimate by how much the fit overstates the gain of the best prices.

    ``moves`` has the options and the limit, if the plan also chose which prices to move.
    """
    levers, market = search.levers, search.market
    if not len(levers):
        return 0.0
    pairs = int(np.clip(_LEVERS_IN_ALL // len(levers), _FEWEST_PAIRS, _MOST_PAIRS))
    slopes = search.totals(prices, pairs)[1][:, 0]
    if len(drawn := slopes[1:][np.isfinite(slopes[1:]).all(axis=1)]) < 2:
        return 0.0
    noise = levers.total(market.mean(market.demand.noise) * market.revenue)
    errors = (drawn - drawn.mean(axis=0)) * np.sqrt(len(drawn) / (len(drawn) - 1))
    errors *= np.sqrt(noise / levers.total(market.revenue))
    sketch, start = Sketch.at(search, prices), levers.settings(prices)

    def logs(error: Floats) -> Floats:
        tilted = replace(sketch, slopes=sketch.slopes + np.array([error, 0 * error]))
        if moves is None:
            return np.log(search.peak(tilted.totals, start, prices, rough=True))
        if (shares := tilted.choose(*moves, whole=False)) is None:
            return np.log(start)
        return np.asarray((shares * np.log(list(map(levers.settings, moves[0])))).sum(axis=0))

    return max(float(np.mean([error @ (logs(error) - logs(-error)) / 2 for error in errors])), 0)
