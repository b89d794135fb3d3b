"""The assortment's kernels, against their twins and against the posterior written out in full."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import nbinom

from endcap.kernels.assortment.demand import demand_pass, rival_terms
from endcap.kernels.assortment.records import Counts, DemandPrior, DemandState, SeriesRows, Shelves
from tests.support.kernels import NATIVE, check_kernel


def problem(markets=(3, 1, 5), periods=40, terms=5, seed=0, level=1.5, truncated=False):
    """Ragged series of some products, with rows that do not count."""
    random, series, count = np.random.default_rng(seed), sum(markets), len(markets)
    firsts = random.integers(0, periods // 4 + 1, series)
    lengths = periods - firsts - random.integers(0, periods // 4 + 1, series)
    offsets = np.append(0, lengths.cumsum())
    times = np.concatenate([np.arange(a, a + n) for a, n in zip(firsts, lengths, strict=True)])
    design = random.normal(0, 0.3, (terms, periods))[:, times]
    design = (design + random.normal(0, 0.1, design.shape)).astype(np.float32)
    units = random.poisson(np.exp(level - design[0]) * random.gamma(10, 0.1, len(times))) * 1.0
    units[random.random(len(units)) < 0.05] = -1
    if truncated:
        cells = np.repeat(np.repeat(np.arange(count), markets), lengths) * periods + times
        units[np.bincount(cells, units.clip(min=0))[cells] == 0] = -1
    calendar, size = random.normal(0, 0.3, (periods, 2)), terms + 3
    counts = Counts(
        np.append(0, np.cumsum(markets)),
        units,
        random.normal(level, 0.1, series),
        calendar,
        np.full(count, truncated),
    )
    state = DemandState(
        random.normal(0, 0.1, (count, size)), np.zeros((series, 4)), np.zeros((count, periods))
    )
    prior = DemandPrior(
        random.normal(0, 0.2, (count, size)),
        random.uniform(0.2, 1, (count, size)),
        random.uniform(0.01, 0.1, (count, 7)),
        random.normal(0, 0.05, (1, periods)),
        np.zeros(count, np.int64),
        0.9,
    )
    return SeriesRows(offsets, firsts, design, periods), counts, state, prior


@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize("truncated", [False, True])
@pytest.mark.parametrize("periods", [7, 300])
def test_a_pass_matches_its_twin(truncated, periods):
    rows, counts, state, prior = problem(periods=periods, level=-0.5, truncated=truncated)
    check_kernel(demand_pass, rows, counts, state, prior, tolerance=1e-9)
    later = demand_pass(rows, counts, state, prior, NATIVE).state
    check_kernel(demand_pass, rows, counts, later, prior, tolerance=1e-9)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 4), min_size=1, max_size=3), st.integers(2, 40), st.integers(3, 9))
def test_any_shape_matches_the_twin(markets, periods, terms):
    check_kernel(demand_pass, *problem(markets, periods, terms), tolerance=1e-9)


def posterior(rows, counts, prior):
    """One product's negative log posterior in all its unknowns, from SciPy's own distribution."""
    lengths, periods, size = np.diff(rows.offsets), rows.periods, prior.means.shape[1]
    series = np.repeat(np.arange(len(lengths)), lengths)
    times = np.arange(len(series)) - rows.offsets[series] + rows.firsts[series]
    columns = np.column_stack([np.ones(len(times)), rows.design.T, counts.calendar[times]])
    spreads, steps, seen = prior.spreads[0], np.arange(periods), counts.units >= 0
    shocks = spreads[5] * prior.persistence ** np.abs(steps[:, None] - steps)
    precision = np.linalg.inv(shocks + spreads[4] * np.eye(periods))

    def value(point):
        slopes, departures, shock = np.split(point, [size, size + 4 * len(lengths)])
        departures = departures.reshape(-1, 4)
        logs = columns @ slopes + (columns[:, :4] * departures[series]).sum(axis=1)
        mean = np.exp(logs + counts.levels[series] + shock[times])[seen]
        sales = nbinom(1 / spreads[6], 1 / (1 + spreads[6] * mean))
        found = -sales.logpmf(counts.units[seen]).sum()
        if counts.truncated[0]:
            empty = np.bincount(times[seen], sales.logpmf(0))
            found += np.log(-np.expm1(empty[empty < 0])).sum()
        away = shock - prior.common[0]
        found += ((slopes - prior.means[0]) ** 2 / prior.variances[0]).sum() / 2
        return found + (departures**2 / spreads[:4]).sum() / 2 + away @ precision @ away / 2

    return value, size + 4 * len(lengths) + periods


@pytest.mark.parametrize(("level", "truncated"), [(2, False), (-1, True)])
def test_the_passes_rest_at_the_posteriors_mode(level, truncated):
    rows, counts, state, prior = problem((3,), 12, 3, 1, level, truncated)
    for _ in range(200):
        state = demand_pass(rows, counts, state, prior, NATIVE).state
    value, size = posterior(rows, counts, prior)
    best = minimize(value, np.zeros(size), method="L-BFGS-B", options={"ftol": 1e-13}).x
    ours = np.concatenate([state.coefficients[0], state.departures.ravel()])
    np.testing.assert_allclose(ours, best[: len(ours)], atol=2e-4)


def shelf_problem():
    rows = problem((2, 2, 2, 2), 37)[0]
    random = np.random.default_rng(0)
    stocked = random.random(rows.offsets[-1]) > 0.1
    order, brands = np.array([0, 2, 4, 6, 1, 3, 5, 7]), np.repeat([0, 0, 0, 1], 2)
    shelves = Shelves(order, np.array([0, 4, 8]), brands, stocked)
    return rows, shelves, random.normal(0, 1, (8, 3)), random.uniform(1, 9, 8)


@pytest.mark.usefixtures("each_build")
def test_the_rivals_terms_match_their_twin():
    check_kernel(rival_terms, *shelf_problem(), tolerance=1e-6)


def test_the_rivals_terms_are_the_formula():
    rows, shelves, slopes, usual = shelf_problem()
    found, at = (
        rival_terms(rows, shelves, slopes, usual, NATIVE),
        rows.offsets[:-1] + 15 - rows.firsts,
    )
    size = (usual * shelves.stocked[at])[::2]
    gain = size * np.expm1((slopes * rows.design[:3, at].T).sum(axis=1))[::2]
    expected = -np.log1p([gain[1:3].sum() / size[:3].sum(), gain[3] / size.sum()])
    np.testing.assert_allclose(found[:, at[0]], expected, atol=1e-6)
    assert found[0, at[6]] == 0  # alone in its brand
