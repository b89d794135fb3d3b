"""Chooses the build of the kernels that suits this processor."""

import importlib
import os
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from endcap.kernels import _cpu

VARIABLE = "ENDCAP_INSTRUCTION_SET"

# Name: (module, the x86-64 level that it needs), slowest first.
_BUILDS = {"baseline": ("_baseline", 0), "x86-64-v3": ("_v3", 3), "x86-64-v4": ("_v4", 4)}


def supported_instruction_sets() -> list[str]:
    """List the builds that are installed and that this processor can run, slowest first."""
    return [
        name
        for name, (module, level) in _BUILDS.items()
        if level <= _cpu.x86_level() and _is_compiled(module)
    ]


def load(name: str) -> ModuleType:
    """Import one of the supported builds. Several can be loaded side by side."""
    return importlib.import_module(f"endcap.kernels.{_BUILDS[name][0]}")


def _is_compiled(module: str) -> bool:
    folder = Path(_cpu.__file__).parent
    return any((folder / f"{module}{suffix}").exists() for suffix in EXTENSION_SUFFIXES)


def _choose() -> str:
    supported = supported_instruction_sets()
    if not supported:
        raise ImportError(
            "None of the compiled kernels suits this processor. Build Endcap again, without "
            "ENDCAP_LEVELS."
        )
    wanted = os.environ.get(VARIABLE) or supported[-1]
    if wanted not in supported:
        raise ImportError(
            f"{VARIABLE} is {wanted!r}, but this installation and processor run only "
            f"{', '.join(supported)}. Set it to one of those, or unset it."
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
    native = load(_CHOSEN)
