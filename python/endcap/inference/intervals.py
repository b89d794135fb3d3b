"""Intervals from bootstrap draws and from standard errors."""

from collections.abc import Mapping, Sequence
from numbers import Real
from statistics import NormalDist

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.errors import SpecificationError

MEASURES = ["estimate", "std_error", "lower", "upper"]

MAX_FAILED_SHARE = 0.05  # of a bootstrap's replicates, beyond which its intervals are unreliable
_VALUES_IN_CACHE = 50_000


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

    by_value = draws.reshape(len(draws), -1).T
    blocks = np.array_split(by_value, 1 + by_value.size // _VALUES_IN_CACHE)
    error, lower, upper = np.hstack([_summarise(block, tail) for block in blocks])
    return {
        "estimate": estimate,
        "std_error": error,
        "lower": np.minimum(lower, estimate),
        "upper": np.maximum(upper, estimate),
    }


def _summarise(draws: Floats, tail: float) -> Floats:
    """Return the standard deviation and the two percentiles of each row."""
    ordered, last = draws.copy(), draws.shape[1] - 1
    ordered.sort()  # One vectorised sort is several times faster than np.quantile's selections.
    positions = np.array([tail, 1 - tail]) * last
    below = np.minimum(positions.astype(int), last - 1)
    limits = ordered[:, below] + (positions - below) * (ordered[:, below + 1] - ordered[:, below])
    ordered -= ordered.mean(axis=1, keepdims=True)
    return np.vstack([np.sqrt(np.einsum("ij,ij->i", ordered, ordered) / last), limits.T])


def bias_corrected_columns(estimate: Floats, draws: Floats, level: float) -> dict[str, Floats]:
    """Return the columns of `percentile_columns`, with Efron's bias-corrected limits.

    With ``F`` the draws' distribution and ``z₀ = Φ⁻¹(F(estimate))``, they are ``F⁻¹(Φ(2 z₀ ± z))``.
    """
    from scipy.special import ndtr, ndtri

    if len(draws) < 2:
        return percentile_columns(estimate, draws, level)
    estimate, count, z = estimate.ravel(), len(draws), normal_quantile(level)
    ordered = draws.reshape(count, -1).T.copy()
    ordered.sort()
    below = ((ordered < estimate[:, None]).sum(1) + (ordered <= estimate[:, None]).sum(1)) / 2
    bias = ndtri(below.clip(0.5, count - 0.5) / count)
    positions = ndtr(2 * bias[:, None] + [-z, z]) * (count - 1)
    floors = np.minimum(positions.astype(int), count - 2)
    low, high = (np.take_along_axis(ordered, floors + step, axis=1) for step in (0, 1))
    lower, upper = (low + (positions - floors) * (high - low)).T
    return {
        "estimate": estimate,
        "std_error": ordered.std(axis=1, ddof=1),
        "lower": np.minimum(lower, estimate),
        "upper": np.maximum(upper, estimate),
    }


def tidy(axes: Mapping[str, Sequence[object]], columns: Mapping[str, Floats]) -> pd.DataFrame:
    """Make a table with a row for each combination of labels; the last axis varies fastest."""
    labels = pd.MultiIndex.from_product([list(axis) for axis in axes.values()], names=list(axes))
    return labels.to_frame(index=False).assign(**{n: v.ravel() for n, v in columns.items()})
