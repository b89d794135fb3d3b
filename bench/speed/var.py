"""The bootstrap of a panel VAR, on simulated stores with 9 series, 104 weeks and 2 lags."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.measure import on_each_instruction_set, on_one_blas_thread, peak_megabytes, race, same_to
from endcap._arrays import Floats
from endcap.estimators import PanelVARResults

SERIES = [f"y{j + 1}" for j in range(9)]
WEEKS, LAGS, HORIZON, DRAWS, STORES = 104, 2, 12, 1000, 26


def run() -> Iterator[Table]:
    """Yield each comparison."""
    yield against_statsmodels()
    yield against_twin()
    yield instruction_sets()
    yield growth_with_stores()
    yield memory()


def simulated(stores: int) -> pd.DataFrame:
    """Simulate a stable system in which every series moves every other."""
    matrices = np.random.default_rng(0).normal(0, 0.06, (LAGS, len(SERIES), len(SERIES)))
    matrices[0] += 0.4 * np.eye(len(SERIES))
    return ec.datasets.simulate_panel_var(matrices, units=stores, periods=WEEKS)


def fitted(stores: int, **settings: Any) -> PanelVARResults:
    """Fit with fixed pooling and errors by unit."""
    model = ec.PanelVAR(simulated(stores), unit="unit", time="period", endog=SERIES, lags=LAGS)
    return model.fit(progress=False, **settings)


def bands(fit: PanelVARResults, draws: int = DRAWS) -> Floats:
    """Return the lower and upper limits of all responses."""
    return fit.irf(HORIZON, draws=draws)[["lower", "upper"]].to_numpy().T


def against_statsmodels() -> Table:
    """Time one store's bands. BLAS threads cannot help statsmodels with matrices this small."""
    from statsmodels.tsa.api import VAR

    peer, fit = VAR(simulated(1)[SERIES].to_numpy()).fit(LAGS), fitted(1)
    responses = fit.irf(HORIZON, draws=0)["estimate"]
    same_to(1e-8)(responses, peer.orth_ma_rep(HORIZON).T.ravel())

    def peer_bands() -> Floats:
        limits = peer.irf_errband_mc(orth=True, repl=DRAWS, steps=HORIZON)
        return np.array([limit.T.ravel() for limit in limits])

    def similar_widths(ours: Floats, theirs: Floats) -> None:
        # The peer draws normal errors and corrects no bias, so only the early widths can agree.
        first_step = slice(1, None, HORIZON + 1)
        widths = (np.ptp(limits[:, first_step], axis=0).mean() for limits in (ours, theirs))
        np.testing.assert_allclose(*widths, rtol=0.1)

    jobs = {
        "statsmodels": on_one_blas_thread(peer_bands),
        "endcap, 1 thread": partial(bands, fitted(1, threads=1)),
        "endcap": partial(bands, fit),
    }
    rows = race(jobs, agree=similar_widths, rounds=3)
    title = f"One store: {DRAWS:,} replicates of {HORIZON}-step responses"
    return Table(title, rows, "40 times faster", rows.loc["endcap", "speedup"] >= 40)


def against_twin() -> Table:
    """Time the pooled bands against the same algorithm in NumPy."""
    twin = partial(bands, fitted(STORES, backend="python"))
    jobs = {
        "twin, 1 BLAS thread": on_one_blas_thread(twin),
        "twin": twin,
        "endcap, 1 thread": partial(bands, fitted(STORES, threads=1)),
        "endcap": partial(bands, fitted(STORES)),
    }
    rows = race(jobs, agree=same_to(1e-9), rounds=3)
    title = f"{STORES} stores, pooled: {DRAWS:,} replicates"
    rows["speedup"] /= rows["speedup"].iloc[:2].max()
    target = "8 times faster than the twin at its better setting"
    return Table(title, rows, target, rows.loc["endcap", "speedup"] >= 8)


def instruction_sets() -> Table:
    """Time the pooled bands in each build."""
    jobs = on_each_instruction_set(partial(bands, fitted(STORES)))
    return Table(f"{STORES} stores, by instruction set", race(jobs, agree=same_to(1e-9)))


def growth_with_stores() -> Table:
    """Time the pooled bands as the stores multiply."""
    stores = [STORES, 4 * STORES, 16 * STORES]
    jobs = {f"{count} stores": partial(bands, fitted(count), 200) for count in stores}
    rows = race(jobs, agree=None, rounds=3).drop(columns="speedup")
    rows["ms_a_store"] = cost = 1000 * rows["median_s"] / stores
    target = "the time for each store grows by less than a quarter"
    return Table(
        "200 replicates, by number of stores", rows, target, cost.max() < 1.25 * cost.iloc[0]
    )


def memory() -> Table:
    """Set peak memory beside the size of the data that the replicates simulate."""
    stores, draws = 4 * STORES, [0, 250, DRAWS]
    rows = pd.DataFrame(index=pd.Index(draws, name="replicates"))
    rows["peak_mb"] = [peak_megabytes(_fit_and_bootstrap, stores, count) for count in draws]
    rows["simulated_data_mb"] = np.array(draws) * stores * WEEKS * len(SERIES) * 8 / 1e6
    growth = rows.iloc[-1] - rows.iloc[0]
    met = growth["peak_mb"] < growth["simulated_data_mb"] / 10
    return Table(f"{stores} stores: memory", rows, "it grows by under a tenth of that data", met)


def _fit_and_bootstrap(stores: int, draws: int) -> None:
    bands(fitted(stores), draws)
