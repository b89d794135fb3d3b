"""Finds what each unit can estimate alone, and prepares its projections."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.errors import counted, listing
from endcap.estimators.random_coefficients.design import Design, Equation
from endcap.inference.rank import REDUNDANT, independent_basis, is_left, shared_rank
from endcap.kernels.system.records import ProjectedSystem

_INVOLVED = 1e-6

_REASONS = {
    "short": "there are too few periods to estimate {terms}",
    "exact": "{terms} never varies or is fitted exactly",
    "unidentified": "the instruments do not identify {terms}",
    "constant": "{terms} never varies",
    "collinear": "{terms} cannot be told apart",
}


class Gap(NamedTuple):
    """Why a unit has no estimate of its own for some of an equation's terms."""

    unit: int
    equation: str
    kind: Literal["short", "exact", "unidentified", "constant", "collinear"]
    terms: tuple[str, ...]

    @property
    def is_whole(self) -> bool:
        """Whether the unit has none for the whole equation."""
        return self.kind not in ("constant", "collinear")


def describe_gaps(gaps: Iterable[Gap], units: Sequence[str], remedy: bool = True) -> list[str]:
    """Write a sentence for each reason, naming the cross-sections and the terms."""
    grouped: dict[Gap, list[str]] = {}
    for gap in gaps:
        grouped.setdefault(gap._replace(unit=0), []).append(units[gap.unit])
    sentences = []
    for gap, names in grouped.items():
        reason = _REASONS[gap.kind].format(terms=listing(map(repr, gap.terms)))
        what = "the equation" if gap.is_whole else "that effect"
        sentences.append(
            f"In equation {gap.equation!r} of {counted(len(names), 'cross-section')} "
            f"({listing(names)}), {reason}"
            + (f", so {what} is taken from the others." if remedy else ".")
        )
    return sentences


class _UnitProjection(NamedTuple):
    columns: Floats  # (rows, k + l)
    estimated: Flags  # (k + p,)
    parameters: int  # the regressors that are fitted, also those that stand for several
    instruments: int  # the outside instruments that add something
    first_stage: Floats  # (rows, p), the fitted endogenous regressors


@dataclass(frozen=True, eq=False)
class Projection:
    """The system as the kernels take it, and what was found on the way."""

    system: ProjectedSystem
    first_stage: list[Floats]  # (n, p) an equation; the observed values where a unit is not fitted
    parameters: Floats  # (N, G), zero where a unit is not fitted
    instruments: Floats  # (N, G)
    gaps: list[Gap]

    @classmethod
    def of(cls, design: Design, least_freedom: int, redundant: float = REDUNDANT) -> Self:
        """Project each unit that has at least so many rows more than its parameters.

        A column adds nothing where the earlier ones leave under the ``redundant`` share of it.
        """
        gaps: list[Gap] = []
        parts = [
            [
                _project(equation, *unit, least_freedom, redundant, gaps)
                for unit in enumerate(design.rows)
            ]
            for equation in design.equations
        ]
        parameters = np.array([[unit.parameters for unit in part] for part in parts], float).T
        system = ProjectedSystem(
            np.array([equation.sizes for equation in design.equations], np.int64),
            design.offsets,
            np.hstack([equation.exogenous for equation in design.equations]),
            np.hstack([np.vstack([unit.columns for unit in part]) for part in parts]),
            np.hstack([[unit.estimated for unit in part] for part in parts]),
            (design.counts[:, None] - parameters).clip(min=1),
        )
        first_stage = [np.vstack([unit.first_stage for unit in part]) for part in parts]
        instruments = np.array([[unit.instruments for unit in part] for part in parts], float).T
        return cls(system, first_stage, parameters, instruments, gaps)


def _project(
    equation: Equation,
    unit: int,
    rows: slice,
    least_freedom: int,
    redundant: float,
    gaps: list[Gap],
) -> _UnitProjection:
    (k, p, outside), terms = equation.sizes, np.array(equation.terms, object)
    regressors, instruments = equation.regressors[rows], equation.instruments[rows]
    columns = np.zeros((len(regressors), k + outside))

    def unfitted(
        kind: Literal["short", "exact", "unidentified"], names: Iterable[str]
    ) -> _UnitProjection:
        gaps.append(Gap(unit, equation.name, kind, tuple(names)))
        return _UnitProjection(columns, np.zeros(k + p, bool), 0, 0, regressors[:, k:])

    present = np.any(regressors, axis=0)
    widest = present[:k].sum() + (instruments.any(axis=0).sum() if present[k:].any() else 0)
    if len(regressors) < max(present.sum() + least_freedom, widest + 1):
        return unfitted("short", terms[equation.absorbed :])
    kept, basis, triangle = independent_basis(regressors, redundant)
    dependent = equation.dependent[rows]
    if not is_left(dependent - basis @ (basis.T @ dependent), dependent, REDUNDANT):
        return unfitted("exact", [equation.response])

    estimated, found = kept.copy(), []
    for j in np.flatnonzero(~kept[equation.absorbed :]) + equation.absorbed:
        # The terms that a redundant column is made of take up its effect, so none of them is clean.
        weights = np.linalg.solve(triangle, basis.T @ regressors[:, j])
        involved = np.zeros(k + p, bool)
        lengths = np.linalg.norm(regressors, axis=0)
        involved[kept] = (
            np.abs(weights) * lengths[kept] > max(_INVOLVED, 100 * redundant) * lengths[j]
        )
        if involved[k:].any():
            return unfitted("unidentified", terms[k:])
        estimated &= ~involved
        involved[j] = True
        is_constant = np.ptp(regressors[:, j]) <= REDUNDANT * lengths[j]
        names = (terms[j],) if is_constant else tuple(terms[involved])
        found.append(Gap(unit, equation.name, "constant" if is_constant else "collinear", names))

    count, first_stage, useful = int(kept[:k].sum()), regressors[:, k:], 0
    own = np.linalg.solve(triangle[:count, :count], basis[:, :count].T).T
    if kept[k:].any():
        exogenous = np.hstack([regressors[:, :k] * kept[:k], instruments])
        wide = independent_basis(exogenous, redundant).vectors
        useful = wide.shape[1] - count
        if shared_rank(wide[:, count:], basis[:, count:]) < kept[k:].sum():
            return unfitted("unidentified", terms[k:][kept[k:]])
        columns[:, k : k + useful] = wide[:, count:]
        first_stage = wide @ (wide.T @ first_stage)
    columns[:, np.flatnonzero(kept[:k])] = own
    estimated[: equation.absorbed] = False
    gaps += found
    return _UnitProjection(columns, estimated, int(kept.sum()), useful, first_stage)
