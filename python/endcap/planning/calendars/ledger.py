"""What promotions gain and spend, once their discounts and fees are paid."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.core.promotion_grid import PromotionGrid
from endcap.core.promotion_response import Added, PromotionResponse


class Account(NamedTuple):
    """A calendar's objective, and what each of its promotions spends, (J, T)."""

    value: float
    spends: Floats


class Options(NamedTuple):
    """What single promotions would add to the objective and to the spend."""

    gains: Floats
    spends: Floats


@dataclass(frozen=True, eq=False)
class Ledger:
    """Values the calendars on a grid. Discounts lower revenue and margin, and fees only margin."""

    grid: PromotionGrid
    response: PromotionResponse
    objective: str
    fees: Floats  # (O,)

    @property
    def charges(self) -> Floats:
        """What each offer's fee takes off the objective."""
        return self.fees * (self.objective == "margin")

    def account(self, calendar: Integers, units: Floats | None = None) -> Account:
        """Value a calendar, by the response's units unless others are given."""
        units = self.response.units(calendar) if units is None else units
        products, steps = np.nonzero(calendar)
        offers, spends = calendar[products, steps], np.zeros(calendar.shape)
        takings = np.vecdot(units[products, :, steps], self.grid.prices[products, :, steps])
        lost, spends[products, steps] = self._paid(offers, takings)
        return Account(float(np.vdot(units, self.grid.worth) - lost.sum()), spends)

    def options(self, calendar: Integers, product: int) -> Options:
        """Value each offer in each period, (O, T), as a product's only one in a calendar."""
        grid, others = self.grid, calendar.copy()
        others[product], worth = 0, grid.worth.copy()
        products, steps = np.nonzero(others)
        cuts = self._cuts[others[products, steps], None]
        worth[products, :, steps] -= cuts * grid.prices[products, :, steps]
        added = self.response.added(others, product, worth)
        return self._net(np.arange(len(self.fees))[:, None], added)

    def singles(self) -> Options:
        """Value each offer in each period as the only promotion, (J, O, T); unknown ones at 0."""
        known, nothing = self.response.known, self.grid.empty()
        gains, spends = np.zeros((2, *known.shape, self.grid.horizon))
        for product in np.flatnonzero(known.any(axis=1)).tolist():
            gains[product], spends[product] = self.options(nothing, product)
        return Options(gains * known[..., None], spends * known[..., None])

    def drawn_gains(self, offers: Flags, draws: int) -> Floats:
        """Value some offers, each alone, under draws of the parameters, (draws, J, O)."""
        added = self.response.alone(offers, draws)
        return self._net(np.arange(len(self.fees)), added).gains[1:]

    @property
    def _cuts(self) -> Floats:
        return self.grid.depths * (self.objective != "units")

    def _net(self, offers: Integers, added: Added) -> Options:
        lost, spends = self._paid(offers, added.takings)
        return Options(added.worth - lost, spends)

    def _paid(self, offers: Integers, takings: Floats) -> tuple[Floats, Floats]:
        """Return what some offers take off the objective, and what they spend."""
        lost = self._cuts[offers] * takings + self.charges[offers]
        return lost, self.grid.depths[offers] * takings + self.fees[offers]
