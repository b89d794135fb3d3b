"""Every whole fit, from the table to its intervals, beside the same fit on the NumPy twins."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table, quick
from bench.measure import on_one_blas_thread, race, race_once
from bench.workloads import FITS

SHORT_CHAINS = {"draws": 600, "warmup": 100, "thin": 1}  # The default would take its twin minutes.


def run() -> Iterator[Table]:
    """Yield each comparison. The twins take minutes, so they run at the usual size only."""
    yield compiled(1)
    yield against_twins()
    yield compiled(10)


def same_estimates(fit: Any, first: Any) -> None:
    """Allow a fifth of a standard error, since rounding sends searches and chains apart."""
    ours, theirs = fit.params, first.params
    allowed = 0.2 * theirs["std_error"].fillna(0) + 1e-3 * (1 + theirs["estimate"].abs())
    np.testing.assert_array_less((ours["estimate"] - theirs["estimate"]).abs(), allowed)


def compiled(times: int) -> Table:
    """Time one thread and two."""
    tables = {}
    for name, make in FITS.items():
        jobs = {"1 thread": partial(make(times), threads=1), "2 threads": make(times)}
        timer = race_once if quick() or times > 1 else partial(race, rounds=2)
        tables[name] = timer(jobs, agree=same_estimates)
    return Table(f"Whole fits at {times} times the usual size", pd.concat(tables))


def against_twins() -> Table:
    """Time both backends. The twins' matrices are too small for BLAS threads to help."""
    tables = {}
    for name, make in FITS.items():
        fit = partial(make(1), **SHORT_CHAINS) if name == "HierarchicalECM" else make(1)
        jobs = {"twin": on_one_blas_thread(partial(fit, backend="python")), "endcap": fit}
        with warnings.catch_warnings(action="ignore", category=ec.ConvergenceWarning):
            fit()  # Neither side pays for first imports.
            tables[name] = race_once(jobs, agree=same_estimates)
    rows = pd.concat(tables)
    met = rows["speedup"].xs("endcap", level="job").min() >= 10
    return Table("Whole fits against the twins", rows, "each 10 times faster", met)
