"""What this installation runs on, for bug reports and benchmarks."""

import platform
import sys
from importlib.metadata import version

from endcap.kernels.execution import available_threads
from endcap.kernels.loader import instruction_set, native, supported_instruction_sets

__version__ = version("endcap")


def configuration() -> dict[str, str]:
    """Collect what `show_config` prints."""
    return {
        "endcap": __version__,
        "instruction set": instruction_set(),
        "this processor runs": ", ".join(supported_instruction_sets()),
        "threads": str(available_threads()),
        **native.build_info(),
        "python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **{name: version(name) for name in ("numpy", "pandas", "scipy")},
    }


def show_config() -> None:
    """Print the instruction set in use, the default number of threads, and the versions.

    Examples
    --------
    >>> ec.show_config()  # doctest: +ELLIPSIS
    endcap ...
    instruction set ...
    """
    for name, value in configuration().items():
        sys.stdout.write(f"{name:<21}{value}\n")
