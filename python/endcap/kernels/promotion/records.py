"""What the kernels for shares under promotions take and return.

A week is one market in one period, and a cell is a brand under one promotion level in a week.
There are W weeks, G brand-weeks, C cells, T random tastes, and E free entries in their root.
"""

from typing import Literal, NamedTuple, TypeAlias

from endcap._arrays import Floats, Integers

TypeMethod: TypeAlias = Literal["cheapest", "enumerate", "factorise"]


class Copula(NamedTuple):
    """How brands' promotions go together across stores, from independent (0) to alike (1)."""

    rho: float
    is_mixture: bool = False  # of those two extremes; otherwise Gaussian, with equal correlations


class Weeks(NamedTuple):
    """The cells, by week, then brand, then the copula's order of levels."""

    week_offsets: Integers  # (W + 1,), into the brand-weeks
    brand_offsets: Integers  # (G + 1,), into the cells
    brand_tastes: Integers  # (G,), the brand's row of the tastes, or -1
    marginals: Floats  # (C,), shares of stores, which sum to one in a brand-week
    features: Floats  # (C, K), what the first K tastes multiply


class PromotionDemand(NamedTuple):
    """All that decides the shares."""

    weeks: Weeks
    mean_utilities: Floats  # (C,)
    tastes: Floats  # (T, draws), a root of their covariance times `normals`
    normals: Floats  # (T, draws)
    root_entries: Integers  # (E, 2), the root's entries that are parameters
    copula: Copula
    method: TypeMethod = "cheapest"


class ShareSlopes(NamedTuple):
    """Log shares with slopes. The parameters are the root's entries, then ``arcsin(√ρ)``."""

    log_shares: Floats  # (C,)
    utility_slopes: Floats
    parameter_slopes: Floats
