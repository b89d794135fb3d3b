"""Hands a fit's tables to the report."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from endcap.core.attribution import ratio
from endcap.report.assortment.contents import Contents, Timeline

if TYPE_CHECKING:
    from endcap.models.assortment.results import AssortmentResults


def contents_of(fit: "AssortmentResults", overview: pd.DataFrame) -> Contents:
    """Gather all that the fit knows by itself, given its overview."""
    history = fit._record.history
    units, revenue = np.zeros((2, len(history.products), history.periods))
    for part, _, _ in history.parts():
        sold = np.nan_to_num(part.columns["units"])
        units[part.product_range] = part.by_period(sold)
        revenue[part.product_range] = part.by_period(sold * part.columns["price"])
    timeline = Timeline(
        pd.Index(history.products["product"]),
        history.calendar.periods(history.start + np.arange(history.periods)),
        units,
        ratio(revenue, units, np.nan),
    )

    elasticities, products = fit.elasticities(), overview
    suspect = elasticities[elasticities["evidence"] == "suspect"]
    doubts = suspect.drop_duplicates(["product", "reason"]).groupby("product")["reason"]
    for table in (fit.diversion(), fit.price_families()):
        shared = table.columns.intersection(products.columns).drop("product")
        products = products.join(table.drop(columns=shared).set_index("product"), on="product")
    products = products.assign(doubt=products["product"].map(doubts.agg("; ".join)))
    return Contents(fit.forecaster, fit._facts(), fit.notes, products, timeline, fit.responses())
