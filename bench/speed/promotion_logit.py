"""The shares of a promotion logit, its store types, and general normal rectangles."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import special, stats
from threadpoolctl import threadpool_limits

import endcap as ec
from bench.harness import Table
from bench.measure import Job, peak_megabytes, race, same_to
from endcap._arrays import Floats
from endcap.kernels import mvn_rectangle, store_type_probabilities
from endcap.kernels.execution import Execution
from endcap.kernels.promotion.records import Copula, PromotionDemand, Weeks
from endcap.kernels.promotion.shares import scores
from endcap.models.promotion_logit.demand import Demand, angle_of, taste_draws
from endcap.models.promotion_logit.likelihood import Likelihood

DRAWS, RHO = 1000, 0.5


def run() -> Iterator[Table]:
    """Yield each comparison."""
    yield likelihood()
    yield store_types()
    yield rectangles()
    yield mixed_brands()


def likelihood_job(model: ec.PromotionLogit, execution: Execution) -> Job:
    """Make a job that evaluates the likelihood and its gradient."""
    sample = model._sample
    normals = taste_draws(len(sample.utility.taste_names), DRAWS, 0, Execution())
    function = Likelihood(Demand(sample.utility, sample.cells, normals, False, execution), 3)
    point = np.full(function.size, 0.1)
    point[function.demand.linear], point[function.demand.angle] = -1.5, angle_of(RHO)
    return lambda: np.append(*function(point))


def likelihood() -> Table:
    """Time the likelihood and its gradient at the paper's size."""
    job = partial(likelihood_job, ec.PromotionLogit(ec.datasets.simulate_chains().sales))
    jobs = {
        "twin": job(Execution(backend="python")),
        "endcap, 1 thread": job(Execution()),
        "endcap": job(Execution.of(None, "native", False)),
    }
    with threadpool_limits(1):  # The twin's products are too small for a second thread to help.
        rows = race(jobs, agree=same_to(1e-6), rounds=7)
    title = "Likelihood and gradient: 11 chains, 80 weeks, 4 brands, 1,000 draws"
    return Table(title, rows, "10 times faster", rows.loc["endcap", "speedup"] >= 10)


def store_types() -> Table:
    """Time 256 store types against SciPy at its default accuracy, which is far lower."""
    marginals = np.random.default_rng(0).dirichlet([6, 1, 2, 1], 4)
    cuts = special.ndtri(np.insert(marginals.cumsum(axis=1).round(12), 0, 0, axis=1))
    normal, brands = stats.multivariate_normal(cov=RHO + (1 - RHO) * np.eye(4)), np.arange(4)

    def cell_by_cell() -> Floats:
        cells = np.array(list(product(range(4), repeat=4)))
        return np.array(
            [normal.cdf(cuts[brands, c + 1], lower_limit=cuts[brands, c]) for c in cells]
        )

    repeats = 100

    def ours() -> Floats:
        for _ in range(repeats):
            found = store_type_probabilities(marginals, RHO)
        return found.ravel()

    rows = race({"scipy": cell_by_cell, "endcap": ours}, agree=same_to(3e-5), rounds=3)
    rows.loc["endcap", rows.columns.str.endswith("_s")] /= repeats
    rows.loc["endcap", "speedup"] *= repeats
    met = rows.loc["endcap", "speedup"] >= 1000
    return Table("256 store-type probabilities", rows, "1,000 times faster", met)


def rectangles(count: int = 6, tolerance: float = 1e-5) -> Table:
    """Time random rectangles at one tolerance, and measure the errors that result."""
    rows = {}
    for size in (4, 6, 8, 10):
        random = np.random.default_rng(size)
        correlation = np.corrcoef(random.normal(size=(size, 2 * size)))
        lower, upper = (
            random.uniform(-3, -0.5, (count, size)),
            random.uniform(0.5, 3, (count, size)),
        )
        ours = partial(mvn_rectangle, lower, upper, correlation)
        theirs = partial(stats.multivariate_normal.cdf, upper, cov=correlation, lower_limit=lower)
        jobs = {
            "scipy": partial(theirs, abseps=tolerance, releps=0, rng=random),
            "endcap, 1 thread": partial(ours, tolerance=tolerance, threads=1),
            "endcap": partial(ours, tolerance=tolerance),
        }
        exact, table = (
            ours(tolerance=tolerance / 30),
            race(jobs, agree=same_to(3 * tolerance), rounds=3),
        )
        errors = [np.sqrt(np.mean((job() - exact) ** 2)) for job in jobs.values()]
        rows[size] = table.assign(rms_error=errors)
    table = pd.concat(rows, names=["dimensions"])
    met = table["speedup"].xs("endcap", level="job").min() >= 5
    return Table(f"{count} rectangles to within {tolerance:g}", table, "5 times faster", met)


def all_mixed(brands: int, weeks: int = 20) -> Floats:
    """Compute shares and gradients for weeks in which every brand has all four levels."""
    random, cells = np.random.default_rng(0), 4 * brands * weeks
    layout = Weeks(
        brands * np.arange(weeks + 1),
        4 * np.arange(brands * weeks + 1),
        np.tile(4 + np.arange(brands), weeks),
        random.dirichlet([6, 1, 2, 1], brands * weeks).ravel(),
        np.column_stack([np.ones(cells), np.tile(np.eye(4)[:, 1:], (brands * weeks, 1))]),
    )
    normals = taste_draws(4 + brands, DRAWS, 0, Execution())
    utilities = np.log(0.1 / brands) + np.tile([0, 0.5, 0.8, 1.4], brands * weeks)
    entries = np.arange(4 + brands).repeat(2).reshape(-1, 2)
    demand = PromotionDemand(layout, utilities, 0.5 * normals, normals, entries, Copula(RHO))
    return scores(demand, utilities, np.ones(cells), Execution.of(None, "native", False)).log_shares


def mixed_brands() -> Table:
    """Show that the cost is linear in the brands."""
    counts = {f"{brands} brands": brands for brands in (10, 20)}
    rows = race({name: partial(all_mixed, n) for name, n in counts.items()}, agree=None, rounds=3)
    rows["cost"] = 1 / rows.pop("speedup")
    rows["peak_mb"] = [peak_megabytes(all_mixed, brands) for brands in counts.values()]
    met = rows["cost"].iloc[1] <= 3 and rows["peak_mb"].max() < 1000
    title = "20 weeks of brands at four levels each, with gradients"
    return Table(title, rows, "twice the brands cost at most 3 times as much, in under 1 GB", met)
