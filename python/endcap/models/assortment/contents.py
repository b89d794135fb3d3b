"""Hands a fit's tables to the report."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from endcap.core.attribution import ratio
from endcap.core.diagnostics import EVERY_DRIVER, Check
from endcap.core.grades import reason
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

    products = overview
    for table in (fit.diversion(), fit.price_families()):
        shared = table.columns.intersection(products.columns).drop("product")
        products = products.join(table.drop(columns=shared).set_index("product"), on="product")
    products = products.assign(doubt=products["product"].map(_doubts(fit.forecaster.checks)))
    return Contents(fit.forecaster, fit._facts(), fit.notes, products, timeline, fit.responses())


def _doubts(checks: Iterable[Check]) -> dict[str, str]:
    """Say for each suspect product which of its effects are doubted, and why."""
    found = defaultdict(list)
    for check in checks:
        for product, driver in check.suspects:
            effect = "every effect" if driver == EVERY_DRIVER else driver.replace("_", " ")
            found[product].append(f"{effect} ({reason([check])})")
    return {product: "; ".join(effects) for product, effects in found.items()}
