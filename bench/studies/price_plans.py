"""Price plans, judged by the true demand of simulated retailers.

Every plan stays within 10% at today's price index. The best possible plan knows the true demand,
and is bound by neither price families nor the order of packs.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, minimize

import endcap as ec
from bench.harness import Table
from endcap.datasets.retailer import RetailerSimulation
from endcap.planning import PricePlan

SEEDS, REACH, STEP = range(10), 0.1, 1e-5


def run() -> Iterator[Table]:
    """Yield a table for each kind of shoppers."""
    for shoppers in ("nested", "mixed"):
        table = pd.DataFrame([trial(shoppers, seed) for seed in SEEDS])
        means = table.mean()
        met = (
            means["realised"] >= 0.75 * means["best"]
            and table["realised"].min() > 0
            and abs(means["claimed"] / means["realised"] - 1) <= 0.25
            and means["covered"] >= 0.85
        )
        yield Table(
            f"Gains in per cent of margin, with {shoppers} logit shoppers, by seed",
            pd.concat([table.astype(float), means.to_frame("mean").T]),
            "75% of the best gain, no loss, a claim within 25%, and 85% covered",
            met,
        )


def trial(shoppers: str, seed: int) -> dict[str, float]:
    """Fit one retailer, plan its prices, and ask its shoppers."""
    grocer = ec.datasets.simulate_retailer(shoppers=shoppers, seed=seed)
    fit = ec.AssortmentModel(grocer.sales).fit(progress=False)
    plan = ec.optimize_prices(fit, max_change=REACH, price_index=1.0)
    truth = TrueMargin(grocer, plan)
    today = truth.by_product(np.ones(len(plan.prices))).sum()
    realised = truth.by_product(1 + plan.prices["change"].to_numpy()).sum() - today
    gains = {
        "best": truth.best() - today,
        "realised": realised,
        "claimed": plan.gain.estimate,
        "lower": plan.gain.lower,
        "upper": plan.gain.upper,
        "optimism": plan.optimism,
    }
    found = {name: 100 * gain / today for name, gain in gains.items()}
    return found | {"covered": plan.gain.lower <= realised <= plan.gain.upper}


class TrueMargin:
    """The true margin in a plan's period, for any multiples of today's prices."""

    def __init__(self, grocer: RetailerSimulation, plan: PricePlan) -> None:
        self.grocer, self.rows, prices = grocer, plan.outcome.plan, plan.prices
        self.product = prices.index.get_indexer(self.rows["product"])
        self.today = self.rows["price"] / (1 + prices["change"].to_numpy()[self.product])
        self.weights = (prices["revenue"] / prices["revenue"].sum()).to_numpy()
        self.category = pd.factorize(self.rows.groupby("product")["category"].first())[0]

    def by_product(self, multiples: np.ndarray) -> np.ndarray:
        """Return each product's margin."""
        price = self.today * multiples[self.product]
        units = self.grocer.expected(self.rows.assign(price=price, regular_price=price))
        return np.bincount(self.product, units * (price - self.rows["cost"]))

    def best(self) -> float:
        """Maximise it. Categories share no shoppers, so one step serves a product of each."""
        place = pd.Series(self.category).groupby(self.category).cumcount().to_numpy()
        scales, size = np.sqrt(self.weights), self.by_product(np.ones(len(place))).sum()

        def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
            margins, slopes = self.by_product(point / scales), np.zeros(len(place))
            for k in range(place.max() + 1):
                gains = self.by_product(point / scales + STEP * (place == k)) - margins
                slopes[place == k] = np.bincount(self.category, gains)[self.category[place == k]]
            return -margins.sum() / size / 3, -slopes / STEP / scales / size / 3

        found = minimize(
            loss,
            scales,
            jac=True,
            method="SLSQP",
            bounds=np.outer(scales, [1 - REACH, 1 + REACH]),
            constraints=LinearConstraint(scales, ub=1),
            options={"ftol": 1e-6},
        )
        return self.by_product(found.x / scales).sum()
