"""Small simulated sales in whole units, with a known elasticity and their zeros written out."""

import numpy as np
import pandas as pd

import endcap as ec

ELASTICITY = -2.0


def counted_sales(
    products, markets, periods=104, *, rate, elasticity=ELASTICITY, together=0, wander=0, seed=0
):
    """The chain cuts prices in a quarter of the periods, for the first products ``together``."""
    random = np.random.default_rng(seed)
    cuts = (random.random((products, periods)) < 0.25) * random.uniform(
        0.1, 0.3, (products, periods)
    )
    cuts[:together] = cuts[0]
    level = wander * random.normal(0, 0.2, cuts.shape).cumsum(axis=1)
    mean = np.broadcast_to(rate * np.exp(level) * (1 - cuts) ** elasticity, (markets, *cuts.shape))
    names = [f"M{m}" for m in range(markets)], [f"P{j}" for j in range(products)], range(periods)
    keys = pd.MultiIndex.from_product(names, names=["market", "product", "period"])
    return keys.to_frame(index=False).assign(
        units=random.poisson(mean * random.gamma(25, 1 / 25, mean.shape)).ravel() * 1.0,
        price=np.tile(2 * (1 - cuts).ravel(), markets),
        regular_price=2.0,
    )


def promo(sales, **options):
    """Fit the assortment model, and return its overview by product."""
    return ec.AssortmentModel(sales, **options).fit().overview().set_index("product").sort_index()
