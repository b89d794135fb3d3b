"""What a scenario does to volume, revenue and margin."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.conventions import named
from endcap.core.inputs import GROUPS
from endcap.errors import check_choice, counted
from endcap.inference.intervals import percentile_columns
from endcap.summary import Summarised, Summary

Measures: TypeAlias = dict[str, Floats]  # units, revenue and margin, each (1 + draws, rows)

_SOURCES = ["own brand", "rivals", "later periods", "category growth"]


class Outcome(Summarised):
    """A scenario against its baseline, as a fit's ``simulate`` returns it.

    Its tables have a row for each ``measure`` (units, revenue, margin). ``baseline`` covers the
    scenario's own periods. ``change``, between ``lower`` and ``upper``, also counts what a dynamic
    model expects after them. ``scenario`` is their sum, and ``index`` is 100 for no change. An
    effect that the model does not estimate is NaN, and counts as nothing in sums with others.

    Attributes
    ----------
    notes : list of str
        What to bear in mind, such as a price outside the observed range.
    """

    def __init__(
        self,
        rows: pd.DataFrame,
        before: Measures,
        after: Measures,
        level: float | None,
        by_driver: Callable[[], dict[str, Measures]],
        notes: list[str],
        warning: str,
        names: Mapping[str, str],
    ) -> None:
        self._rows, self._level, self._by_driver = rows, level, by_driver
        self._later = rows["later"].to_numpy(bool)
        self._unestimated = rows["unestimated"].to_numpy(bool)
        self._baseline = {name: values[0] for name, values in before.items()}
        self._changes = {name: after[name] - values for name, values in before.items()}
        self.notes, self._warning, self._names = notes, warning, names

    @property
    def plan(self) -> pd.DataFrame:
        """The scenario's prices and promotions, as a plan for ``predict``."""
        rows = self._rows[~self._later].drop(columns=["time", "later", "changed", "unestimated"])
        return named(rows, self._names)

    @property
    def products(self) -> pd.DataFrame:
        """The outcome for each product."""
        return self.by("product")

    @property
    def total(self) -> pd.DataFrame:
        """The outcome for all the products together, indexed by measure."""
        return self.by().set_index("measure")

    def by(self, *keys: str) -> pd.DataFrame:
        """Sum the outcome by product, market, period, brand, tier or category, or by several."""
        known = [key for key in ("product", "market", "period", *GROUPS) if key in self._rows]
        for key in keys:
            check_choice("A key", key, known)
        if keys:
            groups = self._rows.groupby(list(keys), dropna=False)
            labels, codes = (
                groups.size().index.to_frame(index=False),
                groups.ngroup().to_numpy(np.int64),
            )
        else:
            labels, codes = pd.DataFrame(index=[0]), np.zeros(len(self._rows), np.int64)
        labels = named(labels, self._names)
        counts, parts = ~self._later | ("period" in keys), []
        for measure, changes in self._changes.items():
            before = np.where(counts, self._baseline[measure], 0)
            baseline, scenario = np.bincount(codes, before), np.bincount(codes, before + changes[0])
            sums = _sums(changes, codes)
            unknown = (np.bincount(codes, self._unestimated) > 0) & ~sums.any(axis=0)
            sums[:, unknown] = scenario[unknown] = np.nan
            found = self._with_limits(sums)
            with np.errstate(invalid="ignore", divide="ignore"):
                index = np.where(baseline > 0, 100 * scenario / baseline, np.nan)
            columns = {"baseline": baseline, "scenario": scenario, "index": index} | found
            parts.append(labels.assign(measure=measure, **columns))
        return self._flagged(pd.concat(parts).sort_index(kind="stable").reset_index(drop=True))

    @property
    def sources(self) -> pd.DataFrame:
        """Where the changed products' extra ``units`` come from; the known parts add up to them."""
        rows, units = self._rows, self._changes["units"]
        changed, later = rows["changed"].to_numpy(bool), self._later
        brands = rows["brand"].fillna(rows["product"]) if "brand" in rows else rows["product"]
        sister = brands.isin(brands[changed]).to_numpy()
        losers = ~later & ~changed & sister, ~later & ~sister, later
        parts = np.column_stack(
            [*(0 - units[:, some].sum(axis=1) for some in losers), units.sum(axis=1)]
        )
        lacking = [*(self._unestimated[some].any() for some in losers[:2]), True, False]
        parts[:, np.array(lacking) & ~parts.any(axis=0)] = np.nan
        table = pd.DataFrame(self._with_limits(parts), pd.Index(_SOURCES, name="source"))
        table = table.rename(columns={"change": "units"})
        return self._flagged(
            table.assign(share=table["units"] / (table["units"].sum() or np.nan) + 0)
        )

    @cached_property
    def drivers(self) -> pd.DataFrame:
        """Each product's change, split among the drivers that were moved. The parts add up."""
        codes, products = pd.factorize(self._rows["product"], sort=True)
        keys = pd.MultiIndex.from_product(
            [products, list(self._changes)], names=["product", "measure"]
        )
        columns = {
            driver: np.column_stack(
                [np.bincount(codes, part[name][0]) for name in self._changes]
            ).ravel()
            for driver, part in self._by_driver().items()
        }
        return self._flagged(pd.DataFrame(columns, keys))

    def summary(self) -> Summary:
        """Show the main tables, as text or in a notebook."""
        planned = self._rows[~self._later]
        sizes = (counted(planned[key].nunique(), key) for key in ("product", "market", "period"))
        facts = {"Covers": ", ".join(sizes)}
        if later := self._rows["period"][self._later].nunique():
            facts["Covers"] += f", and the effects in {later} more"
        if self._level:
            facts["Intervals"] = f"{self._level:.0%}, for the uncertainty of the estimates"
        products = self.products.drop(columns="name", errors="ignore")
        tables = {
            "By product": products.set_index(["product", "measure"]),
            "In total": self.total,
        }
        if self._rows["changed"].any():
            tables["Where the changed products' units come from"] = self.sources
        return Summary("Scenario", facts, tables, self.notes, self._warning, self._names)

    def _gain(self, measure: str, products: list[str]) -> Floats:
        """Sum some products' change, at the estimate and at each draw."""
        return np.asarray(
            self._changes[measure][:, self._rows["product"].isin(products)].sum(axis=1)
        )

    def _with_limits(self, values: Floats) -> dict[str, Floats]:
        if self._level is None:
            return {"change": values[0]}
        found = percentile_columns(values[0], values[1:], self._level)
        return {"change": values[0], "lower": found["lower"], "upper": found["upper"]}

    def _flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(converged=False) if self._warning else table


def _sums(values: Floats, codes: np.ndarray) -> Floats:
    order = np.argsort(codes, kind="stable")
    starts = np.searchsorted(codes[order], np.arange(codes.max() + 1))
    return np.add.reduceat(values[:, order], starts, axis=1)
