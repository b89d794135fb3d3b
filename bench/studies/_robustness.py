"""What the models' robustness studies share: the faults of real data, and one way to score them.

Each study draws demand in plain NumPy, apart from its model's kernels and from `ec.datasets`.
"""

import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from endcap._arrays import Floats

WEEKS = 104
MOST_BIAS, COVERAGE, MOST_FALSE_ALARMS = 0.1, (0.88, 0.99), 0.1


@dataclass(frozen=True)
class Faults:
    """The ways in which two years of simulated weekly sales break a model's assumptions."""

    persistence: float = 0.0  # of demand shocks, from one week to the next
    shared: float = 0.0  # the part of their variance that all markets have in common
    gaps: float = 0.0  # the share of rows that are missing at random
    trend: float = 0.0  # in log demand, a year
    turnover: bool = False  # the last product is launched, and the one before it is delisted

    def shocks(self, random: np.random.Generator, markets: int, products: int) -> Floats:
        """Draw demand shocks of variance one, (markets, weeks, products)."""
        drawn = np.sqrt(1 - self.shared) * random.normal(size=(markets, WEEKS, products))
        drawn += np.sqrt(self.shared) * random.normal(size=(WEEKS, products))
        for week in range(1, WEEKS):
            drawn[:, week] *= np.sqrt(1 - self.persistence**2)
            drawn[:, week] += self.persistence * drawn[:, week - 1]
        return drawn

    def growth(self) -> Floats:
        """Return the trend in log demand, about its mean, (weeks, 1)."""
        return self.trend * (np.arange(WEEKS)[:, None] - (WEEKS - 1) / 2) / 52

    def on_shelf(self, products: int) -> np.ndarray:
        """Mark when each product is sold, (weeks, products)."""
        sold = np.ones((WEEKS, products), bool)
        if self.turnover:
            sold[: WEEKS // 5, -1] = sold[-WEEKS // 5 :, -2] = False
        return sold

    def recorded(self, random: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
        """Lose some rows at random."""
        return rows[random.random(len(rows)) >= self.gaps]


DESIGNS = {
    "clean": Faults(),
    "lasting, shared shocks": Faults(persistence=0.7, shared=0.3),
    "5% gaps": Faults(gaps=0.05),
    "trend": Faults(trend=0.15),
    "launch and delisting": Faults(turnover=True),
    "all of them": Faults(persistence=0.7, shared=0.3, gaps=0.05, trend=0.15, turnover=True),
}

# Given the faults and a seed: a fit, and own elasticities as ``truth`` beside their keys.
Trial = Callable[[Faults, int], tuple[Any, pd.DataFrame]]


def robustness(
    model: str,
    trial: Trial,
    panels: int,
    causes: Mapping[str, Collection[str]],
    designs: Mapping[str, Faults] = DESIGNS,
) -> Table:
    """Score a model's own elasticities in each design, by driver and horizon.

    ``causes`` gives, for each design, the diagnostics that name its fault. On clean data, ``named``
    is the share of panels in which the most frequent of all those was raised.
    """
    every_cause = {check for checks in causes.values() for check in checks}
    scores = {}
    for design, faults in designs.items():
        tables, raised = [], []
        for seed in range(panels):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ec.ConvergenceWarning)
                fit, truth = trial(faults, seed)
            own = fit.elasticities().query("product == with_respect_to")
            tables.append(truth.merge(own).dropna(subset="estimate"))
            raised.append(set(fit.diagnostics.query("status != 'ok'").index))
        if clean := faults == Faults():
            named = max((np.mean([c in found for found in raised]) for c in every_cause), default=0)
        else:
            named = np.mean([not found.isdisjoint(causes.get(design, ())) for found in raised])
        rows = _scores(pd.concat(tables)).assign(named=named)
        right = (rows["bias"].abs() <= MOST_BIAS) & rows["coverage"].between(*COVERAGE)
        met = right & (named < MOST_FALSE_ALARMS) if clean else right | (named > 0.5)
        scores[design] = rows.assign(met=met)
    rows = pd.concat(scores, names=["design"])
    target = (
        f"within {MOST_BIAS:.0%} on average and {COVERAGE[0]:.0%} to {COVERAGE[1]:.0%} covered, or "
        f"the cause named in most panels; named in under {MOST_FALSE_ALARMS:.0%} of clean ones"
    )
    title = f"{model} on rough data: {panels} simulated panels a design"
    return Table(title, rows, target, bool(rows["met"].all()))


def _scores(table: pd.DataFrame) -> pd.DataFrame:
    table = table.assign(coverage=table["truth"].between(table["lower"], table["upper"]))
    means = table.groupby(["driver", "horizon"])[["truth", "estimate", "coverage"]].mean()
    return means.assign(bias=means["estimate"] / means["truth"] - 1)[["truth", "bias", "coverage"]]
