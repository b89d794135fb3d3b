"""A quick stand-in for demand near some prices, in which the levers' effects add up."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from endcap._arrays import Floats
from endcap.planning.prices.search import VOLUME, Search
from endcap.planning.prices.solvers import choose

_PROBES, _PROBE_STEP = 16, 1e-4


@dataclass(frozen=True, eq=False)
class Sketch:
    """Each lever's own sales have a constant elasticity, and its effects on others are linear.

    At its prices it has the fit's own objective and volume, and their slopes.
    """

    search: Search
    prices: Floats
    settings: Floats  # of the levers, at those prices
    values: Floats  # (2,), the objective and the volume
    slopes: Floats  # (2, levers)
    parts: Floats  # (2, 3, levers): what each one's units, revenue and cost of goods add to those
    powers: Floats  # (3, levers), the elasticities of these three

    @classmethod
    def at(cls, search: Search, prices: Floats) -> Self:
        """Draw it. Many levers are probed together, as each feels the others only a little."""
        levers, market = search.levers, search.market
        sales = np.array([levers.total(part) for part in market.sales(prices)])
        turn, own = np.arange(len(levers)) % _PROBES, np.zeros(len(levers))
        # A probe goes toward the middle of the range, since markets stop at its ends.
        steps = np.where(levers.settings(prices) > np.mean(search.range, 0), -1, 1) * _PROBE_STEP
        for probe in np.unique(turn):
            moved = prices * np.exp(levers.by_item(steps * (turn == probe)))
            ratios = (levers.total(market.sales(moved)[0]) + 1e-300) / (sales[0] + 1e-300)
            own[turn == probe] = (np.log(ratios) / steps)[turn == probe]
        parts = np.array([search.objective, VOLUME])[..., None] * sales
        values, slopes = search.totals(prices)
        powers = np.array([own, 1 + own, own])
        return cls(search, prices, levers.settings(prices), values[0], slopes[0], parts, powers)

    def changes(self, settings: Floats) -> tuple[Floats, Floats]:
        """Return what each lever adds to the objective and the volume, and the slopes of that."""
        logs = np.log(settings / self.settings)
        grown = np.expm1(self.powers * logs)
        bends = (self.parts * (grown - self.powers * logs)).sum(axis=1)
        return self.slopes * logs + bends, self.slopes + (self.parts * self.powers * grown).sum(1)

    def totals(self, settings: Floats) -> tuple[Floats, Floats]:
        """See `Totals`."""
        changes, slopes = self.changes(settings)
        return self.values + changes.sum(axis=1), slopes

    def choose(
        self, options: Floats, most_moves: int | None = None, spare: float = 0, whole: bool = True
    ) -> Floats | None:
        """Pick each lever's prices from some ``options``, (options, items), within the rules.

        Returns each option's share by lever, or None if no choice meets the rules. The volume must
        exceed its floor by the share ``spare``.
        """
        from scipy.sparse import csr_array, vstack

        search, levers = self.search, self.search.levers
        rules = search.rules.only(~search.rules.simple)
        floors, values, effects = list(-rules.slack(self.prices)), [], []
        if search.least_volume:
            floors.append(1 + spare - self.values[1] / search.least_volume)
        if most_moves is not None:
            floors.append(-most_moves)
        # The solver's tolerances are absolute, and one item is a tiny part of a long rule.
        scales = np.ones(len(floors))
        scales[: len(rules.floors)] = np.diff(rules.matrix.indptr)
        scales[len(rules.floors) :][: bool(search.least_volume)] = len(levers)
        for prices in options:
            gains, volumes = self.changes(levers.settings(prices))[0]
            values.append(gains - levers.total(search.doubt.charge(prices / levers.today)))
            rows = [rules.matrix @ levers.columns(prices - self.prices)]
            if search.least_volume:
                rows.append(csr_array(volumes[None] / search.least_volume))
            if most_moves is not None:
                rows.append(csr_array(-levers.total(1.0 * (prices != levers.today))[None]))
            effects.append(csr_array(vstack(rows) * scales[:, None]))
        elastic = np.append(rules.yielding, np.zeros(len(floors) - len(rules.floors), bool))
        return choose(np.array(values), effects, np.array(floors) * scales, elastic, whole)
