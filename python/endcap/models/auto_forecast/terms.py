"""The regressors that all the candidates draw on. Fitting and predicting both build them here."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core import shelf
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import SUPPORT, describe_rows, locate, require_planned
from endcap.core.seasons import usual_cycles
from endcap.data import SalesPanel
from endcap.errors import DataError
from endcap.planning.origins import series_keys

_REAL_DISCOUNT = -0.05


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
        return np.asarray(np.max([self.columns[n] for n in ("on_sale", *SUPPORT)], axis=0))


@dataclass(frozen=True, eq=False)
class Terms:
    """What is known of each series when the data end."""

    time: CalendarTerms
    # The keys; then item and shelf (numbers: the same product everywhere, and a market's category);
    # usual price, share of the shelf's revenue, last time and discount; floor; and `_standing`.
    series: pd.DataFrame
    stock: str | None  # the column with the share of stores
    covariates: dict[str, tuple[float, float]]  # mean and spread

    @classmethod
    def of(
        cls, sales: SalesPanel, time: CalendarTerms, covariates: tuple[str, ...], auto_seasons: bool
    ) -> tuple[Self, pd.DataFrame]:
        """Sum up some sales, and return the rows that can be fitted too.

        With ``auto_seasons``, the length of those rows decides the yearly cycles.
        """
        rows, keys = sales.with_regular_price().frame, series_keys(sales.frame)
        rows = rows.assign(time=sales.calendar.index(rows["period"]))
        standing = _standing(rows, keys, time.periods_per_year)
        stock = next((name for name in ("acv", "distribution") if name in rows), None)
        needed = rows.columns.intersection(
            ["units", "price", *SUPPORT, *filter(None, [stock]), *covariates]
        )
        rows = rows.dropna(subset=list(needed))
        rows = rows[rows.groupby(keys)["units"].transform("max") > 0]
        if rows.empty:
            raise DataError("No row has sales and a price to forecast from.")
        rows = rows.sort_values("time", kind="stable")
        rows["discount"] = np.log(rows["price"] / rows["regular_price"]).clip(upper=0)
        rows["positive"] = rows["units"].where(rows["units"] > 0)
        groups = rows.groupby(keys)
        series = groups.agg(
            usual=("price", "median"),
            share=("revenue", "mean"),
            time=("time", "last"),
            discount=("discount", "last"),
        )
        # Where a series has zeros, half of its smallest sale is added before taking logarithms.
        series["floor"] = groups["positive"].min() / 2 * (groups["units"].min() == 0)
        series["category"] = groups["category"].first().fillna("") if "category" in rows else ""
        series = series.join(standing).reset_index()
        series["item"] = series.groupby(keys[1:]).ngroup()
        series["shelf"] = series.groupby(["market", "category"]).ngroup()
        series["share"] /= series.groupby("shelf")["share"].transform("sum")
        if auto_seasons:
            span = int(rows["time"].max() - rows["time"].min() + 1)
            time = replace(time, cycles=usual_cycles(time.periods_per_year, span))
        scales = {
            name: (float(rows[name].mean()), float(rows[name].std()) or 1.0) for name in covariates
        }
        return cls(time, series, stock, scales), rows

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: self.series[name].to_numpy() for name in self.series.columns}

    def rows(self, plan: pd.DataFrame, *, partial: bool = False) -> Rows:
        """Check a plan, and build its regressors.

        Rivals that a ``partial`` plan leaves out stand at their regular price and usual support.
        """
        series, time = self._locate(plan), self.time.calendar.index(plan["period"])
        support = [name for name in SUPPORT if name in plan]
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
        if partial and self["support"].any():
            usual = self["share"] * self["support"]
            everyone = np.bincount(self["shelf"], usual)[self["shelf"][series]]
            columns["rival_support"] += everyone - np.bincount(week, usual[series])[week]
        return Rows(series, time, columns | self.time.columns(time))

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


def _standing(rows: pd.DataFrame, keys: list[str], per_year: float) -> pd.DataFrame:
    """Return each series' future ``regular`` price and ``support``, by the shelf rule."""
    groups, times = rows.groupby(keys), np.unique(rows["time"], return_inverse=True)[1]
    cells = 0, times, groups.ngroup().to_numpy()

    def grid(name: str) -> Floats:
        values = np.full((1, times.max() + 1, groups.ngroups), np.nan)
        values[cells] = rows[name].to_numpy(float, na_value=np.nan)
        return values

    listed = shelf.stocked(np.isfinite(grid("time")), per_year)[0, -1]
    support = [shelf.usual_support(grid(name))[0] for name in SUPPORT if name in rows]
    columns = {
        "regular": shelf.carried(grid("regular_price"))[0, -1],
        "support": listed * np.max(support or [0.0], axis=0),
    }
    return pd.DataFrame(columns, groups.size().index)
