"""Planning promotions: three products beside commit eff413d, and a whole category.

For the first, set ``ENDCAP_RELEASED`` to a Python that has that commit installed.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import endcap as ec
from bench.harness import Table, quick
from bench.measure import race

JOB = Path(__file__).with_name("_plan_job.py")


def run() -> Iterator[Table]:
    """Yield each comparison."""
    if released := os.environ.get("ENDCAP_RELEASED"):
        for model in ("SalesVAR", "HierarchicalECM"):
            yield three_products(model, released)
    yield category()


def three_products(model: str, released: str) -> Table:
    """Plan 13 weeks from one saved fit in each version. Gains are before the optimism."""

    def planned(python: str, file: Path) -> pd.DataFrame:
        command = [python, "-P", str(JOB), model, str(file), "1" if quick() else "2"]
        done = subprocess.run(command, check=True, capture_output=True, text=True)
        return pd.DataFrame(json.loads(done.stdout)).T

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "fit.endcap"
        before, now = planned(released, file), planned(sys.executable, file)
    rows = before.add_prefix("released_").join(now).rename_axis("case")
    rows["speedup"] = before["seconds"] / now["seconds"]
    rows["gain_ratio"] = now["gain"] / before["gain"]
    met = rows["speedup"].min() >= 10 and rows["gain_ratio"].min() >= 0.999
    target = "10 times faster in CPU time, with at least 99.9% of the gain"
    return Table(f"Promotions for three products, {model}", rows, target, met)


def category(products: int = 120) -> Table:
    """Plan 13 weeks for one simulated category in 25 stores, beside the fit."""
    sales = ec.datasets.simulate_retailer(products=products, categories=1).sales
    fit = (model := ec.AssortmentModel(sales)).fit()
    plan = partial(ec.plan_promotions, fit, fees={"feature": 30, "display": 30})
    jobs = {"fit": model.fit, "plan": plan, "plan, with a budget": partial(plan, budget=12_000)}
    rows = race(jobs, agree=None, rounds=1)[["median_s", "added_mb"]]
    met = rows["median_s"].iloc[1:].max() <= 10
    return Table(f"Promotions for {products} products", rows, "a plan within 10 seconds", met)
