"""Price competition in the logit models: the costs that it implies, and rivals' answers."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.forecaster import Plannable, forecaster_of
from endcap.core.today import Labels, resolve
from endcap.errors import SpecificationError, listing
from endcap.planning.prices.market import Market
from endcap.planning.prices.problem import Problem, Solution

_MOST_STEPS, _MOST_ROUNDS, _SETTLED, _LOG_STEP = 100, 30, 1e-5, 1e-6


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
    table = pd.DataFrame(columns, market.index)
    return market.fit.flagged(table.assign(markup=1 - costs / market.today))


class Rivals:
    """The sellers outside a portfolio, and every item's implied cost if there is a use for it.

    Attributes
    ----------
    responding : array
        The items whose prices answer the portfolio's.
    """

    def __init__(
        self,
        market: Market,
        owners: Mapping[str, str] | None,
        ours: Flags,
        responding: Flags,
        all_costs: bool,
        respond: bool,
    ) -> None:
        self.responding, self.notes = responding, list[str]()
        if not (all_costs or respond):
            return
        self._owners = names = owners_of(market, owners)
        self.costs = first_order_costs(market, market.today, names, np.ones(len(names), bool))
        if negative := dict.fromkeys(market.products[(self.costs < 0) & (all_costs | responding)]):
            self.notes.append(
                f"The implied costs of {listing(negative)} are negative: demand is inelastic."
            )
        if shared := sorted(set(names[ours]) & set(names[responding])):
            raise SpecificationError(
                f"{listing(shared)} owns products both in the portfolio and among its rivals. "
                "Add them to the portfolio, or pass owners."
            )
        if (idle := responding & np.isin(names, names[self.costs < 0])).any():
            self.responding = responding & ~idle
            self.notes.append(
                f"Held the prices of {listing(dict.fromkeys(names[idle]))}, which competition "
                "does not explain."
            )

    def equilibrium(self, problem: Problem) -> tuple[Solution, list[str]]:
        """Let the portfolio and its rivals answer each other. A note says if they never settle."""
        found = problem.solve(problem.market.today)
        if not self.responding.any():
            return found, []
        for _ in range(_MOST_ROUNDS):
            before = found.prices
            found = problem.solve(
                rivals_answer(problem.market, before, self._owners, self.responding, self.costs)
            )
            if np.allclose(found.prices, before, rtol=10 * _SETTLED):
                return found, []
        return found, ["The prices and the rivals' answers did not settle. This is the last round."]


def owners_of(market: Market, owners: Mapping[str, str] | None) -> np.ndarray:
    """Name each product's owner, refusing a model that does not share out a market."""
    if not market.fit.today.behaviour.shares:
        raise SpecificationError(
            f"Implied costs and rivals' answers need a logit model, not {market.fit.model}."
        )
    rows = market.rows
    brands = rows.get("brand", rows["product"]).fillna(rows["product"]).groupby(rows["product"])
    given = {
        resolve(name, "product", set(market.products)): o for name, o in (owners or {}).items()
    }
    found = brands.first().to_dict() | given
    return np.array([str(found[name]) for name in market.products])


def first_order_costs(
    market: Market, prices: Floats, owners: np.ndarray, some: np.ndarray
) -> Floats:
    """Solve some products' first-order conditions for their costs."""
    before, steps = market.sales(prices), _LOG_STEP * np.eye(len(prices))[some]
    changes = [market.sales(prices * np.exp(step)) - before for step in steps]
    units, revenue, _ = np.stack(changes, axis=-1)[:, some] / _LOG_STEP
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
    low, high = market.observed_range[rivals].T
    for _ in range(_MOST_STEPS):
        own = prices[rivals]
        step = (own + costs[rivals] - first_order_costs(market, prices, owners, rivals)).clip(
            low, high
        ) - own
        if np.abs(step / own).max() < _SETTLED:
            return prices
        pace = np.where(step * last < -0.5 * last**2, pace / 2, pace)  # It overshot.
        prices[rivals], last = own + pace * step, step
    raise SpecificationError("The rivals' prices reach no equilibrium. Use rivals='hold'.")
