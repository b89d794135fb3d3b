"""The errors and warnings that Endcap raises on purpose."""

import inspect
import os
from collections.abc import Collection, Iterable

_PACKAGE = os.path.dirname(__file__) + os.sep  # noqa: PTH120


class DataError(ValueError):
    """The data cannot be read or cannot support the fit; the message says where and why."""


class SpecificationError(ValueError):
    """The options ask for something that is undefined or cannot be identified."""


class ConvergenceWarning(UserWarning):
    """A fit finished, but its estimates should not be trusted."""


def listing(items: Iterable[object], limit: int = 5) -> str:
    """Join the first few items for a message: ``a, b, c and 12 more``."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:limit])
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def counted(count: int, noun: str) -> str:
    """Put a count before a regular noun: ``1 row``, ``2,500 rows``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def check_choice(option: str, value: object, choices: Collection[object]) -> None:
    """Refuse a value that is not one of an option's choices."""
    if value not in tuple(choices):
        allowed = ", ".join(map(repr, choices))
        raise SpecificationError(f"{option} must be one of {allowed}, not {value!r}.")


def check_count(option: str, value: object, minimum: int) -> int:
    """Return a whole-number option as an ``int``, refusing anything else."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < minimum:
        raise SpecificationError(
            f"{option} must be a whole number of at least {minimum}, not {value!r}."
        )
    return int(value.__index__())


def users_level() -> int:
    """Return the ``stacklevel`` at which a warning points to the user's own line."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level
