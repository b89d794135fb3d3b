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
    """A row for each product of each market, at its mean drivers and on an average date.

    Its utility there is set so that its fitted sales add up to its actual ones. That takes in the
    lasting part of the unobserved shocks, and what their spread adds to mean sales.
    """

    offers: pd.DataFrame  # market, product, attributes, drivers and calendar terms, sorted
    mean_utilities: Floats
    market_sizes: Floats  # the mean trips a period
    periods: Integers  # in which it was on offer
    noise_variances: Floats  # of the log of sales over fitted sales
    # How the trips follow the calendar terms, if there are any.
    size_effects: Floats | None = None  # (terms,), on log trips
    size_factors: Floats | None = None  # these keep each market's mean

    @classmethod
    def of(cls, sample: Sample, demand: Demand, point: Floats, labels: list[str]) -> Self:
        """Calibrate the shelf to the sales."""
        utility, cells = sample.utility, sample.offers
        groups = cells.groupby(["market", "product"])
        rules = {name: "first" for name in labels if name not in ("market", "product")}
        offers = groups.agg(rules | dict.fromkeys(utility.driver_columns, "mean")).reset_index()
        first = sample.offsets[:-1]
        dates = cells[[term.column for term in utility.calendar]].iloc[first]
        offers = offers.assign(**{str(name): mean for name, mean in dates.mean().items()})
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
        markets = cells["market"].to_numpy()[first]
        usual_sizes = pd.Series(sizes[first]).groupby(markets).mean()
        effects = factors = None
        if utility.calendar:
            effects, by_market = _size_pattern(sizes[first], markets, dates - dates.mean())
            factors = np.asarray(offers["market"].map(by_market), float)
        return cls(
            offers,
            values_of(offers, utility.terms) @ means + extras,
            np.asarray(offers["market"].map(usual_sizes), float),
            periods,
            np.asarray(offers["product"].map(variances), float),
            effects,
            factors,
        )

    def sizes_at(self, rows: Integers, dates: Floats) -> Floats:
        """Return the trips to expect, where the calendar terms are this far from their means."""
        if self.size_effects is None or self.size_factors is None:
            return self.market_sizes[rows]
        pattern = self.size_factors[rows] * np.exp(dates @ self.size_effects)
        return np.asarray(self.market_sizes[rows] * pattern)


def _size_pattern(
    sizes: Floats, markets: np.ndarray, dates: pd.DataFrame
) -> tuple[Floats, pd.Series]:
    """Regress log trips on the calendar terms, and find the factor that keeps each market's mean.

    A busy Saturday may be all in the traffic, and then utility has no trace of it.
    """
    within = dates - dates.groupby(markets).transform("mean")
    effects = np.linalg.lstsq(within.to_numpy(), np.log(sizes), rcond=1e-9)[0]
    return effects, 1 / pd.Series(np.exp(dates.to_numpy() @ effects)).groupby(markets).mean()
