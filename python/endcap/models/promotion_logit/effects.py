"""Elasticities and promotion effects, as in the paper's Table 4, with delta-method errors.

Each is for stores in which one brand is at one level and its usual price there, and the rivals are
at their base levels. Markets keep their mean controls, and add up by their size.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data.prepare.promotions import LEVELS
from endcap.models.promotion_logit.brand_weeks import Cells
from endcap.models.promotion_logit.demand import Demand
from endcap.models.promotion_logit.estimate import Estimate
from endcap.models.promotion_logit.utility import Utility

# An elasticity's gradient is a second derivative, so it is the difference of two analytic ones.
_LOG_PRICE_STEP = 1e-4


class Effects:
    """Computes them from the cells that are split by level, whichever model was fitted."""

    def __init__(
        self,
        cells: Cells,
        utility: Utility,
        estimate: Estimate,
        demand_of: Callable[[Cells], Demand],
    ) -> None:
        self._estimate, self._demand_of, self._utility = estimate, demand_of, utility
        table = cells.table.assign(level=cells.levels.argmax(axis=1))[cells.observed]
        table = table[table["level"].isin(map(LEVELS.index, utility.levels))]
        self._base = LEVELS.index(utility.levels[0])
        by_market = ["time", "assortment", "market_size"]
        markets = table.drop_duplicates("week").groupby("market")[by_market].mean()
        usual = table.groupby(["market", "brand"])[["items", *utility.covariates]].mean()
        self._usual = usual.reset_index().join(markets, on="market").assign(share=1.0)

        # A market that never had a level takes the brand's price there from the others.
        prices = table.groupby(["market", "brand", "level"])["price"].mean().unstack()
        prices = prices.reindex(index=usual.index, columns=range(len(LEVELS)))
        prices = prices.fillna(prices.groupby("brand").transform("mean"))
        self._prices = prices.T.fillna(prices.mean(axis=1)).T.to_numpy()
        self._brands = np.unique(self._usual["brand"])
        self._cases = table[["brand", "level"]].drop_duplicates().sort_values(["brand", "level"])

    def elasticities(self) -> pd.DataFrame:
        """Return every brand's elasticity to each brand's price at each of its levels."""
        cases = self._cases
        up, down = (self._log_sales(cases, sign * _LOG_PRICE_STEP) for sign in (1, -1))
        found = self._with_errors((up - down) / (2 * _LOG_PRICE_STEP))
        count = len(self._brands)
        keys = {
            "product": np.tile(self._brands, len(cases)),
            "with_respect_to": cases["brand"].to_numpy().repeat(count),
            "driver": "price",
            "horizon": "immediate",
            "promotion": np.array(LEVELS)[cases["level"]].repeat(count),
        }
        table = pd.DataFrame(keys | found).dropna(subset="estimate")  # brands that never met
        return table.sort_values("product", kind="stable", ignore_index=True)

    def log_lifts(self) -> pd.DataFrame:
        """Return the log of each promotion's own lift, with and without its usual discount."""
        utility = self._utility
        linked = zip(utility.levels, utility.level_bases, strict=False)
        apart = [LEVELS.index(level) for level, base in linked if base != utility.levels[0]]
        cases = self._cases[~self._cases["level"].isin([self._base, *apart])]
        keys = {"product": cases["brand"].to_numpy(), "promotion": np.array(LEVELS)[cases["level"]]}
        if cases.empty:
            return pd.DataFrame(keys | {"discount": False, "estimate": 0.0, "std_error": 0.0})
        own = np.arange(len(cases)), np.searchsorted(self._brands, cases["brand"])
        before = self._log_sales(cases.assign(level=self._base))[own]
        parts = []
        for discount in (True, False):
            after = self._log_sales(cases, discount=discount)[own]
            parts.append(
                pd.DataFrame(keys | {"discount": discount} | self._with_errors(after - before))
            )
        return pd.concat(parts, ignore_index=True)

    def _log_sales(self, cases: pd.DataFrame, step: float = 0, discount: bool = True) -> Floats:
        """Return log sales, then their gradient, by case and brand: (cases, brands, 1 + P)."""
        from scipy import sparse

        count = len(self._usual)
        rows, case = np.tile(np.arange(count), len(cases)), np.arange(len(cases)).repeat(count)
        table = self._usual.iloc[rows].reset_index(drop=True)
        own = table["brand"].to_numpy() == cases["brand"].to_numpy()[case]
        wanted, bases = cases["level"].to_numpy()[case], self._utility.base_of(table)
        moved = own & self._utility.knows(table, wanted)
        levels = np.where(moved, wanted, bases)
        prices = self._prices[rows, levels if discount else bases] * np.exp(step * moved)
        table = table.assign(price=prices, week=case * count + pd.factorize(table["market"])[0])
        demand = self._demand_of(Cells(table, np.eye(len(LEVELS))[levels]))
        log_shares, slopes = demand.jacobian(self._estimate.parameters)

        totals = case * len(self._brands) + np.searchsorted(self._brands, table["brand"])
        units = table["market_size"].to_numpy() * np.exp(log_shares)
        # A market where the brand's utility at this level is unknown does not count.
        met = np.bincount(totals, np.bincount(table["week"], moved)[table["week"]]) > 0
        units *= np.bincount(table["week"], own & ~moved)[table["week"]] == 0
        summed = np.where(met, np.bincount(totals, units), np.nan)
        weights = sparse.csr_array((units / summed[totals], (totals, np.arange(len(units)))))
        found = np.column_stack([np.log(summed), (weights @ slopes).toarray()])
        return found.reshape(len(cases), len(self._brands), -1)

    def _with_errors(self, values: Floats) -> dict[str, Floats]:
        values = values.reshape(-1, values.shape[-1])
        gradients, size = values[:, 1:], values.shape[1] - 1
        variances = (gradients @ self._estimate.covariance[:size, :size] * gradients).sum(axis=1)
        return {"estimate": values[:, 0], "std_error": np.sqrt(variances.clip(min=0))}


def promotion_summary(cells: Cells) -> pd.DataFrame:
    """Describe each brand's promotions as the paper's Tables 1 and 3 do; markets weigh alike."""
    table = cells.table.assign(
        level=cells.levels.argmax(axis=1), revenue=cells["units"] * cells["price"]
    )
    keys = ["brand", "level", "market"]
    sums = table.groupby(keys)[["units", "revenue", "share"]].sum()
    totals = sums.groupby(["brand", "market"]).transform("sum")
    markets = table.groupby("brand")["market"].nunique()
    shares = (sums / totals).groupby(keys[:2]).sum().div(markets, axis=0, level="brand")
    prices = sums["revenue"] / sums["units"]
    relative = prices / prices.groupby(["brand", "market"]).transform("first")
    summary = pd.DataFrame(
        {
            "share_of_units": shares["units"],
            "share_of_stores": shares["share"],
            "share_of_stores_when_used": table.groupby(keys[:2])["share"].mean(),
            "relative_price": relative.groupby(keys[:2]).mean(),
        }
    )
    named = summary.rename(index=dict(enumerate(LEVELS)), level="level")
    return named.rename_axis(["product", "promotion"])
