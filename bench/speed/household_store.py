"""Share inversion against pyblp, `MixedLogit` against xlogit, and the cost of the joint fit.

The margarine choices are read from ``../shared/data``, and skipped if they are not there.
"""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.measure import peak_megabytes, race, same_to
from bench.peers import margarine, pyblp_inversion, pyblp_problem, xlogit_fit

MARGARINE = Path(__file__).parents[3] / "shared" / "data" / "margarine.csv.gz"
DRAWS = 500
# Nevo's estimates for the constant, price, sugar and mushiness, as in pyblp's tutorial.
NEVO_SPREADS = np.array([0.3302, 2.4526, 0.0163, 0.2441])


def run() -> Iterator[Table]:
    """Yield each comparison."""
    yield inversion()
    if MARGARINE.exists():
        yield mixed_logit()
    yield joint_fit()
    yield scaling()


def inversion(tolerance: float = 1e-13) -> Table:
    """Invert Nevo's cereal shares from the logit's solution. Both sides form the tastes."""
    import pyblp

    cereals = pd.read_csv(pyblp.data.NEVO_PRODUCTS_LOCATION).assign(constant=1.0)
    shares = cereals["shares"].to_numpy().reshape(cereals["market_ids"].nunique(), -1)
    features = (
        cereals[["constant", "prices", "sugar", "mushy"]].to_numpy().reshape(*shares.shape, -1)
    )
    normals = np.random.default_rng(0).normal(size=(len(NEVO_SPREADS), DRAWS))
    theirs = partial(
        pyblp_inversion, pyblp_problem(shares, features, normals), NEVO_SPREADS, tolerance
    )

    def ours(threads: int | None) -> np.ndarray:
        tastes = features * NEVO_SPREADS @ normals
        return ec.kernels.invert_shares(shares, tastes, tolerance=tolerance, threads=threads)

    jobs = {
        "pyblp": theirs(),
        "pyblp, exponentiated": theirs(fixed_point="nonlinear"),
        "endcap, 1 thread": partial(ours, 1),
        "endcap": partial(ours, None),
    }
    rows = race(jobs, agree=same_to(1e-11), rounds=5)
    rows["speedup"] /= rows["speedup"].iloc[:2].max()
    title = f"Share inversion: {len(shares)} markets, {shares.shape[1]} cereals, {DRAWS} draws"
    return Table(title, rows, "25 times the faster pyblp", rows.loc["endcap", "speedup"] >= 25)


def mixed_logit() -> Table:
    """Fit ten random coefficients with their errors, on the same draws. xlogit runs only once."""
    frame, names = margarine(MARGARINE)
    keys = {"household": "household", "choice_set": "trip", "alternative": "product"}
    model = partial(ec.MixedLogit, frame, **keys, chosen="chosen", random=names, draws=DRAWS)
    values = {}

    def ours(threads: int | None) -> None:
        values["endcap"] = model().fit(threads=threads, progress=False).log_likelihood

    rows = race(
        {"endcap, 1 thread": partial(ours, 1), "endcap": partial(ours, None)}, agree=None, rounds=1
    )
    started = time.perf_counter()
    theirs = xlogit_fit(frame, names, DRAWS)
    rows.loc["xlogit", "median_s"] = seconds = time.perf_counter() - started
    rows = rows[["median_s"]].assign(speedup=seconds / rows["median_s"])
    rows["log_likelihood"] = [f"{v:.2f}" for v in (*[values["endcap"]] * 2, theirs.loglikelihood)]
    at_theirs = model().log_likelihood(dict(zip(theirs.coeff_names, theirs.coeff_, strict=True)))
    same_to(1e-6)(at_theirs, theirs.loglikelihood)
    met = rows.loc["endcap", "speedup"] >= 25 and values["endcap"] >= theirs.loglikelihood
    return Table("Margarine: 4,470 choices", rows, "25 times faster, and at least as high", met)


def paper_model(method: str = "iv", times: int = 1) -> ec.HouseholdStoreLogit:
    """Set up the paper's size, or a panel that many times as large, with six random tastes."""
    data = ec.datasets.simulate_households(households=657 * times, trips=31_544 * times)
    return ec.HouseholdStoreLogit(data.sales, data.trips, **data.options, method=method)


def fit_paper(times: int) -> None:
    """Simulate and fit."""
    paper_model(times=times).fit(progress=False)


def joint_fit() -> Table:
    """Time whole fits, with their errors and the bootstrap."""
    jobs = {
        method: partial(paper_model(method).fit, progress=False) for method in ("household", "iv")
    }
    rows = race(jobs, agree=None, rounds=3)
    rows["cost"] = 1 / rows.pop("speedup")
    target = "the joint fit costs at most twice the household-only fit"
    return Table("The paper's size, 1,000 draws", rows, target, rows.loc["iv", "cost"] <= 2)


def scaling() -> Table:
    """Show that time is linear in the trips, and that memory hardly grows."""
    sizes = {f"{31_544 * times:,} trips": times for times in (1, 10)}
    jobs = {name: partial(paper_model(times=n).fit, progress=False) for name, n in sizes.items()}
    rows = race(jobs, agree=None, rounds=1)[["median_s", "speedup"]]
    rows["cost"] = 1 / rows.pop("speedup")
    rows["peak_mb"] = [peak_megabytes(fit_paper, times) for times in sizes.values()]
    target = "ten times the trips cost at most twelve times as much"
    return Table("The joint fit, by trips", rows, target, rows["cost"].iloc[1] <= 12)
