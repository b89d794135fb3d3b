"""What the assortment kernels take and return.

There are J products, N series and n rows over T periods. A product has Q = 1 + K + P coefficients:
a constant, those of the rows' K regressors, and those of the calendar's P.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endcap._arrays import Flags, Floats, Integers

Design = NDArray[np.float32]  # Single precision halves the memory of a large file.

# A market departs from its product in the constant and in the first three regressors. Their
# variances are a product's first spreads, and these are the others.
DEPARTURES = 4
WHITE, SLOW, DISPERSION = 4, 5, 6


class SeriesRows(NamedTuple):
    """Series, each one product in one market over consecutive periods."""

    offsets: Integers  # (N + 1,)
    firsts: Integers  # (N,), each one's first period, from 0
    design: Design  # (K, n)
    periods: int


class Shelves(NamedTuple):
    """The series that compete: those of one category in one market."""

    order: Integers  # (N,), the series by shelf and then by brand
    offsets: Integers  # each shelf's share of `order`
    brands: Integers  # (N,)
    stocked: Flags  # (n,)


class Counts(NamedTuple):
    """The sales, with each product's series together."""

    products: Integers  # (J + 1,), each one's share of the series
    units: Floats  # (n,), -1 where a row does not count
    levels: Floats  # (N,), added to each series' log mean
    calendar: Floats  # (T, P)
    truncated: Flags  # (J,), whether only the periods with a sale are seen


class DemandState(NamedTuple):
    """Where a pass starts."""

    coefficients: Floats  # (J, Q)
    departures: Floats  # (N, 4)
    shocks: Floats  # (J, T)


class DemandPrior(NamedTuple):
    """What the second level says of each product."""

    means: Floats  # (J, Q)
    variances: Floats  # (J, Q)
    spreads: Floats  # (J, 7)
    common: Floats  # (C, T), the mean of the shocks in each category
    categories: Integers  # (J,)
    persistence: float  # of the slow shocks


class DemandPass(NamedTuple):
    """Where a pass ends, and what it learnt on the way."""

    coefficients: Floats
    departures: Floats
    shocks: Floats
    covariances: Floats  # (J, Q, Q), given the prior
    departure_variances: Floats  # (N, 4)
    scores: Floats  # (J, T), the likelihood's slope in `common`
    curvatures: Floats  # (J, T), and its curvature
    # (J, 7, 2): for each spread, a sum of squares and its degrees of freedom, whose ratio is the
    # product's own estimate of it.
    evidence: Floats

    @property
    def state(self) -> DemandState:
        """Where the next pass starts."""
        return DemandState(self.coefficients, self.departures, self.shocks)
