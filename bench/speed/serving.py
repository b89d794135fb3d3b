"""Starting up, predicting from a saved model, and fitting a batch."""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.measure import race, race_once

SAVED = Path(__file__).parents[2] / "tests" / "saved"


def run() -> Iterator[Table]:
    """Yield each comparison."""
    yield start_up()
    yield latency()
    yield batch(200)


def start_up() -> Table:
    """Time new processes."""
    programs = {
        "pandas and scipy.linalg": "import pandas, scipy.linalg",
        "endcap and a load": f"import endcap; endcap.load({str(SAVED / 'SalesVAR.v1.endcap')!r})",
    }
    jobs = {
        n: partial(subprocess.run, [sys.executable, "-c", p], check=True)
        for n, p in programs.items()
    }
    rows = race(jobs, agree=None)
    rows["cost"] = 1 / rows.pop("speedup")
    return Table("Starting up", rows, "at most 1.5 times as long", rows["cost"].iloc[1] <= 1.5)


def latency(repeats: int = 40) -> Table:
    """Time a point prediction for one market and the next week, against building its plan."""
    rows = {}
    for path in sorted(SAVED.glob("*.v1.endcap")):
        fit = ec.load(path)
        plan = pd.read_csv(path.with_suffix(".plan.csv"), dtype={"market": str, "product": str})
        plan = ec.data.read_plan(plan.drop(columns=["lower", "upper"]))
        week = plan[(plan[["market", "period"]] == plan.loc[0, ["market", "period"]]).all(axis=1)]
        columns = {name: column.tolist() for name, column in week.items()}

        def repeated(job: Any, *arguments: object) -> None:
            for _ in range(repeats):
                job(*arguments)

        jobs = {
            "frame": partial(repeated, pd.DataFrame, columns),
            "point": partial(repeated, fit.predict, pd.DataFrame(columns), None),
            "interval": partial(repeated, fit.predict, pd.DataFrame(columns)),
        }
        with warnings.catch_warnings(action="ignore"):
            times = race(jobs, agree=None, rounds=3)["median_s"] * 1000 / repeats
        rows[fit.model] = {
            "rows": len(week),
            **times.add_suffix("_ms"),
            "cost": times["point"] / times["frame"],
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return Table(
        "A warm prediction", table, "at most 10 times the frame", table["cost"].max() <= 10
    )


def batch(categories: int) -> Table:
    """Fit many simulated categories from a Parquet data set, with one worker and with two."""
    with tempfile.TemporaryDirectory() as name:
        for number in range(categories):
            (folder := Path(name) / "sales" / f"category={number:03}").mkdir(parents=True)
            ec.datasets.simulate_stores(markets=10, seed=number).sales.frame.to_parquet(
                folder / "0.parquet"
            )

        def job(workers: int) -> pd.DataFrame:
            out = tempfile.mkdtemp(dir=name)
            return ec.fit_many(
                Path(name) / "sales", ec.SalesVAR, out=out, workers=workers
            ).elasticities

        jobs = {"1 worker": partial(job, 1), "2 workers": partial(job, 2)}
        rows = race_once(jobs, agree=partial(pd.testing.assert_frame_equal, check_exact=True))
    rows["per_minute"] = 60 * categories / rows["median_s"]
    title = f"{categories} categories of 3 products, 10 stores and 104 weeks, with 1,000 replicates"
    return Table(title, rows, "1.7 times faster", rows["speedup"].iloc[1] >= 1.7)
