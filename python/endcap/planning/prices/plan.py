"""The result of `optimize_prices`."""

from dataclasses import dataclass

import pandas as pd

from endcap.planning.goals import Gain
from endcap.planning.outcome import Outcome
from endcap.summary import Summarised, Summary


@dataclass(frozen=True, eq=False, repr=False)
class PricePlan(Summarised):
    """The best prices, and how far to believe them.

    Attributes
    ----------
    prices : DataFrame
        By product: ``today``, ``price``, the ``change`` as a share, ``cost``, ``role``, and the
        ``reason`` where a price had to be held.
    gain : Gain
        In the objective, per period: ``estimate``, ``lower``, ``upper``, and the ``chance`` that
        the plan beats today's.
    binding : list of str
        The constraints that hold the plan back.
    outcome : Outcome
        Volume, revenue and margin in a period, once sales have settled.
    """

    objective: str
    prices: pd.DataFrame
    gain: Gain
    binding: list[str]
    outcome: Outcome
    level: float
    notes: list[str]

    def summary(self) -> Summary:
        """Show the prices and the gain, as text or in a notebook."""
        facts = {"Objective": f"{self.objective} per period", **self.gain.facts(self.level)}
        notes = [*(f"Binding: {name}." for name in self.binding), *self.notes]
        tables = {"Prices": self.prices, "All the products": self.outcome.total}
        return Summary("Price plan", facts, tables, notes, self.outcome._warning)
