"""The assortment kernel's mode and covariance, against NumPyro on the same posterior.

One product is simulated in a few markets, and every variance is held at its true value.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bench.harness import Table
from endcap._arrays import Floats
from endcap.kernels.assortment.demand import demand_pass
from endcap.kernels.assortment.records import (
    DEPARTURES,
    DISPERSION,
    SLOW,
    WHITE,
    Counts,
    DemandPrior,
    DemandState,
    SeriesRows,
)
from endcap.kernels.execution import Execution

MARKETS, PERIODS, PASSES = 6, 80, 60
TERMS = ["constant", "discount", "regular_price", "display", "feature", "season"]
CASES = {"every period": False, "only periods with a sale": True}
# In posterior standard deviations; then as a ratio, and in correlations.
MOST_SHIFT, MOST_RATIO, MOST_CORRELATION = 0.25, 1.1, 0.1


class Case(NamedTuple):
    """What the kernel takes."""

    rows: SeriesRows
    counts: Counts
    prior: DemandPrior


def run() -> Iterator[Table]:
    """Yield each study."""
    for name, truncated in CASES.items():
        case = simulate(truncated)
        (mode, covariance), (exact, draws) = kernel_fit(case), numpyro_fit(case)
        errors, spreads = np.sqrt(np.diag(covariance)), draws.std(axis=0)
        gaps = covariance / np.outer(errors, errors) - np.corrcoef(draws.T)
        columns = {"mode": mode, "numpyro_mode": exact, "nuts_mean": draws.mean(axis=0)}
        columns |= {"error": errors, "nuts_error": spreads, "correlation_gap": abs(gaps).max(0)}
        table = pd.DataFrame(columns, TERMS)
        slopes = table.drop("constant")  # whose joint mode lies above its mean, as the shocks vary
        met = (
            np.allclose(mode, exact, atol=1e-4)
            and (abs(slopes["mode"] - slopes["nuts_mean"]) < MOST_SHIFT * slopes["error"]).all()
            and (abs(np.log(errors / spreads)) < np.log(MOST_RATIO)).all()
            and abs(gaps).max() < MOST_CORRELATION
        )
        target = (
            f"the same mode, slopes within {MOST_SHIFT} errors of the means, errors within "
            f"{MOST_RATIO - 1:.0%} and correlations within {MOST_CORRELATION}"
        )
        yield Table(f"Chain-wide effects, from {name}", table, target, met)


def simulate(truncated: bool) -> Case:
    """Draw a product with chain-wide promotions. A truncated one is slow, and often unseen."""
    random, shape = np.random.default_rng(0), (MARKETS, PERIODS)
    spreads = np.array([0.4, 0.3, 0.2, 0.1, 0.15, 0.15, 0.4]) ** 2
    prior = DemandPrior(
        np.array([[0, -2, -1, 0.3, 0.3, 0]]),
        np.array([[2, 1, 0.7, 0.3, 0.3, 0.2]]) ** 2,
        spreads[None],
        random.normal(0, 0.05, (1, PERIODS)),
        np.zeros(1, np.int64),
        0.9,
    )
    on = (random.random(PERIODS) < 0.3) & (random.random(shape) < 0.85)
    regular = 0.1 * (np.arange(PERIODS) > random.integers(20, 60, (MARKETS, 1))) - 0.05
    display, feature = random.random(shape) < 0.05 + 0.4 * on, on & (random.random(PERIODS) < 0.4)
    design = np.array([on * -random.uniform(0.1, 0.5, PERIODS), regular, display, feature], "f4")
    season, levels = np.sin(np.arange(PERIODS) / 8.3), random.normal(0, 0.3, MARKETS)

    slopes = np.tile([-1.8 if truncated else 1.5, -2.5, -1.5, 0.4, 0.3], (MARKETS, 1))
    slopes[:, :DEPARTURES] += random.normal(0, spreads[:DEPARTURES] ** 0.5, (MARKETS, DEPARTURES))
    shocks = prior.common[0] + _shock_root(prior) @ random.normal(size=PERIODS)
    logs = np.einsum("sk,kst->st", slopes[:, 1:], design) + shocks + 0.1 * season
    means, size = np.exp(logs + (slopes[:, 0] + levels)[:, None]), 1 / spreads[DISPERSION]
    units = random.negative_binomial(size, size / (size + means)).astype(float)
    units[:, truncated & ~units.any(axis=0)] = -1

    offsets, firsts = PERIODS * np.arange(MARKETS + 1), np.zeros(MARKETS, np.int64)
    rows = SeriesRows(offsets, firsts, design.reshape(len(design), -1), PERIODS)
    products, flags = np.array([0, MARKETS]), np.array([truncated])
    return Case(rows, Counts(products, units.ravel(), levels, season[:, None], flags), prior)


def kernel_fit(case: Case) -> tuple[Floats, Floats]:
    """Return the mode of the coefficients plus their mean departures, and their covariance."""
    shapes = (1, len(TERMS)), (MARKETS, DEPARTURES), (1, PERIODS)
    state = DemandState(*map(np.zeros, shapes))
    for _ in range(PASSES):
        found = demand_pass(case.rows, case.counts, state, case.prior, Execution(1))
        state = found.state
    return _chain_wide(found.coefficients[0], found.departures), found.covariances[0]


def numpyro_fit(case: Case) -> tuple[Floats, Floats]:
    """Return the mode of the same effects, and NUTS's draws of them."""
    import jax
    import numpyro
    from jax.flatten_util import ravel_pytree
    from numpyro.infer import MCMC, NUTS
    from numpyro.infer.util import log_density
    from scipy.optimize import minimize

    numpyro.enable_x64()
    sampler = MCMC(NUTS(_model), num_warmup=500, num_samples=8000, progress_bar=False)
    sampler.run(jax.random.key(0), case)
    draws = sampler.get_samples()
    start, unravel = ravel_pytree({name: values.mean(axis=0) for name, values in draws.items()})
    loss = jax.jit(jax.value_and_grad(lambda at: -log_density(_model, (case,), {}, unravel(at))[0]))
    best = unravel(minimize(loss, start, jac=True, method="BFGS", tol=1e-8).x)
    scales = np.sqrt(case.prior.spreads[0, :DEPARTURES])
    mode, sample = (
        _chain_wide(np.array(at["coefficients"]), scales * np.array(at["departures"]))
        for at in (best, draws)
    )
    return mode, sample


