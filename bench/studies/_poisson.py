"""The yardstick for the assortment model: a Poisson regression for each product."""

import numpy as np
import pandas as pd

import endcap as ec
from endcap._arrays import Floats, Integers

_STEPS, _RIDGE = 25, 1e-6


def separate_regressions(sales: ec.SalesPanel) -> pd.DataFrame:
    """Return each product's discount elasticity and its error, clustered by period.

    The regressors are the discount, the regular price, support, and store and month effects. Where
    the sales have no regular price, the price stands for the first two.
    """
    frame = sales.frame.dropna(subset=["units", "price"])
    prices = [np.log(frame["price"])]
    if "regular_price" in frame:
        regular = np.log(frame[["price", "regular_price"]].max(axis=1))
        prices = [prices[0] - regular, regular]
    support = [frame[name].fillna(0) for name in ("feature", "display") if name in frame]
    columns, units = np.column_stack([*prices, *support]), frame["units"].to_numpy(float)
    market, period = (pd.factorize(frame[key])[0] for key in ("market", "period"))
    month = frame["period"].dt.month.to_numpy()
    found = {}
    for product, rows in frame.groupby("product").indices.items():
        if np.ptp(columns[rows, 0]) > 1e-9:
            design = np.column_stack([columns[rows], month[rows, None] == np.arange(2, 13)])
            stores = np.unique(market[rows], return_inverse=True)[1]
            found[product] = _first_slope(units[rows], design, stores, period[rows])
    return pd.DataFrame(found, ["estimate", "std_error"]).T.rename_axis("product")


def _first_slope(
    units: Floats, design: Floats, stores: Integers, periods: Integers
) -> tuple[float, float]:
    """Run Newton's method with the stores' effects profiled out."""
    members, totals = stores == np.arange(stores.max() + 1)[:, None], np.bincount(stores, units)
    members, slopes = members.astype(float), np.zeros(design.shape[1])
    for _ in range(_STEPS):
        shares = np.exp(design @ slopes)
        shares /= np.bincount(stores, shares)[stores]
        means, within = totals[stores] * shares, design - ((members * shares) @ design)[stores]
        inverse = np.linalg.inv((within.T * means) @ within + _RIDGE * np.eye(len(slopes)))
        step = inverse @ (within.T @ (units - means))
        slopes += step / max(np.abs(within @ step).max(), 1)
        if np.abs(step).max() < 1e-5:
            break
    influence = np.bincount(periods, (within @ inverse[0]) * (units - means))
    return float(slopes[0]), float(np.linalg.norm(influence))
