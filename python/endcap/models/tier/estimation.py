"""Runs the estimator on a `TierModel`'s sample, and records what it finds."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.history import History
from endcap.errors import listing
from endcap.estimators.random_coefficients.bootstrap import Coefficients, parameter_draws
from endcap.estimators.random_coefficients.design import Design
from endcap.estimators.random_coefficients.estimate import Estimate, estimate
from endcap.estimators.random_coefficients.projection import Projection, describe_gaps
from endcap.estimators.random_coefficients.results import standard_errors
from endcap.estimators.random_coefficients.serial import error_weights, short_panel_bias
from endcap.estimators.random_coefficients.specification import first_stage_tests
from endcap.inference.instruments import WEAK_F
from endcap.kernels.execution import Execution
from endcap.kernels.var.records import Dispersion
from endcap.models.tier.checks import diversion_checks, run_checks, sample_checks, section_tests
from endcap.models.tier.choices import LEAST_FREEDOM
from endcap.models.tier.distortions import curvature_check, lasting_shocks_check
from endcap.models.tier.instrument_checks import instrument_checks
from endcap.models.tier.persistence import Allowance, persistence, widening
from endcap.models.tier.record import TierRecord
from endcap.models.tier.sample import Sample
from endcap.models.tier.sections import SALES, section_names
from endcap.models.tier.terms import Terms

# The dispersion is a difference of two unweighted averages. One cross-section whose distribution
# hardly moves would swamp both, so estimates this much noisier than the best quarter stay out.
_TRIM = 10.0
_SECTIONS_A_PARAMETER = 5
_COPIED = 0.5  # a squared correlation


@dataclass(frozen=True, eq=False)
class Problem:
    """A model that is ready to be estimated."""

    history: History
    terms: Terms
    scope: str
    instruments: tuple[str, ...]  # as asked for; the sample has none if they cannot be used
    sample: Sample
    projection: Projection
    dispersion: Dispersion | Literal["auto"]
    notes: list[str]


def fit_record(
    problem: Problem, draws: int, coefficients: Coefficients, seed: int, execution: Execution
) -> TierRecord:
    """Estimate, bootstrap and test."""
    history, terms, sample = problem.history, problem.terms, problem.sample
    notes, sales, count = list(problem.notes), slice(len(terms.names)), len(terms.regimes)
    found = _estimate(sample.design, problem.projection, _rule(problem, notes), execution)
    estimated = found.estimated[:, sales].copy()
    estimated[:, :count] = (problem.projection.parameters[:, :1] > 0) & _has_regime(problem)
    unestimated = tuple(np.array(terms.names)[count:][~np.any(estimated, axis=0)[count:]].tolist())
    notes += [*_gap_notes(problem, unestimated), *found.dispersion_notes()]

    residuals = sample.design.residuals(found.pooled.predictors)[:, :1]
    variances = _variances(found, residuals) * sample.sizes**2
    weights, instruments = error_weights(found, 0), sample.design.equations[0].instrument_names
    lasting = persistence(residuals[:, 0], sample.used, history.places[1])
    bias = short_panel_bias(found, 0, weights) * bool(instruments)
    allowance = Allowance(widening(weights, sample.used, lasting), bias)
    slopes = found.pooled.predictors[:, sales]
    squared_errors = allowance.covariances(found.squared_errors[:, sales, sales])
    long_run = variances * (1 + lasting) / (1 - lasting)  # what a mean of many errors has
    drawn = np.empty((0, *estimated.shape))
    if draws:
        families = history.places[1]
        drawn = parameter_draws(
            found, draws, seed, execution, coefficients=coefficients, families=families, kept=sales
        ).predictors
    random = np.random.default_rng([seed, 1])
    errors = allowance.errors(drawn - slopes, random)
    drawn = sample.in_user_units(slopes + errors)
    noise = random.standard_normal(drawn[..., :count].shape)
    drawn[..., :count] += noise * np.sqrt(long_run[:, None] / sample.counts)

    own = found.own
    separate_errors = sample.covariances_in_user_units(
        own.covariances[:, sales, sales], own.sigma[:, 0, 0] * sample.sizes**2
    )
    tests = section_tests(found, residuals[:, 0], sample.used)
    weighted = sample.in_user_units(slopes[None])[0]
    checks = [
        *run_checks(history, terms, tests, weighted, unestimated, instruments, draws, len(drawn)),
        lasting_shocks_check(
            history, sample, found, tests["autocorrelation"], weights[:, -1], lasting
        ),
        *instrument_checks(history, found, bias[-1], problem.instruments),
        *diversion_checks(history, terms, found),
        curvature_check(history, terms, sample, found, errors, np.linalg.diagonal(squared_errors)),
        *sample_checks(history, terms, sample.used, estimated, weighted),
    ]
    return TierRecord(
        notes,
        checks,
        history,
        terms,
        problem.scope,
        instruments,
        unestimated,
        sample.ranges,
        weighted,
        sample.covariances_in_user_units(squared_errors, long_run),
        drawn,
        variances,
        np.where(estimated, sample.in_user_units(own.estimates[None, :, sales])[0], np.nan),
        np.where(estimated, standard_errors(separate_errors), np.nan),
        _pooled(found),
        tests,
    )


def _estimate(
    design: Design, projection: Projection, rule: Dispersion, execution: Execution
) -> Estimate:
    """Fit the system, without the distribution equation where it would lend false precision.

    With weak instruments, a wild slope makes the errors of sales a copy of those of distribution.
    The other cross-sections' first stages would then seem to pin that slope down.
    """
    found = estimate(design, projection, rule, _TRIM, execution)
    tests, sigma = first_stage_tests(found), found.own.sigma
    weak = tests.index.get_level_values("unit")[tests["f_statistic"] < WEAK_F].to_numpy(int)
    copied = weak[sigma[weak, 0, -1] ** 2 > _COPIED * sigma[weak, 0, 0] * sigma[weak, -1, -1]]
    if not len(copied):
        return found
    estimated = projection.system.estimated.copy()
    estimated[copied, design.blocks[-1]] = False
    system = projection.system._replace(estimated=estimated)
    return estimate(design, replace(projection, system=system), rule, _TRIM, execution)


def _rule(problem: Problem, notes: list[str]) -> Dispersion:
    if problem.dispersion != "auto":
        return problem.dispersion
    estimated = problem.projection.system.estimated
    sections, size = (int(estimated.any(axis=axis).sum()) for axis in (1, 0))
    if sections >= _SECTIONS_A_PARAMETER * size:
        return "clip"
    if sections > 1:
        notes.append(
            f"Chose dispersion='diagonal': {sections} cross-sections are too few to tell how "
            f"{size} parameters vary together."
        )
    if 1 < sections <= size:
        names = listing(np.array(section_names(problem.history))[estimated.any(axis=1)])
        terms = listing(problem.terms.names[len(problem.terms.regimes) :], 12)
        notes[-1] += f" They are {names}, and the terms of sales are {terms}."
    return "diagonal"


def _has_regime(problem: Problem) -> Flags:
    design, count = problem.sample.design, len(problem.terms.regimes)
    return design.sums(design.equations[0].exogenous[:, :count]) > 0


def _gap_notes(problem: Problem, unestimated: tuple[str, ...]) -> list[str]:
    """Describe the sales equation's gaps, but not for rivals that a cross-section does not have."""
    terms, names = problem.terms, section_names(problem.history)
    labels = terms.names
    absent = {(int(section), (labels[k],)) for section, k in np.argwhere(~terms.applicable)}
    gaps = [
        gap
        for gap in problem.projection.gaps
        if gap.equation == SALES and (gap.unit, gap.terms) not in absent
    ]
    hopeless = {gap for gap in gaps if not gap.is_whole and set(gap.terms) & set(unestimated)}
    notes = describe_gaps([gap for gap in gaps if gap not in hopeless], names)
    return notes + describe_gaps([gap for gap in gaps if gap in hopeless], names, remedy=False)


def _variances(found: Estimate, residuals: Floats) -> Floats:
    """Return the scaled errors' variances; a very short cross-section gets the median."""
    design, intercepts = found.design, found.design.equations[0].absorbed
    freedom = np.minimum(found.freedom[:, 0], design.counts - intercepts)
    variances = design.sums(residuals**2)[:, 0] / freedom.clip(min=1)
    enough = freedom >= LEAST_FREEDOM
    usual = float(np.median(variances[enough] if enough.any() else variances))
    return np.asarray(np.where(enough, variances, usual))


def _pooled(found: Estimate) -> pd.DataFrame:
    columns = {
        "estimate": found.pooled.mean,
        "std_error": standard_errors(found.mean_covariance),
        "spread": standard_errors(found.pooled.dispersion),
    }
    index = pd.MultiIndex.from_tuples(found.design.labels, names=["equation", "term"])
    return pd.DataFrame(columns, index).iloc[np.flatnonzero(found.estimated.any(axis=0))]
