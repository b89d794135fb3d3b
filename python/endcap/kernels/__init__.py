"""Compiled numerical kernels, each with a NumPy twin in ``reference``.

Only the names in ``__all__`` are public; the submodules serve Endcap's own estimators.
"""

from endcap.kernels.draws import halton
from endcap.kernels.loader import instruction_set
from endcap.kernels.market_demand import invert_shares
from endcap.kernels.promotion_shares import store_type_probabilities
from endcap.kernels.rectangles import mvn_rectangle

__all__ = [
    "halton",
    "instruction_set",
    "invert_shares",
    "mvn_rectangle",
    "store_type_probabilities",
]
