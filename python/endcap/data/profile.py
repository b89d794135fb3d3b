"""Describe a panel's coverage, price variation and promotions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from endcap.data.panel import SalesPanel

_CUT = 0.05
# Revenue over units wobbles with rounding even where the shelf price stands still.
_LEAST_MOVE = 0.01
_ODD_PRICE, _ODD_UNITS = 4, 50


@dataclass(frozen=True)
class Profile:
    """Figures about a panel, each worked out when it is first asked for."""

    sales: SalesPanel

    @cached_property
    def split(self) -> bool:
        """Whether the rows are split by promotion, rather than only marked with one."""
        frame = self.sales.frame
        if "promotion" not in frame:
            return False
        return "acv" in frame or bool(frame.duplicated(["market", "product", "period"]).any())

    @cached_property
    def categories(self) -> list[str]:
        """The categories."""
        return self.sales.categories

    @property
    def markets(self) -> int:
        """The number of markets."""
        return int(self.series["market"].nunique())

    @property
    def periods(self) -> int:
        """The number of periods that have a row."""
        return int(self.rows["position"].nunique())

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The panel's rows, with the number of their series and their place on the calendar."""
        frame = self.sales.frame
        columns = ["market", "product", "period", "promotion", "units", "price", "revenue"]
        columns += ["regular_price", "feature", "display", "distribution"]
        return frame[frame.columns.intersection(columns)].assign(
            series=frame.groupby(["market", "product"]).ngroup(),
            position=self.sales.calendar.index(frame["period"]),
        )

    @cached_property
    def series(self) -> pd.DataFrame:
        """A row for each product in each market.

        ``periods`` counts those with a row, ``span`` those from its first to its last, ``usable``
        those with sales and a price, and ``run`` the most of these in a row.
        """
        rows = self.rows
        groups = rows.groupby("series")
        usable = rows.loc[(rows["units"] > 0) & (rows["price"] > 0), ["series", "position"]]
        usable = usable.drop_duplicates() if self.split else usable
        starts = (usable["position"].diff() != 1) | (usable["series"].diff() != 0)
        runs = usable.groupby(["series", starts.cumsum()]).size()
        table = groups[["market", "product"]].first()
        table["periods"] = groups["position"].nunique()
        table["span"] = groups["position"].max() - groups["position"].min() + 1
        for name, way in (("usable", "sum"), ("run", "max")):
            table[name] = runs.groupby(level=0).agg(way).reindex(table.index, fill_value=0)
        for name in rows.columns.intersection(["price", "distribution"]):
            table[f"{name}_moves"] = groups[name].max() > (1 + _LEAST_MOVE) * groups[name].min()
        return table

    def empty_periods(self) -> pd.Index:
        """Return the periods between the first and the last that have no row at all."""
        present = self.rows["position"].unique()
        absent = np.setdiff1d(np.arange(present.min(), present.max() + 1), present)
        return self.sales.calendar.periods(absent)

    def by_product(self) -> pd.DataFrame:
        """Return each product's coverage, prices and promotions, best sellers first.

        ``variation`` is the standard deviation of the log price within markets. A price is ``cut``
        if it is over 5% below the regular price, or below its series' median where there is none.
        """
        rows = self.rows
        log_price = rows["price"].transform("log")
        usual = rows.groupby("series")["price"].transform("median")
        regular = rows["regular_price"].fillna(usual) if "regular_price" in rows else usual
        shares = {"cut": (rows["price"] < (1 - _CUT) * regular).where(rows["price"].notna())}
        for name in ("feature", "display"):
            if self.split:
                shares[name] = rows["promotion"].str.contains(name)
            elif name in rows:
                shares[name] = (rows[name] > 0).where(rows[name].notna())
        flags = pd.DataFrame(shares).astype(float)
        if self.split:
            flags = flags.groupby([rows["product"], rows["series"], rows["position"]]).max()
            frequencies = flags.groupby("product").mean()
        else:
            frequencies = flags.groupby(rows["product"]).mean()

        series, products = self.series.groupby("product"), rows.groupby("product")
        within = log_price - log_price.groupby(rows["series"]).transform("mean")
        table = pd.DataFrame(
            {
                "revenue": products["revenue"].sum() / rows["revenue"].sum(),
                "markets": series.size(),
                "coverage": series["periods"].sum() / (series.size() * self.periods),
                "price": products["price"].median(),
                "variation": within.groupby(rows["product"]).std(ddof=0),
            }
        )
        return table.join(frequencies).sort_values("revenue", ascending=False, kind="stable")

    def suspects(self) -> dict[str, pd.DataFrame]:
        """Return the rows that were read without complaint but deserve a look, by reason."""
        rows = self.rows
        usual = rows[["price", "units"]].where(rows["units"] > 0).groupby(rows["series"])
        ratios = rows[["price", "units"]] / usual.transform("median")
        found = {
            f"a price over {_ODD_PRICE} times, or under 1/{_ODD_PRICE} of, its series' median": (
                (ratios["price"] > _ODD_PRICE) | (ratios["price"] < 1 / _ODD_PRICE)
            ),
            f"units over {_ODD_UNITS} times their series' median": ratios["units"] > _ODD_UNITS,
        }
        if "regular_price" in rows:
            above = rows["price"] > (1 + _CUT) * rows["regular_price"]
            found[f"a price over {_CUT:.0%} above the regular price"] = above
        return {reason: rows[marked] for reason, marked in found.items() if marked.any()}
