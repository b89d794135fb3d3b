"""The checks behind a fit's verdict."""

from dataclasses import dataclass
from typing import Literal, Self


@dataclass(frozen=True)
class Check:
    """One finding. A fit has converged if none has failed; a note asks only for attention."""

    name: str
    value: float
    status: Literal["ok", "note", "failed"]
    detail: str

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
