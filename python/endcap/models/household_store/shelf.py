"""Each market's usual offers, which anchor forecasts and elasticities."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.models.household_store.demand import Demand
from endcap.models.household_store.sample import Sample
from endcap.models.household_store.utility import values_of

_ROUNDS, _MATCHED = 200, 1e-7
_POOLED_PERIODS = 5  # The weight of all products' noise in the estimate of one's own.


@dataclass(frozen=True, eq=False)
class Shelf:
    """A row for each product of each market, at its mean drivers.

    Its utility there is set so that its fitted sales add up to its actual ones. That takes in the
    lasting part of the unobserved shocks, and what their spread adds to mean sales.
    """

    offers: pd.DataFrame  # market, product, attributes and drivers, sorted
    mean_utilities: Floats
    market_sizes: Floats  # the mean trips a period
    periods: Integers  # in which it was on offer
    noise_variances: Floats  # of the log of sales over fitted sales

    @classmethod
    def of(cls, sample: Sample, demand: Demand, point: Floats, labels: list[str]) -> Self:
        """Calibrate the shelf to the sales."""
        utility, cells = sample.utility, sample.offers
        groups = cells.groupby(["market", "product"])
        rules = {name: "first" for name in labels if name not in ("market", "product")}
        offers = groups.agg(rules | {term.column: "mean" for term in utility.drivers}).reset_index()
        row, (means, parameters) = groups.ngroup().to_numpy(), utility.split(point)

        targets, sizes, explained = sample.targets, sample.market_sizes, sample.design @ means
        extras, sold = np.zeros(len(offers)), np.bincount(row, targets * sizes)
        for _ in range(_ROUNDS):
            fitted = demand.units(parameters, explained + extras[row]) + 1e-300
            gaps = np.log(sold / np.bincount(row, fitted * sizes))
            if not np.abs(gaps).max() > _MATCHED:
                break
            extras += gaps

        periods, errors = np.bincount(row), np.log(targets / fitted)
        squares = pd.Series((errors - (np.bincount(row, errors) / periods)[row]) ** 2)
        by_product = squares.groupby(cells["product"])
        variances = (by_product.sum() + _POOLED_PERIODS * squares.mean()) / (
            by_product.size() + _POOLED_PERIODS
        )
        first = sample.offsets[:-1]
        usual_sizes = pd.Series(sizes[first]).groupby(cells["market"].to_numpy()[first]).mean()
        return cls(
            offers,
            values_of(offers, utility.terms) @ means + extras,
            np.asarray(offers["market"].map(usual_sizes), float),
            periods,
            np.asarray(offers["product"].map(variances), float),
        )
