"""Aggregation bias in simulated chains and in real ones.

The first studies follow Tables 5 to 7 of Tenn, "Estimating Promotional Effects with Retailer-Level
Scanner Data". The last two need dunnhumby's "Breakfast at the Frat" in ``../shared/data/frat``.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from endcap.data.prepare.promotions import LEVELS
from endcap.datasets import Simulation
from endcap.kernels.execution import Execution
from endcap.models.promotion_logit.demand import Demand, taste_draws
from endcap.models.promotion_logit.effects import Effects
from endcap.models.promotion_logit.estimate import Estimate

FRAT = Path(__file__).parents[3] / "shared" / "data" / "frat"
PLAIN = {"random": (), "errors": "utility"}


def run() -> Iterator[Table]:
    """Yield each study."""
    yield plain_logit(panels=150)
    yield price_zones(panels=50)
    yield spread_of_rho(panels=40)
    yield random_tastes(panels=9)
    if FRAT.is_dir():
        yield against_store_rows()
        yield convergence()


def effects(sales: ec.SalesPanel, **options: Any) -> pd.Series:
    """Fit, and return the own and cross elasticities and the lifts."""
    fit = ec.PromotionLogit(sales, **options).fit(progress=False)
    return _stacked(fit.elasticities(), fit.promotion_effects())


def true_effects(simulation: Simulation) -> pd.Series:
    """Evaluate the same effects at the true parameters, whose tastes are independent."""
    truth = simulation.truth["truth"]
    random = ("brand", "price", "promotion") if "sd.price" in truth else ()
    sample = ec.PromotionLogit(simulation.sales, random=random, correlated=False)._sample
    utility = sample.utility
    names = pd.Index([*utility.names, *(f"sd.{name}" for name in utility.taste_names), "angle"])
    units = np.where(names.str.contains("price"), utility.price_unit, 1)
    values = truth.reindex(names, fill_value=0).to_numpy() * units
    known = Estimate(values, np.zeros((len(values),) * 2), "fixed", None, 0, 0, 0)
    normals = taste_draws(len(utility.taste_names), 2000, 0, Execution())
    found = Effects(
        sample.cells, utility, known, lambda c: Demand(utility, c, normals, False, Execution())
    )
    lifts = found.log_lifts().query("discount")
    return _stacked(found.elasticities(), lifts.assign(estimate=np.expm1(lifts["estimate"])))


def _stacked(table: pd.DataFrame, lifts: pd.DataFrame) -> pd.Series:
    keys = ["promotion", "product", "with_respect_to"]
    own = table["product"] == table["with_respect_to"]
    parts = {
        "own elasticity": table[own],
        "cross elasticity": table[~own & (table["promotion"] == "none")],
        "lift": lifts.assign(with_respect_to=""),
    }
    return pd.concat({name: part.set_index(keys)["estimate"] for name, part in parts.items()})


def percent_errors(panels: int, simulation: dict[str, Any], **options: Any) -> pd.DataFrame:
    """Compare both models with the effects at the true parameters, over panels and brands."""
    errors: dict[str, list[pd.Series]] = {"disaggregated": [], "representative": []}
    for seed in range(panels):
        simulated = ec.datasets.simulate_chains(**simulation, seed=seed)
        sales, truth = simulated.sales, true_effects(simulated)
        for stores, found in errors.items():
            found.append(100 * (effects(sales, stores=stores, **options) / truth - 1))
    tables = {name: pd.concat(found).groupby(level=[0, 1]) for name, found in errors.items()}
    return pd.concat({name: table.agg(["mean", "std"]) for name, table in tables.items()}, axis=1)


def plain_logit(panels: int) -> Table:
    """Repeat Table 5."""
    rows = percent_errors(panels, {"random": False, "errors": "utility", "rho": 1}, **PLAIN)
    met = _finds_bias(rows, 1.5)
    title = f"Table 5, per cent errors: plain logit, {panels} simulated panels"
    return Table(title, rows, "disaggregated means within 1.5; display overstated otherwise", met)


def price_zones(panels: int) -> Table:
    """Repeat Table 7."""
    simulation = {"random": False, "errors": "utility", "rho": 1, "price_zones": 100}
    rows = percent_errors(panels, simulation, **PLAIN)
    title = f"Table 7, per cent errors: 100 hidden price zones, {panels} simulated panels"
    target = "disaggregated means within 10; display overstated otherwise"
    return Table(title, rows, target, _finds_bias(rows, 10))


def random_tastes(panels: int) -> Table:
    """Run Table 5 with random coefficients and errors in sales."""
    rows = percent_errors(panels, {"rho": 1}, draws=500)
    return Table(f"Per cent errors with random tastes: {panels} simulated panels", rows)


def spread_of_rho(panels: int) -> Table:
    """Repeat Table 6, whose histograms are wide but centred near the truth."""
    rows = {}
    for rho in (0, 0.5, 1):
        found = []
        for seed in range(panels):
            sales = ec.datasets.simulate_chains(
                random=False, errors="utility", rho=rho, seed=seed
            ).sales
            fit = ec.PromotionLogit(sales, **PLAIN).fit()
            low, high = fit.rho_interval
            found.append((fit.params.loc["rho", "estimate"], low <= rho <= high))
        estimates, held = np.transpose(found)
        rows[rho] = [*np.quantile(estimates, [0.1, 0.25, 0.5, 0.75, 0.9]), held.mean()]
    table = pd.DataFrame(rows, ["10%", "25%", "median", "75%", "90%", "coverage"]).T
    met = (table["median"] - table.index).abs().max() < 0.25
    title = f"Table 6, estimates of rho: {panels} simulated panels each"
    return Table(title, table.rename_axis("truth"), "medians within 0.25 of the truth", met)


def against_store_rows() -> Table:
    """Fit a plain logit to each category's four best sellers, by chain and by store."""
    chains = ec.read_sales(FRAT / "by_promotion.csv.gz")
    stores = ec.read_sales(FRAT / "transactions.csv.gz", products=FRAT / "products.csv")
    options, tables = {"random": (), "level": "product"}, {}
    for category in chains.categories:
        split = chains.select(category=category).top(4)
        models = {
            "store rows": ec.PromotionLogit(stores.select(product=split.products), **options),
            "disaggregated": ec.PromotionLogit(split, **options),
            "representative": ec.PromotionLogit(split, stores="representative", **options),
        }
        tables[category] = pd.DataFrame({name: _lifts(model) for name, model in models.items()})
    title = "Mean lift of four items at a fifth off, in real data (1 = doubled)"
    return Table(title, pd.concat(tables))


