"""Price tests on real stores: false alarms, stated power, and the orange juice test.

It needs dunnhumby's "Breakfast at the Frat" and Dominick's orange juice in ``../shared/data``.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table

DATA = Path(__file__).parents[3] / "shared" / "data"
SPLITS, DESIGNS, REPEATS = 500, 60, 6
BEFORE, CHANGE = 13, 0.1


def run() -> Iterator[Table]:
    """Yield each study."""
    if DATA.is_dir():
        frat = ec.read_sales(DATA / "frat/transactions.csv.gz", products=DATA / "frat/products.csv")
        categories = [frat.select(category=name) for name in frat.categories]
        yield false_alarms(categories)
        yield stated_power(categories)
        yield orange_juice(ec.read_sales(DATA / "orange_juice.csv.gz"))


def some_products(sales: ec.SalesPanel, random: np.random.Generator) -> list[str]:
    """Draw one, three or all of the products that sold from the first week to the last."""
    weeks = sales.frame.groupby("product")["period"].nunique()
    steady = weeks.index[weeks >= weeks.max() - 2]
    return list(random.permutation(steady)[: random.choice([1, 3, len(steady)])])


def between(sales: ec.SalesPanel, first: int, stop: int) -> ec.SalesPanel:
    """Keep the weeks at some positions."""
    rows = sales.frame["period"].between(*sales.calendar.periods([first, stop - 1]))
    return replace(sales, frame=sales.frame[rows])


def false_alarms(categories: list[ec.SalesPanel]) -> Table:
    """Call some stores a test although nothing was done, at a random date."""
    random, rows = np.random.default_rng(0), []
    for split in range(SPLITS):
        sales = categories[split % len(categories)]
        start, periods = random.integers(BEFORE, 148), random.choice([2, 4, 8])
        window, tested = between(sales, start - BEFORE, start + periods), random.choice([10, 38])
        found = ec.measure_test(
            window,
            products=some_products(sales, random),
            start=sales.calendar.periods([start])[0],
            markets=random.permutation(window.markets)[:tested],
            seed=split,
        )
        rows.append((f"{tested} test stores", found.p_value <= 0.05, bool(found.warning)))
    trials = pd.DataFrame(rows, columns=["split", "rejected", "warned"])
    table = pd.concat([trials, trials.assign(split="all")]).groupby("split").mean()
    met = 0.03 <= table.loc["all", "rejected"] <= 0.08
    return Table(f"Tests of no change, {SPLITS} random splits", table, "3% to 8% reject", met)


def stated_power(categories: list[ec.SalesPanel]) -> Table:
    """Design a test from the past alone, and add its effect to the real weeks that followed."""
    random, rows = np.random.default_rng(1), []
    for number in range(DESIGNS):
        sales = categories[number % len(categories)]
        start, periods = int(random.integers(78, 148)), int(random.choice([4, 8]))
        products, elasticity = some_products(sales, random), random.choice([-0.5, -1.0, -1.5])
        options = {"change": CHANGE, "periods": periods, "elasticity": elasticity, "seed": number}
        design = ec.design_test(between(sales, 0, start), products=products, **options)
        window = between(sales, start - BEFORE, start + periods)
        first, effect = sales.calendar.periods([start])[0], (1 + CHANGE) ** elasticity
        for _ in range(REPEATS):
            blocks = design.markets.groupby("stratum")["group"]
            markets = design.markets.assign(group=blocks.transform(random.permutation))
            tested = markets["market"][markets["group"] == "test"]
            frame = window.frame.copy()
            changed = frame["market"].isin(tested) & frame["product"].isin(products)
            frame.loc[changed & (frame["period"] >= first), ["units", "price"]] *= (
                effect,
                1 + CHANGE,
            )
            found = ec.measure_test(
                replace(window, frame=frame), products=products, start=first, markets=markets
            )
            lower, upper = found.effects.loc[0, ["lower", "upper"]]
            rows.append((design.power, found.p_value <= 0.05, lower <= effect - 1 <= upper))
    trials = pd.DataFrame(rows, columns=["stated", "found", "covered"])
    bands = pd.cut(trials["stated"], [0, 0.5, 0.8, 1], labels=["to 50%", "50% to 80%", "over 80%"])
    both = pd.concat([trials.assign(power=bands.astype(str)), trials.assign(power="all")])
    table = both.groupby("power").mean().assign(trials=both.groupby("power").size())
    met = abs(table.loc["all", "found"] - table.loc["all", "stated"]) <= 0.05
    return Table("An added effect", table, "found within 5 points of the stated power", met)


def orange_juice(sales: ec.SalesPanel) -> Table:
    """Measure weeks 157 to 160 against 140 to 152, beside a model fitted through week 152."""
    fit = ec.AssortmentModel(replace(sales, frame=sales.frame.query("period <= 152"))).fit()
    found = ec.measure_test(
        sales, products=None, start=157, end=160, gap=4, strata="prices", fit=fit
    )
    return Table("Orange juice: the category's elasticity", found.elasticities.set_index("source"))
