"""What to do, and how sure that is."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import pandas as pd

from endcap.errors import counted
from endcap.report.assortment.columns import SUPPORTS
from endcap.report.assortment.contents import Contents
from endcap.report.templating import number

_NAMED = 3
# To be singled out, a kind of offer needs this share of all the discounts, and this many events.
_MATERIAL, _FEWEST_EVENTS = 0.03, 5
_CUT = 0.2
_USABLE = ["own", "borrowed"]


class Action(NamedTuple):
    """Advice. It is ``clear`` if the whole 95% interval supports it."""

    sureness: Literal["clear", "unsure", "needs costs", "test first", "caution"]
    heading: str
    detail: str
    section: str
    products: Sequence[str] = ()  # the largest of those that it is about


def actions(contents: Contents) -> list[Action]:
    """Draw the conclusions that the tables support. A fit that failed supports none."""
    if contents.fit.warning:
        return []
    steps = (_offers, _losers, _discounts, _prices, _suspects)
    return [action for step in steps for action in step(contents)]


def _offers(contents: Contents) -> Iterator[Action]:
    if (offers := contents.offers) is None or contents.review is None:
        return
    large = offers["discount_cost"] >= _MATERIAL * offers["discount_cost"].sum()
    offers = offers[large & (offers["events"] >= _FEWEST_EVENTS)]
    if contents.priced:
        for sign in (-1, 1):
            if (gains := (sign * offers["net_margin"])).max() > 0:
                yield _verdict(offers.iloc[int(gains.argmax())], sign)
        return
    total, ranked = contents.review.total, offers.sort_values("break_even_margin")
    detail = f"Taken together, {counted(int(total['events']), 'promotion')} {_needed(total)}."
    if len(ranked) > 1:
        best, worst = ranked.iloc[0], ranked.iloc[-1]
        detail += f" Of the main kinds, {_offer(best)} did best, and {_needed(best)}."
        detail += f" The worst was {_offer(worst)}, which {_needed(worst)}."
    if total["break_even_lower"] >= 1:
        yield Action("clear", "Promote less", detail, "promotions")
    else:
        heading = "Check that your margins can carry the promotions"
        yield Action("needs costs", heading, detail, "promotions")


def _verdict(row: pd.Series, sign: int) -> Action:
    low, high = sorted(sign * row[f"net_margin_{side}"] for side in ("lower", "upper"))
    verb, outcome = ("Keep", "added") if sign > 0 else ("Cut back", "lost")
    detail = (
        f"The history has {int(row['events']):,}. They {outcome} "
        f"{_money(sign * row['net_margin'])} of margin ({_money(low)} to {_money(high)}) on "
        f"{_money(row['discount_cost'])} of discounts, counting what other products and later "
        "periods lost, but no fees or supplier funding outside the costs."
    )
    heading = f"{verb} promotions of {_offer(row)}"
    return Action("clear" if low > 0 else "unsure", heading, detail, "promotions")


def _losers(contents: Contents) -> Iterator[Action]:
    if (table := contents.promoted) is None:
        return
    table = table[table["evidence"].isin(_USABLE) & (table["discount_cost"] > 0)]
    if contents.priced:
        lost = table[table["net_margin_upper"] < 0].sort_values("net_margin")
        detail = f"Those promotions lost {_money(-lost['net_margin'].sum())} of margin in all."
    else:
        lost = table[table["break_even_lower"] >= 1]
        detail = (
            f"The {_money(lost['discount_cost'].sum())} of discounts did not pay, whatever the "
            "products cost, unless suppliers funded them."
        )
    if len(lost):
        heading = f"Rethink the promotions of {counted(len(lost), 'product')}"
        yield Action("clear", heading, detail, "promotions", _first(lost))


def _discounts(contents: Contents) -> Iterator[Action]:
    """Find where a plain discount gains, even at the lower limit of its own units."""
    plain = contents.responses.query("support == 'none' and regular_change == 0")
    today, cut = (plain[plain["discount"] == depth].set_index("product") for depth in (0, _CUT))
    money = "margin" if today["margin"].notna().any() else "revenue"
    rest = cut[f"others_{money}"] + cut[f"later_{money}"] - today[money]
    least = cut[["lower", "upper"]].mul(cut[money] / cut["units"], axis=0).min(axis=1)
    usable = contents.products["product"][contents.products["promo_evidence"].isin(_USABLE)]
    gains = (cut[money] + rest)[(least + rest > 0) & cut["seen"] & cut.index.isin(usable)]
    if len(gains):
        detail = (
            f"There, a fifth off without support raises the category's {money}, after what "
            "other products and later periods lose."
        )
        heading = f"If you discount, start with {counted(len(gains), 'product')}"
        best = list(gains.nlargest(_NAMED).index)
        if money == "margin":
            yield Action("clear", heading, detail, "product", best)
        else:
            detail += " Whether it also raises the margin depends on their costs."
            yield Action("needs costs", heading, detail, "product", best)


def _prices(contents: Contents) -> Iterator[Action]:
    caveat = "History is no experiment, so try it in some markets first."
    if (plan := contents.plan) is not None and (prices := contents.prices) is not None:
        up, down, gain = prices["change"] > 1e-9, prices["change"] < -1e-9, plan.gain
        limits = f" ({_money(gain.lower)} to {_money(gain.upper)})" * bool(gain.chance >= 0)
        amount = f"{_money(gain.estimate)} of {plan.objective} a period{limits}"
        if (up | down).any() and gain.estimate <= 0:
            detail = f"Allowing for the fit's errors, the best plan that was found adds {amount}."
            sure = gain.upper < 0
            yield Action("clear" if sure else "unsure", "Keep today's prices", detail, "prices")
        elif (up | down).any():
            heading = f"Test the price plan: {up.sum():,} up and {down.sum():,} down"
            detail = " ".join(filter(None, [f"It should add {amount}.", plan.warning, caveat]))
            yield Action("test first", heading, detail, "prices", _first(prices[up | down]))
        return
    on_sale = contents.responses.dropna(subset="units")["product"].unique()
    rows = contents.products.query("regular_evidence == 'own' and -1 < regular_elasticity < 0")
    if len(rows := rows[rows["product"].isin(on_sale)]):
        certain = int((rows["regular_lower"] > -1).sum())
        detail = (
            "There, units seem to fall by less than the price rises, so a rise would add both "
            f"revenue and margin. The whole interval says so for {certain or 'none'}. {caveat}"
        )
        heading = f"Test a higher regular price on {counted(len(rows), 'product')}"
        yield Action("test first", heading, detail, "elasticities", _first(rows))


def _suspects(contents: Contents) -> Iterator[Action]:
    rows = contents.products.query("promo_evidence == 'suspect' or regular_evidence == 'suspect'")
    if len(rows):
        heading = f"Do not act on the suspect elasticities of {counted(len(rows), 'product')}"
        share = rows["revenue_share"].sum()
        part = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
        detail = f"That is {part} of the revenue. The notes say why."
        yield Action("caution", heading, detail, "notes", _first(rows))


def _offer(row: pd.Series) -> str:
    return f"{row['depth']} off with {SUPPORTS[row['support']]}"


def _needed(row: pd.Series) -> str:
    if not row["break_even_margin"] < 1:
        return "would not have paid at any margin"
    upper = f"{row['break_even_upper']:.0%}" if row["break_even_upper"] < 1 else "100% or more"
    limits = f"{row['break_even_lower']:.0%} to {upper}"
    return f"needed a margin of {row['break_even_margin']:.0%} ({limits}) to pay"


def _money(value: float) -> str:
    """Round an estimate to three digits."""
    decimals = 2 if abs(value) < 10 else 1 if abs(value) < 100 else 0
    return number(float(f"{value:.3g}"), f"z,.{decimals}f")


def _first(rows: pd.DataFrame) -> list[str]:
    return rows["product"].head(_NAMED).tolist()
