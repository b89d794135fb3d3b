"""A typical call of each kernel, and the arithmetic that its algorithm needs.

The counts are of the leading terms. They leave out divisions, random numbers and the moving of
data, so no kernel can reach the whole of its limit.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import endcap as ec
from bench import workloads
from bench.limits import Work
from bench.speed import ecm, promotion_logit, tier, var
from endcap.kernels.assortment.demand import demand_pass
from endcap.kernels.choice.market_demand import invert_demand
from endcap.kernels.choice.panel_logit import panel_logit, trip_likelihood
from endcap.kernels.choice.records import MarketDemand
from endcap.kernels.ecm.records import EcmSchedule
from endcap.kernels.ecm.sampler import sample_ecm
from endcap.kernels.execution import Execution
from endcap.kernels.numerics import lattices, rectangles
from endcap.kernels.promotion import shares as promotion_shares
from endcap.kernels.system.two_stage import bootstrap_system
from endcap.kernels.var.bootstrap import bootstrap_fits
from endcap.kernels.var.impulse_responses import impulse_responses


class Call(NamedTuple):
    """A kernel with all its arguments but the execution."""

    run: Callable[[Execution], Any]
    work: Work


def _calls(module: str, kernel: Any, job: Callable[[], Any]) -> list[tuple[Any, ...]]:
    """Run a job, and list the arguments with which a module called a kernel."""
    with mock.patch(f"endcap.{module}.{kernel.__name__}", wraps=kernel) as spy:
        job()
    return [call.args for call in spy.call_args_list]


def var_bootstrap(times: int) -> Call:
    """Simulate, sum the cross-products and solve the GLS system of 26 stores."""
    job = partial(var.bands, var.fitted(var.STORES), 32)
    process, estimator, *_ = _calls("estimators.panel_var.bootstrap", bootstrap_fits, job)[-1]
    (m, k), units, draws = estimator.free.shape, var.STORES, 256 * times
    rows = len(process.rows) * (m * k + (m + k) ** 2 / 2)
    solving = (m * k) ** 3 / 6 + units * ((m * k) ** 2 / 4 + 2 * m * k * (m + k))
    return Call(
        partial(bootstrap_fits, process, estimator, draws, 0), Work(draws * (rows + solving))
    )


def responses(times: int) -> Call:
    """Follow 9 shocks through 9 series with 2 lags, for 12 steps."""
    random, draws = np.random.default_rng(0), 1000 * times
    lags, impacts = random.normal(0, 0.1, (draws, 18, 9)), random.normal(size=(draws, 9, 9))
    return Call(partial(impulse_responses, lags, impacts, 12), Work(lags.size * 9 * 12))


def normal_rectangles(times: int) -> Call:
    """Integrate in 8 dimensions; each needs two normal probabilities and a quantile."""
    random, size, count = np.random.default_rng(0), 8, 8 * times
    limits = random.uniform(-3, -0.5, (count, size)), random.uniform(0.5, 3, (count, size))
    correlation = np.corrcoef(random.normal(size=(size, 2 * size)))
    rule = lattices.lattice(next(n for n in lattices.SIZES if n > 4000), size - 1)
    points, functions = count * rule.size * lattices.SHIFTS, 3 * size - 1
    work = Work(points * (size**2 / 2 + 16 * functions), points * functions)
    return Call(partial(rectangles.lattice_rectangles, *limits, correlation, rule), work)


def promotion_scores(times: int) -> Call:
    """Integrate shares and their gradient over 1,000 draws and each week's store types."""
    model = ec.PromotionLogit(ec.datasets.simulate_chains(markets=11 * times).sales)
    job = promotion_logit.likelihood_job(model, Execution())
    demand, *others, _ = _calls("kernels.promotion.shares", promotion_shares.scores, job)[-1]
    weeks, draws = demand.weeks, demand.tastes.shape[1]
    cells, levels = len(weeks.marginals), np.diff(weeks.brand_offsets)
    types = np.multiply.reduceat(levels, weeks.week_offsets[:-1])
    loadings = np.count_nonzero(weeks.features) + cells
    each = 2 * loadings + 6 * cells + 10 * types.sum() + len(types) * len(demand.root_entries)
    return Call(
        partial(promotion_shares.scores, demand, *others), Work(each * draws, cells * draws)
    )


def mixed_logit(times: int) -> Call:
    """Evaluate each household's likelihood and scores."""
    calls = _calls("estimators.mixed_logit.likelihood", panel_logit, workloads.mixed_logit(times))
    panel, tastes, _ = max(calls, key=lambda given: given[1].basis.size)
    rows, draws = len(panel.features), len(tastes.log_weights)
    each = 2 * np.count_nonzero(panel.features) + 4 * rows
    return Call(partial(panel_logit, panel, tastes), Work(each * draws, rows * draws))


