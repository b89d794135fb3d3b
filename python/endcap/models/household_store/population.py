"""The fitted demand on each market's usual shelf, under the estimate and under its draws."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.kernels.execution import Execution
from endcap.kernels.numerics.random import random_below
from endcap.models.household_store.demand import Demand
from endcap.models.household_store.record import HouseholdStoreRecord

_CELL_DRAWS_FOR_THREADS = 500_000


class World(NamedTuple):
    """One set of parameters, with the utilities that it gives the usual shelf."""

    point: Floats
    mean_utilities: Floats


class Population:
    """The households that a fit describes. Rows are those of its `Shelf`."""

    def __init__(self, record: HouseholdStoreRecord) -> None:
        self.record, self.utility, offers = record, record.utility, record.shelf.offers
        self.market_codes, self.markets = pd.factorize(offers["market"], sort=True)
        self.product_codes, self.products = pd.factorize(offers["product"], sort=True)
        self.drivers = offers[self.utility.driver_columns].to_numpy(float)
        self.usual_date = {
            term.column: offers[term.column].iloc[0] for term in self.utility.calendar
        }
        self.estimate = World(record.estimate.parameters, record.shelf.mean_utilities)
        self.demand = self.demand_of(offers, group_offsets(self.market_codes))

    def demand_of(self, cells: pd.DataFrame, offsets: Integers) -> Demand:
        """Return the demand for a table of offers."""
        draws = self.record.taste_draws
        return Demand.of(self.utility, draws, cells, offsets, self._execution(len(cells)))

    def calendar_moves(self, positions: Integers) -> Floats:
        """Return how far the calendar terms are from their means, (positions, terms)."""
        columns, usual = self.record.time.columns(positions), self.usual_date
        moves = [columns[name] - mean for name, mean in usual.items()]
        return np.reshape(moves, (len(usual), len(positions))).T

    def offering(
        self, rows: Integers, drivers: Floats, offsets: Integers, dates: Floats | float = 0.0
    ) -> tuple[Demand, Floats]:
        """Return the demand for some rows at other drivers, and how far each term has moved.

        ``dates`` are the rows' `calendar_moves`.
        """
        features, count = self.demand.features[rows], drivers.shape[1]
        moves = np.empty((len(rows), count + len(self.usual_date)))
        moves[:, count:] = dates
        for d, term in enumerate(self.utility.drivers):
            values = term.scaled(drivers[:, d])
            moves[:, d] = values - term.scaled(self.drivers[rows, d])
            if term in self.utility.mixing.terms:
                features[:, self.utility.mixing.terms.index(term)] = values
        changes = {"offsets": offsets, "features": features, "prices": drivers[:, 0]}
        return replace(self.demand, **changes, execution=self._execution(len(rows))), moves  # type: ignore[arg-type]

    def utilities(self, world: World, rows: Integers, moves: Floats) -> Floats:
        """Return the mean utilities of an `offering`."""
        return np.asarray(
            world.mean_utilities[rows] + moves @ self.utility.moving_means(world.point)
        )

    def worlds(self, draws: int | None = None) -> list[World]:
        """Return the estimate, followed by this many draws or by all."""
        return [self.estimate] if draws == 0 else [self.estimate, *self._drawn[:draws]]

    @cached_property
    def _drawn(self) -> list[World]:
        """The sales fix each row's level whatever the parameters, up to the error of a mean."""
        shelf, split = self.record.shelf, self.utility.split
        usual = self.demand.units(split(self.estimate.point)[1], shelf.mean_utilities) + 1e-300
        points = self.record.parameter_draws
        errors = fixed_normals(len(points), len(usual)) * np.sqrt(
            shelf.noise_variances / shelf.periods
        )
        found = (
            self.demand.invert(split(p)[1], shelf.mean_utilities, usual, 1e-10) for p in points
        )
        return [
            World(point, inversion.mean_utilities + error)
            for point, inversion, error in zip(points, found, errors, strict=True)
        ]

    def _execution(self, cells: int) -> Execution:
        is_large = cells * len(self.record.taste_draws.weights) >= _CELL_DRAWS_FOR_THREADS
        return Execution.of(None if is_large else 1, "native", False)


def group_offsets(codes: Integers) -> Integers:
    """Return where each run of equal codes starts, and where the last ends."""
    return np.append(np.flatnonzero(np.diff(codes, prepend=codes[0] - 1)), len(codes))


def fixed_normals(rows: int, columns: int, stream: int = 0) -> Floats:
    """Return standard normal draws that no release of NumPy can change."""
    from scipy.special import ndtri

    whole = random_below(stream, np.arange(rows), np.arange(columns), np.array([2**31]))
    return np.asarray(ndtri((whole + 0.5) / 2**31))
