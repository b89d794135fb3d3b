"""The Gibbs sampler at the paper's size: 25 simulated categories of 4 brands, over 390 weeks."""

import os
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.measure import (
    Job,
    on_each_instruction_set,
    on_one_blas_thread,
    peak_megabytes,
    race,
    same_to,
)
from endcap.kernels.ecm.records import EcmSchedule
from endcap.kernels.ecm.sampler import sample_ecm
from endcap.kernels.execution import Backend, Execution

WEEKS, SWEEPS = 390, 200
NUTS_WARMUP, NUTS_DRAWS = 200, 250


def run() -> Iterator[Table]:
    """Yield each comparison."""
    yield against_twin()
    yield instruction_sets()
    yield growth_with_weeks()
    yield whole_fit()
    yield papers_run()
    yield against_numpyro()


def model(weeks: int = WEEKS) -> ec.HierarchicalECM:
    """Set up the default model, which has 15 moderators, 13 seasons and 3 holidays."""
    return ec.HierarchicalECM(ec.datasets.simulate_categories(periods=weeks).sales)


def sweeps(prepared: ec.HierarchicalECM, count: int = SWEEPS, backend: Backend = "native") -> Job:
    """Make a job that runs one chain on one thread, and returns its last coefficients."""
    posterior = prepared._systems.posterior(prepared._moderators, prepared._priors)
    start = prepared._systems.starts(prepared._moderators, 1, 0)
    schedule, execution = EcmSchedule(0, 1, count), Execution(backend=backend)
    return lambda: sample_ecm(posterior, start, schedule, 0, execution).coefficients


def against_twin() -> Table:
    """Time the same chain in both."""
    prepared = model()
    twin = on_one_blas_thread(sweeps(prepared, backend="python"))
    rows = race({"twin": twin, "endcap": sweeps(prepared)}, agree=same_to(1e-6))
    rows["ms_a_sweep"] = 1000 * rows["median_s"] / SWEEPS
    met = rows.loc["endcap", "speedup"] >= 20
    return Table(f"{SWEEPS} sweeps on one thread", rows, "20 times faster than the twin", met)


def instruction_sets() -> Table:
    """Time the sweeps in each build."""
    jobs = on_each_instruction_set(sweeps(model()))
    return Table(f"{SWEEPS} sweeps, by instruction set", race(jobs, agree=same_to(1e-6)))


def growth_with_weeks() -> Table:
    """Time the sweeps on a history ten times as long."""
    jobs = {f"{weeks:,} weeks": sweeps(model(weeks), 5 * SWEEPS) for weeks in (WEEKS, 10 * WEEKS)}
    rows = race(jobs, agree=None)
    rows["cost"] = 1 / rows.pop("speedup")
    target = "ten times the weeks cost at most 1.1 times as much"
    return Table(f"{5 * SWEEPS:,} sweeps, by weeks", rows, target, rows["cost"].iloc[1] <= 1.1)


def whole_fit() -> Table:
    """Time the default fit, from the sales to the diagnostics."""
    sales, seconds = ec.datasets.simulate_categories().sales, {}
    for threads in (1, 2):
        began = time.perf_counter()
        ec.HierarchicalECM(sales).fit(threads=threads, progress=False)
        seconds[threads] = time.perf_counter() - began
    return Table("The default fit", pd.DataFrame({"seconds": seconds}).rename_axis("threads"))


def papers_run() -> Table:
    """Run the paper's 200,000 sweeps in one chain, keeping every tenth of the second half."""
    began, peak = os.times().children_user, peak_megabytes(_long_fit)
    rows = pd.DataFrame({"cpu_s": os.times().children_user - began, "peak_mb": peak}, ["one chain"])
    return Table("200,000 sweeps, in a new process", rows, "they fit in 1 GB", peak < 1000)


def against_numpyro() -> Table:
    """Count the worst coefficient's effective draws for each CPU-second.

    Endcap is charged for its warm-up and its diagnostics. NUTS is charged for neither, nor for
    compiling, and it is given the cross-products.
    """
    from bench import ecm_numpyro as peer

    sales, priors = ec.datasets.simulate_categories().sales, ec.ECMPriors(spread="inverse_wishart")
    prepared = ec.HierarchicalECM(sales, second_lag=False, priors=priors)
    draws, peer_seconds = peer.sample(
        prepared, peer.by_cross_products, NUTS_WARMUP, NUTS_DRAWS, centred=True
    )
    began = time.process_time()
    fit = prepared.fit(threads=1, progress=False)
    seconds = time.process_time() - began
    both = peer.compare(fit, draws)
    np.testing.assert_array_less(both["z"].abs(), 4)
    sizes = [
        column.filter(like="[").min() for column in (both["numpyro_ess"], fit.params["ess_bulk"])
    ]
    rows = pd.DataFrame({"cpu_s": [peer_seconds, seconds], "least_ess": sizes}, ["NUTS", "endcap"])
    rows["ess_a_second"] = rows["least_ess"] / rows["cpu_s"]
    rows["speedup"] = rows["ess_a_second"] / rows["ess_a_second"].iloc[0]
    title = f"Effective draws; {len(both)} means agree within {both['z'].abs().max():.1f} errors"
    return Table(title, rows, "30 times NumPyro's", rows.loc["endcap", "speedup"] >= 30)


def _long_fit() -> None:
    model().fit(warmup=100_000, draws=10_000, thin=10, chains=1, progress=False)
