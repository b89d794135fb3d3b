"""Compiled numerical kernels, each with a NumPy twin in ``reference``.

Only the names in ``__all__`` are public; the submodules serve Endcap's own estimators.
"""

from endcap.kernels.loader import instruction_set

__all__ = ["instruction_set"]
