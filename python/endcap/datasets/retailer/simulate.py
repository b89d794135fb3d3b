"""The simulated grocer as a whole: its sales table, and the truth to judge decisions by."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd

from endcap._arrays import Integers
from endcap.data import SalesPanel
from endcap.data.calendar import Calendar
from endcap.datasets.retailer.aisle import Aisle
from endcap.datasets.retailer.catalogue import draw_catalogue
from endcap.datasets.retailer.shelves import ZONES
from endcap.datasets.retailer.shoppers import Family
from endcap.datasets.simulation import Simulation
from endcap.errors import DataError, SpecificationError, check_choice, check_count, listing

_CALENDAR = Calendar(date(2023, 1, 7), 7, "day")
_PER_CATEGORY = 20
_SCALES = {"price": 100, "regular_price": 100, "feature": 1, "display": 1}  # Shelves hold cents.


@dataclass(frozen=True, eq=False)
class _Chain:
    stores: pd.DataFrame
    catalogue: pd.DataFrame  # with each product's ``aisle``, and its ``place`` there
    aisles: list[Aisle]

    def table(self, *, zeros: bool) -> pd.DataFrame:
        """Lay the history out as `read_sales` would, a column at a time to spare memory."""
        shelves = [aisle.shelves for aisle in self.aisles]
        units = np.hstack([aisle.units for aisle in self.aisles])
        kept = np.hstack([shelf.listed for shelf in shelves]) if zeros else units > 0
        market, product, week = (index.astype(np.int32) for index in np.nonzero(kept))

        def offered(name: str) -> Any:
            cells = np.hstack([getattr(shelf.offer, name) for shelf in shelves])
            return cells[kept] / _SCALES.get(name, 1)

        columns = {
            "market": self.stores["market"].array.take(market),
            "product": self.catalogue["product"].array.take(product),
            "period": _CALENDAR.periods(np.arange(kept.shape[2])).to_numpy()[week],
            "units": units[kept].astype(float),
            "price": offered("price"),
        }
        columns["revenue"] = columns["units"] * columns["price"]
        columns["regular_price"] = offered("regular_price")
        columns["cost"] = np.vstack([shelf.cost for shelf in shelves])[product, week]
        columns |= {name: offered(name) for name in ("feature", "display")}
        for name in ("category", "brand", "size", "description"):
            columns[name] = self.catalogue[name].array.take(product)
        columns["zone"] = pd.Series(list(ZONES)).array.take(self.stores["zone"].to_numpy()[market])
        if zeros:
            columns["available"] = offered("available")
        return pd.DataFrame(columns, copy=False)

    def truth(self) -> pd.DataFrame:
        """Tabulate every product's true responses."""
        wide = pd.concat([pd.DataFrame(aisle.truths()) for aisle in self.aisles])
        keys = [(code, *column) for code in self.catalogue["product"] for column in wide.columns]
        table = pd.DataFrame(keys, columns=["product", "driver", "horizon"])
        return table.assign(truth=wide.to_numpy().ravel())


@dataclass(frozen=True, eq=False)
class RetailerSimulation(Simulation):
    """A simulated grocer's sales, and its true demand under any plan.

    Attributes
    ----------
    sales : SalesPanel
        As a till would record them, with no row where nothing sold.
    truth : DataFrame
        By ``product``, ``driver`` and ``horizon``. Each is the response of the chain's units to a
        change in that product alone, in all its stores, from the last regular prices.
        ``promo_price`` is the log of the ratio of units over ln 0.8, for a fifth off without
        support: ``immediate`` in that week, and ``cumulative`` with the later dip taken off.
        ``regular_price`` (``long_run``) is the elasticity for a small change. ``feature`` and
        ``display`` (``immediate``) are lifts, so that 0.4 means 40% more units.
    """

    _chain: _Chain = field(repr=False)

    @cached_property
    def complete(self) -> pd.DataFrame:
        """The history with its zeros: a row for each week in which a store listed a product.

        ``available`` is 0 where it was out of stock.
        """
        return self._chain.table(zeros=True)

    def expected(self, plan: pd.DataFrame) -> pd.Series:
        """Return the true expected units of each row of a plan.

        The plan is laid over the history. After the history, whatever it leaves out stands at
        its last regular price without support. Past weeks have the demand shocks that happened,
        and future weeks the expected ones. Stockpiling carries from week to week, so include
        the six weeks after a promotion to see all of its dip.

        Parameters
        ----------
        plan : DataFrame
            With ``market``, ``product``, ``period`` and ``price``, and optionally
            ``regular_price``, ``feature`` and ``display``. A change of ``price`` alone is a
            temporary one. Other columns are ignored.

        Returns
        -------
        Series
            With the plan's index. It is 0 where the store does not have the product.
        """
        if absent := [n for n in ("market", "product", "period", "price") if n not in plan]:
            raise DataError(f"The plan has no column {listing(absent)}. Add it.")
        chain = self._chain
        market, product = (
            _find(plan, "market", chain.stores),
            _find(plan, "product", chain.catalogue),
        )
        codes, periods = pd.factorize(plan["period"], use_na_sentinel=False)
        week = _CALENDAR.index(pd.Series(periods, name="period"))[codes]
        if (week < 0).any():
            raise DataError(f"The plan has periods before {_CALENDAR.first}. Remove them.")
        if pd.DataFrame({"market": market, "product": product, "week": week}).duplicated().any():
            raise DataError("The plan repeats a market, product and period. Keep one row of each.")
        changes = {n: plan[n].to_numpy(float) * scale for n, scale in _SCALES.items() if n in plan}
        if wrong := [n for n, v in changes.items() if not (np.isfinite(v) & (v >= 0)).all()]:
            raise DataError(f"The plan has missing or negative {listing(wrong)}. Correct them.")

        units = np.zeros(len(plan))
        aisle, place = (chain.catalogue[name].to_numpy()[product] for name in ("aisle", "place"))
        for number in np.unique(aisle):
            rows = np.flatnonzero(aisle == number)
            units[rows] = chain.aisles[number].expected(
                market[rows], place[rows], week[rows], {n: v[rows] for n, v in changes.items()}
            )
        return pd.Series(units, plan.index, name="units")


