"""The mean utilities at which a plain logit gives exactly the observed shares."""

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.models.promotion_logit.demand import Demand, angle_of

_TOLERANCE, _FAST_STEPS, _MOST_STEPS = 1e-10, 25, 400
_UNSOLD = -100.0  # the utility of a cell that sold nothing


class Inversion:
    """Berry's inversion over store types. Each call starts from the last one's answer."""

    def __init__(self, demand: Demand) -> None:
        cells, self._demand = demand.cells, demand
        self.solved: Flags = cells.observed.copy()  # false from the first failure in a cell's week
        shares = cells["units"] / cells["market_size"]
        self._targets = np.log(np.where(self.solved, shares, 1))
        self._outside = np.log1p(-np.bincount(cells.week, shares))[cells.week]
        logit = self._targets - np.log(cells["share"] * cells["items"]) - self._outside
        self._utilities = np.where(self.solved, logit, _UNSOLD)

    def parameters(self, rho: float) -> Floats:
        """Return the demand's parameters that matter here."""
        parameters = np.zeros(self._demand.size)
        parameters[self._demand.angle] = angle_of(rho)
        return parameters

    def __call__(self, rho: float) -> Floats:
        """Return each cell's mean utility."""
        week, parameters, utilities = self._demand.cells.week, self.parameters(rho), self._utilities
        for step in range(_MOST_STEPS):
            log_shares = self._demand.log_shares(parameters, utilities)
            gaps = (self._targets - log_shares) * self.solved
            if np.abs(gaps).max() < _TOLERANCE:
                break
            # Matching the outside share too solves a week of one store type at once. It is not
            # always a contraction, so the plain step takes over.
            if step < _FAST_STEPS:
                outside = 1 - np.bincount(week, np.exp(log_shares))
                gaps += (np.log(outside.clip(min=1e-12))[week] - self._outside) * self.solved
            utilities = (utilities + gaps).clip(_UNSOLD, -_UNSOLD)
        else:
            self.solved &= np.bincount(week, np.abs(gaps) > 1e3 * _TOLERANCE)[week] == 0
        self._utilities = utilities
        return utilities
