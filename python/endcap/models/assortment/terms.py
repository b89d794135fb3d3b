"""The regressors. Fitting and predicting both build them here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import SUPPORT
from endcap.data.calendar import WEEKS_PER_YEAR
from endcap.data.prepare.lasting_price import STILL
from endcap.kernels.assortment.records import Design
from endcap.models.assortment.series import SalesSeries

# The first terms, which are always there. A product's coefficients start with its constant, so
# the coefficient of term k is number k + 1.
LEADING = ("discount", "regular_price", "display", "feature")
DISCOUNT, REGULAR, DISPLAY, FEATURE = range(4)
RIVALS = ("own_brand", "other_brands")  # the last terms

# The curvature is zero at this discount, so that the first coefficient is its elasticity.
FIFTH_OFF = float(np.log(0.8))
# Deeper discounts go on in a straight line.
HALF_OFF = float(np.log(0.5))
# A discount can count for more when the regular price is high, up to this far from its mean.
DEAREST = 0.25

_STOCK_WEEKS, _KEPT_A_WEEK, _LEAST_DISTRIBUTION = 8, 0.55, 1e-3


@dataclass(frozen=True, eq=False)
class Terms:
    """Which K regressors there are, and what each of N series is measured from."""

    names: tuple[str, ...]
    time: CalendarTerms
    end: int  # the last fitted position on the calendar; the trend is zero from there on
    scales: dict[str, float]  # by covariate
    # Each (N,): the mean ``units``, which weigh the markets, and the means that are taken off
    # ``regular_price`` and ``distribution`` in logs, and off the covariates. A support's is zero,
    # unless the product always had it.
    centres: dict[str, Floats]

    @classmethod
    def of(cls, sales: SalesSeries, time: CalendarTerms, covariates: Sequence[str]) -> Self:
        """Choose the terms that these sales can speak to."""
        columns = sales.columns
        centred = ["regular_price", *({"distribution"} & columns.keys()), *covariates]
        centres = {name: np.empty(len(sales.first)) for name in ("units", *centred)}
        squares, discounted = dict.fromkeys(centred, 0.0), False
        support = [name for name in SUPPORT if name in columns]
        shared = {name: np.zeros(3) for name in ("discount", *support)}
        for part, series, _ in sales.parts():
            rows = part.by_series(part.stocked).clip(min=1)
            for name in centres:
                values = np.nan_to_num(_measured(part, name, True))
                centres[name][series] = mean = part.by_series(part.stocked * values) / rows
                if name in squares:
                    squares[name] += float(part.stocked @ (values - part.by_row(mean)) ** 2)
            depths = (1 - part.columns["price"] / part.columns["regular_price"]).clip(min=0)
            discounted |= bool(((depths > STILL) & part.stocked).any())
            for name, sums in shared.items():
                sums += _sums_of_squares(part, part.columns.get(name, depths))

        spreads = {name: (total / len(sales.stocked)) ** 0.5 for name, total in squares.items()}
        centres |= {name: _usual_support(sales, name) for name in support}
        # Where each market promotes by itself, nothing shows what a promotion in all of them adds.
        together = {
            name: len(sales.first) > len(sales.products) and between > min(2 * chance, total / 2)
            for name, (total, between, chance) in shared.items()
        }
        wanted = {
            "curvature": discounted,
            "dear_discount": discounted and spreads["regular_price"] > 1e-9,
            "supported_discount": discounted and support,
            "feature_display": len(support) == len(SUPPORT),
            "stock": discounted,
            "chain_discount": discounted and together["discount"],
            **{f"chain_{name}": together[name] for name in support},
            "distribution": spreads.get("distribution", 0) > 1e-9,
            **{f"covariate[{name}]": True for name in covariates},
        }
        names = (*LEADING, *(name for name, used in wanted.items() if used), *RIVALS)
        return cls(
            names,
            time,
            sales.start + sales.periods - 1,
            {name: spreads[name] or 1.0 for name in covariates},
            centres,
        )

    @property
    def discounts(self) -> bool:
        """Whether discounts are told apart. If there never was one, every price is regular."""
        return "curvature" in self.names

    @cached_property
    def lifting(self) -> int:
        """How many of the first terms make up the lift that rivals feel."""
        return len(LEADING) + len(
            {"curvature", "dear_discount", "supported_discount", "feature_display"} & {*self.names}
        )

    @cached_property
    def calendar_names(self) -> list[str]:
        """The P regressors that follow from the date."""
        return list(self._dated(np.zeros(0, np.int64)))

    @cached_property
    def stock_weights(self) -> Floats:
        """What is left in the cupboard of a discount 1, 2 and more periods ago. They sum to one."""
        per_week = self.time.periods_per_year / WEEKS_PER_YEAR
        count = 2 ** max(round(np.log2(_STOCK_WEEKS * per_week)), 0) * ("stock" in self.names)
        weights = _KEPT_A_WEEK ** (np.arange(count) / per_week)
        return np.asarray(weights / (weights.sum() or 1))

    def calendar(self, positions: Integers) -> Floats:
        """Return the calendar's regressors, (periods, P)."""
        columns = list(self._dated(positions).values())
        return np.array(columns).reshape(-1, len(positions)).T.copy()

    def design(self, sales: SalesSeries, series: Integers | None = None) -> Design:
        """Return the regressors, (K, n), with the rivals' at zero.

        ``series`` says which of the fitted series these are, if they are not all.
        """
        design = np.zeros((len(self.names), len(sales.sources)), np.float32)
        for part, own, rows in sales.parts():
            columns = self._columns(part, own if series is None else series[own])
            for k, name in enumerate(self.names):
                if name in columns:
                    design[k, rows] = columns[name]
        return design

    def _columns(self, part: SalesSeries, series: Integers | slice) -> dict[str, np.ndarray]:
        def centred(name: str) -> Floats:
            values, centres = _measured(part, name, self.discounts), self.centres[name][series]
            if centres.any():
                values = values - part.by_row(centres)
            return np.where(np.isnan(values), 0, values)

        given = part.columns
        found: dict[str, np.ndarray] = {"regular_price": centred("regular_price")}
        found |= {name: centred(name).astype(np.float32) for name in SUPPORT if name in given}
        supports = [found[name] for name in SUPPORT if name in found]
        if self.discounts:
            ratio = (given["price"] / given["regular_price"]).astype(np.float32)
            found["discount"] = discount = np.log(ratio.clip(max=1))
            within = discount.clip(min=HALF_OFF)
            beyond = (discount - within) * (2 * HALF_OFF - FIFTH_OFF)
            found["curvature"] = within * (within - FIFTH_OFF) + beyond
            found["dear_discount"] = within * found["regular_price"].clip(-DEAREST, DEAREST)
            found["stock"] = self._stock(part, -discount)
            if supports:
                found["supported_discount"] = within * np.maximum(supports[0], supports[-1])
        if "feature_display" in self.names:
            found["feature_display"] = np.minimum(*supports)
        if chained := [name for name in found if f"chain_{name}" in self.names]:
            weights = part.by_row(self.centres["units"][series] + 1e-12) * part.stocked
            totals = part.by_period(weights).clip(min=1e-300)
            for name in chained:
                means = part.by_period(weights * found[name]) / totals
                found[f"chain_{name}"] = means.ravel()[part.cells] - found[name]
        if "distribution" in self.names:
            found["distribution"] = centred("distribution")
        return found | {f"covariate[{n}]": centred(n) / scale for n, scale in self.scales.items()}

    def _stock(self, part: SalesSeries, depths: np.ndarray) -> np.ndarray:
        """Sum the decaying past discounts. Each round doubles the periods that are covered."""
        weights, ages = self.stock_weights, part.times() - part.by_row(part.first)
        stock, shift = np.zeros_like(depths), 1
        stock[1:] = float(weights[0]) * depths[:-1] * (ages[1:] > 0)
        while shift < len(weights):
            kept = float(weights[shift] / weights[0])
            stock[shift:] += kept * stock[:-shift] * (ages[shift:] >= shift)
            shift *= 2
        return stock

    def _dated(self, positions: Integers) -> dict[str, Floats]:
        columns = self.time.columns(positions)
        found = {name: values for name, values in columns.items() if "extra_weeks" not in name}
        found["trend"] = (positions - self.end).clip(max=0) / self.time.periods_per_year
        calendar = self.time.calendar
        if calendar.uneven:
            found["length"] = np.log(calendar.weeks(positions) * calendar.per_year / WEEKS_PER_YEAR)
        return found


