"""What the kernels of a random-coefficient system take and return.

There are N units, n rows and G equations. An equation has k exogenous regressors X, p endogenous
ones D and l outside instruments. The Q coefficients run by equation: those of X, then those of D.
A table of values has every equation's D, then every equation's dependent variable.
"""

from typing import NamedTuple

from endcap._arrays import Flags, Floats, Integers
from endcap.kernels.var.records import Dispersion


class ProjectedSystem(NamedTuple):
    """What stays the same whatever the endogenous values are."""

    sizes: Integers  # (G, 3): k, p and l
    offsets: Integers  # (N + 1,), each unit's share of the rows, which may be empty
    exogenous: Floats  # (n, Σ k)
    # (n, Σ k + l): X (X'X)⁻¹, then an orthonormal basis of what the instruments add to X. The
    # columns that a unit lacks are zero.
    projections: Floats
    estimated: Flags  # (N, Q); a D that is not estimated is left out of that unit
    freedom: Floats  # (N, G), rows less coefficients


class TwoStageFit(NamedTuple):
    """Each unit's own estimate."""

    estimates: Floats  # (N, Q)
    covariances: Floats  # (N, Q, Q), across equations too
    sigma: Floats  # (N, G, G), of the errors


class PartialPooling(NamedTuple):
    """How to pool units that need not estimate every coefficient."""

    estimated: Flags  # (N, Q)
    rule: Dispersion
    trim: float  # a variance over this many times their lower quartile gives no say in dispersion


class SystemProcess(NamedTuple):
    """A replicate's values are ``fitted`` plus whole rows of its own unit's ``residuals``."""

    fitted: Floats  # (n, Σ p + G)
    residuals: Floats  # (n, Σ p + G)
    periods: Integers  # (n,) codes, to draw whole periods across units; empty, to draw rows


class SystemDraws(NamedTuple):
    """The estimates of each bootstrap replicate; NaN where there are none."""

    means: Floats  # (draws, Q)
    predictors: Floats  # (draws, N, Q)
