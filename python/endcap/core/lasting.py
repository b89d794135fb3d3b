"""Demand under prices that last, with the slopes that a search for the best prices needs."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers

_LOG_STEP = 1e-6


class Directions(NamedTuple):
    """Ways to move the rows' log prices. Each row takes part in one at most."""

    of_row: Integers  # from 0, or -1 for none
    steps: Floats  # how far each row goes for one step in its direction
    number: int

    def total(self, values: Floats) -> Floats:
        """Turn slopes in the rows' log prices into slopes in the directions."""
        sums = np.bincount(self.of_row + 1, values * self.steps, self.number + 1)
        return np.asarray(sums[1:], np.float64)


class Lasting(Protocol):
    """The units of one period's rows, once their prices have held until sales have settled.

    The draws are the same in every call, and a fit may have fewer than are asked for.
    """

    # By row, the share of the draws' variance that no shrinkage of the estimates has allowed for.
    # Only that part makes a plan look better than it is.
    noise: Floats
    # Whether a product's curve rests on other products too, and so reaches past its own prices.
    borrows: bool

    def units(self, prices: Floats, draws: int) -> Floats:
        """Return the mean units, (1 + draws, rows): at the estimate, and then at each draw."""

    def slopes(self, prices: Floats, weights: Floats, ways: Directions, draws: int) -> Floats:
        """Return the slopes of some weighted sums of the units, (1 + draws, sums, directions).

        The ``weights`` are (sums, rows).
        """


class Predicted:
    """A `Lasting` for any fit, from its predictions and their finite differences.

    The ``plan`` repeats the same rows for each of some periods, of which the last one counts.
    """

    borrows = False

    def __init__(self, expected: Callable[[pd.DataFrame, int], Floats], plan: pd.DataFrame) -> None:
        self._expected, self._plan, self._periods = expected, plan, plan["period"].nunique()
        self.noise = np.ones(len(plan) // self._periods)

    def units(self, prices: Floats, draws: int) -> Floats:
        """See `Lasting`."""
        plan = repriced(self._plan, np.tile(prices, self._periods))
        return self._expected(plan, draws)[:, -len(prices) :]

    def slopes(self, prices: Floats, weights: Floats, ways: Directions, draws: int) -> Floats:
        """See `Lasting`."""
        before = self.units(prices, draws)
        found = np.empty((len(before), len(weights), ways.number))
        for k in range(ways.number):
            moved = prices * np.exp(_LOG_STEP * ways.steps * (ways.of_row == k))
            found[..., k] = (self.units(moved, draws) - before) @ weights.T / _LOG_STEP
        return found


def repriced(plan: pd.DataFrame, prices: Floats) -> pd.DataFrame:
    """Give a plan new prices, and move its regular prices in proportion."""
    columns = {"price": prices}
    if "regular_price" in plan:
        ratios = prices / plan["price"].to_numpy()
        columns["regular_price"] = plan["regular_price"].to_numpy() * ratios
    return plan.assign(**columns)
