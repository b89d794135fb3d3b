"""Find each period's usual price, where the average would fall whenever a bulk buyer came."""

import numpy as np
import pandas as pd

SERIES = ["market", "product"]
CELL = [*SERIES, "period"]

_TWICE = np.log(2) - 1e-9
_HALF_CENT = 0.005 - 1e-9
# Of the prices charged beside a period's commonest, so many and this share must go with the size
# of the order, and three times as many as go against it.
_FEWEST, _SHARE, _ODDS = 4, 0.3, 3


def usual_prices(sums: pd.DataFrame) -> pd.Series:
    """Return the usual price in each cell of the products that have quantity discounts.

    That is the commonest price among orders of the product's ordinary size. A period that had no
    such order takes the price of the last that did, since its own would only tell who came to buy.

    `sums` has a row for each cell and price, as `Ledger` keeps them.
    """
    rows = sums[sums["step"].notna() & (sums["units"] > 0)]
    rows = rows[[*CELL, "step", "lines", "first", "last"]].assign(
        price=rows["revenue"] / rows["units"], size=rows["log_units"] / rows["lines"]
    )
    rows = rows[_have_quantity_discounts(rows)]
    if rows.empty:
        return rows["price"]
    at_price = rows.assign(size=rows["size"] * rows["lines"]).groupby([*SERIES, "step"])
    rows["use"] = at_price["lines"].transform("sum")
    rows["usual_size"] = at_price["size"].transform("sum") / rows["use"]
    rows["usual_lines"] = at_price["lines"].transform("mean")
    rows["price"] = at_price["price"].transform("median")
    # Among prices that are used equally, the dearest is the one without a discount.
    rows = rows.sort_values(["use", "step"], ascending=False)
    main = rows.groupby(SERIES)[["step", "usual_size", "usual_lines"]].transform("first")

    is_main = rows["step"] == main["step"]
    ordinary = (rows["size"] - main["usual_size"]).abs() < _TWICE
    # A price that draws more orders than the main one does is a promotion, whatever their size.
    ordinary |= rows["lines"] >= (2 * main["usual_lines"]).clip(lower=_FEWEST)
    rows["beside"] = rows["lines"] * is_main.groupby([rows[key] for key in CELL]).transform("any")
    beside = rows.groupby([*SERIES, "step"])["beside"].transform("sum") >= rows["use"] / 4
    surcharged = beside & (rows["step"] > main["step"])
    rows["usual"] = rows["price"].where((ordinary | is_main) & ~surcharged)
    rows = rows.sort_values("lines", ascending=False, kind="stable")
    usual = rows.groupby(CELL)["usual"].first()
    return usual.groupby(SERIES).ffill().groupby(SERIES).bfill().round(6)


def _have_quantity_discounts(rows: pd.DataFrame) -> pd.Series:
    """Mark the rows of products whose larger orders paid less on the same days."""
    several = rows[rows.duplicated(CELL, keep=False)].sort_values("lines", ascending=False)
    if several.empty:
        return pd.Series(False, rows.index)
    lead = several.groupby(CELL)[["step", "price", "size", "first", "last"]].transform("first")
    together = (several["first"] <= lead["last"]) & (several["last"] >= lead["first"])
    larger = (several["size"] - lead["size"]) * np.sign(lead["step"] - several["step"])
    votes = pd.DataFrame({"all": 1, "for": larger >= _TWICE, "against": larger <= -_TWICE})
    # Rounding a line's amount to the cent moves a small order's price more than a large one's.
    rounding = _HALF_CENT * (np.exp(-several["size"]) + np.exp(-lead["size"]))
    votes = votes[together & ((several["price"] - lead["price"]).abs() > rounding)]
    counts = votes.groupby(several["product"][votes.index]).sum()
    counts.loc[-1] = counts.sum()
    enough = np.maximum(_SHARE * counts["all"], _ODDS * counts["against"]).clip(_FEWEST)
    shown = counts.index[counts["for"] >= enough]
    # Most products are too slow to show their discounts, so they follow those that can.
    judged = counts.index[counts["all"] >= _FEWEST / _SHARE].drop([-1], errors="ignore")
    general = -1 in shown and 2 * judged.isin(shown).sum() >= len(judged)
    exempt = judged[counts["for"][judged] == 0]
    return ~rows["product"].isin(exempt) if general else rows["product"].isin(shown)
