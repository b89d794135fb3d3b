"""The regressors that all the candidates draw on. Fitting and predicting both build them here."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.inputs import describe_rows, locate, require_planned
from endcap.data import Calendar, SalesPanel
from endcap.errors import DataError
from endcap.planning.origins import series_keys

_REAL_DISCOUNT = -0.05
_SEASON_PAIRS, _YEARS_FOR_SEASONS = 4, 1.5


class Rows(NamedTuple):
    """Some rows' places, and their regressors by name."""

    series: Integers
    time: Integers
    columns: dict[str, Floats]

    @property
    def matrix(self) -> Floats:
        """The regressors, (rows, terms)."""
        return np.column_stack(list(self.columns.values()))

    @property
    def promoted(self) -> Floats:
        """How far each row is on promotion, from 0 to 1."""
        return np.asarray(
            np.max([self.columns[n] for n in ("on_sale", "feature", "display")], axis=0)
        )


@dataclass(frozen=True, eq=False)
class Terms:
    """What is known of each series when the data end."""

    calendar: Calendar
    # The keys; then item and shelf (numbers: the same product everywhere, and a market's category);
    # usual price, last regular price, share of the shelf's revenue, last time and discount; floor.
    series: pd.DataFrame
    season_pairs: int
    stock: str | None  # the column with the share of stores
    covariates: dict[str, tuple[float, float]]  # mean and spread

    @classmethod
    def of(cls, sales: SalesPanel, covariates: tuple[str, ...]) -> tuple[Self, pd.DataFrame]:
        """Sum up some sales, and return the rows that can be fitted too."""
        rows, keys = sales.with_regular_price().frame, series_keys(sales.frame)
        stock = next((name for name in ("acv", "distribution") if name in rows), None)
        needed = rows.columns.intersection(
            ["units", "price", "feature", "display", *filter(None, [stock]), *covariates]
        )
        rows = rows.dropna(subset=list(needed))
        rows = rows[rows.groupby(keys)["units"].transform("max") > 0]
        if rows.empty:
            raise DataError("No row has sales and a price to forecast from.")
        rows = rows.assign(time=sales.calendar.index(rows["period"])).sort_values(
            "time", kind="stable"
        )
        rows["discount"] = np.log(rows["price"] / rows["regular_price"]).clip(upper=0)
        rows["positive"] = rows["units"].where(rows["units"] > 0)
        groups = rows.groupby(keys)
        series = groups.agg(
            usual=("price", "median"),
            regular=("regular_price", "last"),
            share=("revenue", "mean"),
            time=("time", "last"),
            discount=("discount", "last"),
        )
        # Where a series has zeros, half of its smallest sale is added before taking logarithms.
        series["floor"] = groups["positive"].min() / 2 * (groups["units"].min() == 0)
        series["category"] = groups["category"].first().fillna("") if "category" in rows else ""
        series = series.reset_index()
        series["item"] = series.groupby(keys[1:]).ngroup()
        series["shelf"] = series.groupby(["market", "category"]).ngroup()
        series["share"] /= series.groupby("shelf")["share"].transform("sum")
        years = (rows["time"].max() - rows["time"].min() + 1) / sales.calendar.per_year
        pairs = min(_SEASON_PAIRS, int((sales.calendar.per_year - 1) // 2)) * (
            years >= _YEARS_FOR_SEASONS
        )
        scales = {
            name: (float(rows[name].mean()), float(rows[name].std()) or 1.0) for name in covariates
        }
        return cls(sales.calendar, series, max(int(pairs), 0), stock, scales), rows

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: self.series[name].to_numpy() for name in self.series.columns}

    def rows(self, plan: pd.DataFrame) -> Rows:
        """Check a plan, and build its regressors. Rivals that it leaves out are not promoted."""
        series, time = self._locate(plan), self.calendar.index(plan["period"])
        support = [name for name in ("feature", "display") if name in plan]
        require_planned(plan, [*support, *self.covariates, *filter(None, [self.stock])])

        def column(name: str, default: float) -> Floats:
            return plan[name].to_numpy(float) if name in plan else np.full(len(plan), default)

        price, feature, display = (
            column("price", np.nan),
            column("feature", 0),
            column("display", 0),
        )
        regular = column("regular_price", np.nan)
        regular = np.where(np.isnan(regular), self["regular"][series], regular)
        discount, supported = np.log(price / regular).clip(max=0), np.maximum(feature, display)
        # Rivals are those of a market's category in a period.
        week = np.unique(self["shelf"][series] * (np.ptp(time) + 1) + time, return_inverse=True)[1]
        share = self["share"][series]

        def among_rivals(values: Floats) -> Floats:
            return np.asarray(np.bincount(week, share * values)[week] - share * values)

        columns = {
            "price": np.log(price / self["usual"][series]),
            "feature": feature,
            "display": display,
            **({"stock": np.log(column(self.stock, 1).clip(min=1e-6))} if self.stock else {}),
            "discount": discount,
            "discount_squared": discount**2,
            "on_sale": (discount < _REAL_DISCOUNT).astype(float),
            "supported_discount": supported * discount,
            "feature_display": np.minimum(feature, display),
            "last_discount": self._previous(series, time, discount),
            "rival_discount": among_rivals(discount),
            "rival_support": among_rivals(supported),
            **{f"covariate[{n}]": (column(n, 0) - m) / s for n, (m, s) in self.covariates.items()},
        }
        for cycles in range(1, self.season_pairs + 1):
            angle = 2 * np.pi * cycles * time / self.calendar.per_year
            columns |= {
                f"season_sin[{cycles}]": np.sin(angle),
                f"season_cos[{cycles}]": np.cos(angle),
            }
        return Rows(series, time, columns)

    @cached_property
    def _labels(self) -> dict[str, list[str]]:
        keys = self.series.columns.intersection(["market", "product", "promotion"])
        return {key: sorted(self.series[key].unique()) for key in keys}

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self._codes(self.series))

    def _codes(self, rows: pd.DataFrame) -> Integers:
        places = [locate(rows, key, known) for key, known in self._labels.items()]
        return np.asarray(np.ravel_multi_index(places, [*map(len, self._labels.values())]))

    def _locate(self, plan: pd.DataFrame) -> Integers:
        series = self._index.get_indexer(pd.Index(self._codes(plan))).astype(np.int64)
        if (series < 0).any():
            raise DataError(
                f"The plan has {describe_rows(plan[series < 0])} for products that those markets "
                "never sold, so their level is unknown. Leave those rows out."
            )
        return series

    def _previous(self, series: Integers, time: Integers, discount: Floats) -> Floats:
        found = np.where(time == self["time"][series] + 1, self["discount"][series], 0.0)
        order = np.lexsort((time, series))
        follows = (np.diff(series[order]) == 0) & (np.diff(time[order]) == 1)
        found[order[1:][follows]] = discount[order[:-1][follows]]
        return found
