"""The review of promotions, judged by the true demand of simulated grocers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from endcap.datasets.retailer import RetailerSimulation

SEEDS = 10
SIZE = {"products": 60, "markets": 25, "periods": 130}


def run() -> Iterator[Table]:
    """Yield the errors and the coverage, for both kinds of shoppers."""
    rows = {}
    for shoppers in ("nested", "mixed"):
        grocers = (
            ec.datasets.simulate_retailer(**SIZE, shoppers=shoppers, seed=s) for s in range(SEEDS)
        )
        trials = pd.concat(map(beside_the_truth, grocers))
        for name, found in trials.groupby(level=0, sort=False):
            errors, size = found["estimate"] - found["truth"], found["truth"].abs().sum()
            rows[shoppers, name] = {
                "cases": len(found),
                "error": errors.abs().sum() / size,
                "bias": errors.sum() / size,
                "coverage": found["truth"].between(found["lower"], found["upper"]).mean(),
            }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["shoppers", "estimate"])
    products = table.xs("incremental units, by product", level="estimate")
    yield Table(
        f"{SEEDS} grocers of each kind: errors as shares of the truth, and 95% intervals",
        table,
        "products' incremental units within 8%, weighted",
        products["error"].max() <= 0.08,
    )


def beside_the_truth(grocer: RetailerSimulation) -> pd.DataFrame:
    """Review a grocer, and ask its shoppers what they would have bought without the events."""
    review = ec.review_promotions(ec.AssortmentModel(grocer.sales).fit(threads=1))
    history, events = grocer.complete, review.events
    weeks = events.loc[events.index.repeat(events["periods"]), ["product", "start"]]
    weeks["period"] = weeks.pop("start") + pd.to_timedelta(weeks.groupby(level=0).cumcount(), "W")
    event = history[["product", "period"]].merge(weeks.reset_index(), "left")["index"]
    actual = grocer.expected(history)

    def without(rows: pd.Series) -> tuple[pd.Series, pd.Series]:
        """Return the units and the margin that some rows' promotions added to every row."""
        plain = history.assign(price=history["regular_price"], feature=0.0, display=0.0)
        plan = history.copy()
        plan.loc[rows, ["price", "feature", "display"]] = plain
        units, cost = grocer.expected(plan), history["cost"]
        return actual - units, actual * (history["price"] - cost) - units * (plan["price"] - cost)

    # Categories do not compete, so one product of each can lose its events at the same time.
    places = history.groupby("category")["product"].transform(lambda p: p.factorize(sort=True)[0])
    own = pd.Series(0.0, history.index)
    for place in np.unique(places):
        own = own.mask(places == place, without((places == place) & event.notna())[0])

    margins = without(event.notna())[1].groupby(history["category"]).sum()
    gained, later = (
        (sign * own * rows).groupby(history["product"]).sum()
        for sign, rows in ((1, event.notna()), (-1, event.isna()))
    )
    products, categories = (review.by(key).set_index(key) for key in ("product", "category"))
    cases = {
        "incremental units, by product": (products, "incremental", gained),
        "incremental units, by event": (events, "incremental", own.groupby(event).sum()),
        "later units, by product": (products, "later", later),
        "net margin, by category": (categories, "net_margin", margins),
    }
    return pd.concat(
        {
            case: table.filter(regex=f"^{name}")
            .set_axis(["estimate", "lower", "upper"], axis=1)
            .assign(truth=truth)
            for case, (table, name, truth) in cases.items()
        }
    )
