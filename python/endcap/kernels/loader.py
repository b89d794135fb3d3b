"""Chooses the build of the kernels that suits this processor."""

import importlib
import os
from typing import TYPE_CHECKING

from endcap.kernels import _cpu

VARIABLE = "ENDCAP_INSTRUCTION_SET"

# Name: (module, the x86-64 level that it needs), slowest first.
_BUILDS = {"baseline": ("_baseline", 0), "x86-64-v3": ("_v3", 3), "x86-64-v4": ("_v4", 4)}


def supported_instruction_sets() -> list[str]:
    """List the builds that this processor can run, slowest first."""
    return [name for name, (_, level) in _BUILDS.items() if level <= _cpu.x86_level()]


def _choose() -> str:
    supported = supported_instruction_sets()
    wanted = os.environ.get(VARIABLE) or supported[-1]
    if wanted not in supported:
        raise ImportError(
            f"{VARIABLE} is {wanted!r}, but this processor runs only {', '.join(supported)}. "
            "Set it to one of those, or unset it."
        )
    return wanted


_CHOSEN = _choose()


def instruction_set() -> str:
    """Name the build in use: ``baseline``, ``x86-64-v3`` or ``x86-64-v4``.

    The fastest is chosen at import, unless the variable ``ENDCAP_INSTRUCTION_SET`` names another.

    Examples
    --------
    >>> ec.kernels.instruction_set() in ("baseline", "x86-64-v3", "x86-64-v4")
    True
    """
    return _CHOSEN


if TYPE_CHECKING:
    from endcap.kernels import _baseline

    native = _baseline
else:
    native = importlib.import_module(f"endcap.kernels.{_BUILDS[_CHOSEN][0]}")
