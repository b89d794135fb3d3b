"""The posterior of a `HierarchicalECM` written again in NumPyro, for systems of one size.

One likelihood goes through the weeks, and so checks Endcap's cross-products too. The other starts
from those cross-products, which is the faster way for NumPyro as well.
"""

import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from jax.scipy.linalg import solve_triangular
from numpyro.infer import MCMC, NUTS, init_to_value

import endcap as ec
from endcap._arrays import Floats
from endcap.inference.chains import mixing

Likelihood = Callable[[ec.HierarchicalECM, Any, Any, Any], Any]

_DOUBLINGS = 7  # 128 terms of the long-run variance, which is exact for roots up to 0.85


def by_week(model: ec.HierarchicalECM, own: Any, adjustment: Any, root: Any) -> Any:
    """Add up the densities of the paper's equations (10) and, for the first period alone, (13).

    The first period's lift and the prior on Π are the model's.
    """
    history, drivers, seasons = (
        getattr(model._systems, n) for n in ("history", "drivers", "seasons")
    )
    complete, (count, n) = history.complete(()), history.present.shape
    follows = complete & np.pad(complete, ((0, 0), (1, 0)))[:, :-1]
    y = np.nan_to_num(history.log_units)
    y = y - y.mean(axis=1, keepdims=True, where=complete[..., None])
    x = np.nan_to_num(drivers.values(history.columns, history.periods, slice(None)))
    dummies = seasons.dummies(history.periods, slice(None))[..., 1:]
    dummies = dummies - dummies.mean(axis=1, keepdims=True, where=follows[..., None])

    weak = dist.Normal(0, model._priors.other_effects)
    level = numpyro.sample("level", weak, sample_shape=(count, 1, n))
    cross = numpyro.sample("cross", weak, sample_shape=(2, count, n, n - 1))
    support = numpyro.sample("support", weak, sample_shape=(count, 2, 2, n))
    rivals = np.array([np.delete(np.arange(n), i) for i in range(n)])
    immediate, total = (
        jnp.einsum("ctdi,cdi->cti", x, jnp.concatenate([own[:, h], support[:, h]], axis=1))
        + jnp.einsum("ctij,cij->cti", x[:, :, 0][..., rivals], cross[h])
        for h in (0, 1)
    )
    distance = y - level - total
    errors = jnp.diff(y - immediate, axis=1) - distance[:, :-1] @ adjustment.mT
    errors -= dummies[:, 1:] @ _flat("seasons", (count, dummies.shape[2], n))
    steps = dist.MultivariateNormal(scale_tril=root[:, None]).log_prob(errors)

    block, first = model._systems.blocks[0], (np.arange(count), complete.argmax(axis=1))
    regular = own[:, 1, 1] * x[first][:, 1]
    start = dist.MultivariateNormal(scale_tril=_long_run_root(adjustment, root))
    opening = start.log_prob(y[first] - block.first_lift - level[:, 0] - regular)
    identity = jnp.broadcast_to(jnp.eye(n), root.shape)
    white = solve_triangular(root, jnp.concatenate([identity, -adjustment], axis=2), lower=True)
    products, rows = model._systems.priors_on_dynamics(model._priors)[0]
    prior = -((white @ products) * white).sum() / 2 - rows @ _log_diagonal(root).sum(axis=1)
    return (steps * follows[:, 1:]).sum() + opening @ block.group.start_counts + prior


def by_cross_products(model: ec.HierarchicalECM, own: Any, adjustment: Any, root: Any) -> Any:
    """Find the same density, with the seasons integrated out, at a cost free of the weeks."""
    group = model._systems.posterior(model._moderators, model._priors).groups[0]
    count, n, _ = group.moderators.shape
    others = numpyro.sample("others", dist.Normal(0, group.precisions**-0.5), sample_shape=(count,))
    effects = jnp.concatenate([others, own.reshape(count, -1)], axis=1)
    to_u = jnp.tile(jnp.eye(2 * n, group.starts.shape[1]), (count, 1, 1))
    to_u = to_u.at[:, group.rows, group.columns].add(-effects)
    total = 0.0
    for scale, errors, products, rows in (
        (root, to_u[:, :n] - adjustment @ to_u[:, n:], group.transitions, group.freedom),
        (_long_run_root(adjustment, root), to_u[:, n:], group.starts, group.start_counts),
    ):
        white = solve_triangular(scale, jnp.eye(n)[None].repeat(count, 0), lower=True) @ errors
        total -= ((white @ products) * white).sum() / 2 + rows @ _log_diagonal(scale).sum(axis=1)
    return total


