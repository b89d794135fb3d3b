"""What each product's own sales say about its prices, in a plain regression beside the model's."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.inputs import SUPPORT
from endcap.data import Calendar
from endcap.data.prepare.lasting_price import STILL, reach_of, without_dips
from endcap.data.prepare.regular_price import DEFAULT_SMOOTHING
from endcap.inference.groups import demeaned, generalised_inverse, group_sums

# The first two regressors. Without a regular price, the first is the price and the second zero.
LASTING, DISCOUNT = 0, 1

_FEWEST_PERIODS, _EDGE, _MOST_AUTOCORRELATION = 12, 4, 0.9


class Slope(NamedTuple):
    """An elasticity with its standard error, which is infinite where the price never moved."""

    estimate: float
    std_error: float


class Shift(NamedTuple):
    """How far a further term moves the lasting price's elasticity, and that term's t statistic."""

    size: float
    t: float


class OwnData(Protocol):
    """What the grades ask of one product's data. `OwnHistory` explains each answer."""

    @property
    def moved(self) -> bool: ...  # noqa: D102
    def slope(self, column: int) -> Slope: ...  # noqa: D102
    def trend_shift(self) -> Shift: ...  # noqa: D102
    def break_shift(self) -> Shift: ...  # noqa: D102
    def one_step_share(self) -> float: ...  # noqa: D102


