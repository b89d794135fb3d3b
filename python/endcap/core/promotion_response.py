"""How sales answer a calendar of promotions, quickly enough to try thousands of calendars."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.promotion_grid import PromotionGrid
from endcap.errors import SpecificationError


class Added(NamedTuple):
    """What single promotions do, with every unit valued as if it had no discount."""

    worth: Floats  # the change in the worth of all that is sold, in all periods
    takings: Floats  # the promoted units at their price before the discount


class PromotionResponse(Protocol):
    """A fit's mean units on a `PromotionGrid`."""

    @property
    def known(self) -> Flags:
        """The wanted offers whose effects the fit can give, (J, O)."""

    def units(self, calendar: Integers) -> Floats:
        """Return the units under a calendar, (J, M, W)."""

    def added(self, calendar: Integers, product: int, worth: Floats) -> Added:
        """Add each offer in each period, (O, T), to a calendar in which a product has none."""

    def alone(self, offers: Flags, draws: int) -> Added:
        """Make some known offers, each alone in the first open period, (1 + draws, J, O)."""


class PredictedResponse:
    """The response of any model, from one prediction for each product and offer.

    It takes the effects of promotions to add up in logs, and to be the same in every period. That
    holds in the dynamic regressions, except around days on which stores close.
    """

    def __init__(
        self, expected: Callable[[pd.DataFrame, int], Floats], grid: PromotionGrid
    ) -> None:
        self._expected, self._grid, self.known = expected, grid, grid.wanted.copy()
        self._usual = usual = grid.spread(expected(grid.baseline, 0)[0])
        self._first = first = grid.first_open(usual)
        # By product and offer: the products that it moves, and their logs from that period on.
        self._effects: dict[tuple[int, int], tuple[Integers, Floats]] = {}
        for product, offer in np.argwhere(grid.wanted).tolist():
            try:
                units = self._single(product, offer, 0)[0]
            except SpecificationError:  # The history never had such an offer.
                self.known[product, offer] = False
                continue
            ratios = np.divide(units, usual, out=np.ones(grid.shape), where=usual > 0)
            logs = np.zeros(grid.shape)
            logs[..., : grid.shape[2] - first] = np.log(ratios[..., first:])
            moved = np.union1d(np.flatnonzero(logs.any(axis=(1, 2))), [product])
            self._effects[product, offer] = moved, logs[moved]
        self._calendar, self._logs = grid.empty(), np.zeros(grid.shape)

    def units(self, calendar: Integers) -> Floats:
        """See `PromotionResponse`. Only what differs from the last calendar is worked out."""
        for product, step in np.argwhere(calendar != self._calendar).tolist():
            for sign, offers in ((-1, self._calendar), (1, calendar)):
                if offer := int(offers[product, step]):
                    moved, logs = self._effects[product, offer]
                    self._logs[moved, :, step:] += sign * logs[..., : logs.shape[2] - step]
        self._calendar = calendar.copy()
        return np.asarray(self._usual * np.exp(self._logs))

    def added(self, calendar: Integers, product: int, worth: Floats) -> Added:
        """See `PromotionResponse`."""
        grid, units = self._grid, self.units(calendar)
        found, periods = Added(*np.zeros((2, len(grid.depths), grid.horizon))), grid.shape[2]
        sold = (units * grid.prices)[product, :, : grid.horizon]
        for offer in np.flatnonzero(self.known[product]).tolist():
            moved, logs = self._effects[product, offer]
            lifts, values = np.expm1(logs), (worth * units)[moved]
            by_lag = lifts.reshape(-1, periods).T @ values.reshape(-1, periods)
            found.worth[offer] = [np.trace(by_lag, step) for step in range(grid.horizon)]
            found.takings[offer] = (1 + lifts[np.searchsorted(moved, product), :, 0]) @ sold
        return found

    def alone(self, offers: Flags, draws: int) -> Added:
        """See `PromotionResponse`."""
        grid, first = self._grid, self._first
        usual = self._single(0, 0, draws)
        found = Added(*np.zeros((2, len(usual), *offers.shape)))
        for product, offer in np.argwhere(offers).tolist():
            units = self._single(product, offer, draws)
            found.worth[:, product, offer] = np.tensordot(units - usual, grid.worth, 3)
            takings = units[:, product, :, first] @ grid.prices[product, :, first]
            found.takings[:, product, offer] = takings
        return found

    def _single(self, product: int, offer: int, draws: int) -> Floats:
        """Predict one promotion in the first open period, (1 + draws, J, M, W)."""
        calendar = self._grid.empty()
        calendar[product, self._first] = offer
        return self._grid.spread(self._expected(self._grid.plan(calendar), draws))
