"""Fits to review: a shop whose demand can be worked out by hand, and a small simulated grocer."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd

import endcap as ec
from endcap.core.behaviour import Behaviour
from endcap.core.forecaster import Forecaster
from endcap.data import Calendar

DRIVERS = ("price", "regular_price", "feature", "display")


def shelves(markets=1, weeks=20):
    """Return products A and B at a price of 2 and a cost of 1, without promotions."""
    keys = [[f"m{m}" for m in range(markets)], ["A", "B"], range(1, weeks + 1)]
    rows = pd.MultiIndex.from_product(keys, names=["market", "product", "period"]).to_frame(False)
    return rows.assign(price=2.0, regular_price=2.0, feature=0.0, display=0.0, cost=1.0)


def changed(rows, product, periods, markets=None, **values):
    rows = rows.copy()
    chosen = (rows["product"] == product) & rows["period"].isin(periods)
    chosen &= rows["market"].isin(markets or rows["market"])
    rows.loc[chosen, list(values)] = list(values.values())
    return rows


def demand(plan):
    """Sell 100 a week, with elasticities of -2 for discounts and -1 for the regular price.

    A display adds half and a feature a fifth. A share d off takes d / 2 of the product's next week,
    and d of its rival's same week.
    """
    depth = 1 - plan["price"] / plan["regular_price"]
    before = depth.groupby([plan["market"], plan["product"]]).shift(fill_value=0)
    rival = depth.groupby([plan["market"], plan["period"]]).transform("sum") - depth
    own = 200 / plan["regular_price"] / (1 - depth) ** 2
    own *= (1 + plan["display"] / 2) * (1 + plan["feature"] / 5)
    return (own * (1 - before / 2) * (1 - rival)).to_numpy()


def toy_fit(rows, *, luck=1.0, grades=None, drivers=DRIVERS, warning=""):
    """Return a fit that knows `demand`. Sales are that times ``luck``."""
    grades = {"A": "own", "B": "own"} | (grades or {})
    table = pd.DataFrame({"product": list(grades), "evidence": list(grades.values())})
    forecaster = Forecaster(
        "Toy",
        Behaviour(Calendar.infer(rows["period"]), drivers, carryover=1),
        rows.assign(units=demand(rows) * luck),
        lambda plan, draws: np.tile(demand(plan), (1 + draws, 1)),
        lambda plan: [],
        lambda: table.assign(with_respect_to=table["product"], driver="price"),
        [],
        True,
        warning,
    )
    return SimpleNamespace(forecaster=forecaster)


@cache
def grocer():
    data = ec.datasets.simulate_retailer(products=10, markets=8, periods=80, categories=2, seed=1)
    return data, ec.AssortmentModel(data.sales).fit(threads=1)


def by_prediction(fit):
    """Hide a fit's own account of its history."""
    return SimpleNamespace(forecaster=replace(fit.forecaster, attribution=lambda: None))
