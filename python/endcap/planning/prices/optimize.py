"""`optimize_prices`."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Integers
from endcap.core.forecaster import Plannable, forecaster_of
from endcap.core.today import Labels, resolve
from endcap.errors import SpecificationError, check_choice, check_count, listing
from endcap.inference.intervals import check_level
from endcap.planning.caution import unfit_prices
from endcap.planning.goals import check_amount
from endcap.planning.prices import holding
from endcap.planning.prices.competition import Rivals
from endcap.planning.prices.discrete import Endings, PricePoints
from endcap.planning.prices.groups import families_of
from endcap.planning.prices.market import Market
from endcap.planning.prices.plan import PricePlan, describe
from endcap.planning.prices.problem import Problem
from endcap.planning.prices.rules import Bounds, Gap, Limits
from endcap.planning.prices.search import OBJECTIVES

_CAUTION = 0.5


def optimize_prices(
    fit: Plannable,
    *,
    objective: Literal["margin", "revenue"] = "margin",
    products: Labels | None = None,
    markets: Labels | None = None,
    costs: Mapping[str, float] | Literal["implied"] | None = None,
    bounds: Mapping[str, Limits] | None = None,
    max_change: float | None = None,
    gaps: Sequence[Gap] = (),
    volume_floor: float | None = None,
    endings: Endings | None = None,
    uniform: bool = False,
    rivals: Literal["hold", "respond"] = "hold",
    owners: Mapping[str, str] | None = None,
    hold_suspects: bool = True,
    level: float = 0.95,
    price_index: float | None = None,
    zones: str | Mapping[str, str] | None = None,
    families: Mapping[str, str] | Literal["auto"] | None = "auto",
    max_moves: int | None = None,
    pack_order: bool = True,
    caution: float | None = None,
    margin: float | None = None,
    hold_uncosted: bool = False,
) -> PricePlan:
    """Find the lasting prices that bring a portfolio the most margin or revenue.

    Parameters
    ----------
    fit : Results
        Of any of the scanner models.
    objective : {"margin", "revenue"}
        What to maximise, in a period once sales have settled.
    products, markets : str or sequence of str, optional
        The portfolio, and where it is priced. By default the whole category, everywhere.
    costs : mapping or "implied", optional
        Per unit, in place of the data's. ``"implied"`` takes them from `implied_costs`.
    bounds : mapping, optional
        Each product's ``(lowest, highest)`` price. Where it has none, its observed range holds.
    max_change : float, optional
        The most that a price may move, as a share of today's. For `AssortmentModel`, whose
        products lean on each other, it replaces the observed range.
    gaps : sequence of tuple
        ``("A", "B", 0.2, None)`` keeps A at least 0.20 dearer than B, and at most any amount.
    volume_floor : float, optional
        The least volume of the portfolio, as a multiple of today's.
    endings : sequence, optional
        The last digits that prices may have in cents: ``["9"]``, ``[0.49, 0.99]``. Implies
        ``uniform``.
    uniform : bool
        Charge one price in all the markets of a zone, rather than keep their differences.
    rivals : {"hold", "respond"}
        Whether the other products keep their prices, or answer as in Bertrand competition at
        their implied costs. That needs a logit model.
    owners : mapping, optional
        As for `implied_costs`.
    hold_suspects : bool
        Keep today's price for each product whose elasticity the fit grades ``suspect``. A price
        without an estimate is always kept.
    level : float
        The coverage of the gain's interval.
    price_index : float, optional
        A cap on the portfolio's prices, as a multiple of today's and weighted by today's revenue.
    zones : str or mapping, optional
        A column of the fitted sales that has one value a market, or each market's zone. Each zone
        gets prices of its own.
    families : "auto", mapping or None
        The family of each product that has one. Its prices change by the same per cent in a zone.
        ``"auto"`` takes those that the fit found to have always moved together.
    max_moves : int, optional
        The most prices that may change. A product counts once for each zone.
    pack_order : bool
        Keep a bigger pack of a brand no dearer per unit than a smaller one, in each market where it
        is not today. It needs sales with ``brand`` and ``size``, and yields to the other rules.
    caution : float, optional
        Each move is charged this many standard errors of its gain, so that the plan moves less
        where the fit knows less. With 0 it takes the estimates at face value. By default it is 0.5
        for `AssortmentModel`, and 0 for the other models.
    margin : float, optional
        A share of today's price to assume in place of the data's costs. ``costs`` overrides it.
    hold_uncosted : bool
        Keep today's price where the cost is missing, is not above zero or exceeds the price. By
        default a missing cost is an error.

    Returns
    -------
    PricePlan

    Raises
    ------
    SpecificationError
        If no prices meet the constraints. It names those that conflict.
    DataError
        If a margin is sought and costs are missing.

    Examples
    --------
    >>> fit = ec.AssortmentModel(ec.datasets.simulate_retailer(products=20, markets=6).sales).fit()
    >>> plan = ec.optimize_prices(fit, max_change=0.1, price_index=1.0, zones="zone")
    >>> plan.prices.index.names, round(plan.price_index, 3)
    (FrozenList(['product', 'zone']), 1.0)
    """
    check_choice("objective", objective, OBJECTIVES)
    check_choice("rivals", rivals, ("hold", "respond"))
    market, level = Market(forecaster_of(fit), markets, zones), check_level(level)
    ours, respond = _portfolio(market, products), rivals == "respond"
    unfit = unfit_prices(market.fit, market.driver, hold_suspects)
    reasons = np.array([unfit.get(name, "") for name in market.products], object)
    reasons[~ours & (not respond)] = ""

    implied = isinstance(costs, str) and costs == "implied"
    if implied and margin is not None:
        raise SpecificationError("Implied costs leave no margin to assume. Drop one of the two.")
    others = Rivals(market, owners, ours, ~ours & (reasons == "") & respond, implied, respond)
    needed, notes = ours & (objective == "margin"), list(others.notes)
    if implied:
        found = used = others.costs[market.item]
    else:
        given: Any = costs
        found = used = holding.row_costs(market, given, margin, needed, hold_uncosted)
        faults = np.where(needed, holding.cost_faults(market, found), "")
        if hold_uncosted:
            reasons = np.where(reasons == "", faults, reasons)
            used, said = holding.with_stand_ins(market, found, faults != "")
            notes += said
        elif odd := dict.fromkeys(market.products[faults != ""]):
            notes.append(f"The costs of {listing(odd)} exceed today's price or are not above zero.")
    market.set_costs(used)

    limits = Bounds.of(market, _stated(market, bounds, ours | (reasons != "")), max_change)
    points = None if endings is None else PricePoints.of(endings)
    family = pd.Series(market.products).map(families_of(market.fit, families)).astype(object)
    kin = _kin(market, family)
    if points is not None:
        lacking = holding.without_points(market, points, limits, ours & (reasons == ""))
        reasons = np.where(reasons == "", lacking, reasons)
    reasons = holding.with_families(reasons, kin, ours)
    chosen = ours & (reasons == "")
    if parted := dict.fromkeys(market.products[chosen & np.isin(kin, kin[~ours])]):
        notes.append(
            f"The price families of {listing(parted)} reach outside the portfolio, and the data "
            "say little about moving a part of one."
        )

    floor = 0.0 if volume_floor is None else check_amount("volume_floor", volume_floor)
    usual = _CAUTION if market.demand.borrows else 0.0
    problem = Problem(
        market=market,
        portfolio=ours,
        chosen=chosen,
        kin=kin,
        objective=OBJECTIVES[objective],
        bounds=limits,
        gaps=gaps,
        price_index=None if price_index is None else check_amount("price_index", price_index),
        least_volume=floor * market.units[ours].sum(),
        max_moves=None if max_moves is None else check_count("max_moves", max_moves, 0),
        points=points,
        uniform=uniform or points is not None,
        pack_order=pack_order,
        caution=usual if caution is None else check_amount("caution", caution),
    )
    solution, unsettled = others.equilibrium(problem)
    columns = {
        "cost": market.mean(found),
        "role": np.select([chosen, others.responding], ["optimised", "responds"], "held"),
        "reason": reasons.astype(str),
    }
    if family.notna().any():
        columns["family"] = np.where(family.isna(), "", family)
    notes = [*holding.holding_notes(market, reasons), *notes, *unsettled]
    return describe(problem, solution, objective, columns, level, notes)


def _portfolio(market: Market, products: Labels | None) -> Flags:
    if products is None:
        return np.ones(len(market.products), bool)
    wanted = market.fit.today.pick("product", products)
    if absent := sorted(set(wanted) - set(market.products)):
        raise SpecificationError(f"Those markets do not sell {listing(absent)}.")
    return market.among(wanted)


def _stated(
    market: Market, bounds: Mapping[str, Limits] | None, allowed: Flags
) -> dict[str, Limits]:
    known = dict.fromkeys(market.products)
    stated = {resolve(name, "product", known): pair for name, pair in (bounds or {}).items()}
    if idle := dict.fromkeys(market.products[market.among(stated) & ~allowed]):
        raise SpecificationError(f"There are bounds for {listing(idle)}, whose price is held.")
    return stated


def _kin(market: Market, family: pd.Series) -> Integers:
    """Number the items, with one number for those of a family in a zone."""
    keys = {
        "zone": market.zones,
        "alone": family.isna(),
        "name": np.where(family.isna(), market.products, family),
    }
    return np.asarray(pd.DataFrame(keys).groupby(list(keys)).ngroup(), np.int64)
