"""Entry points of the kernels that simulate the likelihood of a panel's choices."""

import numpy as np

from endcap._arrays import Floats
from endcap.kernels import loader
from endcap.kernels.choice import panel_logit_twin as panel_twin
from endcap.kernels.choice import trip_likelihood_twin as trip_twin
from endcap.kernels.choice.records import (
    ChoicePanel,
    MarketDemand,
    PanelLogit,
    PanelTastes,
    TasteMoves,
    TripLikelihood,
    Visits,
)
from endcap.kernels.execution import Execution

_PARAMETERS_AT_ONCE, _MOST_VALUES = 8, 20_000_000  # Each takes a table of markets by draws.


def panel_logit(panel: ChoicePanel, tastes: PanelTastes, execution: Execution) -> PanelLogit:
    """Evaluate a mixed logit on any choice sets, with each household's own draws."""
    if execution.is_native:
        return PanelLogit(*loader.native.panel_logit(panel, tastes, execution))
    return panel_twin.panel_logit(panel, tastes)


def trip_likelihood(
    demand: MarketDemand, visits: Visits, moves: TasteMoves, execution: Execution
) -> TripLikelihood:
    """Evaluate a mixed logit on trips to markets, with draws that all households share."""
    if execution.is_native:
        return TripLikelihood(*loader.native.trip_likelihood(demand, visits, moves, execution))
    return trip_twin.trip_likelihood(demand, visits, moves)


def trip_scores(
    demand: MarketDemand,
    visits: Visits,
    moves: TasteMoves,
    utility_moves: Floats,
    execution: Execution,
) -> Floats:
    """Return the slopes of each household's denominators, (H, P).

    Beside its move, each parameter adds its column of ``utility_moves`` to the mean utilities.
    """
    scores = np.empty((len(visits.bought), len(moves.rows)))
    room = _MOST_VALUES // (len(demand.offsets) * len(demand.weights))
    width = min(max(room, 1), _PARAMETERS_AT_ONCE)
    for first in range(0, len(moves.rows), width):
        some = slice(first, first + width)
        batch = TasteMoves(moves.rows[some], moves.directions[some]), utility_moves[:, some]
        if execution.is_native:
            scores[:, some] = loader.native.trip_scores(demand, visits, *batch, execution)
        else:
            scores[:, some] = trip_twin.trip_scores(demand, visits, *batch)
    return scores
