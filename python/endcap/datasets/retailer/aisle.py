"""One category of the simulated grocer: its shelves, its shoppers and what they bought."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Floats, Integers
from endcap.data.calendar import WEEKS_PER_YEAR
from endcap.datasets.retailer.shelves import Offer, Shelves, draw_shelves
from endcap.datasets.retailer.shoppers import PANTRY_WEEKS, Family, Shoppers

_MEAN_UNITS = 9.0  # of a product in a store and week, before promotions
_PERSISTENCE, _SLOW_SPREAD, _WEEKLY_SPREAD = 0.95, 0.13, 0.07  # of a product's shocks to utility
_PEAK_WEEKS = 21, 46, 50  # of the year, from 0


@dataclass(frozen=True, eq=False)
class Season:
    """A category's year: a wave, and three short peaks."""

    swing: float
    crest: float  # the share of the year at which the wave is highest
    peaks: Floats

    def at(self, weeks: Integers) -> Floats:
        """Return the factor on the category's trips."""
        year = weeks / WEEKS_PER_YEAR % 1
        near = np.exp(-((WEEKS_PER_YEAR * year[:, None] - _PEAK_WEEKS) ** 2))
        wave = self.swing * np.cos(2 * np.pi * (year - self.crest))
        factor: Floats = np.exp(wave + near @ self.peaks)
        return factor


@dataclass(frozen=True, eq=False)
class Aisle:
    """A category, which shares no shoppers' choices with any other."""

    shelves: Shelves
    shoppers: Shoppers
    season: Season
    shocks: Floats  # (products, weeks)
    last_shock: Floats  # (products,): the part of the last week's that persists
    units: NDArray[np.int32]  # (markets, products, weeks)

    @classmethod
    def draw(
        cls,
        random: np.random.Generator,
        family: Family,
        catalogue: pd.DataFrame,
        stores: pd.DataFrame,
        weeks: int,
    ) -> Self:
        """Draw the history of the products in `catalogue`."""
        count = len(catalogue)
        nest, list_price = catalogue["nest"].to_numpy(), catalogue["list_price"].to_numpy()
        popularity = random.lognormal(0, 0.6, nest.max() + 1)[nest] * random.lognormal(
            0, 1.3, count
        )
        popularity /= popularity.mean()
        season = Season(random.uniform(0.03, 0.2), random.random(), random.uniform(0, 0.35, 3))
        year = season.at(np.arange(weeks))
        shelves = draw_shelves(
            random, list_price, nest, popularity, stores["zone"].to_numpy(), year
        )
        shoppers = Shoppers.draw(
            random,
            family,
            nest=nest,
            pack=catalogue["pack"].to_numpy(),
            list_price=list_price,
            popularity=popularity,
            traffic=_MEAN_UNITS * count * random.lognormal(-0.05, 0.3) * stores["size"].to_numpy(),
            store_thrift=stores["thrift"].to_numpy(),
        )
        slow = random.normal(0, _SLOW_SPREAD, (count, weeks))
        for t in range(1, weeks):
            slow[:, t] = _PERSISTENCE * slow[:, t - 1] + np.sqrt(1 - _PERSISTENCE**2) * slow[:, t]
        shocks = slow + random.normal(0, _WEEKLY_SPREAD, slow.shape)
        mean = shoppers.units(shelves.offer, shocks) * year
        steadiness = random.uniform(8, 30, (count, 1))
        units = random.poisson(random.gamma(steadiness, mean / steadiness))
        return cls(shelves, shoppers, season, shocks, slow[:, -1], units.astype(np.int32))

    def expected(
        self, market: Integers, product: Integers, week: Integers, changes: dict[str, Floats]
    ) -> Floats:
        """Return the expected units of some cells, whose `changes` replace fields of the offer."""
        weeks = np.arange(max(week.min() - PANTRY_WEEKS, 0), week.max() + 1)
        cells = market, product, week - weeks[0]
        offer = self._offer(weeks)
        for name, values in changes.items():
            getattr(offer, name)[cells] = values
        units = self.shoppers.units(offer, self._shocks(weeks))[cells]
        return np.asarray(units * self.season.at(weeks)[cells[2]])

    def truths(self) -> dict[tuple[str, str], Floats]:
        """Return the products' true responses in the week after the history."""
        listed, regular = self.shelves.listed, self.shelves.offer.regular_price
        shocks = self._shocks(np.array([listed.shape[2]]))[:, 0]
        today = regular[..., -1].astype(float)
        return self.shoppers.truths(today, listed[..., -1], listed.max(axis=2), shocks)

    def _offer(self, weeks: Integers) -> Offer:
        """Return the history, followed by its last range and regular prices without support."""
        known = weeks.clip(max=self.shocks.shape[1] - 1)
        past, offer = weeks == known, self.shelves.offer
        regular = offer.regular_price[..., known].astype(float)
        return Offer(
            np.where(past, offer.price[..., known], regular),
            regular,
            np.where(past, offer.feature[..., known], 0.0),
            np.where(past, offer.display[..., known], 0.0),
            np.where(past, offer.available[..., known], self.shelves.listed[..., -1:]),
        )

    def _shocks(self, weeks: Integers) -> Floats:
        """Return the shocks that happened, followed by the log of the expected exp(shock)."""
        known = weeks.clip(max=self.shocks.shape[1] - 1)
        left = _PERSISTENCE ** (weeks - known)
        variance = _SLOW_SPREAD**2 * (1 - left**2) + _WEEKLY_SPREAD**2
        future = self.last_shock[:, None] * left + variance / 2
        return np.where(weeks == known, self.shocks[:, known], future)
