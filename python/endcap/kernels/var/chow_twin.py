"""The residual sums of squares that Chow's tests compare."""

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.var.pooled_fit_twin import products_with_constant
from endcap.kernels.var.records import ChowSums, Moments

# A regressor adds nothing where what is left of it is below these shares of its own variation
# and of the whole panel's.
_OWN_SHARE, _PANEL_SHARE = 1e-9, 1e-14


def total_scatter(moments: Moments) -> Floats:
    """Return the whole panel's cross-products about its grand mean."""
    return np.asarray(products_with_constant(moments)[1].sum(axis=-3)[..., 1:, 1:])


def eliminate(scatter: Floats, used: Flags, panel_variation: Floats) -> tuple[Floats, Flags]:
    """Regress the later columns on the leading ones that are ``used``, skipping redundant ones.

    Returns the residual cross-products of the later columns, and which regressors added something.
    """
    left = scatter.copy()
    floor = _OWN_SHARE * np.linalg.diagonal(scatter) + _PANEL_SHARE * panel_variation
    added = np.zeros((*scatter.shape[:-2], len(used)), bool)
    for r in np.flatnonzero(used):
        pivot, column = left[..., r, r], left[..., r + 1 :, r]
        added[..., r] = pivot > floor[..., r]
        scaled = column / np.where(added[..., r], pivot, np.inf)[..., None]
        left[..., r + 1 :, r + 1 :] -= scaled[..., :, None] * column[..., None, :]
    return left[..., len(used) :, len(used) :], added


def chow_sums(moments: Moments, free: Flags) -> ChowSums:
    """Fit common coefficients, then an intercept a unit, then every unit alone."""
    total = total_scatter(moments)[..., None, :, :]
    within = moments.scatter.sum(axis=-3, keepdims=True)
    scatter = np.concatenate([total, within, moments.scatter], axis=-3)

    squares = np.empty((*scatter.shape[:-2], free.shape[1]))
    parameters = np.empty_like(squares)
    for j, used in enumerate(free.T):
        if j == 0 or not free.all():
            left, added = eliminate(scatter, used, np.linalg.diagonal(total))
        squares[..., j], parameters[..., j] = left[..., j, j], 1 + added.sum(axis=-1)
    parameters[..., 1, :] += len(moments.counts) - 1
    return ChowSums(*(np.add.reduceat(part, [0, 1, 2], axis=-2) for part in (squares, parameters)))
