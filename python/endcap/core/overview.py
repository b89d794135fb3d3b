"""One row for each product, with the same columns from every model."""

import numpy as np
import pandas as pd

from endcap.core.conventions import Conventions
from endcap.core.forecaster import Forecaster
from endcap.core.inputs import SUPPORT
from endcap.errors import SpecificationError

# The first of these that a product has stands for its discounts, and for its lasting changes.
_KINDS = {
    "promo": [
        (driver, "immediate")
        for driver in ("promo_price", "unsupported_price", "price", "supported_price")
    ],
    "regular": [("regular_price", "long_run"), ("price", "immediate")],
}
# A lift is a ratio, and means nothing for a product that now sells under this share of its usual.
_LEAST_SHARE = 0.1
_GRADES = ["own", "borrowed", "suspect"]


def product_facts(fit: Forecaster) -> pd.DataFrame:
    """Return each product's ``revenue``, ``category`` and lifts, from any fit's predictions."""
    sales = fit.sales
    table = sales.reindex(columns=["product", "category"]).groupby("product").first()
    table["revenue"] = (sales["units"] * sales["price"]).groupby(sales["product"]).sum()
    return table.assign(**{f"{support}_lift": _lifts(fit, support) for support in SUPPORT})


def overview(
    facts: pd.DataFrame, elasticities: pd.DataFrame, conventions: Conventions
) -> pd.DataFrame:
    """Do the work of `Results.overview`, given `product_facts` and the fit's elasticities."""
    facts = facts.sort_values("revenue", ascending=False, kind="stable")
    products = facts.index
    table = facts[["category"]].assign(revenue_share=facts["revenue"] / facts["revenue"].sum())
    table.insert(0, "name", [conventions.names.get(code, code) for code in products])
    if table["category"].isna().all() and conventions.categories:
        table["category"] = products.map(conventions.categories)

    own = elasticities[elasticities["product"] == elasticities["with_respect_to"]]
    own = own.dropna(subset="estimate")
    for kind, choices in _KINDS.items():
        found = _elasticity(own, choices).reindex(products)
        table[f"{kind}_elasticity"] = found["estimate"]
        table[[f"{kind}_lower", f"{kind}_upper"]] = found[["lower", "upper"]]
        table[f"{kind}_evidence"] = found["evidence"].mask(found["estimate"].isna(), "none")
    return table.join(facts[["display_lift", "feature_lift"]]).reset_index()


def _elasticity(own: pd.DataFrame, choices: list[tuple[str, str]]) -> pd.DataFrame:
    """Pick each product's elasticity: without support, in the last regime, over all markets."""
    keys = zip(own["driver"], own["horizon"], strict=True)
    rank = pd.Series([choices.index(key) if key in choices else np.nan for key in keys], own.index)
    own = own[rank == rank.groupby(own["product"]).transform("min")]
    if "promotion" in own:
        own = own.drop_duplicates("product")
    if "regime" in own:
        own = own.drop_duplicates("product", keep="last")
    table = own.groupby("product")[["estimate", "lower", "upper"]].mean()
    grades = own.get("evidence", pd.Series(None, own.index, object)).map(_GRADES.index, "ignore")
    return table.assign(evidence=grades.groupby(own["product"]).max().map(dict(enumerate(_GRADES))))


def _lifts(fit: Forecaster, support: str) -> pd.Series:
    """Return the share by which support lifts each product's units at today's price."""
    today, lifts = fit.today, {}
    if support in fit.behaviour.drivers:
        plan = today.plan(np.array([today.end])).drop(columns="time")
        before = fit.expected(plan, 0)[0]
        usual = fit.sales.groupby(["product", "period"])["units"].sum().groupby("product").mean()
        for product in plan["product"].unique():
            own, share = (
                (plan["product"] == product).to_numpy(),
                today.most_support(product)[support],
            )
            rivals = plan["category"].isin(plan["category"][own]) if "category" in plan else True
            rows = np.asarray(own | rivals)
            changed = plan.assign(**{support: np.where(own, share, plan[support])})[rows]
            try:
                after = fit.expected(changed, 0)[0, own[rows]].sum()
            except SpecificationError:
                continue
            if before[own].sum() > _LEAST_SHARE * usual[product] and not np.isclose(
                after, before[own].sum(), 1e-12, 0
            ):
                lifts[product] = after / before[own].sum() - 1
    return pd.Series(lifts, dtype=float)
