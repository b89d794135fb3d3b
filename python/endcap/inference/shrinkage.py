"""Normal coefficients that lean on their parent's: markets on a product, products on a brand."""

import numpy as np

from endcap._arrays import Floats, Integers


class Layer:
    """Members whose Q coefficients are their parent's, plus independent departures in the first R.

    Parameters
    ----------
    evidence : (members, Q, Q + 1) array
        What each member's own data say: ``[precision, precision @ estimate]``.
    variances : (R,) array
        Of the departures.

    Attributes
    ----------
    covariances : (members, R, R) array
        Of each member's departures, if its parent's coefficients were known.
    """

    def __init__(self, evidence: Floats, variances: Floats) -> None:
        self._evidence, self._own = evidence, slice(len(variances))
        own = self._own
        self.covariances = np.linalg.inv(evidence[:, own, own] + np.diag(1 / variances))
        self._solved = self.covariances @ evidence[:, own]

    def evidence(self, parents: Integers) -> Floats:
        """Sum what the members tell about each parent. Every code must occur."""
        passed = self._evidence - self._evidence[..., self._own] @ self._solved
        order = np.argsort(parents, kind="stable")
        return np.add.reduceat(passed[order], np.flatnonzero(np.diff(parents[order], prepend=-1)))

    def means(self, parents: Floats) -> Floats:
        """Return the members' coefficients, given their parents'."""
        means = np.array(np.broadcast_to(parents, self._evidence.shape[:2]))
        means[:, self._own] += self._solved[..., -1] - np.vecdot(
            self._solved[..., :-1], means[:, None]
        )
        return means

    def passed_down(self, roots: Floats) -> Floats:
        """Return how the members move with M errors in their parents', (members, Q, M)."""
        moved = np.array(np.broadcast_to(roots, (*self._evidence.shape[:2], roots.shape[-1])))
        moved[:, self._own] -= self._solved[..., :-1] @ moved
        return moved


def leaning(squares: Floats, freedom: Floats, parent: Floats, weight: float) -> Floats:
    """Estimate variances by MacKay's rule, as if the parent's had ``weight`` degrees of freedom."""
    return np.asarray((squares + weight * parent) / (freedom.clip(min=0) + weight))
