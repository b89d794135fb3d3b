"""The cross-products that the sampler works on, for each size of system."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.kernels.ecm_records import EcmGroup
from endcap.models.hierarchical_ecm.drivers import SECOND_LAG, Drivers
from endcap.models.hierarchical_ecm.dynamics_prior import DynamicsPrior
from endcap.models.hierarchical_ecm.equations import Equations
from endcap.models.hierarchical_ecm.history import History
from endcap.models.hierarchical_ecm.seasons import Seasons

# Added to the cross-products of each brand's change and last level, so that a perfect fit has a
# regular Σ and no memory.
_LEAST_SQUARES = 1e-6 * np.array([[2, -1], [-1, 1]])
# A trend's change is the same in every period, and so part of the constant.
_ONE_HORIZON = {"trend": (1,), SECOND_LAG: (0,)}
_PROMOTION = [0, 2, 3]  # the drivers that last a period or two: discount, feature and display
_MOST_DOUBT = 0.25  # the variance of a first period's lift, as a share of the errors'


class Layout(NamedTuple):
    """What each linear effect is. The first I, with a driver of −1, are the equilibrium's levels.

    They stand for the constants, ``μ = −Π level``. With μ held instead, a proposal of Π would move
    the equilibrium, and near a unit root the first observation would nearly always refuse it.
    """

    horizon: Integers  # 0 in A, 1 in B
    driver: Integers
    brand: Integers  # whose sales it moves
    cause: Integers  # whose driver it multiplies

    @classmethod
    def of(cls, size: int, drivers: Drivers) -> Self:
        """List a system's effects, with those of the hierarchy last."""
        brands, both = range(size), (0, 1)
        effects = [(1, -1, i, 0) for i in brands]
        if 0 in drivers.used:
            effects += [(h, 0, i, j) for h in both for i in brands for j in brands if i != j]
        for d in drivers.used[len(drivers.pooled) :]:
            horizons = _ONE_HORIZON.get(drivers.names[d], both)
            effects += [(h, d, i, i) for h in horizons for i in brands]
        effects += [(h, d, i, i) for h in both for d in drivers.pooled for i in brands]
        return cls(*np.array(effects, np.int64).T)


@dataclass(frozen=True, eq=False)
class Block:
    """The systems of one size. Their seasons and holidays are integrated out under flat priors.

    The data's columns are the change in log sales, their last level, 1, the drivers' changes and
    their last levels. At a start the changes are zero and the levels are the period's own.

    Only a system's first period is a start; after a gap, the likelihood is conditional on the next
    period. A start lies at the equilibrium, which would give its promotions their cumulative effect
    and erase the dip, so it is taken net of their immediate effect.
    """

    systems: Integers  # positions in the history
    layout: Layout
    group: EcmGroup
    season_means: Floats  # (C, Q), of the dummies
    season_slopes: Floats  # (C, Q, W), of each column on the centred dummies
    season_roots: Floats  # (C, Q, Q), of the inverse of those dummies' cross-products
    equations: Equations
    first_lift: Floats  # (C, I), of the promotions in the first period

    def for_sampler(self, moderators: Floats, chosen: Flags, prior: DynamicsPrior) -> EcmGroup:
        """Give the chosen systems their prior on Π and their moderators, (C, I, L)."""
        group, rows, n = self.group, chosen[self.systems], self.first_lift.shape[1]
        transitions = group.transitions[rows]
        transitions[:, : 2 * n, : 2 * n] += prior.products[rows]
        return group._replace(
            transitions=transitions,
            starts=group.starts[rows],
            freedom=group.freedom[rows] + prior.rows[rows],
            start_counts=group.start_counts[rows],
            moderators=moderators[self.systems[rows], :n],
        )


def mean_log_units(history: History, drivers: Drivers) -> Floats:
    """Return what log sales are centred on, (C, I)."""
    complete = history.complete(drivers.covariates)[..., None]
    return np.asarray(np.nan_to_num(history.log_units).mean(axis=1, where=complete))


def blocks_of(history: History, drivers: Drivers, seasons: Seasons, prior: float) -> list[Block]:
    """Reduce the history to cross-products; ``prior`` is the other effects' standard deviation."""
    complete = history.complete(drivers.covariates)
    follows = complete & np.pad(complete, ((0, 0), (1, 0)))[:, :-1]
    sales = np.nan_to_num(history.log_units - mean_log_units(history, drivers)[:, None])
    values = np.nan_to_num(drivers.values(history.columns, history.periods, slice(None)))
    values *= drivers.moved[:, None]
    dummies = seasons.dummies(history.periods, slice(None))

    blocks = []
    for size in map(int, np.unique(history.sizes)):
        systems = np.flatnonzero(history.sizes == size)
        y = sales[systems, :, :size]
        x = values[systems, :, :, :size].reshape(*y.shape[:2], -1)
        last_y, last_x, one = np.roll(y, 1, axis=1), np.roll(x, 1, axis=1), np.ones_like(y[..., :1])
        moving = follows[systems, :, None]
        steps = np.concatenate([y - last_y, last_y, one, x - last_x, last_x], axis=2) * moving

        means = dummies[systems].mean(axis=1, where=moving)
        centred = (dummies[systems] - means[:, None]) * moving
        sizes, axes = np.linalg.eigh(centred.mT @ centred)
        distinct = sizes > 1e-6
        roots = axes * (distinct / np.sqrt(np.where(distinct, sizes, 1)))[:, None]
        slopes = roots @ roots.mT @ (centred.mT @ steps)
        steps -= centred @ slopes
        transitions = steps.mT @ steps
        transitions[:, : 2 * size, : 2 * size] += np.kron(_LEAST_SQUARES, np.eye(size))

        layout = Layout.of(size, drivers)
        columns = 1 + layout.horizon * x.shape[2] + layout.driver * size + layout.cause
        group = EcmGroup(
            transitions,
            np.zeros_like(transitions),
            (moving.sum(axis=(1, 2)) - distinct.sum(axis=1)).astype(float),
            np.zeros(len(systems)),
            np.ones((len(systems), size, 1)),
            layout.horizon * size + layout.brand,
            2 * size + np.where(layout.driver < 0, 0, columns),
            np.full(len(columns) - 2 * len(drivers.pooled) * size, prior**-2.0),
        )
        equations = Equations.of(group, steps, centred @ roots, moving[..., 0])
        first = np.arange(len(systems)), complete[systems].argmax(axis=1)
        start, lift = _start(y[first], x[first], equations)
        starts, counts = start[:, :, None] * start[:, None], start.any(axis=1).astype(float)
        group = group._replace(starts=starts, start_counts=counts)
        blocks.append(Block(systems, layout, group, means, slopes, roots, equations, lift))
    return blocks


def _start(sales: Floats, drivers: Floats, equations: Equations) -> tuple[Floats, Floats]:
    """Return the first period's row, (C, W), net of its promotions, and their lift.

    The row is zero where that lift is too uncertain, and the likelihood then conditions on it.
    """
    size, width = sales.shape[1], drivers.shape[1]
    promotions = drivers * np.isin(np.arange(width) // size, _PROMOTION)
    slopes, errors = (values[..., 2 * size + 1 : -width] for values in equations[:2])
    lift, doubt = (
        np.vecdot(slopes, promotions[:, None]),
        np.vecdot(errors**2, promotions[:, None] ** 2),
    )
    known = (doubt < _MOST_DOUBT * np.linalg.diagonal(equations.covariance)).all(axis=1)
    columns = [0 * sales, sales - lift, np.ones((len(sales), 1)), 0 * drivers, drivers - promotions]
    return np.hstack(columns) * known[:, None], lift
