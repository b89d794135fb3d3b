"""What a price test showed."""

import math
from dataclasses import dataclass

import pandas as pd

from endcap.summary import Summarised, Summary


@dataclass(frozen=True, eq=False, repr=False)
class PriceTestResult(Summarised):
    """The effect of a price test, as `measure_test` returns it.

    Attributes
    ----------
    effects : DataFrame
        A row for each ``scope`` (the tested products, and their whole category) and ``measure``
        (units, revenue and, given costs, margin): the ``effect`` as a share, its ``lower`` and
        ``upper`` limits, and the ``p_value`` of no effect.
    elasticities : DataFrame
        The ``elasticity`` of the tested products' total units, between ``lower`` and ``upper``,
        by ``source``: the test, and the model if one was given.
    checks : DataFrame
        What else differed between the markets: for each ``check``, the ``difference``, its
        ``p_value`` and whether it ``passed``.
    markets : DataFrame
        Each ``market``, its ``group`` and ``stratum``, and its ``price_change`` and
        ``units_change`` against the average market's.
    periods : DataFrame
        The ``difference`` in units between the groups in each ``period``, as a share and net of
        their usual difference. ``phase`` is before, gap or test.
    price_change : float
        The change in the test markets' prices against the controls'. Where no markets were named,
        it is that of the markets whose prices rose most in their stratum against the others.
    facts : dict
        The products, periods and markets, in words.
    notes : list of str
        What was left out, and what to bear in mind.
    warning : str
        Says which checks failed; empty if none did.
    """

    effects: pd.DataFrame
    elasticities: pd.DataFrame
    checks: pd.DataFrame
    markets: pd.DataFrame
    periods: pd.DataFrame
    price_change: float
    facts: dict[str, str]
    notes: list[str]
    warning: str

    @property
    def effect(self) -> float:
        """The change in the tested products' units, as a share."""
        return float(self.effects["effect"].iloc[0])

    @property
    def p_value(self) -> float:
        """How often chance alone would give so large an effect on units."""
        return float(self.effects["p_value"].iloc[0])

    @property
    def elasticity(self) -> float:
        """The test's elasticity of units; NaN if the groups' prices moved alike."""
        return float(self.elasticities["elasticity"].iloc[0])

    def summary(self) -> Summary:
        """Show the main tables, as text or in a notebook."""
        units, facts = self.effects.iloc[0], dict(self.facts)
        if not math.isnan(self.price_change):
            facts["Price change"] = f"{self.price_change:+.1%}"
        facts["Units"] = f"{self.effect:+.1%} ({units['lower']:+.1%} to {units['upper']:+.1%})"
        tables = {
            "Effects": self.effects.set_index(["scope", "measure"]),
            "Elasticity of units": self.elasticities.set_index("source").dropna(how="all"),
            "Checks": self.checks.set_index("check"),
        }
        shown = {heading: table for heading, table in tables.items() if len(table)}
        return Summary("Price test", facts, shown, self.notes, self.warning)
