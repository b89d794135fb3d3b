"""What is believed before the data are seen. The data overrule all but the bounds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats
from endcap.data.calendar import WEEKS_PER_YEAR

# Of each rival's gain, at most this share comes from one group of products.
MOST_DIVERTED = 0.9
# A lasting change moves sales by about this multiple of what a discount does.
USUAL_RATIO, MOST_RATIO = 0.7, 1.5
# A product's own spreads: of its markets' constants, discount, regular-price and display effects;
# of its white and slow shocks; and the square root of its dispersion.
SPREADS = np.array([0.4, 0.25, 0.2, 0.08, 0.12, 0.15, 0.3])
COMMON_SHOCK = 0.05

_KEPT_A_WEEK = 0.96  # of a slow shock
FIXED = 1e-3  # the spread of a term that does not vary

# By a term's name, up to any bracket: its mean, and the standard deviations of the file about
# that, of a category about the file, of a brand, and of a product.
_TERMS = {
    "discount": (0, 4, 0.7, 0.35, 0.45),
    "regular_price": (0, 1, 0.4, 0.2, 0.35),
    "display": (0, 1, 0.15, 0.08, 0.12),
    "feature": (0, 1, 0.15, 0.08, 0.12),
    "curvature": (0, 1, 0.7, 0, 0.6),
    "dear_discount": (0, 2, 0.6, 0, 0.4),
    "supported_discount": (0, 0.6, 0.3, 0, 0.25),
    "feature_display": (0, 0.2, 0.1, 0, 0.08),
    "stock": (0, 0.7, 0.25, 0, 0.15),
    "chain_discount": (0, 0.6, 0.4, 0, 0.3),
    "chain_display": (0, 0.3, 0.12, 0, 0.08),
    "chain_feature": (0, 0.3, 0.12, 0, 0.08),
    "distribution": (1, 0.4, 0.2, 0, 0.2),
    "covariate": (0, 1, 0.15, 0, 0.08),
    "own_brand": (0.3, 0.25, 0.15, 0, FIXED),
    # Left common, this would be that of the steadiest products, which also lose the least.
    "other_brands": (0.3, 0.25, 0.15, 0, 0.08),
    "trend": (0, 0.1, 0.06, 0, 0.03),
    "season_sin": (0, 0.1, 0.05, 0, 0.03),
    "season_cos": (0, 0.1, 0.05, 0, 0.03),
    "holiday": (0, 0.2, 0.1, 0, 0.06),
    "weekday": (0, 0.5, 0.15, 0, 0.08),
    "length": (1, FIXED, FIXED, 0, FIXED),
}


class Priors(NamedTuple):
    """Each term's mean, and its variances at the four levels."""

    means: Floats
    file: Floats
    category: Floats
    brand: Floats
    product: Floats


def priors_of(names: Sequence[str]) -> Priors:
    """Look them up."""
    means, *spreads = np.array([_TERMS[name.partition("[")[0]] for name in names]).T
    return Priors(means, *(spread**2 for spread in spreads))


def persistence(periods_per_year: float) -> float:
    """Return the share of a slow shock that is left a period later."""
    return float(_KEPT_A_WEEK ** (WEEKS_PER_YEAR / periods_per_year))
