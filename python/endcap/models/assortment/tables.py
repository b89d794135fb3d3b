"""The parameters' table, and what the summary of a fit shows."""

import numpy as np
import pandas as pd

from endcap.core.inputs import SUPPORT
from endcap.errors import counted
from endcap.models.assortment.record import AssortmentRecord

_SHOWN = 10
_BY_CATEGORY = "The largest categories: elasticities, lifts, and where a discount's units come from"


def params(record: AssortmentRecord) -> pd.DataFrame:
    """Return each product's coefficient on each term that the sales have."""
    names, products = record.terms.names, record.history.products["product"].tolist()
    columns = {
        "estimate": record.demand.coefficients[:, 1 : 1 + len(names)].ravel(),
        "std_error": np.sqrt(np.linalg.diagonal(record.uncertainty.sampling)).ravel(),
    }
    table = pd.DataFrame(columns, [f"{name}[{code}]" for code in products for name in names])
    used = np.array([name in record.drivers or name not in SUPPORT for name in names])
    used[0] = record.terms.discounts
    return table[np.tile(used, len(products))]


def facts(record: AssortmentRecord, overview: pd.DataFrame) -> dict[str, str]:
    """Count the data, and the products with each grade."""
    history = record.history
    sizes = [
        counted(len(history.products) + len(record.unsold), "product"),
        counted(len(history.markets), "market"),
        counted(history.periods, "period"),
    ]
    facts = {"Data": ", ".join(sizes)}
    for kind, heading in (("promo", "Discounts"), ("regular", "Regular prices")):
        grades = overview[f"{kind}_evidence"].value_counts()
        found = (
            f"{grades[g]:,} {g}" for g in ("own", "borrowed", "suspect", "none") if g in grades
        )
        facts[heading] = f"evidence is {', '.join(found)}"
    return facts


def summaries(overview: pd.DataFrame, sources: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Show the largest categories' means by revenue, and the best sellers."""
    table = overview.set_index("product")
    sources = sources.set_index("product")
    measures = table[["promo_elasticity", "regular_elasticity", "display_lift", "feature_lift"]]
    measures = measures.join(sources.drop(columns="category_growth")).dropna(axis=1, how="all")
    measures.columns = measures.columns.str.removesuffix("_elasticity").str.removesuffix("_periods")
    groups, weights = table["category"].fillna("all"), table["revenue_share"]
    means = measures.mul(weights, axis=0).groupby(groups).sum(min_count=1)
    means /= measures.notna().mul(weights, axis=0).groupby(groups).sum()
    largest = weights.groupby(groups).sum().nlargest(_SHOWN).index
    columns = [
        f"{kind}_{part}" for kind in ("promo", "regular") for part in ("elasticity", "evidence")
    ]
    best = (
        table[columns].head(_SHOWN).set_axis(["promo", "evidence", "regular", "evidence "], axis=1)
    )
    return {
        _BY_CATEGORY: means.loc[largest],
        "The best sellers' elasticities; overview() has every product": best,
    }
