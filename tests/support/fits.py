"""A small fit of each scanner model to simulated data, made once for all the tests that plan."""

from dataclasses import replace
from functools import cache

import endcap as ec


def with_costs(sales):
    frame = sales.frame
    return replace(
        sales, frame=frame.assign(cost=0.55 * frame.groupby("product")["price"].transform("max"))
    )


def _sales_var():
    sales = ec.datasets.simulate_stores(markets=3, periods=156).sales
    return ec.SalesVAR(with_costs(sales), lags=1), {"draws": 100}


def _promotion_logit():
    sales = ec.datasets.simulate_chains(markets=3, random=False).sales
    return ec.PromotionLogit(with_costs(sales), random=(), rho=1.0, trend=0), {}


MODELS = {"SalesVAR": _sales_var, "PromotionLogit": _promotion_logit}


@cache
def small_model(name):
    """Return the model, and the options that keep its fit quick."""
    return MODELS[name]()


@cache
def small_fit(name):
    model, options = small_model(name)
    return model.fit(**options)
