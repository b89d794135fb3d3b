"""The twin of ``share_inversion.cpp``."""

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.choice.market_demand_twin import Market, each_market
from endcap.kernels.choice.records import Inversion, MarketDemand, TasteMoves

_LONGEST_STEP = 50


def invert_demand(
    demand: MarketDemand, targets: Floats, moves: TasteMoves | None, tolerance: float, steps: int
) -> Inversion:
    """Match each market's units, and differentiate the solution if there are moves."""
    slopes = np.empty((len(targets), 0 if moves is None else len(moves.rows) + 1))
    found = Inversion(np.empty(len(targets)), np.empty(len(demand.offsets) - 1), slopes)
    for m, market in enumerate(each_market(demand)):
        utilities, found.gaps[m] = _match(market, targets[market.cells], tolerance, steps)
        found.mean_utilities[market.cells] = utilities
        if moves is not None:
            market.move_to(utilities)
            units, by_cause, by_step = market.slopes(moves)
            jacobian, pulls = np.hsplit(np.column_stack([by_cause, by_step]), [len(units)])
            slopes[market.cells] = -np.linalg.solve(jacobian, pulls)
    return found


def _match(market: Market, targets: Floats, tolerance: float, steps: int) -> tuple[Floats, float]:
    def measure(point: Floats) -> tuple[Floats, float]:
        market.move_to(point)
        gaps = np.log(market.units() / targets)
        return gaps, np.abs(gaps).max()

    utilities, identity = market.demand.mean_utilities[market.cells], np.eye(len(targets))
    gaps, gap = measure(utilities)
    damping, used, reuse = 0.0, 0.0, False
    inverse: Floats = identity
    for _ in range(steps):
        if not gap > tolerance:
            break
        if not reuse:
            used, inverse = max(damping, gap / _LONGEST_STEP), identity
        plain = used >= 1
        if not plain and not reuse:
            market.move_to(utilities)
            units, slopes = market.slopes()[:2]
            inverse = np.asarray(np.linalg.inv(slopes / units[:, None] + used * identity), float)
        step = -inverse @ gaps
        next_gaps, next_gap = measure(utilities + step)

        bend = np.abs(inverse @ (next_gaps + used * step)).max()
        if plain or next_gap <= tolerance or bend <= 0.5 * np.abs(step).max():
            reuse, damping = not plain and next_gap <= 0.1 * gap, min(damping, 1) / 4
            utilities, gaps, gap = utilities + step, next_gaps, next_gap
        else:
            reuse, damping = False, damping if reuse else 4 * used
    return utilities, gap
