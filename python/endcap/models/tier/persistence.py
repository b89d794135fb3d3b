"""How long demand shocks last, and how much less certain that makes the estimates."""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Flags, Floats, Integers

_HIGHEST = 0.95
_LEAST_FREEDOM, _NOTHING_LEFT = 5, 1e-9


class Allowance(NamedTuple):
    """What the estimator and its bootstrap miss by taking the periods to be independent.

    The short-panel bias is known too roughly to subtract. So it counts as one more error, of that
    size, which all cross-sections share.
    """

    factors: Floats  # (N, K), from `widening`
    bias: Floats  # (K,)

    def errors(self, drawn: Floats, random: np.random.Generator) -> Floats:
        """Enlarge the bootstrap's errors (draws, N, K)."""
        return drawn * self.factors + random.standard_normal((len(drawn), 1, 1)) * self.bias

    def covariances(self, squared_errors: Floats) -> Floats:
        """Enlarge the mean squared errors (N, K, K) likewise."""
        widened = squared_errors * self.factors[:, None] * self.factors[..., None]
        return np.asarray(widened + np.outer(self.bias, self.bias))


def on_calendar(values: Floats, used: Flags) -> Floats:
    """Spread the sample's rows (n, ...) over cross-sections and periods, with zeros in the gaps."""
    grid = np.zeros((*used.shape, *values.shape[1:]))
    grid[used] = values
    return grid


def persistence(residuals: Floats, used: Flags, products: Integers) -> Floats:
    """Return the share (N,) of a shock that is left a period later: each product's mean.

    Residuals understate it, since the fit takes up their slowest movements. Kendall's correction
    for a mean and a trend, ``(2 + 4ρ) / T``, restores most of that.
    """
    grid, counts = on_calendar(residuals, used), used.sum(axis=1).clip(min=1)
    pairs = (used[:, 1:] & used[:, :-1]).sum(axis=1)
    variances = (grid**2).sum(axis=1) / counts
    sums = (grid[:, 1:] * grid[:, :-1]).sum(axis=1) / np.where(variances > 0, variances, 1)
    sums += (2 * pairs + 4 * sums) / counts
    means = np.bincount(products, sums) / np.bincount(products, pairs).clip(min=1)
    return np.asarray(means.clip(0, _HIGHEST)[products])


def widening(weights: Floats, used: Flags, lasting: Floats) -> Floats:
    """Return the factors (N, K) by which lasting shocks enlarge the estimates' errors.

    With the errors' weights w (n, K) in an estimate, its variance grows by ``w'Rw / w'w``, where R
    holds the correlations ``ρ^|t−s|``. That is about one for a driver that jumps from period to
    period. A term that is taken from the other cross-sections gets their mean.
    """
    grid = on_calendar(weights, used)
    earlier, products = np.zeros((2, len(grid), grid.shape[2]))
    for now in grid.swapaxes(0, 1):
        products += now * earlier
        earlier = lasting[:, None] * (earlier + now)
    squares = (grid**2).sum(axis=1)
    growth = 2 * products / np.where(squares > 0, squares, 1)
    usual = growth.sum(axis=0) / (squares > 0).sum(axis=0).clip(min=1)
    return np.asarray(np.sqrt(1 + np.where(squares > 0, growth, usual).clip(min=0)))


def unexplained(table: Floats, regressors: Floats) -> tuple[Floats, int]:
    """Return what least squares leaves of some columns, and the regressors' rank."""
    weights, _, rank, _ = np.linalg.lstsq(regressors, table, _NOTHING_LEFT)
    return table - regressors @ weights, int(rank)


def t_statistic(sales: Floats, regressors: Floats, position: int) -> float:
    """Test one slowly moving regressor by least squares, allowing for errors that last."""
    others = np.delete(regressors, position, axis=1)
    both = np.column_stack([sales, regressors[:, position]])
    left, rank = unexplained(both, others)
    y, x = left.T
    if (freedom := len(y) - rank - 1) < _LEAST_FREEDOM or np.linalg.norm(x) < _NOTHING_LEFT:
        return 0.0
    errors = y - x * (x @ y) / (x @ x)
    squares = max(errors @ errors, _NOTHING_LEFT**2)
    lasting = max(errors[1:] @ errors[:-1] / squares, 0)
    return float(x @ y / np.sqrt(x @ x * squares / freedom * (1 + lasting) / (1 - lasting)))
