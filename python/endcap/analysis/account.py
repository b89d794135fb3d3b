"""The short account of an analysis: its findings, their coverage and what needs care."""

import numpy as np
import pandas as pd

from endcap.errors import counted
from endcap.planning import PricePlan, PromotionReview

_SHOWN = 8
_USABLE = ("own", "borrowed")
_KINDS = {"promo": "discount", "regular": "regular-price"}
# Above this share of revenue with suspect elasticities, the file as a whole is in doubt.
_MANY_SUSPECT = 0.2


def elasticity_facts(overview: pd.DataFrame) -> dict[str, str]:
    """Put the typical effects into words, with the revenue that each grade covers."""
    facts = {}
    if np.isfinite(promo := _typical(overview, "promo")):
        facts["Discounts"] = f"a fifth off sells {0.8**promo - 1:.0%} more (elasticity {promo:.2f})"
    if np.isfinite(regular := _typical(overview, "regular")):
        facts["Regular prices"] = (
            f"5% more sells {1 - 1.05**regular:.0%} less (elasticity {regular:.2f})"
        )
    lifts = {name: _mean(overview, f"{name}_lift") for name in ("display", "feature")}
    if known := [f"a {name} adds {lift:.0%}" for name, lift in lifts.items() if np.isfinite(lift)]:
        facts["Support"] = ", and ".join(known)
    for kind, words in _KINDS.items():
        groups = overview.groupby(f"{kind}_evidence")["revenue_share"]
        counts, shares = groups.size(), groups.sum()
        grades = (grade for grade in (*_USABLE, "suspect", "none") if grade in counts)
        found = (f"{counts[grade]:,} {grade} ({shares[grade]:.0%})" for grade in grades)
        facts[f"{words.capitalize()} evidence"] = ", ".join(found)
    return facts


def decision_facts(review: PromotionReview | None, plan: PricePlan | None) -> dict[str, str]:
    """Sum up the promotions and the price plan in a line each."""
    facts = {}
    if review is not None:
        events = review.events
        facts["Promotions"] = counted(len(events), "event")
        if "net_margin" in events and (margins := events["net_margin"].dropna()).size:
            facts["Promotions"] += f", of which {(margins > 0).mean():.0%} paid for themselves"
    if plan is not None:
        moves = counted(int((plan.prices["change"].abs() > 1e-9).sum()), "move")
        gain = plan.gain.facts(plan.level)["Gain"]
        facts["Price plan"] = (
            f"{moves} should add {gain} of margin a period"
            if plan.gain.estimate > 0
            else "none is expected to gain, so keep today's prices"
        )
    return facts


def tables(overview: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Show the largest categories, if there are several, and the best sellers."""
    found = {}
    groups = overview.groupby("category")
    if groups.ngroups > 1:
        largest = groups["revenue_share"].sum().nlargest(_SHOWN).index
        rows = {
            name: [len(rows), _typical(rows, "promo"), _typical(rows, "regular")]
            for name, rows in ((name, groups.get_group(name)) for name in largest)
        }
        table = pd.DataFrame(rows.values(), largest, ["products", "discount", "regular price"])
        found[f"Elasticities in the {len(table)} largest categories"] = table
    best = overview.head(_SHOWN).set_index("product")
    columns = {
        words.replace("-", " "): [
            "" if np.isnan(value) else f"{value:.2f} ± {reach:.2f} {grade:<8}"
            for value, reach, grade in zip(
                best[f"{kind}_elasticity"],
                (best[f"{kind}_upper"] - best[f"{kind}_lower"]) / 2,
                best[f"{kind}_evidence"],
                strict=True,
            )
        ]
        for kind, words in _KINDS.items()
    }
    return found | {
        "The best sellers' elasticities, with 95% intervals": pd.DataFrame(columns, best.index)
    }


def cautions(overview: pd.DataFrame) -> list[str]:
    """Say how to read the figures, and warn if many are suspect."""
    notes = [
        "The typical effects are means by revenue, without the suspect ones. The shares beside the "
        "grades are of revenue."
    ]
    for kind, words in _KINDS.items():
        share = overview["revenue_share"][overview[f"{kind}_evidence"] == "suspect"].sum()
        if share > _MANY_SUSPECT:
            notes.append(
                f"Products with {share:.0%} of revenue have a suspect {words} elasticity. Prices "
                "in this file may follow demand, so doubt the others too."
            )
    if overview["regular_evidence"].isin(_USABLE).any():
        notes.append(
            "History is not an experiment, and often overstates what a lasting price change does. "
            "Test one before you roll it out."
        )
    return notes


def _typical(overview: pd.DataFrame, kind: str) -> float:
    return _mean(overview[overview[f"{kind}_evidence"].isin(_USABLE)], f"{kind}_elasticity")


def _mean(overview: pd.DataFrame, column: str) -> float:
    known = overview.dropna(subset=column)
    total = known["revenue_share"].sum()
    return float(known[column] @ known["revenue_share"] / total) if total else np.nan
