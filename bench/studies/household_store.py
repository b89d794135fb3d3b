"""Recovery of the truth from simulated trips and sales, and the fit of real soft-drink data.

The last study needs 84.51°'s "The Complete Journey" in ``../shared/data``.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import endcap as ec
from bench.harness import Table

DATA = Path(__file__).parents[3] / "shared" / "data"
SMALL = {"products": 8, "periods": 52, "trips": 20_000, "purchase_rate": 0.1, "brand_spread": 0}


def run() -> Iterator[Table]:
    """Yield each study."""
    yield recovery("The paper's size", 100, {}, {})
    yield bias(panels=6)
    yield recovery("Whole packs, at the paper's size", 50, {"quantities": True}, {})
    yield recovery("Whole packs, small", 60, SMALL | {"quantities": True}, {"draws": 128})
    yield recovery("The alternation", 60, SMALL, {"draws": 128, "estimator": "alternating"})
    if DATA.is_dir():
        yield soda()


def one_panel(seed: int, sizes: dict[str, Any], options: dict[str, Any]) -> pd.DataFrame:
    """Simulate and fit, and return the estimates beside the truth."""
    data = ec.datasets.simulate_households(**sizes, seed=seed)
    model = ec.HouseholdStoreLogit(data.sales, data.trips, **data.options, **options)
    fit = model.fit(seed=seed, threads=1, progress=False)
    return data.truth.join(fit.params).assign(converged=fit.converged)


def summarise(panels: int, sizes: dict[str, Any], options: dict[str, Any]) -> pd.DataFrame:
    """Measure bias and coverage. The levels of one attribute are pooled."""
    table = pd.concat(one_panel(seed, sizes, options) for seed in range(panels))
    table["error"] = table["estimate"] - table["truth"]
    table["covered"] = table["error"].abs() <= 1.96 * table["std_error"]
    return table.groupby(table.index.str.replace(r"\[.*", "", regex=True), sort=False).agg(
        truth=("truth", "mean"),
        bias=("error", "mean"),
        spread=("error", "std"),
        std_error=("std_error", "mean"),
        coverage=("covered", "mean"),
        converged=("converged", "mean"),
    )


def recovery(title: str, panels: int, sizes: dict[str, Any], options: dict[str, Any]) -> Table:
    """Check the intervals of the instrumental-variables method."""
    rows = summarise(panels, sizes, options)
    met = rows["coverage"].between(0.9, 0.98).all()
    return Table(f"{title}: {panels} panels", rows, "95% intervals cover 90% to 98%", met)


def bias(panels: int) -> Table:
    """Compare the methods' price effects at the paper's size."""
    methods = {"household": {"method": "household"}, "ols": {"method": "ols"}, "iv": {}}
    found = {m: summarise(panels, {}, o).loc["price"] for m, o in methods.items()}
    rows = pd.DataFrame(found).T
    met = (rows["bias"] > 3 * rows["spread"] / panels**0.5)[["household", "ols"]].all()
    target = "without instruments it is biased toward zero"
    return Table(f"The price coefficient: {panels} panels", rows, target, met)


def soda() -> Table:
    """Fit twelve soft drinks, which have no instrument."""
    sales = ec.read_sales(DATA / "journey_soda_sales.csv")
    trips = ec.read_trips(DATA / "journey_soda_trips.csv.gz")
    rich = {"random": ["constant", "brand", "price"]}
    rows = {}
    for name, options in {
        "price": {},
        "price, alternating": {"estimator": "alternating"},
        "constant, brand, price": rich,
        "constant, brand, price; packs": rich | {"quantities": True},
    }.items():
        for method in ("household", "ols")[name.endswith("alternating") :]:
            drivers = ["price", "feature", "display"]
            model = ec.HouseholdStoreLogit(sales, trips, drivers=drivers, method=method, **options)
            fit = model.fit(progress=False)
            rows[name, method] = {
                "price": fit.params["estimate"]["price"],
                "std_error": fit.params["std_error"]["price"],
                "elasticity": fit.weekly_elasticities()["mean"].mean(),
                "switching": fit.sales_bump().query("source == 'switching'")["estimate"].mean(),
                "bic": fit.bic,
                "converged": fit.converged,
            }
    return Table("Soft drinks, by random tastes and method", pd.DataFrame(rows).T.infer_objects())
