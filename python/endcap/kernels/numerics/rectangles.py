"""Entry point of the kernels for multivariate normal rectangle probabilities."""

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from endcap._arrays import Floats
from endcap.errors import DataError, SpecificationError, listing
from endcap.kernels import loader
from endcap.kernels.execution import Backend, Execution
from endcap.kernels.numerics import rectangles_twin as twin
from endcap.kernels.numerics.lattices import SHIFTS, SIZES, Lattice, lattice

# Standard errors in the error estimate: Student's t on 11 degrees of freedom, at 99.5%.
_ERROR_FACTOR = 3.5
_RELATIVE_TOLERANCE, _EXACT_TO = 1e-3, 1e-9


@overload
def mvn_rectangle(
    lower: ArrayLike,
    upper: ArrayLike,
    correlation: ArrayLike,
    *,
    tolerance: float = ...,
    return_error: Literal[False] = ...,
    threads: int | None = ...,
    backend: Backend = ...,
) -> Floats: ...
@overload
def mvn_rectangle(
    lower: ArrayLike,
    upper: ArrayLike,
    correlation: ArrayLike,
    *,
    tolerance: float = ...,
    return_error: Literal[True],
    threads: int | None = ...,
    backend: Backend = ...,
) -> tuple[Floats, Floats]: ...
def mvn_rectangle(
    lower: ArrayLike,
    upper: ArrayLike,
    correlation: ArrayLike,
    *,
    tolerance: float = 1e-6,
    return_error: bool = False,
    threads: int | None = None,
    backend: Backend = "native",
) -> Floats | tuple[Floats, Floats]:
    """Return ``P(lower < Z < upper)`` for standard normals Z with the given correlation.

    One and two dimensions are exact to nine digits. More use Genz's separation of variables on
    ever larger lattices with fixed shifts, so the same call always gives the same number.

    Parameters
    ----------
    lower, upper : array_like
        The limits of one rectangle (d,), or of a batch (n, d). They may be infinite. An empty
        rectangle has probability zero.
    correlation : array_like
        (d, d), positive semi-definite.
    tolerance : float
        The error to aim for. Small probabilities also aim for three digits. The work stops at
        about 13 million points, so check the error where it matters.
    return_error : bool
        Also return each probability's estimated error, a 99.5% bound.
    threads : int, optional
    backend : {"native", "python"}

    Returns
    -------
    float or ndarray
        A number for one rectangle, (n,) for a batch; with ``return_error``, two of them.

    Examples
    --------
    >>> print(ec.kernels.mvn_rectangle([0, 0], [np.inf, np.inf], [[1, 0.5], [0.5, 1]]).round(6))
    0.333333
    """
    if not tolerance > 0:
        raise SpecificationError(f"tolerance must be positive, not {tolerance!r}.")
    execution, matrix = Execution.of(threads, backend, False), _correlation_matrix(correlation)
    low, high = _limits(lower, upper, len(matrix))
    shape, low, high = low.shape[:-1], np.atleast_2d(low), np.atleast_2d(high)
    values, errors = np.zeros((2, len(low)))
    rows = np.flatnonzero((low < high).all(axis=1))
    if len(matrix) <= 2:  # One variable is a pair of identical ones.
        pairs = low[rows][:, [0, -1]], high[rows][:, [0, -1]]
        values[rows] = bivariate_rectangles(*pairs, float(matrix[0, -1].clip(-1, 1)), execution)
        errors = _EXACT_TO * values
    else:
        rungs = np.zeros(len(low), int)  # each rectangle's next size
        while len(rows):
            rung = rungs[rows].min()
            now, rule = rows[rungs[rows] == rung], lattice(SIZES[rung], len(matrix) - 1)
            estimates = lattice_rectangles(low[now], high[now], matrix, rule, execution)
            values[now] = estimates.mean(axis=1)
            relative = estimates / np.maximum(values[now, None], 1e-300)  # Squares would underflow.
            errors[now] = _ERROR_FACTOR * values[now] * relative.std(axis=1, ddof=1) / SHIFTS**0.5
            goal = np.minimum(tolerance, _RELATIVE_TOLERANCE * values[now]) + 1e-300
            # The error falls about as fast as the points grow, so skip the sizes that must fail.
            doublings = np.log2(np.maximum(errors[now] / goal, 1))
            rungs[now] = np.minimum(rung + np.ceil(doublings).clip(1, 5), len(SIZES) - 1)
            rows = np.setdiff1d(rows, now[(doublings == 0) | (rung == len(SIZES) - 1)], True)
    found = values.reshape(shape)[()], errors.reshape(shape)[()]
    return found if return_error else found[0]


def bivariate_rectangles(lower: Floats, upper: Floats, rho: float, execution: Execution) -> Floats:
    """Integrate rectangles (n, 2) exactly."""
    if execution.is_native:
        return loader.native.bivariate_rectangles(lower, upper, rho, execution)
    return twin.bivariate_rectangles(lower, upper, rho)


def lattice_rectangles(
    lower: Floats, upper: Floats, correlation: Floats, rule: Lattice, execution: Execution
) -> Floats:
    """Estimate rectangles (n, d) once for each of the lattice's shifts."""
    if execution.is_native:
        return loader.native.lattice_rectangles(lower, upper, correlation, rule, execution)
    return twin.lattice_rectangles(lower, upper, correlation, rule)


def _correlation_matrix(correlation: ArrayLike) -> Floats:
    matrix = np.array(correlation, dtype=float, ndmin=2)
    if matrix.shape != (len(matrix), len(matrix)) or not np.isfinite(matrix).all():
        raise DataError(
            f"correlation must be a finite, square matrix; its shape is {matrix.shape}."
        )
    if max(np.abs(matrix - matrix.T).max(), np.abs(matrix.diagonal() - 1).max()) > 1e-9:
        raise DataError(
            "correlation must be symmetric with ones on its diagonal. Divide a covariance matrix "
            "and the limits by the standard deviations."
        )
    if (least := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
        raise DataError(
            f"correlation is not positive semi-definite: it has eigenvalue {least:.3g}."
        )
    return matrix


def _limits(lower: ArrayLike, upper: ArrayLike, size: int) -> tuple[Floats, Floats]:
    low, high = (np.array(limit, dtype=float) for limit in (lower, upper))
    sizes = {limit.shape[-1] for limit in (low, high) if limit.ndim}
    batches = {len(limit) for limit in (low, high) if limit.ndim == 2}
    if sizes - {size} or len(batches) > 1 or max(low.ndim, high.ndim) > 2:
        raise DataError(
            f"lower and upper must have shape ({size},) or (n, {size}), to match the correlation, "
            f"not {low.shape} and {high.shape}."
        )
    low, high, _ = np.broadcast_arrays(low, high, np.empty(size))
    if (unknown := np.atleast_2d(np.isnan(low) | np.isnan(high)).any(axis=1)).any():
        raise DataError(
            f"The limits are NaN in rows {listing(np.flatnonzero(unknown))}. Use infinity for none."
        )
    return low, high