def sample(
    model: ec.HierarchicalECM, likelihood: Likelihood, warmup: int, draws: int, *, centred: bool
) -> tuple[Floats, float]:
    """Run one chain of NUTS. Returns (draws, coefficients then spreads), and their CPU seconds.

    Those seconds leave out both compiling and the warm-up. The model must have an inverse Wishart
    prior, one market, and neither a trend nor a second lag.
    """
    numpyro.enable_x64()
    systems, priors = model._systems, model._priors
    (count, n), separate = systems.history.present.shape, systems.separate[0]
    moderators = model._moderators.design().reshape(count, n, -1)
    _, scale, freedom = priors._spread_prior()

    def posterior() -> None:
        shape = 2, 2, moderators.shape[2]
        coefficients = numpyro.sample("Λ", dist.Normal(0, priors.coefficients), sample_shape=shape)
        spread = _root("spread", 2, 2)
        inverse = solve_triangular(spread, jnp.eye(2)[None].repeat(2, 0), lower=True)
        powers = freedom + np.arange(2)
        numpyro.factor(
            "Σ_η", -(powers * _log_diagonal(spread)).sum() - scale * (inverse**2).sum() / 2
        )
        means, own = (
            jnp.einsum("hkl,cil->chki", coefficients, moderators),
            _flat("own", (count, 2, 2, n)),
        )
        if centred:
            white = inverse @ (own - means)
            numpyro.factor("η", -(white**2).sum() / 2 - count * n * _log_diagonal(spread).sum())
        else:
            numpyro.factor("η", -(own**2).sum() / 2)
            own = means + spread @ own
        root = _root("root", count, n)
        numpyro.factor("Σ", -(np.arange(n) * _log_diagonal(root)).sum())
        numpyro.factor("sales", likelihood(model, own, _flat("Π", (count, n, n)), root))

    others = len(systems.blocks[0].group.precisions)
    start = {
        "Λ": systems.two_step(model._moderators)[0],
        "Π": separate.adjustment,
        "root": np.tile(np.where(np.equal(*np.tril_indices(n)), -1.5, 0), (count, 1)),
        "spread": np.zeros((2, 3)),
        "own": separate.effects[:, others:].reshape(count, 2, 2, n) * centred,
        "others": separate.effects[:, :others],
    }
    kernel = NUTS(posterior, init_strategy=init_to_value(values=start), max_tree_depth=8)
    chain = MCMC(kernel, num_warmup=warmup, num_samples=1, progress_bar=False)
    chain.warmup(jax.random.key(0))

    def step(state: Any, _: None) -> tuple[Any, Any]:
        state = kernel.sample(state, (), {})
        return state, (state.z["Λ"], state.z["spread"])

    state = chain.post_warmup_state
    compiled = (
        jax.jit(lambda first: jax.lax.scan(step, first, length=draws)[1]).lower(state).compile()
    )
    began = time.process_time()
    coefficients, spreads = jax.block_until_ready(compiled(state))
    seconds = time.process_time() - began
    deviations = np.sqrt((np.asarray(_from_triangle(spreads, 2)) ** 2).sum(axis=-1))
    parts = np.asarray(coefficients).swapaxes(1, 2), deviations.swapaxes(1, 2)
    return np.hstack([part.reshape(draws, -1) for part in parts]), seconds


def compare(fit: ec.models.HierarchicalECMResults, peer: Floats) -> pd.DataFrame:
    """Set the posterior means side by side, with each gap in Monte Carlo standard errors."""
    ours, theirs = fit.params.iloc[: peer.shape[1]], mixing(peer[None])
    variances = (
        ours["std_error"] ** 2 / ours["ess_bulk"] + peer.var(0) / theirs["ess_bulk"].to_numpy()
    )
    table = pd.DataFrame({"endcap": ours["estimate"], "numpyro": peer.mean(axis=0)})
    return table.assign(
        z=(table["endcap"] - table["numpyro"]) / np.sqrt(variances),
        sd_ratio=ours["std_error"] / peer.std(axis=0),
        numpyro_ess=theirs["ess_bulk"].to_numpy(),
    )


def _flat(name: str, shape: tuple[int, ...]) -> Any:
    return numpyro.sample(name, dist.ImproperUniform(dist.constraints.real, (), shape))


def _root(name: str, count: int, size: int) -> Any:
    return _from_triangle(_flat(name, (count, size * (size + 1) // 2)), size)


def _from_triangle(values: Any, size: int) -> Any:
    """Fill lower triangles, whose diagonals are given in logarithms."""
    rows, columns = np.tril_indices(size)
    entries = jnp.where(rows == columns, jnp.exp(values), values)
    return jnp.zeros((*values.shape[:-1], size, size)).at[..., rows, columns].set(entries)


def _log_diagonal(root: Any) -> Any:
    return jnp.log(jnp.diagonal(root, axis1=-2, axis2=-1))


def _long_run_root(adjustment: Any, root: Any) -> Any:
    power, variance = jnp.eye(root.shape[-1]) + adjustment, root @ root.mT
    for _ in range(_DOUBLINGS):
        power, variance = power @ power, variance + power @ variance @ power.mT
    return jnp.linalg.cholesky(variance)
