"""The demand of some markets' periods, as a function of the panel's parameters."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.estimators.mixed_logit.draws import Draws
from endcap.kernels.choice.market_demand import expected_units, invert_demand
from endcap.kernels.choice.records import Inversion, MarketDemand, TasteMoves
from endcap.kernels.execution import Execution
from endcap.models.household_store.utility import Utility, values_of

TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Demand:
    """Mean utilities are those of the mean household, under classes too."""

    utility: Utility
    draws: Draws
    offsets: Integers  # (weeks + 1,), into the cells
    features: Floats  # (cells, tastes)
    prices: Floats  # (cells,)
    execution: Execution

    @classmethod
    def of(
        cls,
        utility: Utility,
        draws: Draws,
        cells: pd.DataFrame,
        offsets: Integers,
        execution: Execution,
    ) -> Self:
        """Take the cells' features and prices from a table."""
        features = values_of(cells, utility.mixing.terms)
        return cls(utility, draws, offsets, features, cells["price"].to_numpy(float), execution)

    @property
    def basis(self) -> Floats:
        """The draws' values, (columns of the root, draws)."""
        return self.draws.basis

    def on(self, draws: Draws) -> Self:
        """Return the same demand with other draws."""
        return replace(self, draws=draws)

    def at(self, parameters: Floats, mean_utilities: Floats) -> MarketDemand:
        """Return what the kernels take."""
        utility, draws = self.utility, self.basis.shape[1]
        tastes = parameters[: utility.mixing.size]
        return MarketDemand(
            self.offsets,
            mean_utilities,
            self.features,
            utility.mixing.tastes(tastes, self.basis),
            utility.mixing.weights(tastes, draws) if utility.mixing.classes else self.draws.weights,
            self.prices / self.quantity_scale(parameters),
            utility.quantities,
            np.empty((0, draws)),
        )

    def quantity_scale(self, parameters: Floats) -> float:
        """Return φ, the spending for each unit of surplus."""
        log_scale = parameters[-1].clip(-20, 20) if self.utility.has_quantities else 0
        return float(np.exp(log_scale)) * self.utility.drivers[0].unit

    def units(self, parameters: Floats, mean_utilities: Floats) -> Floats:
        """Return each cell's expected units for each choice."""
        return expected_units(self.at(parameters, mean_utilities), self.execution)

    def moves(self, parameters: Floats) -> TasteMoves:
        """Return how each mixing parameter moves the draws, apart from `recentring`."""
        mixing = self.utility.mixing
        rows, columns = mixing.entries.T
        if not mixing.classes:
            return TasteMoves(rows, self.basis[columns])
        shares = mixing.weights(parameters[: mixing.size], mixing.classes)[1:, None]
        directions = np.vstack([self.basis[columns], self.basis - shares])
        return TasteMoves(np.append(rows, np.full(len(shares), -1)), directions)

    def recentring(self, parameters: Floats) -> Floats:
        """Return what each mixing parameter adds to every draw's tastes, so their mean stays."""
        mixing = self.utility.mixing
        return -mixing.centre(parameters[: mixing.size])[1]

    def invert(
        self, parameters: Floats, start: Floats, targets: Floats, tolerance: float = TOLERANCE
    ) -> Inversion:
        """Find the mean utilities that give the target units."""
        return invert_demand(self.at(parameters, start), targets, None, self.execution, tolerance)

    def invert_with_slopes(self, parameters: Floats, start: Floats, targets: Floats) -> Inversion:
        """Find them with their slopes in the panel's parameters."""
        demand, moves = self.at(parameters, start), self.moves(parameters)
        found = invert_demand(demand, targets, moves, self.execution, TOLERANCE)
        found.slopes[:, -1] *= -1  # Steps shrink as φ grows.
        if self.utility.mixing.classes:
            found.slopes[:, :-1] -= self.features @ self.recentring(parameters)
        return found._replace(slopes=found.slopes[:, : len(parameters)])
