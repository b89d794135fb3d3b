"""Intervals from bootstrap draws and from standard errors."""

from collections.abc import Mapping, Sequence
from numbers import Real
from statistics import NormalDist

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.errors import SpecificationError


def check_level(level: float) -> float:
    """Refuse a confidence level that is not a share."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise SpecificationError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def normal_quantile(level: float) -> float:
    """Return the number of standard errors on each side of a normal interval."""
    return NormalDist().inv_cdf((1 + check_level(level)) / 2)


def percentile_columns(estimate: Floats, draws: Floats, level: float) -> dict[str, Floats]:
    """Return ``estimate``, ``std_error``, ``lower`` and ``upper``, flat, from draws on axis 0.

    Draws that were corrected for bias are not centred on the estimate, so an interval is widened
    where it would miss it. Without draws, the errors and the limits are NaN.
    """
    tail = (1 - check_level(level)) / 2
    estimate = estimate.ravel()
    if len(draws) < 2:
        unknown = np.full(estimate.shape, np.nan)
        return {"estimate": estimate, "std_error": unknown, "lower": unknown, "upper": unknown}

    draws = draws.reshape(len(draws), -1)
    ordered = draws.T.copy()
    ordered.sort()  # One vectorised sort is several times faster than np.quantile's selections.

    def quantile(share: float) -> Floats:
        position = share * (len(draws) - 1)
        below = min(int(position), len(draws) - 2)
        return ordered[:, below] + (position - below) * (ordered[:, below + 1] - ordered[:, below])

    lower, upper = quantile(tail), quantile(1 - tail)
    ordered -= ordered.mean(axis=1, keepdims=True)
    return {
        "estimate": estimate,
        "std_error": np.sqrt(np.einsum("ij,ij->i", ordered, ordered) / (len(draws) - 1)),
        "lower": np.minimum(lower, estimate),
        "upper": np.maximum(upper, estimate),
    }


def tidy(axes: Mapping[str, Sequence[object]], columns: Mapping[str, Floats]) -> pd.DataFrame:
    """Make a table with a row for each combination of labels; the last axis varies fastest."""
    labels = pd.MultiIndex.from_product([list(axis) for axis in axes.values()], names=list(axes))
    return labels.to_frame(index=False).assign(**{n: v.ravel() for n, v in columns.items()})
