"""The panel's likelihood under each way of setting the mean utilities."""

from dataclasses import dataclass

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.choice.records import Inversion
from endcap.models.household_store.panel import Panel

_LONGEST_GUESS = 2.0


@dataclass(frozen=True)
class Linear:
    """Mean utilities are ``base + design @ means``; a point holds the means, then the rest."""

    panel: Panel
    design: Floats
    base: Floats | float = 0.0

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient."""
        found = self.panel.evaluate(*self._parts(point))
        return found.value, np.append(found.by_utility @ self.design, found.by_parameter)

    def scores(self, point: Floats) -> Floats:
        """Return each household's gradient."""
        parameters, utilities = self._parts(point)
        slopes = np.pad(self.design, ((0, 0), (0, len(parameters))))
        return self.panel.scores(parameters, utilities, slopes)

    def _parts(self, point: Floats) -> tuple[Floats, Floats]:
        means, parameters = np.split(point, [self.design.shape[1]])
        return parameters, self.base + self.design @ means


class Nested:
    """Mean utilities reproduce the store's sales at every point.

    Unless it ``follows`` them, the gradient leaves out how they move with the point. Its zero is
    then where the alternation comes to rest.
    """

    def __init__(self, panel: Panel, targets: Floats, start: Floats, follows: bool = True) -> None:
        self.panel, self._targets, self._start, self._follows = panel, targets, start, follows
        self._solved: tuple[Floats, Inversion] | None = None

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient."""
        inversion = self.inversion(point)
        found = self.panel.evaluate(point, inversion.mean_utilities)
        indirect = found.by_utility @ inversion.slopes if self._follows else 0
        return found.value, found.by_parameter + indirect

    def scores(self, point: Floats) -> Floats:
        """Return each household's gradient."""
        inversion = self.inversion(point)
        return self.panel.scores(point, inversion.mean_utilities, inversion.slopes * self._follows)

    def inversion(self, point: Floats) -> Inversion:
        """Invert the sales, starting along the slopes from the last solution."""
        start = self._start
        if self._solved is not None:
            last, found = self._solved
            if np.array_equal(point, last):
                return found
            start = guess(found, point - last)
        found = self.panel.demand.invert_with_slopes(point, start, self._targets)
        if np.isfinite(found.slopes).all() and found.gaps.max() < 1e-6:
            self._solved = point.copy(), found
        return found


def guess(inversion: Inversion, change: Floats) -> Floats:
    """Extend a solution to nearby parameters."""
    moves = (inversion.slopes @ change).clip(-_LONGEST_GUESS, _LONGEST_GUESS)
    return np.asarray(inversion.mean_utilities + moves)
