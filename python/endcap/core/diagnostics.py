"""The checks behind a fit's verdict."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

Pair = tuple[str, str]  # a product and one of its drivers
# In place of a driver, this casts doubt on all of a product's own elasticities.
EVERY_DRIVER = ""


@dataclass(frozen=True)
class Check:
    """One finding. A fit has converged if none has failed; a note asks only for attention."""

    name: str
    value: float
    status: Literal["ok", "note", "failed"]
    detail: str
    # The own elasticities that it casts doubt on.
    suspects: tuple[Pair, ...] = ()

    @cached_property
    def doubted(self) -> set[Pair]:
        """The suspects, for looking up one among thousands."""
        return set(self.suspects)

    @classmethod
    def required(cls, name: str, value: float, passed: bool, meaning: str, advice: str) -> Self:
        """Make a check that decides convergence. The advice is shown only where it fails."""
        detail = meaning if passed else f"{meaning} {advice}"
        return cls(name, float(value), "ok" if passed else "failed", detail)

    @classmethod
    def advisory(cls, name: str, value: float, passed: bool, meaning: str, advice: str) -> Self:
        """Make a check that leaves the verdict alone."""
        detail = meaning if passed else f"{meaning} {advice}"
        return cls(name, float(value), "ok" if passed else "note", detail)

    @classmethod
    def doubting(cls, name: str, suspects: Iterable[Pair], meaning: str, advice: str) -> Self:
        """Make a check that flags some own elasticities in every table; plans hold those prices.

        It passes if there are no suspects, and its value counts their products.
        """
        found = tuple(dict.fromkeys((str(product), str(driver)) for product, driver in suspects))
        if not found:
            return cls(name, 0.0, "ok", meaning)
        return cls(name, float(len(dict(found))), "note", f"{meaning} {advice}", found)
