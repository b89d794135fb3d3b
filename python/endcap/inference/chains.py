"""Diagnostics and intervals from Markov chains."""

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.inference.intervals import check_level

LEAST_DRAWS = 4


def r_hat(draws: Floats) -> Floats:
    """Return the rank-normalised split R-hat of each value in (chains, draws, values).

    It is that of Vehtari and others, "Rank-Normalization, Folding, and Localization". A single
    chain is compared with itself, in quarters.
    """
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = draws[0, : 2 * half].reshape(2, half, -1)
    if draws.shape[1] < LEAST_DRAWS:
        return np.full(draws.shape[2], np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(_arviz().rhat(draws, chain_axis=0, draw_axis=1), dtype=np.float64)


def mixing(draws: Floats) -> pd.DataFrame:
    """Return ``r_hat``, and the effective draws in the bulk and in the tails, a row a value."""
    axes = {"chain_axis": 0, "draw_axis": 1}
    bulk = _arviz().ess(draws, method="bulk", **axes)
    tail = _arviz().ess(draws, method="tail", prob=(0.05, 0.95), **axes)
    return pd.DataFrame({"r_hat": r_hat(draws), "ess_bulk": bulk, "ess_tail": tail})


def highest_density(draws: Floats, level: float) -> tuple[Floats, Floats]:
    """Return the shortest interval that holds this share of each column of (draws, values)."""
    ordered = np.sort(draws, axis=0)
    span = min(int(check_level(level) * len(draws)), len(draws) - 1)
    first = (ordered[span:] - ordered[: len(draws) - span]).argmin(axis=0)
    columns = np.arange(draws.shape[1])
    return ordered[first, columns], ordered[first + span, columns]


def _arviz() -> Any:
    return import_module("arviz_stats.base").array_stats
