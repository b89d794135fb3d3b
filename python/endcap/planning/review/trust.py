"""How far a review can believe each product's effects."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from endcap.core.attribution import Grid
from endcap.core.forecaster import Forecaster
from endcap.errors import listing

_WORST_FIRST = ["suspect", "borrowed", "own", "none"]


def evidence_of(fit: Forecaster, grid: Grid, is_used: Callable[[str], bool]) -> pd.Series:
    """Return each product's worst grade among the own effects of some drivers, if they have any."""
    products = grid.products["product"]
    if not fit.graded:
        return pd.Series(np.nan, products, "str")
    table = fit.elasticities()
    drivers = list(filter(is_used, table["driver"].unique()))
    own = table[(table["product"] == table["with_respect_to"]) & table["driver"].isin(drivers)]
    ranks = pd.Series(pd.Index(_WORST_FIRST).get_indexer(pd.Index(own["evidence"])), own["product"])
    worst = ranks.groupby(level=0).min().reindex(products, fill_value=_WORST_FIRST.index("none"))
    return pd.Series(np.array(_WORST_FIRST)[worst], products, "str")


def trust_notes(fit: Forecaster, evidence: pd.Series) -> list[str]:
    """Name those of some products whose figures should not be acted on."""
    if not fit.graded:
        return ["This fit was saved without grades of evidence. Fit it again to have them checked."]
    sentences = {
        "suspect": "The effects of {} are suspect, so do not act on their figures. The fit's "
        "summary says why.",
        "none": "The model has no estimate of what the prices of {} do, so do not act on their "
        "figures.",
    }
    return [
        sentence.format(listing(map(fit.label, products)))
        for grade, sentence in sentences.items()
        if len(products := evidence.index[evidence == grade].unique())
    ]