def trips(times: int) -> Call:
    """Evaluate the trips' likelihood and slopes, with draws that the households share."""
    calls = _calls(
        "models.household_store.panel", trip_likelihood, workloads.household_store(times)
    )
    demand, visits, moves, _ = max(calls, key=lambda given: given[2].directions.size)
    cells, markets, draws = len(demand.steps), len(demand.offsets) - 1, len(demand.weights)
    households, loadings = len(visits.bought), np.count_nonzero(demand.features)
    each = 3 * len(visits.markets) + 3 * loadings + 6 * cells + households * len(moves.rows)
    work = Work(each * draws, 2 * (cells + households + 2 * markets) * draws)
    return Call(partial(trip_likelihood, demand, visits, moves), work)


def share_inversion(times: int) -> Call:
    """Invert 25 shares a market from the plain logit: about 2 Jacobians and 8 evaluations."""
    random, markets, items, draws = np.random.default_rng(0), 82 * times, 25, 1000
    shares = 0.3 * random.dirichlet(np.full(items, 5), markets).ravel()
    features, tastes = random.normal(size=(shares.size, 4)), random.normal(0, 0.5, (4, draws))
    offsets, weights = items * np.arange(markets + 1), np.full(draws, 1 / draws)
    start, steps, none = np.log(shares / 0.7), np.ones(shares.size), np.empty((0, draws))
    demand = MarketDemand(offsets, start, features, tastes, weights, steps, "none", none)
    work = Work(shares.size * draws * (4 + 2 * (items + 4) + 2 * 8), shares.size * draws)
    return Call(lambda run: invert_demand(demand, shares, None, run).mean_utilities, work)


def system_bootstrap(times: int) -> Call:
    """Estimate 50 cross-sections and invert each one's covariance, in every replicate."""
    job = partial(tier.limits, tier.fitted(), 128)
    calls = _calls("estimators.random_coefficients.bootstrap", bootstrap_system, job)
    system, process, pooling, _, seed, _ = calls[0]
    truths = np.concatenate([given[3] for given in calls] * times)
    draws, units, size = truths.shape
    fitting = process.fitted.shape[1] * system.projections.size + system.exogenous.size
    work = Work(draws * (fitting + units * (size**3 / 2 + 6 * size**2)))
    return Call(partial(bootstrap_system, system, process, pooling, truths, seed), work)


def ecm_sweeps(times: int) -> Call:
    """Run two chains; a sweep forms and factorises each system's precision, and the hierarchy's."""
    model = ec.HierarchicalECM(ec.datasets.simulate_categories(categories=25 * times).sales)
    posterior = model._systems.posterior(model._moderators, model._priors)
    start, terms = model._systems.starts(model._moderators, 2, 0), posterior.coefficient_precisions
    each = terms.size**3 / 6
    for group in posterior.groups:
        (count, brands, _), size = group.moderators.shape, len(group.rows)
        own = size - len(group.precisions)
        each += count * (size**3 / 6 + 2 * size**2 + 2 * own**3 + brands * terms.size**2 / 2)
    run = partial(sample_ecm, posterior, start, EcmSchedule(0, 1, ecm.SWEEPS), 0)
    return Call(lambda execution: run(execution).coefficients, Work(2 * ecm.SWEEPS * each))


def assortment_pass(times: int) -> Call:
    """Weigh each row of a simulated retailer, and sum the cross-products of its regressors."""
    model = ec.AssortmentModel(ec.datasets.simulate_retailer(products=120 * times).sales)
    rows, *others, _ = _calls("models.assortment.estimate", demand_pass, model.fit)[-1]
    (terms, count), (products, size) = rows.design.shape, others[1].coefficients.shape
    each = 3 * terms + (terms + 5) ** 2 / 2
    work = Work(count * each + products * rows.periods * size**2 / 2, count)
    return Call(partial(demand_pass, rows, *others), work)


CALLS = {
    "assortment pass": assortment_pass,
    "VAR bootstrap": var_bootstrap,
    "impulse responses": responses,
    "normal rectangles": normal_rectangles,
    "promotion shares": promotion_scores,
    "panel logit": mixed_logit,
    "trip likelihood": trips,
    "share inversion": share_inversion,
    "system bootstrap": system_bootstrap,
    "error-correction sweeps": ecm_sweeps,
}
