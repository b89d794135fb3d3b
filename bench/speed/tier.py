"""The bootstrap of a random-coefficient system: two equations, 48 periods and 20 regressors."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.measure import on_each_instruction_set, on_one_blas_thread, race, same_to
from endcap._arrays import Floats
from endcap.estimators import RandomCoefficientResults

UNITS, PERIODS, DRAWS = 50, 48, 1000
# With the constant and the endogenous regressor, sales have 20. Like the tier model, they have two
# instruments.
EXOGENOUS = [f"x{j + 1}" for j in range(18)]
EQUATIONS = {
    "sales": f"y ~ 1 + {' + '.join(EXOGENOUS)} + [d ~ z1 + z2]",
    "distribution": f"d ~ 1 + {' + '.join(EXOGENOUS)} + z1 + z2",
}


def run() -> Iterator[Table]:
    """Yield each comparison."""
    yield against_linearmodels()
    yield against_twin()
    yield instruction_sets()
    yield growth_with_units()


def simulated(units: int) -> pd.DataFrame:
    """Simulate the panel."""
    return ec.datasets.simulate_system(units=units, periods=PERIODS, regressors=len(EXOGENOUS))


def fitted(units: int = UNITS, **settings: Any) -> RandomCoefficientResults:
    """Fit both equations."""
    model = ec.RandomCoefficientSystem(simulated(units), unit="unit", equations=EQUATIONS)
    return model.fit(progress=False, **settings)


def limits(fit: RandomCoefficientResults, draws: int = DRAWS) -> Floats:
    """Return the limits of every unit's weighted estimates."""
    return fit.bootstrap(draws, by_unit=True)[["lower", "upper"]].to_numpy()


def against_linearmodels() -> Table:
    """Time all three stages against the first alone, for which the peer is handed ready arrays."""
    from linearmodels.iv import IV2SLS

    frame, fit = simulated(UNITS).assign(const=1.0), fitted()
    parts = "y", ["const", *EXOGENOUS], "d", ["z1", "z2"], ["const", *EXOGENOUS, "z1", "z2"]
    units = [[rows[part].to_numpy() for part in parts] for _, rows in frame.groupby("unit")]

    def one_replicate() -> Floats:
        systems = (
            (IV2SLS(y, x, d, z), IV2SLS(d, everything, None, None))
            for y, x, d, z, everything in units
        )
        fits = [[m.fit(cov_type="unadjusted", debiased=True) for m in pair] for pair in systems]
        return np.array([np.concatenate([found.params for found in pair]) for pair in fits])

    same_to(1e-8)(one_replicate(), fit.unit_params)
    jobs = {
        "linearmodels": on_one_blas_thread(one_replicate),
        "endcap, 1 thread": partial(limits, fitted(threads=1)),
        "endcap": partial(limits, fit),
    }
    rows = race(jobs, agree=None, rounds=3)
    rows["replicates"] = [1, DRAWS, DRAWS]
    rows["speedup"] *= rows["replicates"]
    title = f"{UNITS} cross-sections, per replicate"
    return Table(title, rows, "200 times faster", rows.loc["endcap", "speedup"] >= 200)


def against_twin() -> Table:
    """Time the same algorithm in NumPy. BLAS threads cannot help with matrices this small."""
    jobs = {
        "twin": on_one_blas_thread(partial(limits, fitted(backend="python"))),
        "endcap, 1 thread": partial(limits, fitted(threads=1)),
        "endcap": partial(limits, fitted()),
    }
    rows = race(jobs, agree=same_to(1e-5), rounds=3)
    title = f"{UNITS} cross-sections: {DRAWS:,} replicates"
    return Table(title, rows, "8 times faster", rows.loc["endcap", "speedup"] >= 8)


def instruction_sets() -> Table:
    """Time each build."""
    rows = race(on_each_instruction_set(partial(limits, fitted())), agree=same_to(1e-5), rounds=3)
    return Table(f"{UNITS} cross-sections, by instruction set", rows)


def growth_with_units() -> Table:
    """Time the bootstrap as the cross-sections multiply."""
    units = [UNITS, 4 * UNITS, 16 * UNITS]
    jobs = {f"{count} cross-sections": partial(limits, fitted(count), 128) for count in units}
    rows = race(jobs, agree=None, rounds=3).drop(columns="speedup")
    rows["ms_each"] = cost = 1000 * rows["median_s"] / units
    target = "the time for each grows by less than a quarter"
    met = cost.max() < 1.25 * cost.iloc[0]
    return Table("128 replicates, by number of cross-sections", rows, target, met)
