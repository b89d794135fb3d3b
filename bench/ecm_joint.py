"""Small error-correction models drawn from proper priors, and the joint-distribution test on them.

Parameters drawn from the prior are also a draw from the posterior of data simulated from them. So
if a sampler is right, running it from there leaves their joint distribution with the data as it
was, as in Geweke, "Getting It Right". Each replicate here is independent of the others.
"""

import numpy as np
import pandas as pd
from scipy.stats import invwishart

from endcap.kernels.ecm.records import (
    EcmGroup,
    EcmPosterior,
    EcmSchedule,
    EcmState,
    SpreadPrior,
    unpack_systems,
)
from endcap.kernels.ecm.sampler import sample_ecm
from endcap.kernels.execution import Execution

WISHART, HALF_T = SpreadPrior(False, 1.5, 6.0), SpreadPrior(True, 0.7, 5.0)
# The first stretch starts from the equilibrium. The second follows a gap, and is conditional on its
# first period, which is therefore drawn from somewhere else.
TERMS, STRETCHES = 2, (4, 3)
# Σ is inverse Wishart, and Π given Σ matrix normal around this diagonal, where it is stationary.
NOISE_SCALE, NOISE_FREEDOM, ADJUSTMENT, ADJUSTMENT_WEIGHT = 1.0, 6, -0.5, 3.0


def draw_problems(count, *, shapes=((2, 2), (1, 1)), drivers=2, prior=WISHART, seed=0):
    """Return `count` posteriors, each with its true state. A shape is (systems, brands).

    As in the model, the half-t prior is on one covariance of the effects at both horizons.
    """
    random = np.random.default_rng(seed)
    coefficients = random.standard_normal((count, 2 * drivers, TERMS))
    spreads = _draw_spreads(random, count, drivers, prior)
    groups, states = zip(
        *(_draw_group(random, coefficients, spreads, *shape) for shape in shapes), strict=True
    )
    systems = np.hstack(states)
    return [
        (
            EcmPosterior(
                [EcmGroup(*(x[r] for x in group[:5]), *group[5:]) for group in groups],
                np.ones((2 * drivers, TERMS)),
                prior,
            ),
            EcmState(coefficients[r, None], spreads[r, None], systems[r, None]),
        )
        for r in range(count)
    ]


def joint_test(problems, *, is_blocked=True, sweeps=8, spoil=lambda posterior: posterior):
    """Return, for many functions of the state, the z of the change that the sweeps made in them."""
    schedule = EcmSchedule(0, 1, sweeps, 1, is_blocked)
    ends = [
        [x[:, 0] for x in sample_ecm(spoil(posterior), start, schedule, seed, Execution())[:3]]
        for seed, (posterior, start) in enumerate(problems)
    ]
    groups = [
        EcmGroup(*map(np.array, zip(*same, strict=True)))
        for same in zip(*(posterior.groups for posterior, _ in problems), strict=True)
    ]
    before, after = (
        _functions(problems[0][0].groups, groups, *map(np.concatenate, zip(*states, strict=True)))
        for states in ([start for _, start in problems], ends)
    )
    change = after - before
    assert (change != 0).mean().min() > 0.5, "the chains hardly moved"
    return change.mean() / change.sem()


def _functions(layout, groups, coefficients, spreads, systems):
    found = {"coefficients": coefficients, "squared coefficients": coefficients**2}
    found["log spreads"] = np.log(np.linalg.diagonal(spreads))
    found["squared correlations"] = spreads[..., 0, -1] ** 2 / np.linalg.diagonal(spreads).prod(-1)
    for g, (effects, adjustment, covariance) in enumerate(unpack_systems(layout, systems)):
        n, group = adjustment.shape[-1], groups[g]
        means = (coefficients[:, None] @ group.moderators.mT).reshape(*effects.shape[:2], -1)
        to_u = np.tile(np.eye(2 * n, group.starts.shape[-1]), (*effects.shape[:2], 1, 1))
        to_u[..., layout[g].rows, layout[g].columns] -= effects
        errors, distances = to_u[..., :n, :] - adjustment @ to_u[..., n:, :], to_u[..., n:, :]
        misfit = np.linalg.solve(covariance, errors @ group.transitions @ errors.mT)
        by_system = {
            "effects": effects,
            "squared effects": np.log1p(effects**2),
            "departures": np.log1p((effects[..., -means.shape[-1] :] - means) ** 2),
            "adjustment": adjustment,
            "squared adjustment": adjustment**2,
            "log determinant": np.linalg.slogdet(covariance)[1],
            "misfit": np.linalg.trace(misfit),
            "misfit of starts": np.log(np.linalg.trace(distances @ group.starts @ distances.mT)),
        }
        found |= {f"{name}, group {g}": values.mean(axis=1) for name, values in by_system.items()}
    tables = {name: pd.DataFrame(x.reshape(len(x), -1)) for name, x in found.items()}
    return pd.concat(tables, axis=1)


def _inverse_wisharts(random, freedom, size, shape):
    draws = invwishart(freedom, np.eye(size)).rvs(int(np.prod(shape)), random)
    return np.reshape(draws, (*shape, size, size))