def _find(plan: pd.DataFrame, name: str, known: pd.DataFrame) -> Integers:
    codes, labels = pd.factorize(plan[name], use_na_sentinel=False)
    places = pd.Index(known[name]).get_indexer(labels.astype(str))
    if (places < 0).any():
        raise DataError(
            f"The simulated retailer has no {name} {listing(map(repr, labels[places < 0]))}. "
            f"It has {listing(map(repr, known[name]), 3)}."
        )
    return np.asarray(places[codes], np.int64)


def simulate_retailer(
    *,
    products: int = 120,
    markets: int = 25,
    periods: int = 130,
    categories: int | None = None,
    shoppers: Family = "nested",
    seed: int | None = 0,
) -> RetailerSimulation:
    """Simulate a grocer's weekly store sales, from shoppers who follow none of Endcap's models.

    Shoppers choose one product of a category or none, and stock up on promotions. Their
    sensitivity to price differs by category, brand, product and store. The chain's promotions
    take 10% to 40% off, favour seasonal peaks and often cover much of a brand; most stores
    follow them. Regular prices differ by zone and move in rare steps. Products have lasting
    chain-wide demand shocks, many sell under a unit a week in a store, and some are launched,
    delisted, out of stock or not carried everywhere.

    Parameters
    ----------
    products, markets, periods : int
        The numbers of products, stores and weeks. About two thirds of the cells have a row.
    categories : int, optional
        By default one for every 20 products.
    shoppers : {"nested", "mixed"}
        A nested logit with a nest for each brand, or a mixed logit whose shoppers differ in their
        sensitivity to price and their tastes for brands and pack sizes.
    seed : int or None
        The same seed gives the same retailer.

    Returns
    -------
    RetailerSimulation

    Examples
    --------
    >>> grocer = ec.datasets.simulate_retailer(products=20, markets=5, periods=52)
    >>> history = grocer.complete
    >>> plain = history.assign(price=history["regular_price"], feature=0, display=0)
    >>> bool(grocer.expected(history).sum() > grocer.expected(plain).sum())
    True
    """
    products, markets = check_count("products", products, 1), check_count("markets", markets, 1)
    periods = check_count("periods", periods, 1)
    check_choice("shoppers", shoppers, get_args(Family))
    if categories is None:
        categories = max(1, round(products / _PER_CATEGORY))
    if check_count("categories", categories, 1) > products:
        raise SpecificationError(
            f"categories must be at most products, {products}, not {categories}."
        )

    random = np.random.default_rng(seed)
    zone = np.arange(markets) % len(ZONES)
    level = np.array(list(ZONES.values()))[zone]
    stores = pd.DataFrame(
        {
            "market": _codes("S", markets),
            "zone": zone,
            "size": random.lognormal(-0.06, 0.35, markets),
            "thrift": random.lognormal(0, 0.1, markets) / level,
        }
    )
    parts, aisles = [], []
    for number, members in enumerate(np.array_split(np.arange(products), categories)):
        part = draw_catalogue(random, number, len(members))
        aisles.append(Aisle.draw(random, shoppers, part, stores, periods))
        parts.append(part.assign(aisle=number, place=part.index))
    catalogue = pd.concat(parts, ignore_index=True).assign(product=_codes("P", products))
    chain = _Chain(stores, catalogue, aisles)
    sales = SalesPanel(chain.table(zeros=False), _CALENDAR, [])
    return RetailerSimulation(sales, chain.truth(), chain)


def _codes(prefix: str, count: int) -> list[str]:
    """Number things so that their codes sort in order."""
    return [f"{prefix}{number + 1:0{max(3, len(str(count)))}}" for number in range(count)]
