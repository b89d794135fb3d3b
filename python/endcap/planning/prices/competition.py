"""Price competition in the logit models: the costs that it implies, and rivals' answers."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.forecaster import Plannable, forecaster_of
from endcap.core.today import Labels, resolve
from endcap.errors import SpecificationError
from endcap.planning.prices.market import Market

_MOST_STEPS, SETTLED = 100, 1e-5


def implied_costs(
    fit: Plannable, *, owners: Mapping[str, str] | None = None, markets: Labels | None = None
) -> pd.DataFrame:
    """Find the costs at which today's prices are each owner's best answer to the others'.

    Parameters
    ----------
    fit : Results
        Of a logit model.
    owners : mapping, optional
        Who sets each product's price. By default, and for products left out, its brand.
    markets : str or sequence of str, optional
        By default all, with each product's prices moving together.

    Returns
    -------
    DataFrame
        By product: ``owner``, ``price``, ``cost``, and ``markup`` as a share of the price. A
        negative cost says that demand is too inelastic for this account of the prices.

    Examples
    --------
    >>> fit = ec.PromotionLogit(ec.datasets.simulate_chains(random=False).sales, random=()).fit()
    >>> ec.implied_costs(fit).columns.tolist()
    ['owner', 'price', 'cost', 'markup']
    """
    market = Market(forecaster_of(fit), markets)
    names = owners_of(market, owners)
    costs = first_order_costs(market, market.today, names, np.ones(len(names), bool))
    columns = {"owner": names, "price": market.today, "cost": costs}
    table = pd.DataFrame(columns, pd.Index(market.products, name="product"))
    return market.fit.flagged(table.assign(markup=1 - costs / market.today))


def owners_of(market: Market, owners: Mapping[str, str] | None) -> np.ndarray:
    """Name each product's owner, refusing a model that does not share out a market."""
    if not market.fit.today.behaviour.shares:
        raise SpecificationError(
            f"Implied costs and rivals' answers need a logit model, not a {market.fit.model}."
        )
    rows = market.baseline
    brands = rows.get("brand", rows["product"]).fillna(rows["product"]).groupby(rows["product"])
    given = {resolve(name, "product", market.products): o for name, o in (owners or {}).items()}
    return np.array([str(given.get(str(name), brand)) for name, brand in brands.first().items()])


def first_order_costs(
    market: Market, prices: Floats, owners: np.ndarray, some: np.ndarray
) -> Floats:
    """Solve some products' first-order conditions for their costs."""
    units, revenue, _ = market.slopes(prices, np.flatnonzero(some))[:, some]
    same = owners[some, None] == owners[some]
    try:
        return np.asarray(np.linalg.solve((same * units).T, (same * revenue).sum(axis=0)), float)
    except np.linalg.LinAlgError:
        raise SpecificationError(
            "Some product's sales do not answer to its price at all."
        ) from None


def rivals_answer(
    market: Market, prices: Floats, owners: np.ndarray, rivals: np.ndarray, costs: Floats
) -> Floats:
    """Move the rivals' prices until they imply their own costs, or meet the observed range."""
    prices, pace, last = prices.copy(), np.ones(rivals.sum()), np.zeros(rivals.sum())
    low, high = market.observed_range()[rivals].T
    for _ in range(_MOST_STEPS):
        own = prices[rivals]
        step = (own + costs[rivals] - first_order_costs(market, prices, owners, rivals)).clip(
            low, high
        ) - own
        if np.abs(step / own).max() < SETTLED:
            return prices
        pace = np.where(step * last < -0.5 * last**2, pace / 2, pace)  # It overshot.
        prices[rivals], last = own + pace * step, step
    raise SpecificationError("The rivals' prices reach no equilibrium. Use rivals='hold'.")
