"""What `plan_promotions` returns."""

from dataclasses import dataclass

import pandas as pd

from endcap.errors import counted
from endcap.planning.goals import Gain
from endcap.planning.outcome import Outcome
from endcap.summary import Summarised, Summary

_MOST_SHOWN = 30


@dataclass(frozen=True, eq=False, repr=False)
class PromotionPlan(Summarised):
    """A calendar of promotions, and how far to believe it.

    Attributes
    ----------
    promotions : DataFrame
        A row each: ``period``, ``product``, ``depth``, ``promotion``, its ``spend``, and the
        ``gain`` that would be lost without it.
    gain : Gain
        In the objective, over all periods, net of the dip, of cannibalisation, of fees and of
        ``optimism``.
    spend : float
        The discounts given on all promoted units, and the fees.
    outcome : Outcome
        Volume, revenue and margin, before fees and ``optimism``. Its ``plan`` is one for
        ``predict``.
    optimism : float
        What was taken off the gain, because a plan favours the offers whose effects happen to be
        overestimated.
    """

    objective: str
    promotions: pd.DataFrame
    gain: Gain
    spend: float
    outcome: Outcome
    level: float
    notes: list[str]
    optimism: float = 0.0

    def summary(self) -> Summary:
        """Show the calendar and the gain, as text or in a notebook."""
        events = self.promotions
        facts = {"Objective": self.objective, **self.gain.facts(self.level)}
        if round(self.optimism, 2):
            facts["Optimism"] = f"{self.optimism:,.2f}, already taken off the gain"
        facts["Spend"] = f"{self.spend:,.2f} on {counted(len(events), 'promotion')}"
        if events.empty:
            return Summary("Promotion plan", facts, {}, self.notes, self.outcome._warning)
        tables = {"Promotions": events.set_index(["period", "product"])}
        if len(events) > _MOST_SHOWN:
            offers = events.groupby(["promotion", events["depth"].map("{:.0%}".format)])
            largest = events.nlargest(_MOST_SHOWN // 2, "gain").sort_index()
            tables = {
                "By offer": offers.agg(
                    promotions=("gain", "size"), spend=("spend", "sum"), gain=("gain", "sum")
                ),
                f"The {len(largest)} that gain most": largest.set_index(["period", "product"]),
            }
        if events["product"].nunique() == 1:  # What several take from each other has no source.
            tables["Where their units come from"] = self.outcome.sources
        tables["In total, before fees and optimism"] = self.outcome.total
        return Summary("Promotion plan", facts, tables, self.notes, self.outcome._warning)
