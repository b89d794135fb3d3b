"""Small simulated panels, and the models that the tests fit to them."""

import numpy as np

import endcap as ec

POOLINGS = ["unit", "constant", "fixed", "random"]
RULES = ["clip", "swamy", "sample", "diagonal", "beck_katz"]


def panel(units=5, periods=40, series=2, spread=0.0, seed=0):
    """Give each unit its own intercepts and error sizes, and a column x that moves y1."""
    rng = np.random.default_rng([1, seed])
    common = 0.4 * np.eye(series) + rng.normal(0, 0.2 / series, (series, series))
    frame = ec.datasets.simulate_panel_var(
        rng.normal(common, spread, (units, 1, series, series)),
        units=units,
        periods=periods,
        constants=rng.normal(2, 1, (units, series)),
        covariance=rng.uniform(0.5, 2, (units, 1, 1)) * (0.7 * np.eye(series) + 0.3),
        seed=seed,
    )
    x = rng.normal(3, 1, len(frame))
    return frame.assign(x=x, y1=frame["y1"] + 0.5 * x)


def with_gaps(frame, seed=0):
    """Drop a twelfth of the rows, and shuffle the rest."""
    return frame.sample(frac=11 / 12, random_state=seed)


def model(frame, **options):
    endog = [name for name in frame if name.startswith("y")]
    return ec.PanelVAR(frame, **{"unit": "unit", "time": "period", "endog": endog, **options})


def regression_rows(frame, lags=1, exog=()):
    """Join each row to its lags by key, and return each unit's regressors and series."""
    table = frame.set_index(["unit", "period"])
    series = table.filter(regex="^y")
    rows = table[[]].assign(const=1.0)
    for lag in range(1, lags + 1):
        earlier = series.rename(index=lambda period, lag=lag: period + lag, level="period")
        rows = rows.join(earlier.add_prefix(f"L{lag}."))
    rows = rows.join(table[list(exog)]).join(series).dropna().sort_index()
    return [np.hsplit(part.to_numpy(), [-series.shape[1]]) for _, part in rows.groupby("unit")]


def dense_gls(pairs, precisions, free=None):
    """Solve with the Kronecker design matrix; return the coefficients and their covariance."""
    shape = pairs[0][0].shape[1], pairs[0][1].shape[1]
    free = np.ones(shape, bool) if free is None else free
    roots = np.linalg.cholesky(precisions).mT
    whitened = [(np.kron(z, r), (y @ r.T).ravel()) for (z, y), r in zip(pairs, roots, strict=True)]
    design, target = map(np.concatenate, zip(*whitened, strict=True))
    design = design[:, free.ravel()]
    covariance = np.linalg.inv(design.T @ design)
    coefficients = np.zeros(shape)
    coefficients[free] = covariance @ (design.T @ target)
    return coefficients, covariance
