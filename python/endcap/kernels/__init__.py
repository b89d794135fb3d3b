"""Compiled numerical kernels, a folder a family, each beside its NumPy twin.

Only the names in ``__all__`` are public; the submodules serve Endcap's own estimators.
"""

from endcap.kernels.choice.market_demand import invert_shares
from endcap.kernels.loader import instruction_set
from endcap.kernels.numerics.halton import halton
from endcap.kernels.numerics.rectangles import mvn_rectangle
from endcap.kernels.promotion.shares import store_type_probabilities

__all__ = [
    "halton",
    "instruction_set",
    "invert_shares",
    "mvn_rectangle",
    "store_type_probabilities",
]
