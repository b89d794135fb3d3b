"""Each model on simulated data of its paper's size, or of some times that size."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import endcap as ec

Fit = Callable[..., Any]  # takes threads and backend, and does all that comes before a result


@cache
def sales_var(times: int) -> Fit:
    """26 stores, 3 products and 104 weeks, with 1,000 replicates."""
    return _whole(ec.SalesVAR, ec.datasets.simulate_stores(markets=26 * times).sales)


@cache
def promotion_logit(times: int) -> Fit:
    """11 chains, 4 brands and 80 weeks, with 1,000 draws."""
    return _whole(ec.PromotionLogit, ec.datasets.simulate_chains(markets=11 * times).sales)


@cache
def household_store(times: int) -> Fit:
    """25 products, 82 weeks and 31,544 trips of 657 households, with 1,000 draws."""
    data = ec.datasets.simulate_households(households=657 * times, trips=31_544 * times)
    return _whole(ec.HouseholdStoreLogit, data.sales, data.trips, **data.options)


@cache
def mixed_logit(times: int) -> Fit:
    """500 households making 8 choices among 5 products, with 500 draws."""
    frame = ec.datasets.simulate_choices(households=500 * times).frame
    keys = {"household": "household", "choice_set": "trip", "alternative": "product"}
    terms = {"fixed": ["display"], "random": ["price", "quality"]}
    return _whole(ec.MixedLogit, frame, **keys, chosen="chosen", **terms)


@cache
def hierarchical_ecm(times: int) -> Fit:
    """25 categories of 4 brands over 390 weeks, with the default chains."""
    return _whole(ec.HierarchicalECM, ec.datasets.simulate_categories(categories=25 * times).sales)


@cache
def tier_model(times: int) -> Fit:
    """9 products in 6 regions over 60 months, with 1,000 replicates."""
    return _whole(ec.TierModel, ec.datasets.simulate_regions(markets=6 * times).sales)


@cache
def assortment_model(times: int) -> Fit:
    """120 products in 25 stores over 130 weeks."""
    return _whole(ec.AssortmentModel, ec.datasets.simulate_retailer(products=120 * times).sales)


FITS = {
    "AssortmentModel": assortment_model,
    "SalesVAR": sales_var,
    "PromotionLogit": promotion_logit,
    "HouseholdStoreLogit": household_store,
    "MixedLogit": mixed_logit,
    "HierarchicalECM": hierarchical_ecm,
    "TierModel": tier_model,
}


def _whole(model: type, *data: Any, **options: Any) -> Fit:
    return partial(_fit, partial(model, *data, **options))


def _fit(make: Callable[[], Any], **settings: Any) -> Any:
    fit = make().fit(progress=False, **settings)
    if hasattr(fit, "elasticities"):
        fit.elasticities()
    return fit
