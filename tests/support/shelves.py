"""Plain simulated sales with a known elasticity of -2, for tests to spoil."""

import numpy as np
import pandas as pd


def plain_sales(products="AB", markets=6, weeks=104, regular=None, demand=None, seed=3):
    """``regular`` and ``demand`` map the rows, which have ``week``, to multipliers."""
    random = np.random.default_rng(seed)
    keys = [[f"s{m}" for m in range(markets)], list(products), range(weeks)]
    rows = pd.MultiIndex.from_product(keys, names=["market", "product", "week"]).to_frame(False)
    size = len(rows)
    rows["regular_price"] = 3.0 * (regular(rows) if regular else 1)
    cut = np.where(random.random(size) < 0.25, random.uniform(0.7, 0.98, size), 1)
    rows["price"], rows["display"] = rows["regular_price"] * cut, 1.0 * (random.random(size) < 0.2)
    noise = 0.5 * rows["display"] + random.normal(0, 0.1, size)
    rows["units"] = 200 * (rows["price"] / 3) ** -2 * np.exp(noise)
    rows["units"] *= demand(rows) if demand else 1
    rows["period"] = pd.Timestamp("2022-01-01") + pd.to_timedelta(7 * rows["week"], "D")
    return rows.rename(columns={"week": "t"})


def own(fit, driver, horizon):
    """Return a fit's own elasticities of one kind, by product."""
    table = fit.elasticities().query("product == with_respect_to").set_index("product")
    return table[(table["driver"] == driver) & (table["horizon"] == horizon)]


def raised(fit):
    """Name the checks that did not pass."""
    return set(fit.diagnostics.query("status != 'ok'").index)


def daily_sales(sunday=0.0, days=280, seed=3):
    """Busy Saturdays, on which most deals run, and Sundays that sell this much."""
    random = np.random.default_rng(seed)
    keys = [[f"s{m}" for m in range(4)], list("AB"), pd.date_range("2023-01-02", periods=days)]
    rows = pd.MultiIndex.from_product(keys, names=["market", "product", "period"]).to_frame(False)
    weekday, size = rows["period"].dt.day_of_week, len(rows)
    deal = random.random(size) < np.where(weekday.isin([4, 5]), 0.5, 0.05)
    rows["price"] = 3 * np.where(deal, random.choice([0.7, 0.8, 0.9], size), 1)
    rows["units"] = 200 * (rows["price"] / 3) ** -2 * np.exp(random.normal(0, 0.1, size))
    rows["units"] *= np.array([0.7, 0.7, 0.8, 1, 1.4, 2, sunday])[weekday]
    return rows
