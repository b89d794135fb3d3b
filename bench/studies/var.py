"""The bias of pooled VARs, and the coverage of their bands, on simulated panels.

The first study repeats Tables 2 and 3 of Horváth and Wieringa, "Combining Time Series and Cross
Sectional Data for the Analysis of Dynamic Marketing Systems".
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from endcap._arrays import Floats
from endcap.estimators import PanelVARResults

GROUPS = np.array([[[-0.3, 0.1], [0.1, -0.4]], [[0.7, 0.3], [-0.5, 0.5]]])
SIGMA = np.array([[1.0, 0.3], [0.3, 0.7]])
SLOPES = ["a11", "a12", "a21", "a22"]  # the equation, then the lagged series
PAPER_DRAWS = 1000

# By number of periods and estimator: the paper's bias, and its variance, of the four slopes.
PUBLISHED = {
    100: {
        "aggregate": ([0.1943, -0.0811, -0.2244, 0.3229], [0.0085, 0.0066, 0.0039, 0.0048]),
        "fixed": ([0.1471, -0.0606, -0.1910, 0.2534], [0.0017, 0.0013, 0.0006, 0.0012]),
        "unit": ([-0.0076, 0.0017, -0.0061, -0.0019], [0.0008, 0.0010, 0.0005, 0.0007]),
        # The paper prints this row's middle columns the other way round. Its variances show it:
        # they match those of the row above only when exchanged.
        "random": ([-0.0041, -0.0006, -0.0066, -0.0002], [0.0008, 0.0010, 0.0005, 0.0007]),
    },
    10: {
        "aggregate": ([0.3337, -0.0635, -0.2893, 0.3780], [0.0432, 0.0442, 0.0244, 0.0261]),
        "fixed": ([0.1679, -0.0932, -0.3123, 0.3058], [0.0106, 0.0130, 0.0049, 0.0079]),
        "unit": ([-0.0598, -0.0290, -0.0578, -0.0411], [0.0101, 0.0174, 0.0099, 0.0091]),
        "random": ([-0.0359, -0.0333, -0.0560, -0.0293], [0.0095, 0.0152, 0.0084, 0.0086]),
    },
}


def run() -> Iterator[Table]:
    """Yield each study."""
    for number, periods in ((2, 100), (3, 10)):
        rows = paper_table(periods, PAPER_DRAWS)
        title = f"Table {number}: 10 units, {periods} periods, {PAPER_DRAWS:,} simulated panels"
        target = "every bias within 3 Monte Carlo standard errors of the paper's"
        yield Table(title, rows, target, rows["z"].abs().max() < 3)
    yield coverage(panels=300, draws=399)
    yield elasticity_coverage(categories=150, draws=399)


def paper_table(periods: int, draws: int) -> pd.DataFrame:
    """Set the slopes' bias and variance beside the paper's; ``z`` counts both studies' error."""
    slopes = np.array([_four_estimates(periods, seed) for seed in range(draws)])
    published = np.array(list(PUBLISHED[periods].values()))
    rows = pd.DataFrame(
        {
            "bias": (slopes.mean(axis=0) - GROUPS.mean(axis=0)).ravel(),
            "paper_bias": published[:, 0].ravel(),
            "variance": slopes.var(axis=0, ddof=1).ravel(),
            "paper_variance": published[:, 1].ravel(),
        },
        pd.MultiIndex.from_product([PUBLISHED[periods], SLOPES], names=["estimator", "slope"]),
    )
    error = np.sqrt(rows["variance"] / draws + rows["paper_variance"] / PAPER_DRAWS)
    return rows.assign(z=(rows["bias"] - rows["paper_bias"]) / error)


def coverage(panels: int, draws: int, horizon: int = 6) -> Table:
    """Count how often 95% bands hold the true Cholesky responses, over the four at each step."""
    designs = {
        "one unit": (1, 0.0, {}),
        "constant": (10, 0.0, {"pooling": "constant"}),
        "fixed": (10, 0.0, {}),
        "fixed, whole periods": (10, 0.0, {"resample": "periods"}),
        "unit": (10, 0.0, {"pooling": "unit"}),
        "random": (20, 0.1, {"pooling": "random"}),
    }
    mean = np.array([[0.5, 0.2], [-0.1, 0.4]])
    powers = [np.linalg.matrix_power(mean, step) for step in range(horizon + 1)]
    truth = (np.array(powers) @ np.linalg.cholesky(SIGMA)).T  # (impulse, response, step)

    shares = {}
    for name, (units, spread, options) in designs.items():
        held = np.zeros(truth.shape)
        for seed in range(panels):
            matrices = np.random.default_rng([1, seed]).normal(mean, spread, (units, 1, 2, 2))
            frame = ec.datasets.simulate_panel_var(
                matrices, units=units, periods=104, covariance=SIGMA, seed=seed
            )
            bands = _fit(frame, **options).irf(horizon, draws=draws, seed=seed)
            inside = (bands["lower"] <= truth.ravel()) & (truth.ravel() <= bands["upper"])
            held += inside.to_numpy().reshape(truth.shape) / panels
        # The second shock's immediate effect on the first series is zero by construction.
        shares[name] = held.mean(axis=(0, 1), where=truth != 0)

    rows = pd.DataFrame(shares).T.rename_axis(index="pooling", columns="step")
    title = f"Coverage of 95% bands: {panels} simulated panels, {draws} replicates each"
    return Table(title, rows, "92% to 98% throughout", rows.stack().between(0.92, 0.98).all())


def elasticity_coverage(categories: int, draws: int) -> Table:
    """Count how often `SalesVAR`'s 95% intervals hold the truth, where stores share shocks."""
    tables = []
    for seed in range(categories):
        simulation = ec.datasets.simulate_stores(markets=10, seed=seed)
        fit = ec.SalesVAR(simulation.sales).fit(draws=draws, seed=seed, progress=False)
        tables.append(simulation.truth.merge(fit.elasticities()))
    table = pd.concat(tables)
    table["coverage"] = table["truth"].between(table["lower"], table["upper"])
    table["bias"] = table["estimate"] - table["truth"]
    rows = table.groupby(["driver", "horizon"])[["coverage", "bias"]].mean()
    title = f"SalesVAR's elasticities: {categories} simulated categories, {draws} replicates each"
    return Table(title, rows, "92% to 98% throughout", rows["coverage"].between(0.92, 0.98).all())


def _four_estimates(periods: int, seed: int) -> list[Floats]:
    frame = ec.datasets.simulate_panel_var(
        GROUPS.repeat(5, axis=0)[:, None],
        periods=periods,
        constants=[2, 3],
        covariance=SIGMA,
        burn_in=0,
        seed=seed,
    )
    fits = [
        _fit(frame.groupby("period", as_index=False).mean()),
        _fit(frame, errors="common"),
        _fit(frame, pooling="unit"),
        _fit(frame, pooling="random"),
    ]
    return [fit.coefficients.to_numpy()[1:].T for fit in fits]


def _fit(frame: pd.DataFrame, **options: Any) -> PanelVARResults:
    model = ec.PanelVAR(frame, unit="unit", time="period", endog=["y1", "y2"], **options)
    return model.fit(progress=False)