def _lifts(model: ec.PromotionLogit) -> pd.Series:
    """Use one price cut for all: a level's usual price differs between store rows and totals."""
    fit, lifts = model.fit(progress=False), {}
    for level in LEVELS:
        indices = [
            fit.simulate({"product": name, "price_change": -0.2, "promotion": level}, level=None)
            .products.set_index(["product", "measure"])
            .loc[(name, "units"), "index"]
            for name in fit.simulate(level=None).plan["product"].unique()
        ]
        lifts[level] = np.mean(indices) / 100 - 1
    return pd.Series(lifts).rename_axis("promotion")


def convergence() -> Table:
    """Fit the default model to each real category, by brand and by item."""
    chains, rows = ec.read_sales(FRAT / "by_promotion.csv.gz"), {}
    for level in ("brand", "product"):
        for category in chains.categories:
            started = time.process_time()
            model = ec.PromotionLogit(chains.select(category=category), level=level)
            fit = model.fit(progress=False)
            rows[level, category] = {
                "converged": fit.converged,
                "parameters": len(fit.params),
                "rho": fit.params.loc["rho", "estimate"],
                "largest_spread": fit.params["estimate"].filter(like="sd.").max(),
                "simulation_error": fit.diagnostics.loc["simulation_error", "value"],
                "cpu_seconds": time.process_time() - started,
            }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return Table("Default fits to real data", table, "all converge", table["converged"].all())


def _finds_bias(rows: pd.DataFrame, allowed: float) -> bool:
    display = rows.loc[("lift", "display"), ("representative", "mean")]
    return bool(rows["disaggregated", "mean"].abs().max() < allowed and display > 10)