def _model(case: Case) -> None:
    import jax.numpy as jnp
    import numpyro
    import numpyro.distributions as dist

    (rows, counts, prior), spreads = case, case.prior.spreads[0]

    def normal(name: str, *shape: int) -> Any:
        return numpyro.sample(name, dist.Normal(), sample_shape=shape)

    own = numpyro.sample("coefficients", dist.Normal(prior.means[0], prior.variances[0] ** 0.5))
    departures = normal("departures", MARKETS, DEPARTURES) * spreads[:DEPARTURES] ** 0.5
    shocks = prior.common[0] + _shock_root(prior) @ normal("shocks", PERIODS)
    design = np.vstack([np.ones(MARKETS * PERIODS), rows.design]).reshape(-1, MARKETS, PERIODS)
    logs = jnp.einsum("k,kst->st", own[:-1], design) + own[-1] * counts.calendar[:, 0] + shocks
    logs += jnp.einsum("sk,kst->st", departures, design[:DEPARTURES]) + counts.levels[:, None]

    units = counts.units.reshape(MARKETS, PERIODS)
    seen = np.flatnonzero(units[0] >= 0)
    sales = dist.NegativeBinomial2(jnp.exp(logs[:, seen]), 1 / spreads[DISPERSION])
    numpyro.sample("units", sales, obs=units[:, seen])
    if counts.truncated[0]:
        numpyro.factor("seen", -jnp.log(-jnp.expm1(sales.log_prob(0).sum(axis=0))).sum())


def _shock_root(prior: DemandPrior) -> Floats:
    """Factor the covariance of the white and the slow shocks together."""
    lags, spreads = abs(np.arange(PERIODS) - np.arange(PERIODS)[:, None]), prior.spreads[0]
    return np.linalg.cholesky(
        spreads[SLOW] * prior.persistence**lags + spreads[WHITE] * (lags == 0)
    )


def _chain_wide(coefficients: Floats, departures: Floats) -> Floats:
    found = coefficients.copy()
    found[..., :DEPARTURES] += departures.mean(axis=-2)
    return found
