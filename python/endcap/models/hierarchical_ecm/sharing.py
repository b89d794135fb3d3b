"""The part of a product's estimation error that its markets have in common.

The sampler takes markets to be independent. Where they share demand shocks, and also run the same
promotions, their errors do not average out.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.models.hierarchical_ecm.systems import Systems


@dataclass(frozen=True, eq=False)
class Sharing:
    """For P products and D drivers, the markets in which the driver moves and how they agree."""

    markets: Floats  # (P, D)
    inflation: Floats  # (P, D): the variance of the markets' mean error, over that if independent

    @classmethod
    def of(cls, systems: Systems) -> Self:
        """Compare the variance of each period's summed scores with the sum of their variances.

        That ratio counts shocks that come with promotions. It fails for a price with a few steps,
        whose shocks the fit absorbs, so the ratio for errors of constant variance is a floor.
        """
        history, drivers = systems.history, systems.drivers
        (places, slots), products = history.places, history.product_codes
        errors = systems.by_slot([block.equations.residuals for block in systems.blocks])
        errors = _unit_length(errors[places, :, slots])
        values = drivers.values(history.columns, history.periods, slice(None))[places, :, :, slots]
        values = np.nan_to_num(values) * drivers.moved[places, None, :, slots]
        values = _unit_length(values * (errors != 0)[..., None])

        markets, inflation = np.ones((2, products.max() + 1, len(drivers.names)))
        for product in np.flatnonzero(np.bincount(products) > 1):
            e, x = errors[products == product], values[products == product]
            markets[product] = x.any(axis=1).sum(axis=0).clip(min=1)
            scores, pairs = x * e[..., None], len(e) * (len(e) - 1)
            robust = (scores.sum(0) ** 2).sum(0) / (scores**2).sum(axis=(0, 1)).clip(min=1e-24)
            correlation = ((e.sum(axis=0) ** 2).sum() - len(e)) / pairs
            plain = 1 + correlation * ((x.sum(axis=0) ** 2).sum(axis=0) / markets[product] - 1)
            inflation[product] = np.maximum(robust, plain).clip(1, markets[product])
        return cls(markets, inflation)

    def correlated(self, draws: Floats, keys: Integers) -> Floats:
        """Make draws (N, E) of one effect in different markets move together, and keep their size.

        ``keys``, (E, 2 or more), tell the effects apart, and begin with the product and driver.
        """
        _, first, effect = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        product, driver = keys[first, :2].T
        counts, others = np.bincount(effect), (self.markets[product, driver] - 1).clip(min=1)
        correlation = (self.inflation[product, driver] - 1) / others
        centres, sizes = draws.mean(axis=0), draws.std(axis=0).clip(min=1e-12)
        scores = (draws - centres) / sizes
        order = np.argsort(effect, kind="stable")
        means = np.add.reduceat(scores[:, order], counts.cumsum() - counts, axis=1) / counts
        apart = np.sqrt(1 - correlation)
        together = means * (np.sqrt(1 + (counts - 1) * correlation) - apart)
        return np.asarray(centres + sizes * (apart[effect] * scores + together[:, effect]))


def _unit_length(series: Floats) -> Floats:
    return np.asarray(series / np.linalg.norm(series, axis=1, keepdims=True).clip(min=1e-12))
