"""Demand under new regular prices, and its slopes, in closed form."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.lasting import Directions
from endcap.kernels.assortment.rival_terms_twin import LEAST_LEFT
from endcap.models.assortment.forecast import Forecast
from endcap.models.assortment.record import AssortmentRecord
from endcap.models.assortment.terms import LEADING, REGULAR, RIVALS


class _State(NamedTuple):
    units: Floats
    pulls: Floats  # each row's usual units times its own lift
    left: Floats  # (2, rows), one plus the lifts of its own brand, and of the others


class RegularDemand:
    """A `Lasting` for rows that hold all that their markets sell, in one coming period.

    Without promotions, a row's log units move only with its own log price and with the two rival
    terms. So the slopes take a few sums over brands and shelves, and no matrix of pairs. Unlike a
    forecast's, the rivals' lifts follow the draws.
    """

    borrows = True

    def __init__(self, record: AssortmentRecord, rows: pd.DataFrame) -> None:
        history, today = record.history, Forecast.of(record, rows)
        series, self._record = today.series, record
        self._product = product = history.product[series]
        self._prices, self._units = rows["price"].to_numpy(), today.units

        brands = history.rival_brands[product] * len(history.markets) + history.market[series]
        self._brand, self._shelf = pd.factorize(brands)[0], pd.factorize(history.shelf[series])[0]
        slopes = record.demand.slopes(product, series, len(LEADING))
        usual, own = np.exp(slopes[:, 0]), slopes[:, 1 + REGULAR]
        self._slopes = np.array([own, *(record.coefficient(name)[product] for name in RIVALS)])
        self._usual, self._pulls = usual, usual * np.exp(own * record.standing[REGULAR, series])
        self._sizes = np.array([_total(self._brand, usual), _total(self._shelf, usual)])
        self._left = self._left_by(self._pulls)
        self._errors = np.zeros((0, 3, len(record.known)))

        # Shrinkage allows for the sampling error, but it knows nothing of the drift.
        errors = record.uncertainty
        drift = errors.drift[:, REGULAR]
        self.noise = (drift / (drift + errors.sampling[:, REGULAR, REGULAR]))[product]

    def units(self, prices: Floats, draws: int) -> Floats:
        """See `Lasting`."""
        changes, found = np.log(prices / self._prices), np.empty((1 + draws, len(prices)))
        if not changes.any():  # The levels pin today's units down, whatever the slopes are.
            return np.broadcast_to(self._units, found.shape)
        for units, slopes in zip(found, self._drawn(draws), strict=True):
            units[:] = self._state(changes, slopes).units
        return found

    def slopes(self, prices: Floats, weights: Floats, ways: Directions, draws: int) -> Floats:
        """See `Lasting`."""
        changes = np.log(prices / self._prices)
        found = np.empty((1 + draws, len(weights), ways.number))
        for draw, slopes in enumerate(self._drawn(draws)):
            units, pulls, left = self._state(changes, slopes)
            exposure = slopes[1:] * (left > LEAST_LEFT) / (left * self._sizes)
            for k, values in enumerate(weights * units):
                sisters, others = exposure * values
                taken = _total(self._brand, sisters - others) - sisters
                taken += _total(self._shelf, others)
                found[draw, k] = ways.total(slopes[0] * (values - pulls * taken))
        return found

    def _state(self, changes: Floats, slopes: Floats) -> _State:
        own = slopes[0] * changes
        pulls = self._pulls * np.exp(own)
        left = self._left_by(pulls)
        rivals = slopes[1:] * np.log(left / self._left)
        return _State(self._units * np.exp(own - rivals[0] - rivals[1]), pulls, left)

    def _left_by(self, pulls: Floats) -> Floats:
        gains = pulls - self._usual
        brand = _total(self._brand, gains)
        rivals = np.array([brand - gains, _total(self._shelf, gains) - brand])
        return np.asarray((1 + rivals / self._sizes).clip(min=LEAST_LEFT))

    def _drawn(self, draws: int) -> Iterator[Floats]:
        """Yield the rows' three slopes, at the estimate and then at each draw."""
        record = self._record
        if draws > len(self._errors):
            terms = [REGULAR, *map(record.terms.names.index, RIVALS)]
            self._errors = np.zeros((draws, 3, len(record.known)))
            for product in np.unique(self._product).tolist():
                self._errors[..., product] = record.draws(product, draws)[:, terms]
        yield self._slopes
        for errors in self._errors[:draws]:
            yield self._slopes + errors.take(self._product, axis=1)


def _total(groups: Integers, values: Floats) -> Floats:
    """Give each row the sum over its group."""
    return np.asarray(np.bincount(groups, values)[groups], np.float64)
