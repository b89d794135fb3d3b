"""`AssortmentModel` where its assumptions break. Demand is drawn here, in plain NumPy."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.studies._robustness import COVERAGE, MOST_BIAS

PANELS, PRODUCTS, REGULAR_RATIO = 8, 16, 0.6
START = pd.Timestamp("2022-01-03")
# Each period's first day, and then the day after the last period.
EDGES = {
    "weeks": pd.date_range(START, periods=105, freq="7D"),
    "days": pd.date_range(START, periods=281),
    "months": pd.date_range("2021-01-01", periods=49, freq="MS"),
    "4-4-5": START + pd.to_timedelta(7 * np.cumsum([0, *[4, 4, 5] * 16]), "D"),
}
WEEKDAYS = np.array([0.7, 0.7, 0.8, 1, 1.4, 2, 0])


@dataclass(frozen=True)
class Design:
    """How a simulated category departs from weekly counts with promotions at random."""

    periods: str = "weeks"
    markets: int = 10
    rate: float = 1.0  # of a middling product's sales, in a store and day
    weighed: bool = False  # amounts in grams, with relative noise only
    growth: float = 0.0  # in log demand a year; regular prices then only rise
    peaks: float = 0.0  # the spread of the category's white shocks, which promotions seek
    own_peaks: float = 0.0  # the same for each product's
    together: bool = True  # whether stores follow the chain's calendar


DESIGNS = {
    "clean": Design(),
    "daily, closed on Sundays": Design("days", markets=5, rate=3),
    "monthly": Design("months"),
    "4-4-5 periods": Design("4-4-5"),
    "weights, not counts": Design(weighed=True),
    "growth with price rises": Design(growth=0.15),
    "promotions at the category's peaks": Design(peaks=0.25),
    "promotions at the product's peaks": Design(own_peaks=0.1),
    "each store's own promotions": Design(together=False),
    "a few sales a week in the chain": Design(markets=30, rate=0.015),
    "the same, with stores' own promotions": Design(markets=30, rate=0.015, together=False),
}


def run() -> Iterator[Table]:
    """Yield each study."""
    found = {
        name: scores(pd.concat(trial(design, seed) for seed in range(PANELS)))
        for name, design in DESIGNS.items()
    }
    table = pd.concat(found, names=["design"])
    right = (table["bias"].abs() <= MOST_BIAS) & (table["coverage"] >= COVERAGE[0])
    table["met"] = right | (table["suspect"] > 0.5)
    target = f"within {MOST_BIAS:.0%} and {COVERAGE[0]:.0%} covered, or mostly graded suspect"
    yield Table(f"{PANELS} simulated categories a design", table, target, table["met"].all())


def draw(design: Design, seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """Return sales without their zeros, and the products' discount elasticities."""
    random, edges = np.random.default_rng(seed), EDGES[design.periods]
    starts, days = edges[:-1], np.diff(edges).astype("timedelta64[D]").astype(float)
    years, shape = (starts - starts[0]).days.to_numpy() / 365, (PRODUCTS, len(days))
    cells = design.markets, *shape
    traffic = WEEKDAYS[starts.day_of_week] if design.periods == "days" else days

    common, own = random.normal(size=len(days)), random.normal(size=shape)
    slow = random.normal(0, 0.03, shape)
    for t in range(1, len(days)):
        slow[:, t] += 0.9 * slow[:, t - 1]
    # Busy weekdays and long periods attract promotions, as foreseen peaks do.
    appeal = traffic / traffic.mean() * np.exp(common * bool(design.peaks))
    appeal = appeal * np.exp(own * bool(design.own_peaks))
    calendars = shape if design.together else cells
    on = random.random(calendars) < 0.18 * appeal / appeal.mean()
    cut = 1 - on * random.uniform(0.1, 0.35, calendars) * (random.random(cells) < 0.9)
    signs = 1 if design.growth else random.choice([-1, 1], shape)
    steps = (random.random(shape) < 3 / len(days)) * random.uniform(0.04, 0.1, shape) * signs
    level = np.exp(steps.cumsum(axis=1))

    elasticity = random.normal(-2.5, 0.5, (PRODUCTS, 1))
    logs = elasticity * np.log(cut * level**REGULAR_RATIO) + design.growth * years + slow
    logs += (design.peaks or 0.04) * common + (design.own_peaks or 0.05) * own
    logs += random.normal(0, 0.7, (PRODUCTS, 1)) + random.normal(0, 0.3, (design.markets, 1, 1))
    means = design.rate * traffic * np.exp(logs + random.normal(0, 0.15, cells))
    units = 437.3 * means if design.weighed else random.poisson(means)

    keys = [range(design.markets), [f"P{j:02}" for j in range(PRODUCTS)], starts]
    index = pd.MultiIndex.from_product(keys, names=["market", "product", "period"])
    regular = np.broadcast_to(3 * level, cells)
    columns = {"units": units, "price": regular * cut, "regular_price": regular}
    rows = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return rows.query("units > 0").reset_index(), pd.Series(elasticity[:, 0], keys[1])


def trial(design: Design, seed: int) -> pd.DataFrame:
    """Fit one category, and set its elasticities beside the truth."""
    rows, truth = draw(design, seed)
    fit = ec.AssortmentModel(rows).fit(progress=False)
    table = fit.elasticities().query("horizon != 'cumulative'").dropna(subset="estimate")
    ratio = np.where(table["driver"] == "regular_price", REGULAR_RATIO, 1)
    return table.assign(truth=ratio * table["product"].map(truth), converged=fit.converged)


def scores(table: pd.DataFrame) -> pd.DataFrame:
    """Score them by driver. A bias above zero is an elasticity that is too strong."""
    measures = table.assign(
        coverage=table["truth"].between(table["lower"], table["upper"]),
        suspect=table["evidence"] == "suspect",
    )[["estimate", "truth", "coverage", "suspect", "converged"]]
    means = measures.groupby(table["driver"]).mean()
    means.insert(0, "bias", means.pop("estimate") / means.pop("truth") - 1)
    return means
