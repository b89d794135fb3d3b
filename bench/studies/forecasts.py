"""`AutoForecast` against a regression for each series and against LightGBM, on real store sales.

It needs dunnhumby's "Breakfast at the Frat" in ``../shared/data/frat``.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table

FRAT = Path(__file__).parents[3] / "shared" / "data" / "frat"
HORIZON, SERIES = 13, ["market", "product"]


def run() -> Iterator[Table]:
    """Yield each study."""
    if FRAT.is_dir():
        sales = ec.read_sales(FRAT / "transactions.csv.gz", products=FRAT / "products.csv")
        yield last_quarter(sales, None)
        yield last_quarter(sales, 4)


def last_quarter(sales: ec.SalesPanel, top: int | None) -> Table:
    """Forecast each category's last 13 weeks from one origin, given their prices and support."""
    rows = {}
    for category in sales.categories:
        part = sales.select(category=category)
        part = part if top is None else part.top(top)
        found = ec.backtest(ec.AutoForecast(part), origins=1)
        both = found.forecasts.merge(boosted(part))
        wape = found.scores["wape"]
        rows[category] = {
            "auto": wape["AutoForecast"],
            "regression": wape.filter(like="log").item(),
            "seasonal_naive": wape.filter(like="naive").item(),
            "lightgbm": (both["boosted"] - both["units"]).abs().sum() / both["units"].sum(),
            "bias": found.scores.loc["AutoForecast", "bias"],
            "coverage": found.scores.loc["AutoForecast", "coverage"],
        }
        assert len(both) == len(found.forecasts)
    table = pd.DataFrame(rows).T
    met = (table["auto"] < table["regression"]).all() and table["coverage"].between(0.9, 0.98).all()
    title = f"Weighted absolute percentage error, {'all' if top is None else top} items a category"
    return Table(title, table, "it beats the regression, and covers 90% to 98%", met)


def features(frame: pd.DataFrame, gaps: np.ndarray) -> pd.DataFrame:
    """Describe each row by its plan, and by its series' sales up to ``gaps`` weeks before it."""
    logs = frame.assign(value=np.log1p(frame["units"]))
    plain = logs.assign(value=logs["value"].mask(frame.eval("feature + display > 0 or cut < 0.95")))
    weeks = np.arange(frame["time"].max() + 1)
    every, quiet = (
        rows.pivot(index="time", columns="series", values="value").reindex(weeks)
        for rows in (logs, plain)
    )
    histories = {f"mean_{n}": every.rolling(n, 1).mean() for n in (1, 4, 13, 52)}
    histories |= {f"plain_{n}": quiet.rolling(n, 1).mean() for n in (4, 13, 52)}
    times, series = frame["time"].to_numpy(), frame["series"].to_numpy()

    def before(table: pd.DataFrame, lags: np.ndarray | int) -> np.ndarray:
        return np.where(times >= lags, table.to_numpy()[(times - lags).clip(0), series], np.nan)

    planned = ["price", "regular_price", "cut", "feature", "display"]
    by_series, rivals = frame.groupby("series"), frame.groupby(["market", "time"])
    return frame[planned].assign(
        **{key: frame[key].astype("category") for key in SERIES},
        **{name: before(table, gaps) for name, table in histories.items()},
        **{f"last_{name}": by_series[name].shift() for name in planned[2:]},
        **{f"rivals_{name}": rivals[name].transform("mean") for name in planned[2:]},
        last_year=before(every, 52),
        week=frame["period"].dt.dayofyear // 7,
        gap=gaps,
    )


def boosted(sales: ec.SalesPanel) -> pd.DataFrame:
    """Fit log units as seen from 1 to 13 weeks before. The quarter before sets the rounds."""
    import lightgbm

    frame = sales.frame.assign(
        time=sales.calendar.index(sales.frame["period"]),
        series=sales.frame.groupby(SERIES).ngroup(),
        cut=sales.frame.eval("price / regular_price"),
    )
    ahead = frame["time"] - (frame["time"].max() - HORIZON)
    gaps = np.where(ahead > 0, ahead, np.random.default_rng(0).integers(1, 14, len(frame)))
    table, target = features(frame, gaps), np.log1p(frame["units"])
    past = (ahead <= 0) & target.notna()

    def data(rows: pd.Series) -> lightgbm.Dataset:
        return lightgbm.Dataset(table[rows], target[rows])

    settings = {"learning_rate": 0.05, "num_leaves": 63, "feature_fraction": 0.8, "verbose": -1}
    trial = lightgbm.train(
        settings,
        data(past & (ahead <= -HORIZON)),
        1500,
        [data(past & (ahead > -HORIZON))],
        callbacks=[lightgbm.early_stopping(50, verbose=False)],
    )
    model = lightgbm.train(settings, data(past), trial.best_iteration)
    future = frame.loc[ahead > 0, [*SERIES, "period"]]
    return future.assign(boosted=np.expm1(model.predict(table[ahead > 0])).clip(0))
