"""The prices that a plan must leave alone, and why."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.errors import SpecificationError, counted, listing
from endcap.planning.caution import UNGRADED
from endcap.planning.goals import check_amount, with_costs
from endcap.planning.prices.discrete import PricePoints
from endcap.planning.prices.market import Market
from endcap.planning.prices.rules import Bounds

_NO_COST, _FREE, _LOSS = "no cost", "a cost of zero or less", "a cost above its price"
_NO_POINT, _KIN = "no price point in range", "its family is held"
_ADVICE = {
    _NO_COST: "Give their costs to have them priced.",
    _FREE: "Check their costs.",
    _LOSS: "Check their costs.",
    _NO_POINT: "Allow more endings, or larger changes.",
    _KIN: "Pass families=None to price them apart.",
}


def row_costs(
    market: Market,
    costs: Mapping[str, float] | None,
    margin: float | None,
    needed: Flags,
    lenient: bool,
) -> Floats:
    """Return each row's cost: as given, at the assumed margin, or else from the sales.

    The ``needed`` items must all have one, or if it is ``lenient`` one of them at least.
    """
    today, rows = market.fit.today, market.rows
    if margin is not None:
        if check_amount("margin", margin) >= 1:
            raise SpecificationError(f"margin is a share of the price, such as 0.3, not {margin}.")
        sums = pd.DataFrame({"revenue": market.revenue, "units": market.units})
        sums = sums.groupby(market.products).transform("sum")
        assumed = (1 - margin) * (sums["revenue"] / sums["units"]).to_numpy()
        rows = rows.assign(cost=assumed[market.item])
    rows = with_costs(today, rows, costs, [])
    found = rows["cost"].to_numpy(float)
    if not lenient or np.isnan(found[needed[market.item]]).all():
        others = "assume one with margin=0.3, hold those prices with hold_uncosted=True, "
        others = others if np.isfinite(found).any() else "assume one with margin=0.3, "
        with_costs(today, rows, None, list(market.products[needed]), others)
    return found


def cost_faults(market: Market, costs: Floats) -> np.ndarray:
    """Say what is wrong with each item's cost, if anything is."""
    mean = market.mean(costs)
    faults = [np.isnan(mean), mean <= 0, mean > market.today]
    return np.select(faults, [_NO_COST, _FREE, _LOSS], "").astype(object)


def with_stand_ins(market: Market, costs: Floats, faulty: Flags) -> tuple[Floats, list[str]]:
    """Give faulty items the others' margin, so that the sales that they win or lose still count."""
    if not faulty.any() or not (sound := ~faulty & np.isfinite(market.mean(costs))).any():
        return costs, []
    share = (market.mean(costs) * market.units)[sound].sum() / market.revenue[sound].sum()
    note = (
        f"The sales of products without a usable cost count at the others' margin, {1 - share:.0%}."
    )
    return np.where(faulty[market.item], share * market.shelf_today, costs), [note]


def without_points(
    market: Market, points: PricePoints, bounds: Bounds, chosen: Flags
) -> np.ndarray:
    """Find the items with no price point in range. Refuse stated bounds, or if all lack one."""
    first, last = points.between(bounds.lower, bounds.upper)
    lacking = chosen & (first > last)
    refused = lacking & (np.isfinite(bounds.limits[0]).any(axis=1) | (lacking == chosen).all())
    for j in np.flatnonzero(refused)[:1]:
        raise SpecificationError(
            f"No price of {market.labels[j]} from {bounds.lower[j]:.2f} to {bounds.upper[j]:.2f} "
            "has one of those endings. Widen its bounds."
        )
    return np.where(lacking, _NO_POINT, "").astype(object)


def with_families(reasons: np.ndarray, kin: Integers, portfolio: Flags) -> np.ndarray:
    """Hold the whole of a family if one of its members in the portfolio is held."""
    held = portfolio & (reasons != "")
    return np.where(portfolio & ~held & np.isin(kin, kin[held]), _KIN, reasons)


def holding_notes(market: Market, reasons: np.ndarray) -> list[str]:
    """Say which prices were held, and what would free them."""
    notes, label = [UNGRADED] * (not market.fit.graded), market.fit.label
    pairs = dict.fromkeys(zip(market.products[reasons != ""], reasons[reasons != ""], strict=True))
    if doubted := [f"{name} ({why})" for name, why in pairs if why not in _ADVICE]:
        notes.append(
            f"Held the price of {listing(doubted, 20)}, because the fit cannot say what a lasting "
            "change would do. A price test can."
        )
    for reason, advice in _ADVICE.items():
        if names := [label(name) for name, why in pairs if why == reason]:
            notes.append(
                f"Held {counted(len(names), 'product')} ({reason}): {listing(names)}. {advice}"
            )
    if market.driver == "price" and market.fit.today.behaviour.carryover:
        notes.append(
            "The fit does not tell regular prices from discounts, and a lasting change usually "
            "moves sales less than a discount does."
        )
    return notes
