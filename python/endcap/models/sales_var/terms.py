"""The model's series and regressors. Fitting and predicting both build them here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.history import History
from endcap.core.inputs import SUPPORT

SupportWeeks: TypeAlias = Literal["undiscounted", "all"]

DISCOUNTS = ("supported_price", "unsupported_price")
LAGGED = "L1."  # before a regressor's name, for its value in the period before
# The regressors for support, and the columns that each is made of.
SUPPORT_TERMS = {
    "feature_only": ("feature",),
    "display_only": ("display",),
    "feature_display": SUPPORT,
}

# At this share of the regular price or more, a price is no real discount.
UNDISCOUNTED = 0.95
# A smoothed regular price differs by rounding from a price that never moves.
_ROUNDING = 1e-9


def log_units(columns: Mapping[str, Floats]) -> Floats:
    """Return NaN unless sales are positive."""
    return np.asarray(np.log(np.where(columns["units"] > 0, columns["units"], np.nan)))


def term(driver: str, product: str) -> str:
    """Name one product's series."""
    return f"{driver}[{product}]"


@dataclass(frozen=True, eq=False)
class Terms:
    """The recipe that turns prices and promotions into the model's columns."""

    products: tuple[str, ...]
    usual_prices: Floats  # (products,); regular prices are measured against these
    support_weeks: SupportWeeks
    time: CalendarTerms
    product_covariates: tuple[str, ...]
    market_covariates: tuple[str, ...]  # the same for all products in a market and period
    lagged: bool = False  # whether regular prices, support and covariates also enter with a lag
    additive: tuple[str, ...] = ()  # products whose feature with display is the sum of the two

    def of_history(self, history: History) -> dict[str, Floats]:
        """Return every series and regressor, each (markets, periods)."""
        columns, periods = history.columns, history.periods
        return self.discounts(columns) | self.sales(columns) | self.exogenous(columns, periods)

    def sales(self, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """Return log units by product. Columns are (markets, periods, products)."""
        return self._by_product({"units": log_units(columns)})

    def discounts(self, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """Split each log price index by the share of it that feature or display supports."""
        index = np.log(columns["price"] / columns["regular_price"])
        index[np.abs(index) < _ROUNDING] = 0
        support = np.maximum(columns["feature"], columns["display"])
        parts = support * index, (1 - support) * index
        return self._by_product(dict(zip(DISCOUNTS, parts, strict=True)))

    def exogenous(self, columns: Mapping[str, Floats], periods: Integers) -> dict[str, Floats]:
        """Return the other regressors, given the calendar positions (markets, periods)."""
        feature, display = columns["feature"], columns["display"]
        both = np.minimum(feature, display) * [name not in self.additive for name in self.products]
        counts = self.support_counts(columns["price"], columns["regular_price"])
        found = self._by_product(
            {
                "regular_price": np.log(columns["regular_price"] / self.usual_prices),
                "feature_only": (feature - both) * counts,
                "display_only": (display - both) * counts,
                "feature_display": both * counts,
                **{name: columns[name] for name in self.product_covariates},
            }
        )
        for product in self.additive:
            del found[term("feature_display", product)]
        found |= {name: np.fmax.reduce(columns[name], axis=-1) for name in self.market_covariates}
        if self.lagged:
            first = np.full((len(periods), 1), np.nan)
            found |= {LAGGED + name: np.hstack([first, v[:, :-1]]) for name, v in found.items()}
        return found | self.time.columns(periods)

    def support_counts(self, price: Floats, regular: Floats) -> Flags:
        """Tell where feature and display have a lift of their own."""
        return (price >= (UNDISCOUNTED - _ROUNDING) * regular) | (self.support_weeks == "all")

    def _by_product(self, drivers: Mapping[str, Floats]) -> dict[str, Floats]:
        return {
            term(driver, product): values[..., j]
            for driver, values in drivers.items()
            for j, product in enumerate(self.products)
        }
