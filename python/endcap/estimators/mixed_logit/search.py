"""The search for the maximum of a panel's likelihood, and the table of what it finds."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Floats
from endcap.inference.maximise import Maximum
from endcap.inference.robust_covariance import Likelihood, Precision
from endcap.inference.search import highest, rounds

CONVERGED = 0.02  # The largest slope that counts as none, per standard error.

_ROUGH, _FINE = 0.1, 2e-3
_RESTARTS, _EVALUATIONS = 5, 200
_ROUGH_SHARE, _FEWEST_ROUGH_DRAWS = 8, 64
_MOST_ALONG_FLAT = 0.1


def rough_draws(draws: int) -> int:
    """Return how many of the draws serve while the search is still far from the top."""
    return min(draws, max(_FEWEST_ROUGH_DRAWS, draws // _ROUGH_SHARE // 32 * 32))


def climb(
    likelihood: Likelihood, start: Floats, tolerance: float = _FINE, guide: Likelihood | None = None
) -> Maximum:
    """Search from one start, in coordinates that the scores of ``guide`` make round."""

    def curvature(point: Floats) -> Floats:
        scores = (guide or likelihood).scores(point)
        return scores.T @ scores + np.eye(len(point))

    everything = np.ones(len(start), bool)
    ends = rounds(likelihood, curvature, start, everything, tolerance, lambda _: _EVALUATIONS)
    for found, _ in islice(ends, _RESTARTS):
        if found.steepness <= max(tolerance, CONVERGED):
            break
    return found


def best_climb(
    rough: Likelihood,
    fine: Likelihood,
    starts: Sequence[Floats],
    report: Callable[[float], None],
    mirror: Callable[[Floats], Floats] = lambda point: point,
) -> Maximum:
    """Climb from each start, on few draws and then on all, and keep the highest.

    ``mirror`` returns the most promising mirror image of a point, which may be the point itself.
    """
    found = []
    for number, start in enumerate(starts):
        near = climb(rough, start, _ROUGH).point
        report((number + 0.3) / (len(starts) + 0.5))
        found.append(climb(fine, mirror(near), guide=rough))
        if not np.array_equal(image := mirror(found[-1].point), found[-1].point):
            found.append(climb(fine, image, guide=rough))
        report((number + 1) / (len(starts) + 0.5))
    return highest(found)


def polished(likelihood: Likelihood, found: Maximum, errors: Precision) -> Maximum:
    """Take one Newton step if it gains, so that the digits do not depend on the search's path."""
    point = found.point + errors.inverse @ likelihood(found.point)[1]
    value = likelihood(point)[0]
    is_better = found.steepness <= CONVERGED and not errors.flat_directions and value > found.value
    return found._replace(point=point, value=value) if is_better else found


def parameter_table(
    named: Callable[[NDArray[Any]], Mapping[str, Any]],
    point: Floats,
    covariance: Floats,
    flat: Floats | None = None,
) -> pd.DataFrame:
    """Tabulate smooth functions of the parameters, with errors by the delta method.

    One that moves along a ``flat`` direction has an error of NaN, where the sandwich may give zero.
    """
    # A tiny imaginary step gives the derivative without the rounding error of a difference.
    steps = point + 1e-30j * np.eye(len(point))
    slopes = 1e30 * np.array([list(named(step).values()) for step in steps], complex).imag
    errors = np.sqrt((slopes * (covariance @ slopes)).sum(axis=0).clip(min=0))
    if flat is not None:
        along, whole = (np.linalg.norm(values, axis=0) for values in (flat.T @ slopes, slopes))
        errors[along > _MOST_ALONG_FLAT * whole] = np.nan
    table = pd.DataFrame({"estimate": pd.Series(named(point), dtype=float), "std_error": errors})
    return table.rename_axis("parameter")


def spreads_at_zero(params: pd.DataFrame) -> list[str]:
    """Name the tastes whose spreads are at their boundary, for all that the data can tell."""
    spreads = params[params.index.str.startswith("sd.")]
    flat = spreads["estimate"] <= 0.1 * spreads["std_error"]
    return [name.removeprefix("sd.") for name in spreads.index[flat]]
