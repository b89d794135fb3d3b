"""Logit shares, integrated over consumers' tastes and over the promotions that stores combine."""

from collections import defaultdict
from collections.abc import Iterator
from math import prod

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.promotion.records import PromotionDemand, ShareSlopes
from endcap.kernels.promotion.type_sums_twin import FactorisedTypes, ListedTypes

_LARGEST_UTILITY, _MOST_LISTED_TYPES = 300, 2000
_VALUES_AT_A_TIME = 50_000  # so that a batch stays in the cache


class _Batch:
    """Weeks whose brands have the same numbers of levels, with their cells (weeks, cells)."""

    def __init__(
        self, demand: PromotionDemand, loadings: Floats, levels: tuple[int, ...], cells: Integers
    ) -> None:
        self.cells, self._demand, self._loadings = cells, demand, loadings[cells]
        utilities = self._loadings @ demand.tastes + demand.mean_utilities[cells, None]
        self._e = np.exp(utilities.clip(-_LARGEST_UTILITY, _LARGEST_UTILITY, out=utilities))
        method = FactorisedTypes if _factorises(demand, levels) else ListedTypes
        self._types = method(levels, demand.weeks.marginals[cells], demand.copula, self._e)
        self.shares = np.vecdot(self._e, self._types.reciprocals) / self._e.shape[2]

    def slopes(self, weights: Floats) -> tuple[Floats, Floats]:
        """Differentiate each week's ``Σ weights × shares`` in its utilities and the parameters."""
        weighted, draws = weights[..., None] * self._e, self._e.shape[2]
        squares, by_angle = self._types.squares(weighted)
        by_draw = weighted * self._types.reciprocals - self._e * squares
        by_root = self._loadings.mT @ (by_draw @ self._demand.normals.T)
        rows, columns = self._demand.root_entries.T
        parameters = np.column_stack([by_root[:, rows, columns], by_angle])
        return by_draw.sum(axis=2) / draws, parameters / draws


def log_shares(demand: PromotionDemand) -> Floats:
    """Return each cell's log share."""
    found = np.empty(len(demand.mean_utilities))
    for _, batch in _batches(demand):
        found[batch.cells] = np.log(batch.shares)
    return found


def scores(demand: PromotionDemand, targets: Floats, precisions: Floats) -> ShareSlopes:
    """Differentiate ``−½ Σ precisions (targets − log shares)²``."""
    shape = len(demand.weeks.week_offsets) - 1, len(demand.root_entries) + 1
    found = ShareSlopes(np.empty(len(targets)), np.empty((len(targets), 1)), np.empty(shape))
    for weeks, batch in _batches(demand):
        cells = batch.cells
        found.log_shares[cells] = np.log(batch.shares)
        errors = np.where(precisions[cells] == 0, 0, targets[cells] - found.log_shares[cells])
        slopes = batch.slopes(precisions[cells] * errors / batch.shares)
        found.utility_slopes[cells, 0], found.parameter_slopes[weeks] = slopes
    return found


def jacobian(demand: PromotionDemand) -> ShareSlopes:
    """Differentiate every log share."""
    count, weeks = len(demand.mean_utilities), demand.weeks
    widths = np.diff(weeks.brand_offsets[weeks.week_offsets]).max(), len(demand.root_entries) + 1
    found = ShareSlopes(np.empty(count), *(np.zeros((count, width)) for width in widths))
    for _, batch in _batches(demand):
        found.log_shares[batch.cells] = np.log(batch.shares)
        for only, cells in zip(np.eye(batch.cells.shape[1]), batch.cells.T, strict=True):
            by_utility, found.parameter_slopes[cells] = batch.slopes(only / batch.shares)
            positions = batch.cells - batch.cells.min(axis=1, keepdims=True)
            found.utility_slopes[cells[:, None], positions] = by_utility
    return found


def _factorises(demand: PromotionDemand, levels: tuple[int, ...]) -> bool:
    return prod(levels) > {"factorise": 1, "enumerate": np.inf}.get(
        demand.method, _MOST_LISTED_TYPES
    )


def _batches(demand: PromotionDemand) -> Iterator[tuple[list[int], _Batch]]:
    """Yield the numbers of some like weeks, and their shares."""
    weeks = demand.weeks
    counts = np.diff(weeks.brand_offsets)
    brands = np.repeat(weeks.brand_tastes, counts)
    loadings = (brands[:, None] == np.arange(len(demand.tastes))).astype(float)
    loadings[:, : weeks.features.shape[1]] += weeks.features

    # With each week's brands sorted by their number of levels, few patterns are left.
    week_of_brand = np.repeat(np.arange(len(weeks.week_offsets) - 1), np.diff(weeks.week_offsets))
    order = np.lexsort((counts.repeat(counts), week_of_brand.repeat(counts)))
    patterns, listed = defaultdict(list), counts.tolist()
    for week, (begin, end) in enumerate(
        zip(weeks.week_offsets, weeks.week_offsets[1:], strict=False)
    ):
        patterns[tuple(sorted(listed[begin:end]))].append(week)

    for levels, members in patterns.items():
        size = max(prod(levels), sum(levels)) * demand.tastes.shape[1]
        step = 1 if _factorises(demand, levels) else max(1, _VALUES_AT_A_TIME // size)
        for first in range(0, len(members), step):
            some = members[first : first + step]
            starts = weeks.brand_offsets[weeks.week_offsets[some]]
            cells = order[starts[:, None] + np.arange(sum(levels))]
            yield some, _Batch(demand, loadings, levels, cells)
