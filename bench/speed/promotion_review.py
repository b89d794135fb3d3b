"""Reviewing every promotion, against fitting the model."""

from collections.abc import Iterator
from copy import copy

import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.measure import on_one_blas_thread, race

SIZES = ((200, 25), (2_000, 25), (2_000, 1))  # products and stores


def run() -> Iterator[Table]:
    """Yield a comparison for each size."""
    for products, markets in SIZES:
        yield against_the_fit(products, markets)


def against_the_fit(products: int, markets: int) -> Table:
    """Time both on one core, from the sales to the fit and from the fit to the table of events."""
    sales = ec.datasets.simulate_retailer(products=products, markets=markets).sales

    def fit() -> ec.models.Results:
        return ec.AssortmentModel(sales).fit(threads=1, progress=False)

    fitted = fit()

    def review() -> pd.DataFrame:
        return ec.review_promotions(copy(fitted)).events  # A copy has nothing worked out yet.

    jobs = {"fit": on_one_blas_thread(fit), "review": on_one_blas_thread(review)}
    rows = race(jobs, agree=None, rounds=3)
    rows["cost"] = 1 / rows.pop("speedup")
    title = f"{products:,} simulated products, with {len(sales.frame):,} rows in {markets} store(s)"
    return Table(title, rows, "no longer than the fit", rows["cost"].iloc[1] <= 1)
