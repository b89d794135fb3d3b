"""The search among mirror images of the draws.

Negating a column of the root leaves the tastes' distribution as it is, but not its simulation. So
the simulated likelihood has a peak for each choice of signs, and their heights differ.
"""

from collections.abc import Callable, Sequence

import numpy as np

from endcap._arrays import Floats
from endcap.estimators.mixed_logit.likelihood import PanelLikelihood
from endcap.estimators.mixed_logit.search import ROUGH, climb
from endcap.inference.maximise import Maximum


def highest_peak(
    rough: PanelLikelihood,
    fine: PanelLikelihood,
    starts: Sequence[Floats],
    report: Callable[[float], None],
) -> Maximum:
    """Climb from each start on few draws, and then on all with the most promising signs."""
    found = []
    for number, start in enumerate(starts):
        near = climb(rough, start, ROUGH).point
        found.append(climb(fine, _best_signs(fine, near), guide=rough))
        report((number + 0.5) / (len(starts) + 0.3))
        if not np.array_equal(other := _best_signs(fine, found[-1].point), found[-1].point):
            found.append(climb(fine, other, guide=rough))
        report((number + 1) / (len(starts) + 0.3))
    return max(found, key=lambda maximum: maximum.value)


def _best_signs(likelihood: PanelLikelihood, point: Floats) -> Floats:
    """Mirror each taste in turn, and keep it so if one Newton step then promises more."""

    def promise(at: Floats) -> float:
        values, scores = likelihood.evaluate(at)[:2]
        gradient = scores.sum(axis=0)
        curvature = scores.T / likelihood.weights @ scores + np.eye(len(at))  # Weighted once.
        return float(values.sum() + gradient @ np.linalg.solve(curvature, gradient) / 2)

    mixing, best = likelihood.mixing, promise(point)
    columns = np.append(np.full(len(point) - mixing.size, -1), mixing.entries[:, 1])
    for taste in range(len(mixing.terms)):
        mirrored = np.where(columns == taste, -point, point)
        if (value := promise(mirrored)) > best:
            point, best = mirrored, value
    return point
