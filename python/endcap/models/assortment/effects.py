"""Elasticities, lifts and diversions, at today's prices and volumes."""

from itertools import pairwise

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.errors import SpecificationError
from endcap.inference.intervals import normal_quantile
from endcap.kernels.assortment.rival_terms_twin import LEAST_LEFT
from endcap.models.assortment.record import AssortmentRecord
from endcap.models.assortment.series import offsets_of
from endcap.models.assortment.terms import (
    DEAREST,
    DISCOUNT,
    DISPLAY,
    FEATURE,
    FIFTH_OFF,
    REGULAR,
    RIVALS,
)

_MOST_PAIRS = 5_000_000
_SMALL_CHANGE = -1e-4
# By driver and horizon: its term, and the change in that term which the elasticity is for.
_PRICES = {
    ("promo_price", "immediate"): (DISCOUNT, FIFTH_OFF),
    ("regular_price", "long_run"): (REGULAR, _SMALL_CHANGE),
}


class Effects:
    """A fit's effects, for each product over all its markets or ``by_market``."""

    def __init__(self, record: AssortmentRecord, by_market: bool = False) -> None:
        self._record, self._history, self._by_market = record, record.history, by_market
        self._product = self._history.product if by_market else np.arange(len(record.known))
        self._slopes = record.demand.slopes(self._history.product, slice(None), FEATURE + 1)[:, 1:]
        self._dearness = record.standing[REGULAR].clip(-DEAREST, DEAREST)
        self._slopes[:, DISCOUNT] += self._dearness * self._by_series("dear_discount")

    def own(self, level: float, drift: bool = True) -> pd.DataFrame:
        """Return the elasticities to each product's own discounts and regular price."""
        found = {}
        for key, (term, change) in _PRICES.items():
            found[key] = self._log_ratio(term, change) / change, self._unit(term), term
        promo, weights, _ = found["promo_price", "immediate"]
        lift, stock = np.exp(promo * FIFTH_OFF), self._record.terms.stock_weights * -FIFTH_OFF
        later = np.exp(self._coefficient("stock")[:, None] * stock)
        total = (lift + (later - 1).sum(axis=1)).clip(min=LEAST_LEFT)
        weights = weights * (lift / total)[:, None]
        if len(stock):
            weights[:, self._record.terms.names.index("stock")] = later @ stock / total / FIFTH_OFF
        found["promo_price", "cumulative"] = np.log(total) / FIFTH_OFF, weights, DISCOUNT

        tables = []
        for (driver, horizon), (estimate, weights, term) in sorted(found.items(), key=_in_order):
            estimate = np.where(self._record.known[self._product, term], estimate, np.nan)
            table = self._keys().assign(with_respect_to=lambda rows: rows["product"])
            measures = _measures(estimate, self._variance(weights, drift), level)
            tables.append(table.assign(driver=driver, horizon=horizon, **measures))
        return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)

    def lifts(self, level: float) -> pd.DataFrame:
        """Return the share by which each kind of support raises units at the regular price."""
        tables, drivers = [], self._record.drivers
        kinds = {"display": [DISPLAY], "feature": [FEATURE], "feature_display": [DISPLAY, FEATURE]}
        for kind, terms in kinds.items():
            if all(name in drivers for name in kind.split("_")):
                logs = sum(self._log_ratio(term, 1) for term in terms)
                if len(terms) > 1:
                    logs = logs + self._coefficient(kind)
                    terms.append(self._record.terms.names.index(kind))
                weights = np.sum([self._unit(term) for term in terms], axis=0)
                found = _measures(np.asarray(logs), self._variance(weights), level)
                limits = {name: np.expm1(found[name]) for name in ("lower", "upper")}
                tables.append(self._keys().assign(support=kind, lift=np.expm1(logs), **limits))
        if not tables:
            return self._keys().head(0).assign(support="", lift=0.0, lower=0.0, upper=0.0)
        return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)

    def sources(self) -> pd.DataFrame:
        """Split the units that a fifth off gains into those taken and those that are new."""
        history, units = self._history, self._units()
        gains = units * np.expm1(self._slopes[:, DISCOUNT] * FIFTH_OFF)
        brand, shelf = self._totals(units)
        own_brand, other_brands = map(self._by_series, RIVALS)
        exposed = self._totals(units * other_brands)  # Each rival loses at its own rate.
        other_brands = (exposed[1] - exposed[0]) / (shelf - brand).clip(min=1e-300)
        lost = {
            "own_brand": (brand - units) * (1 - _left(gains / brand) ** -own_brand),
            "other_brands": (shelf - brand) * (1 - _left(gains / shelf) ** -other_brands),
        }
        stock = self._coefficient("stock")[:, None] * self._record.terms.stock_weights * -FIFTH_OFF
        lost["later_periods"] = -units * np.expm1(stock).sum(axis=1)[history.product]
        gained = history.by_product(gains)
        gained[(gained <= 0) | ~self._record.known[:, DISCOUNT]] = np.nan
        shares = {name: history.by_product(values) / gained + 0 for name, values in lost.items()}
        return self._keys().assign(**shares, category_growth=1 - sum(shares.values()))

    def cross(self, level: float) -> pd.DataFrame:
        """Return each product's elasticities to the prices of the others in its category."""
        starts = offsets_of(self._history.categories)
        if (pairs := int((np.diff(starts) ** 2).sum())) > _MOST_PAIRS:
            raise SpecificationError(
                f"The categories hold {pairs:,} pairs of products, and a table takes "
                f"{_MOST_PAIRS:,}. Use diversion(), or fit fewer products."
            )
        tables = [
            self._cross_in(np.arange(first, last), key, level)
            for first, last in pairwise(starts)
            for key in _PRICES
        ]
        return pd.concat(tables, ignore_index=True)

    def _cross_in(self, products: Integers, key: tuple[str, str], level: float) -> pd.DataFrame:
        record, history, (term, change) = self._record, self._history, _PRICES[key]
        series = slice(*history.product_offsets[[products[0], products[-1] + 1]])

        def grid(values: Floats) -> Floats:
            found = np.zeros((len(history.markets), len(products)))
            found[history.market[series], history.product[series] - products[0]] = values[series]
            return found

        units, brands = self._units(), history.rival_brands[products]
        shares, lifts = grid(record.shares), np.expm1(self._slopes[:, term] * change)
        estimate, variance = np.zeros((2, len(products), len(products)))
        same = brands[:, None] == brands
        for name, total, rivals in zip(RIVALS, self._totals(units), (same, ~same), strict=True):
            k, theta = record.terms.names.index(name), self._coefficient(name)[products]
            reach = -shares.T @ np.log(_left(grid(units * lifts / total))) / change
            slope = shares.T @ grid(units * (1 + lifts) / (total + units * lifts))
            theta_variance, own_variance = (
                self._variance(self._unit(n))[products] for n in (k, term)
            )
            estimate += rivals * theta[:, None] * reach
            variance += rivals * reach**2 * theta_variance[:, None]
            variance += rivals * (theta[:, None] * slope) ** 2 * own_variance
        estimate[:, ~record.known[products, term]] = np.nan
        row, column = np.nonzero((variance > 0) & ~np.eye(len(products), dtype=bool))
        names = history.products["product"].array
        table = pd.DataFrame(
            {"product": names[products[row]], "with_respect_to": names[products[column]]}
        )
        measures = _measures(estimate[row, column], variance[row, column], level)
        return table.assign(driver=key[0], horizon=key[1], **measures)

    def _keys(self) -> pd.DataFrame:
        if self._by_market:
            return self._history.labels()[["product", "market"]]
        return self._history.products[["product"]].copy()

    def _units(self) -> Floats:
        return self._record.usual_units * np.where(self._history.listed, 1, 1e-12)

    def _totals(self, units: Floats) -> list[Floats]:
        """Return the units of each series' brand, and of its category, in its market."""
        history = self._history
        brands = history.rival_brands[history.product] * len(history.markets) + history.market
        codes = (np.unique(keys, return_inverse=True)[1] for keys in (brands, history.shelf))
        return [np.asarray(np.bincount(groups, units)[groups]) for groups in codes]

    def _log_ratio(self, term: int, change: float) -> Floats:
        logs = self._slopes[:, term] * change
        if self._by_market:
            return logs
        return np.log1p(self._history.by_product(self._record.shares * np.expm1(logs)))

    def _coefficient(self, name: str) -> Floats:
        return self._record.coefficient(name)[self._product]

    def _by_series(self, name: str) -> Floats:
        return self._record.coefficient(name)[self._history.product]

    def _unit(self, term: int) -> Floats:
        weights = np.zeros((len(self._product), len(self._record.terms.names)))
        weights[:, term] = 1
        if term == DISCOUNT and "dear_discount" in (names := self._record.terms.names):
            means = self._history.by_product(self._record.shares * self._dearness)
            weights[:, names.index("dear_discount")] = self._dearness if self._by_market else means
        return weights

    def _variance(self, weights: Floats, drift: bool = True) -> Floats:
        uncertainty = self._record.uncertainty
        variance = uncertainty.variance(weights, self._product, drift)
        if self._by_market:
            variance += np.vecdot(uncertainty.markets[:, 1:], weights[:, :FEATURE] ** 2)
        return variance


def _in_order(item: tuple[tuple[str, str], object]) -> tuple[str, bool]:
    return item[0][0], item[0][1] != "immediate"


def _left(gain: Floats) -> Floats:
    return np.asarray((1 + gain).clip(min=LEAST_LEFT))


def _measures(estimate: Floats, variance: Floats, level: float) -> dict[str, Floats]:
    error = np.where(np.isnan(estimate), np.nan, np.sqrt(variance))
    reach = normal_quantile(level) * error
    return {
        "estimate": estimate,
        "std_error": error,
        "lower": estimate - reach,
        "upper": estimate + reach,
    }