def _draw_spreads(random, count, drivers, prior):
    if not prior.is_half_t:
        return prior.scale * _inverse_wisharts(random, prior.freedom, drivers, (count, 2))
    roots = np.sqrt(
        2 * prior.freedom * random.gamma(0.5, prior.scale**2, (count, 1, 2 * drivers, 1))
    )
    standard = _inverse_wisharts(random, prior.freedom + 2 * drivers - 1, 2 * drivers, (count, 1))
    return roots * standard * roots.mT


def _draw_dynamics(random, shape, n):
    total = 20 * int(np.prod(shape)) + 200
    covariance = NOISE_SCALE * _inverse_wisharts(random, NOISE_FREEDOM + n, n, (total,))
    noise = np.linalg.cholesky(covariance) @ random.standard_normal((total, n, n))
    adjustment = ADJUSTMENT * np.eye(n) + noise / np.sqrt(ADJUSTMENT_WEIGHT)
    stationary = np.flatnonzero(np.abs(np.linalg.eigvals(adjustment) + 1).max(axis=1) < 1)
    kept = stationary[: np.prod(shape)].reshape(shape)
    return adjustment[kept], covariance[kept]


def _draw_group(random, coefficients, spreads, systems, n):
    shape, k = (len(coefficients), systems), coefficients.shape[1] // 2
    moderators = np.stack([np.ones((*shape, n)), random.standard_normal((*shape, n))], axis=-1)
    own = (coefficients[:, None] @ moderators.mT).reshape(*shape, 2, k, n)
    normals = random.standard_normal((*shape, *spreads.shape[1:3], n))
    own += (np.linalg.cholesky(spreads)[:, None] @ normals).reshape(own.shape)
    rivals, (brand, cause) = 1 - np.eye(n), np.nonzero(1 - np.eye(n))
    level, cross = random.standard_normal((*shape, n)), random.standard_normal((*shape, 2, n, n))
    adjustment, covariance = _draw_dynamics(random, shape, n)
    memory = np.eye(n) + adjustment
    twice = np.einsum("...ij,...kl->...ikjl", memory, memory).reshape(*shape, n * n, n * n)
    long_run = np.linalg.solve(np.eye(n * n) - twice, covariance.reshape(*shape, -1, 1))

    def effect(horizon, x):
        crossed = np.vecdot(cross[:, :, horizon] * rivals, x[:, :, :1])
        return (own[:, :, horizon] * x).sum(axis=2) + crossed

    def noise(variance):
        root = np.linalg.cholesky(variance.reshape(covariance.shape))
        return np.vecdot(root, random.standard_normal((*shape, 1, n)))

    def products(*parts):
        row = np.concatenate([part.reshape(*shape, -1) for part in parts], axis=2)
        return row[..., :, None] * row[..., None, :]

    one, starts, transitions = np.ones(shape), 0, 0
    for after_gap, length in enumerate(STRETCHES):
        x = 0.5 * random.standard_normal((*shape, k, n))
        if after_gap:
            y = 2 * random.standard_normal((*shape, n))
        else:
            y = level + effect(1, x) + noise(long_run)
            starts += products(0 * y, y, one, 0 * x, x)
        for _ in range(length):
            step = 0.5 * random.standard_normal(x.shape) - x
            pull = np.vecdot(adjustment, (y - level - effect(1, x))[:, :, None])
            change = effect(0, step) + pull + noise(covariance)
            transitions += products(change, y, one, step, x)
            x, y = x + step, y + change
    prior = ADJUSTMENT_WEIGHT * np.outer([ADJUSTMENT, 1], [ADJUSTMENT, 1]) + np.diag(
        [NOISE_SCALE, 0]
    )
    transitions[..., : 2 * n, : 2 * n] += np.kron(prior, np.eye(n))

    brands, first = np.arange(n), 2 * n + 1
    group = (
        transitions,
        starts,
        np.full(shape, sum(STRETCHES) + NOISE_FREEDOM + 2.0 * n),
        np.ones(shape),
        moderators,
        np.hstack([n + brands, brand, n + brand, np.tile(brands, k), np.tile(n + brands, k)]),
        np.hstack(
            [[2 * n] * n, first + cause, first + k * n + cause, first + np.arange(2 * k * n)]
        ),
        np.ones(n + 2 * len(brand)),
    )
    state = level, cross[..., brand, cause], own, adjustment, covariance
    flat = np.concatenate([part.reshape(*shape, part[0, 0].size) for part in state], axis=2)
    return group, flat.reshape(len(flat), -1)


def _with_groups(change):
    return lambda p: p._replace(groups=[group._replace(**change(group)) for group in p.groups])


# Each of these inputs is read by one kind of step alone, so changing it breaks that conditional.
FAULTS = {
    "Σ has one degree of freedom too many": _with_groups(lambda g: {"freedom": g.freedom + 1}),
    "acceptance leaves out the determinant of V": _with_groups(
        lambda g: {"start_counts": 0 * g.start_counts}
    ),
    "the other effects' prior counts twice": _with_groups(
        lambda g: {"precisions": 2 * g.precisions}
    ),
    "the prior of Λ counts twice": lambda p: p._replace(
        coefficient_precisions=2 * p.coefficient_precisions
    ),
    "the spreads have one degree of freedom too many": lambda p: p._replace(
        spread_prior=p.spread_prior._replace(freedom=p.spread_prior.freedom + 1)
    ),
}
