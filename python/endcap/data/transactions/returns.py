"""Take returns and cancellations off the sales that they undo."""

import numpy as np
import pandas as pd

_SAME = ["market", "product", "step"]
_SALES_TRIED = 8


def net_returns(sales: pd.DataFrame, returns: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Return the sales less the returns, and the units of each return that undid a sale.

    A return undoes the latest sale, up to its own period, of the same product at the same price
    in a line at least as large. Taking it off its own period instead would leave a cancelled
    order standing, and a hole where it was cancelled. Units are positive in both tables.
    """
    sales = sales.reset_index(drop=True)
    offers = sales.loc[sales["product"].isin(returns["product"]), [*_SAME, "period", "largest"]]
    offers = offers.assign(sale=offers.index, sold=offers["period"]).sort_values("period")
    waiting = returns[[*_SAME, "period", "largest"]].assign(row=returns.index).dropna()
    left, undone = sales["units"].to_numpy(copy=True), pd.Series(0.0, returns.index)
    revenue = sales["revenue"].to_numpy(copy=True)
    for _ in range(_SALES_TRIED):
        pairs = pd.merge_asof(
            waiting.sort_values("period"), offers, on="period", by=_SAME, suffixes=("", "_sold")
        ).dropna(subset="sale")
        if pairs.empty:
            break
        rows, sale = pairs["row"].to_numpy(), pairs["sale"].to_numpy(np.int64)
        owed = (returns["units"] - undone)[rows].to_numpy()
        wanted = pd.Series(owed * (pairs["largest_sold"] >= pairs["largest"]).to_numpy())
        ahead = wanted.groupby(sale).cumsum() - wanted
        taken = np.clip(left[sale] - ahead.to_numpy(), 0, wanted.to_numpy())
        np.subtract.at(left, sale, taken)
        np.subtract.at(
            revenue, sale, taken * (returns["revenue"] / returns["units"])[rows].to_numpy()
        )
        undone.loc[rows] += taken
        earlier = pairs.assign(period=pairs["sold"].astype(np.int64) - 1)
        waiting = earlier.loc[taken < owed, waiting.columns]
    return sales.assign(units=left, revenue=revenue), undone