def _measured(sales: SalesSeries, name: str, discounts: bool) -> Floats:
    """Return a column as the model sees it. A price above the regular one is a regular price."""
    columns = sales.columns
    if name == "regular_price":
        return np.log(
            np.maximum(columns["price"], columns[name]) if discounts else columns["price"]
        )
    return (
        np.log(columns[name].clip(min=_LEAST_DISTRIBUTION))
        if name == "distribution"
        else columns[name]
    )


def _usual_support(sales: SalesSeries, name: str) -> Floats:
    """Return none for each series, unless its product's never varied, by the shelf rule."""
    values = np.where(sales.stocked, sales.columns[name], np.nan)
    starts = sales.offsets[sales.product_offsets[:-1]]
    least, most = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    return np.where(least == most, most, 0.0)[sales.product]


def _sums_of_squares(part: SalesSeries, values: Floats) -> list[float]:
    """Return that about the products' means, its part between periods, and that part by chance."""
    values = values * part.stocked
    sums, counts = part.by_period(values), part.by_period(part.stocked)
    level = float((sums.sum(axis=1) ** 2 / counts.sum(axis=1).clip(min=1)).sum())
    total, between = float(values @ values) - level, float((sums**2 / counts.clip(min=1)).sum())
    return [total, between - level, total * np.count_nonzero(counts) / max(counts.sum(), 1)]
