"""From a vector of parameters to the cells' log shares, and their slopes.

The vector holds the linear parameters, the free entries of the tastes' root, and the copula's
angle t, with ``ρ = sin² t``. The angle has no bounds, and the likelihood is smooth in it.
"""

from typing import TYPE_CHECKING

import numpy as np

from endcap._arrays import Floats
from endcap.kernels import halton
from endcap.kernels.execution import Execution
from endcap.kernels.numerics import normal
from endcap.kernels.promotion import shares as promotion_shares
from endcap.kernels.promotion.records import Copula, PromotionDemand
from endcap.models.promotion_logit.brand_weeks import Cells
from endcap.models.promotion_logit.utility import Utility

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_PLAIN_DIMENSIONS = 8


def taste_draws(dimensions: int, draws: int, seed: int, execution: Execution) -> Floats:
    """Return standard normal Halton draws (dimensions, draws); one empty draw for no tastes."""
    if not dimensions:
        return np.empty((0, 1))
    scramble = dimensions > _MOST_PLAIN_DIMENSIONS
    points = halton(draws, dimensions, scramble=scramble, seed=seed, backend=execution.backend)
    return normal.quantile(points.T.copy())


def rho_of(angle: float) -> float:
    """Return the copula's parameter."""
    return float(np.sin(angle) ** 2)


def angle_of(rho: float) -> float:
    """Invert `rho_of`."""
    return float(np.arcsin(np.sqrt(rho)))


class Demand:
    """The shares of some cells, under one set of taste draws."""

    def __init__(
        self,
        utility: Utility,
        cells: Cells,
        normals: Floats,
        is_mixture: bool,
        execution: Execution,
    ) -> None:
        self.cells, self.design, self.execution = cells, utility.design(cells), execution
        self.entries = utility.root_entries
        self.linear = slice(len(utility.names))
        self.root = slice(self.linear.stop, self.linear.stop + len(self.entries))
        self.angle, self.size = self.root.stop, self.root.stop + 1
        self._weeks, self._offsets = utility.weeks(cells), np.log(cells["items"])
        self._normals, self._is_mixture = normals, is_mixture

    def at(self, parameters: Floats, utilities: Floats | None = None) -> PromotionDemand:
        """Describe the demand to the kernels. ``utilities`` stand in for the linear part."""
        if utilities is None:
            utilities = self.design @ parameters[self.linear]
        root = np.zeros((len(self._normals),) * 2)
        root[*self.entries.T] = parameters[self.root]
        copula = Copula(rho_of(parameters[self.angle]), self._is_mixture)
        tastes = root @ self._normals, self._normals, self.entries
        return PromotionDemand(self._weeks, utilities + self._offsets, *tastes, copula)

    def log_shares(self, parameters: Floats, utilities: Floats | None = None) -> Floats:
        """Return each cell's log share of its market."""
        return promotion_shares.log_shares(self.at(parameters, utilities), self.execution)

    def scores(
        self, parameters: Floats, targets: Floats, precisions: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return log shares, and weighted least squares' slopes by cell and by week (W, E + 1)."""
        found = promotion_shares.scores(self.at(parameters), targets, precisions, self.execution)
        found.parameter_slopes[:, -1] *= np.sign(np.sin(2 * parameters[self.angle]))
        return found.log_shares, found.utility_slopes[:, 0], found.parameter_slopes

    def slopes(
        self, parameters: Floats, utilities: Floats | None = None
    ) -> tuple[Floats, "csr_array", Floats]:
        """Return log shares, and their slopes in the utilities (C, C) and the rest (C, E + 1)."""
        from scipy import sparse

        found = promotion_shares.jacobian(self.at(parameters, utilities), self.execution)
        found.parameter_slopes[:, -1] *= np.sign(np.sin(2 * parameters[self.angle]))
        starts = self._weeks.brand_offsets[self._weeks.week_offsets][self.cells.week]
        rows, columns = np.nonzero(found.utility_slopes)
        entries = found.utility_slopes[rows, columns], (rows, starts[rows] + columns)
        by_utility = sparse.csr_array(entries, (len(starts), len(starts)))
        return found.log_shares, by_utility, found.parameter_slopes

    def jacobian(self, parameters: Floats) -> tuple[Floats, "csr_array"]:
        """Return log shares, and their slopes in the parameters (C, size)."""
        from scipy import sparse

        log_shares, by_utility, others = self.slopes(parameters)
        parts = [by_utility @ self.design, sparse.csr_array(others)]
        return log_shares, sparse.csr_array(sparse.hstack(parts))

    def aligned(self, parameters: Floats) -> Floats:
        """Set ρ to one, where store types are fewest and the shares' slopes hardly differ."""
        moved = parameters.copy()
        moved[self.angle] = angle_of(1)
        return moved
