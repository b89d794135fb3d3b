"""Normal vectors in the form that conditionals come in: a precision, and that times the mean."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats


class Gaussian(NamedTuple):
    """A stack of densities proportional to ``exp(linear'x − x' precision x / 2)``."""

    precision: Floats
    linear: Floats

    def draw(self, normals: Floats) -> Floats:
        """Turn standard normals into draws."""
        root = np.linalg.cholesky(self.precision)
        shifted = self.linear[..., None] + root @ normals[..., None]
        return np.asarray(np.linalg.solve(self.precision, shifted)[..., 0])

    def given(self, block: slice, values: Floats) -> "Gaussian":
        """Return the conditional of a block, given the other entries of ``values``."""
        others = values.copy()
        others[..., block] = 0
        pull = (self.precision[..., block, :] @ others[..., None])[..., 0]
        return Gaussian(self.precision[..., block, block], self.linear[..., block] - pull)

    def integrate(self, count: int) -> tuple["Gaussian", Callable[[Floats, Floats], Floats]]:
        """Integrate out the first values.

        Returns the marginal of the rest, and a function that draws the first from standard normals
        and the rest.
        """
        root = np.linalg.cholesky(self.precision[..., :count, :count])
        sides = [self.precision[..., :count, count:], self.linear[..., :count, None]]
        solved = np.linalg.solve(root, np.concatenate(sides, axis=-1))
        removed = solved[..., :-1].mT @ solved

        def draw(normals: Floats, rest: Floats) -> Floats:
            side = solved[..., -1:] + normals[..., None] - solved[..., :-1] @ rest[..., None]
            return np.asarray(np.linalg.solve(root.mT, side)[..., 0])

        precision = self.precision[..., count:, count:] - removed[..., :-1]
        return Gaussian(precision, self.linear[..., count:] - removed[..., -1]), draw