@dataclass(frozen=True, eq=False)
class OwnHistory:
    """One product's rows with sales. All values are logarithms, about their market's mean."""

    product: str
    times: Integers  # (n,), codes of the T periods
    positions: Integers  # (T,), those periods on the calendar
    units: Floats  # (n,)
    residuals: Floats  # (n,), of the model
    regressors: Floats  # (n, K)
    shelf_level: Floats  # (n,), the price without its dips and spikes

    @classmethod
    def each(cls, rows: pd.DataFrame, calendar: Calendar, regular: bool) -> Iterator[Self]:
        """Split sales that have ``fitted`` values; ``regular`` if discounts are told apart."""
        rows = rows[(rows["units"] > 0) & (rows["price"] > 0)]
        if rows.empty:
            return
        markets, (products, names) = pd.factorize(rows["market"])[0], pd.factorize(rows["product"])
        times = calendar.index(rows["period"])
        order = np.lexsort((times, markets, products))
        markets, products, times = markets[order], products[order], times[order]
        series = pd.factorize(products * (markets.max() + 1) + markets)[0]

        def logged(name: str) -> Floats:
            values = rows[name].to_numpy(float, na_value=np.nan)[order]
            return np.asarray(np.log(np.where(values > 0, values, np.nan)))

        price, units = logged("price"), logged("units")
        lasting = logged("regular_price") if regular else price
        reach = reach_of(DEFAULT_SMOOTHING, calendar.per_year)
        level = -without_dips(-without_dips(price, series, reach), series, 1)
        groups = pd.factorize(rows["category"])[0][order] + 1 if "category" in rows else 0
        shops = (groups * (markets.max() + 1) + markets) * (np.ptp(times) + 1) + times
        rivals = _mean_of_the_others(demeaned(lasting, series), pd.factorize(shops)[0])
        columns = [level, units, units - logged("fitted"), lasting, price - lasting, rivals]
        columns += [rows[n].to_numpy(float)[order] for n in SUPPORT if n in rows]
        columns += [logged("distribution")] if "distribution" in rows else []
        if calendar.daily:  # A Saturday is compared with Saturdays.
            series = pd.factorize(7 * series + calendar.weekdays(times))[0]
        table = demeaned(np.column_stack(columns), series)

        edges = np.flatnonzero(np.diff(products)) + 1
        for name, own, when in zip(
            names, np.split(table, edges), np.split(times, edges), strict=True
        ):
            positions, codes = np.unique(when, return_inverse=True)
            yield cls(name, codes, positions, own[:, 1], own[:, 2], own[:, 3:], own[:, 0])

    @property
    def moved(self) -> bool:
        """Whether the lasting price moved, and the price on the shelf with it."""
        ranges = np.ptp(self.regressors[:, LASTING]), np.ptp(self.shelf_level)
        return bool(min(ranges) > STILL)

    def slope(self, column: int) -> Slope:
        """Estimate one elasticity, allowing for shocks that the markets share and that last."""
        slopes = self._inverse @ (self.regressors.T @ self.units)
        spare = len(self.positions) - int(np.count_nonzero(self._inverse.diagonal())) - 1
        if not self._inverse[column, column] or spare < _EDGE:
            return Slope(np.nan, np.inf)
        errors = self.units - self.regressors @ slopes
        weights = self.regressors @ self._inverse[column]
        return Slope(slopes[column], self._std_error(weights, errors, spare))

    def trend_shift(self) -> Shift:
        """Add a linear trend to the model's residuals."""
        return self._shift(self.positions.astype(float))

    def break_shift(self) -> Shift:
        """Add the one lasting step in demand that explains the most of them."""
        (explained, errors), (spread, _) = self._steps, self._step_sizes
        room = spread - np.einsum("tk,kl,tl->t", explained, self._inverse, explained)
        usable = room > 1e-6 * spread
        usable[: _EDGE - 1] = usable[len(usable) - _EDGE + 1 :] = False
        if not usable.any():
            return Shift(0, 0)
        best = np.flatnonzero(usable)[(errors[usable] ** 2 / room[usable]).argmax()]
        return self._shift(1.0 * (np.arange(len(self.positions)) > best))

    def one_step_share(self) -> float:
        """Return the share of the lasting price's variation that is one step in all markets."""
        spread, total = self._step_sizes
        return float((self._steps[0][:, LASTING] ** 2 / spread).max(initial=0) / total)

    @cached_property
    def _inverse(self) -> Floats:
        return generalised_inverse(self.regressors.T @ self.regressors)

    @cached_property
    def _errors(self) -> Floats:
        return self._unexplained(self.residuals)

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        """For a step after each period but the last: its products with regressors and errors."""
        sums = group_sums(np.column_stack([self.regressors, self._errors]), self.times)
        after = -sums.cumsum(axis=0)[:-1]
        return after[:, :-1], after[:, -1]

    @cached_property
    def _step_sizes(self) -> tuple[Floats, float]:
        before, lasting = np.bincount(self.times).cumsum()[:-1], self.regressors[:, LASTING]
        return before * (1 - before / len(self.times)), float(lasting @ lasting) or np.inf

    def _unexplained(self, values: Floats) -> Floats:
        return np.asarray(values - self.regressors @ (self._inverse @ (values @ self.regressors)))

    def _shift(self, by_period: Floats) -> Shift:
        term = by_period[self.times] - by_period[self.times].mean()
        apart = self._unexplained(term)
        spare = len(self.positions) - self.regressors.shape[1] - 2
        if len(self.positions) < _FEWEST_PERIODS or apart @ apart <= 1e-9 * (term @ term):
            return Shift(0, 0)
        weights = apart / (apart @ apart)
        effect = weights @ self._errors
        error = self._std_error(weights, self._errors - effect * apart, spare)
        size = -effect * (self._inverse[LASTING] @ (term @ self.regressors))
        return Shift(float(size), float(effect / error) if error else 0.0)

    def _std_error(self, weights: Floats, errors: Floats, spare: int) -> float:
        """Return that of ``weights @ errors``, whose period means may last."""
        counts = np.bincount(self.times)
        totals, sums = group_sums(np.column_stack([weights, errors]), self.times).T
        means = sums / counts
        within = (errors @ errors - counts @ means**2) / max(len(errors) - len(counts), 1)
        variance = max(weights @ weights - totals @ (totals / counts), 0) * max(within, 0)
        carried = max(_autocorrelation(totals), 0) * _autocorrelation(means)
        lasting = (1 + carried) / (1 - carried) if carried > 0 else 1
        return float(np.sqrt(variance + totals @ totals * (means @ means) / spare * lasting))


def _autocorrelation(values: Floats) -> float:
    return min(float(values[1:] @ values[:-1] / (values @ values or 1)), _MOST_AUTOCORRELATION)


def _mean_of_the_others(values: Floats, groups: Integers) -> Floats:
    others = np.bincount(groups)[groups] - 1
    return np.asarray((np.bincount(groups, values)[groups] - values) / others.clip(min=1))
