"""The endogenous variables in terms of the exogenous ones alone."""

import numpy as np

from endcap._arrays import Floats
from endcap.errors import SpecificationError, listing
from endcap.estimators.random_coefficients.estimate import Estimate
from endcap.inference.rank import column_lengths


def reduced_form(found: Estimate, pooled: bool) -> tuple[list[str], list[str], Floats]:
    """Solve ``Y = Y B + X Γ`` for ``Γ (I − B)⁻¹``, at the mean or at each weighted estimate.

    Returns the endogenous names, the exogenous names, and the coefficients (units, endogenous,
    exogenous). A regressor without an equation follows each unit's first stage, or their mean.
    """
    design = found.design
    responses = [equation.response for equation in design.equations]
    if len(set(responses)) < len(responses):
        raise SpecificationError(
            f"A reduced form needs each equation to explain its own variable: {listing(responses)}."
        )
    coefficients = found.pooled.mean[None] if pooled else found.pooled.predictors
    relations = {
        equation.response: (equation.terms, coefficients[:, block])
        for equation, block in zip(design.equations, design.blocks, strict=True)
    }
    for equation, block in zip(design.equations, design.blocks, strict=True):
        k = equation.sizes[0]
        columns = np.hstack([equation.exogenous, equation.instruments])
        lengths = column_lengths(columns)
        for j, term in enumerate(equation.terms[k:]):
            if term not in relations:
                stages = np.full((len(design.units), columns.shape[1]), np.nan)
                for unit in np.flatnonzero(found.estimated[:, block.start + k + j]):
                    rows = design.rows[unit]
                    scaled = np.linalg.lstsq(columns[rows] / lengths, equation.endogenous[rows, j])
                    stages[unit] = scaled[0] / lengths
                names = (*equation.terms[:k], *equation.instrument_names)
                relations[term] = names, np.nanmean(stages, axis=0)[None] if pooled else stages

    endogenous = list(relations)
    terms = list(dict.fromkeys([*endogenous, *(t for ts, _ in relations.values() for t in ts)]))
    table = np.zeros((len(coefficients), len(endogenous), len(terms)))
    for row, (names, values) in enumerate(relations.values()):
        table[:, row, [terms.index(name) for name in names]] = values
    count = len(endogenous)
    solved = np.linalg.solve(np.eye(count) - table[..., :count], table[..., count:])
    return endogenous, terms[count:], np.asarray(solved, np.float64)
