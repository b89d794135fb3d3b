"""The assortment model against Poisson regressions, against reading, and as it grows."""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.measure import race, race_once

FRAT = Path(__file__).parents[3] / "shared" / "data" / "frat"
USUAL = {"products": 120, "markets": 25, "periods": 130}
LARGE = {"products": 4_200, "markets": 50, "periods": 156}


def run() -> Iterator[Table]:
    """Yield each comparison."""
    yield against_pyfixest("A simulated retailer", ec.datasets.simulate_retailer().sales)
    if FRAT.exists():
        sales = ec.read_sales(FRAT / "transactions.csv.gz", products=FRAT / "products.csv")
        yield against_pyfixest("Breakfast at the Frat", sales)
        yield against_check()
    yield growth()
    yield against_reading()


def whole_fit(sales: ec.SalesPanel) -> pd.DataFrame:
    """Go from the panel to the graded elasticities."""
    return ec.AssortmentModel(sales).fit(progress=False).elasticities()


def poisson_regressions(sales: ec.SalesPanel) -> list[float]:
    """Regress each product's units on its prices and support, with store and month effects."""
    from pyfixest import fepois

    rows = sales.frame.dropna(subset=["price", "regular_price"])
    rows = rows.assign(
        discount=np.log(rows["price"] / rows["regular_price"]).clip(upper=0),
        regular=np.log(rows["regular_price"]),
        month=rows["period"].dt.month,
    )[["product", "market", "month", "units", "discount", "regular", "feature", "display"]]
    formula = "units ~ discount + regular + feature + display | market + month"
    with warnings.catch_warnings(action="ignore"):
        fits = (
            fepois(formula, own, vcov="hetero", lean=True) for _, own in rows.groupby("product")
        )
        return [fit.coef().get("discount", np.nan) for fit in fits]


def against_pyfixest(title: str, sales: ec.SalesPanel) -> Table:
    """Time both from the same panel. They estimate different models."""
    jobs = {"pyfixest": partial(poisson_regressions, sales), "endcap": partial(whole_fit, sales)}
    rows = race(jobs, agree=None, rounds=3)
    title = f"{title}: {len(sales.products)} products in {len(sales.frame):,} rows"
    return Table(title, rows, "5 times faster", rows["speedup"]["endcap"] >= 5)


def against_check() -> Table:
    """Time both commands, each in a new process."""
    with tempfile.TemporaryDirectory() as folder:
        source = [FRAT / "transactions.csv.gz", "--products", FRAT / "products.csv"]
        commands = {"check": ["check", *source], "analyze": ["analyze", *source, "--out", folder]}
        jobs = {
            name: partial(
                subprocess.run,
                [sys.executable, "-m", "endcap", *words],
                check=True,
                capture_output=True,
            )
            for name, words in commands.items()
        }
        rows = _as_costs(race(jobs, agree=None, rounds=3).drop(columns="added_mb"))
    return Table("Whole commands on frat", rows, "at most 5 times", rows["cost"]["analyze"] <= 5)


def growth() -> Table:
    """Make each of the three sizes ten times as large."""
    sizes = {"usual": USUAL} | {
        f"10 times the {key}": USUAL | {key: 10 * n} for key, n in USUAL.items()
    }
    panels = {name: ec.datasets.simulate_retailer(**size).sales for name, size in sizes.items()}
    jobs = {name: partial(whole_fit, sales) for name, sales in panels.items()}
    rows = _as_costs(race(jobs, agree=None, rounds=2))
    rows["rows"] = [len(sales.frame) for sales in panels.values()]
    return Table("Growth of a whole fit", rows, "at most 12 times", rows["cost"].max() <= 12)


def against_reading() -> Table:
    """Write 20 million rows as CSV, read them, and fit them."""
    import pyarrow as pa
    from pyarrow import csv

    with tempfile.TemporaryDirectory() as folder:
        frame = ec.datasets.simulate_retailer(**LARGE).sales.frame
        frame = frame.drop(columns=["revenue", "description", "size", "zone"], errors="ignore")
        table = pa.Table.from_pandas(frame.assign(period=frame["period"].astype("date32[pyarrow]")))
        csv.write_csv(
            table, path := Path(folder) / "sales.csv", csv.WriteOptions(quoting_style="needed")
        )
        del frame, table
        held: list[ec.SalesPanel] = []
        jobs = {"read": lambda: held.append(ec.read_sales(path)), "fit": lambda: whole_fit(held[0])}
        rows = _as_costs(race_once(jobs, agree=None))
    panel = held[0].frame.memory_usage(deep=True).sum() / 1e6
    rows["memory"] = [np.nan, 1 + rows["added_mb"]["fit"] / panel]  # with the panel
    title = f"{len(held[0].frame):,} simulated rows, whose panel takes {panel:,.0f} MB"
    met = rows.loc["fit", ["cost", "memory"]].max() <= 3
    return Table(title, rows, "at most 3 times the reading's time and the panel's memory", met)


def _as_costs(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(cost=1 / rows["speedup"]).drop(columns="speedup")
