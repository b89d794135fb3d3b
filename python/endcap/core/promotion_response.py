"""How sales answer a calendar of promotions, quickly enough to try thousands of calendars."""

from collections import defaultdict
from collections.abc import Callable, Iterator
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
    """The response of any model, from a few predictions for each product.

    It takes log sales to be linear in log prices, and promotions' effects on them to add up and to
    be the same in every period. That holds in the dynamic regressions, except around closed days.
    """

    def __init__(
        self, expected: Callable[[pd.DataFrame, int], Floats], grid: PromotionGrid
    ) -> None:
        self._expected, self._grid = expected, grid
        self._usual = grid.spread(expected(grid.baseline, 0)[0])
        self._first, self.known = grid.first_open(self._usual), np.zeros(grid.wanted.shape, bool)
        # By product and offer: the products that it moves, and their logs from its period on.
        self._effects: dict[tuple[int, int], tuple[Integers, Floats]] = {}
        for product in np.flatnonzero(grid.wanted.any(axis=1)).tolist():
            by_support = defaultdict(list)
            for offer in np.flatnonzero(grid.wanted[product]).tolist():
                by_support[*(s[product, offer] for s in grid.supports.values())].append(offer)
            for offers in by_support.values():
                for offer, logs in self._by_depth(product, offers):
                    moved = np.union1d(np.flatnonzero(logs.any(axis=(1, 2))), [product])
                    self._effects[product, offer] = moved, logs[moved]
                    self.known[product, offer] = True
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
        periods = first + 1 + grid.shape[2] - grid.horizon  # all in which the offer is felt
        usual = self._single(0, 0, draws, periods)
        found = Added(*np.zeros((2, len(usual), *offers.shape)))
        for product, offer in np.argwhere(offers).tolist():
            units = self._single(product, offer, draws, periods)
            found.worth[:, product, offer] = np.tensordot(units - usual, grid.worth, 3)
            takings = units[:, product, :, first] @ grid.prices[product, :, first]
            found.takings[:, product, offer] = takings
        return found

    def _by_depth(self, product: int, offers: list[int]) -> Iterator[tuple[int, Floats]]:
        """Yield the effects of offers that differ only in depth, by predicting the two ends."""
        cuts = np.log1p(-self._grid.depths)
        least, most = max(offers, key=cuts.__getitem__), min(offers, key=cuts.__getitem__)
        ends = {offer: self._log_effects(product, offer) for offer in {least, most}}
        shallow, deep = ends[least], ends[most]
        for offer in offers:
            if offer in ends or shallow is None or deep is None:
                logs = ends[offer] if offer in ends else self._log_effects(product, offer)
            else:
                share = (cuts[offer] - cuts[least]) / (cuts[most] - cuts[least])
                logs = shallow + share * (deep - shallow)
            if logs is not None:
                yield offer, logs

    def _log_effects(self, product: int, offer: int) -> Floats | None:
        """Return an offer's effects from its period on, (J, M, W), if the fit knows them."""
        usual, periods = self._usual, self._grid.shape[2]
        try:
            units = self._single(product, offer, 0, periods)[0]
        except SpecificationError:
            return None
        ratios = np.divide(units, usual, out=np.ones(usual.shape), where=usual > 0)
        logs = np.zeros(usual.shape)
        logs[..., : periods - self._first] = np.log(ratios[..., self._first :])
        return logs

    def _single(self, product: int, offer: int, draws: int, periods: int) -> Floats:
        """Predict some periods with one promotion in the first open one, (1 + draws, J, M, W)."""
        calendar = self._grid.empty()
        calendar[product, self._first] = offer
        return self._grid.spread(self._expected(self._grid.plan(calendar, periods), draws))
