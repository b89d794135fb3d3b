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


def _household_store():
    data = ec.datasets.simulate_households(
        products=4, periods=40, households=300, trips=6000, purchase_rate=0.2, markets=2, seed=1
    )
    return ec.HouseholdStoreLogit(data.sales, data.trips, **data.options | {"draws": 64}), {}


def _hierarchical_ecm():
    sales = ec.datasets.simulate_categories(categories=4, brands=3, periods=156, seed=3).sales
    options = {"chains": 2, "draws": 2000, "thin": 1, "brand_draws": 100}
    return ec.HierarchicalECM(with_costs(sales), moderators=(), seasonality=None), options


def _tier_model():
    sales = ec.datasets.simulate_regions(markets=4, seed=2).sales
    return ec.TierModel(with_costs(sales)), {"draws": 100}


def _assortment_model():
    sales = ec.datasets.simulate_retailer(products=5, markets=3, categories=1, seed=1).sales
    return ec.AssortmentModel(sales), {}


MODELS = {
    "AssortmentModel": _assortment_model,
    "SalesVAR": _sales_var,
    "PromotionLogit": _promotion_logit,
    "HouseholdStoreLogit": _household_store,
    "HierarchicalECM": _hierarchical_ecm,
    "TierModel": _tier_model,
}


@cache
def small_model(name):
    """Return the model, and the options that keep its fit quick."""
    return MODELS[name]()


@cache
def small_fit(name):
    model, options = small_model(name)
    return model.fit(**options)
