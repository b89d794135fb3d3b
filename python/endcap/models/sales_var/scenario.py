"""A plan laid over the history: every price and promotion that its forecasts depend on."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.inputs import describe_rows, locate, require_planned
from endcap.errors import DataError
from endcap.models.sales_var.history import SUPPORT, History
from endcap.models.sales_var.record import SalesVARRecord

# A window opens this long before its lags, so that a gap among them is filled from earlier sales.
_RUN_IN = 4
_LONGEST_WINDOW = 20_000


@dataclass(frozen=True, eq=False)
class Scenario:
    """A window of periods for each planned market, from before its plan to the plan's end.

    What neither plan nor history gives is sold at the last regular price, without support.
    """

    markets: Integers  # (M,), positions among the history's
    periods: Integers  # (M, T), positions on the calendar
    columns: dict[str, Floats]  # (M, T, J); units are NaN where they must be forecast
    cells: tuple[Integers, Integers, Integers]  # of the plan's rows

    @classmethod
    def of(cls, record: SalesVARRecord, plan: pd.DataFrame) -> Self:
        """Check a plan against the model, and lay it out."""
        history, terms = record.history, record.terms
        products = locate(plan, "product", history.products)
        markets, rows = np.unique(locate(plan, "market", history.markets), return_inverse=True)
        if (unsold := np.isnan(record.markets.levels[markets[rows], products])).any():
            raise DataError(
                f"The plan has {describe_rows(plan[unsold])} for products that those markets never "
                "sold, so their level is unknown. Leave those rows out."
            )
        given = [name for name in SUPPORT if name in plan]
        given += [*terms.product_covariates, *terms.market_covariates]
        require_planned(plan, given)

        planned = history.calendar.index(plan["period"]) - history.start
        opening = np.full(len(markets), history.length)
        np.minimum.at(opening, rows, planned)
        opening -= record.system.lags + _RUN_IN
        steps = planned - opening[rows]
        if steps.max() > _LONGEST_WINDOW:
            raise DataError(
                f"The plan reaches {steps.max():,} periods from the history, at "
                f"{describe_rows(plan[steps > _LONGEST_WINDOW])}. Check its periods."
            )
        window = opening[:, None] + np.arange(steps.max() + 1)
        columns = _from_history(history, markets, window)

        cells = rows, steps, products
        columns["units"][rows, steps] = np.nan  # One product's plan moves its rivals' sales too.
        for name in SUPPORT:
            columns[name][cells] = 0
        for name in ("price", *given):
            values = plan[name].to_numpy(float)
            if name in terms.market_covariates:
                _require_one_value(plan, name, rows, steps)
                columns[name][rows, steps] = values[:, None]
            else:
                columns[name][cells] = values
        _fill_prices(columns, plan, cells, terms.usual_prices)
        return cls(markets, window + history.start, columns, cells)


def _from_history(history: History, markets: Integers, window: Integers) -> dict[str, Floats]:
    inside = window.clip(0, history.length - 1)
    columns = {
        name: np.where((inside == window)[..., None], values[markets[:, None], inside], np.nan)
        for name, values in history.columns.items()
        if name != "regular_price"
    }
    columns["regular_price"] = history.regular_prices[markets[:, None], inside]
    for name in SUPPORT:
        columns[name][np.isnan(columns[name])] = 0
    return columns


def _fill_prices(
    columns: dict[str, Floats],
    plan: pd.DataFrame,
    cells: tuple[Integers, Integers, Integers],
    usual_prices: Floats,
) -> None:
    """Apply planned regular prices, which hold through later periods that the history lacks."""
    regular, price = columns["regular_price"], columns["price"]
    np.copyto(regular, usual_prices, where=np.isnan(regular))
    if "regular_price" in plan:
        planned = np.full_like(regular, np.nan)
        planned[cells] = plan["regular_price"].to_numpy(float)
        unseen = np.isnan(columns["units"])
        for t in range(1, planned.shape[1]):
            np.copyto(
                planned[:, t], planned[:, t - 1], where=np.isnan(planned[:, t]) & unseen[:, t]
            )
        np.copyto(regular, planned, where=np.isfinite(planned))
    np.copyto(price, regular, where=np.isnan(price))


def _require_one_value(plan: pd.DataFrame, name: str, rows: Integers, steps: Integers) -> None:
    differs = (plan[name].groupby([rows, steps]).transform("nunique") > 1).to_numpy()
    if differs.any():
        raise DataError(
            f"In the history {name!r} is the same for all products in a market and period, but in "
            f"the plan it differs in {describe_rows(plan[differs])}. Give them one value."
        )
