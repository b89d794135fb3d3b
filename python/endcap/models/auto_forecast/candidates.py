"""The regressions that are blended. Each gives every series a level and slopes, in log units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.inputs import SUPPORT
from endcap.data.calendar import WEEKS_PER_YEAR
from endcap.inference.shrinkage import Layer
from endcap.models.auto_forecast.terms import Rows, Terms

# What a series can estimate alone; a name counts up to its bracket.
_PLAIN_TERMS = ("price", *SUPPORT, "stock", "trend", "weekday", "holiday", "extra_weeks")
_ROUNDS = 4
# Prior standard deviations of an item's slopes about its category's, and of those about zero.
_ITEM_SPREADS = {"price": 0.7, "discount": 0.7, "discount_squared": 0.7, "supported_discount": 0.7}
_SEASON_SPREAD, _OTHER_SPREAD, _CATEGORY_FACTOR = 0.03, 0.25, 3.0
# The share of an error's variance that all of an item's markets have in common.
_SHARED_ERROR = 0.2


class Candidate(NamedTuple):
    """A way to fit. The level forgets half of the past in ``memory`` weeks."""

    memory: float
    shrunk: bool = True
    seasons: bool = True


CANDIDATES = {
    "each series alone": Candidate(np.inf, shrunk=False, seasons=False),
    "shrunk, fixed level": Candidate(np.inf),
    "shrunk, slow level": Candidate(20),
    "shrunk, quick level": Candidate(5),
    "shrunk, quick level, no seasons": Candidate(5, seasons=False),
    "shrunk, latest level": Candidate(1.5),
}


@dataclass(frozen=True, eq=False)
class Equations:
    """``log(units + floor) = level + regressors @ slopes`` for each of S series."""

    levels: Floats  # (S,)
    slopes: Floats  # (S, terms)
    spreads: Floats  # (S,), of the errors

    def __call__(self, rows: Rows) -> Floats:
        """Predict."""
        return np.asarray(
            self.levels[rows.series] + np.vecdot(rows.matrix, self.slopes[rows.series])
        )


def fit_candidates(terms: Terms, frame: pd.DataFrame) -> list[Equations]:
    """Fit them all, in the order of `CANDIDATES`."""
    rows = terms.rows(frame)
    names, times = list(rows.columns), np.unique(rows.time)
    cells = np.searchsorted(times, rows.time), rows.series
    # (periods, series, terms + 2): the regressors, log units, and a one where there is a row.
    grid = np.zeros((len(times), len(terms.series), len(names) + 2))
    logs = np.log(frame["units"].to_numpy() + terms["floor"][rows.series])
    grid[cells] = np.column_stack([rows.matrix, logs, np.ones(len(logs))])
    weeks = np.diff(times, prepend=times[0]) * WEEKS_PER_YEAR / terms.time.periods_per_year
    counts, found, moments_by_memory = grid[..., -1].sum(axis=0), [], {}

    for memory, shrunk, seasons in CANDIDATES.values():
        # Slopes come from the swings about a level that is never quicker than a season.
        slow = max(memory, 10)
        if slow not in moments_by_memory:
            swings = _about_local_means(grid, 0.5 ** (weeks / slow)).transpose(1, 0, 2)
            moments_by_memory[slow] = swings.mT @ swings
        moments = moments_by_memory[slow]
        used = [
            k
            for k, n in enumerate(names)
            if (shrunk or n.partition("[")[0] in _PLAIN_TERMS) and (seasons or "season_" not in n)
        ]
        kept = np.array([*used, -1])
        own = moments[:, kept[:, None], kept]
        slopes = np.zeros((len(counts), len(names)))
        slopes[:, used] = (
            _shrunk(own, counts, terms, [names[k] for k in used]) if shrunk else _alone(own)
        )

        errors = logs - np.vecdot(rows.matrix, slopes[rows.series])
        age = (
            (terms["time"][rows.series] - rows.time) * WEEKS_PER_YEAR / terms.time.periods_per_year
        )
        recency = 0.5 ** (age / memory)
        levels = np.bincount(rows.series, recency * errors) / np.bincount(rows.series, recency)
        found.append(
            Equations(levels, slopes, np.sqrt(_variances(moments, slopes, counts, terms["item"])))
        )
    return found


def _about_local_means(grid: Floats, keep: Floats) -> Floats:
    """Subtract from each series its mean under a two-sided exponential window."""
    if (keep == 1).all():
        sums = grid.sum(axis=0)
    else:
        sums, ahead = grid.copy(), np.zeros(grid.shape[1:])
        for t in range(1, len(grid)):
            sums[t] += keep[t] * sums[t - 1]
        for t in range(len(grid) - 1, 0, -1):
            ahead = keep[t] * (ahead + grid[t])
            sums[t - 1] += ahead
    return np.asarray(
        grid[..., :-1] - sums[..., :-1] * (grid[..., -1:] / sums[..., -1:].clip(min=1e-300))
    )


def _alone(moments: Floats) -> Floats:
    ridge = 1e-3 * np.eye(moments.shape[1] - 1)
    return np.asarray(np.linalg.solve(moments[:, :-1, :-1] + ridge, moments[:, :-1, -1:])[..., 0])


def _variances(moments: Floats, slopes: Floats, counts: Floats, items: Integers) -> Floats:
    """Return the errors' variances, each with ten periods' worth of its item's."""
    weights = np.column_stack([-slopes, np.ones(len(slopes))])
    squares = np.einsum("si,sij,sj->s", weights, moments, weights).clip(min=0)
    pooled = (np.bincount(items, squares) + 0.1) / (np.bincount(items, counts) + 1)
    return np.asarray((squares + 10 * pooled[items]) / (counts + 10))


def _shrunk(moments: Floats, counts: Floats, terms: Terms, names: list[str]) -> Floats:
    """Shrink each series' slopes toward its item's, and each item's toward its category's.

    The spread of the series about their item is estimated by expectation-maximisation.
    """
    items = terms["item"]
    categories = pd.factorize(terms.series.groupby("item")["category"].first())[0]
    spreads = np.array(
        [_SEASON_SPREAD if "season_" in n else _ITEM_SPREADS.get(n, _OTHER_SPREAD) for n in names]
    )
    variances, slopes = (spreads / 3) ** 2, np.zeros((len(counts), len(names)))
    # Markets that share their shocks tell less than their number suggests.
    worth = 1 / (1 + _SHARED_ERROR * (np.bincount(items) - 1))
    for _ in range(_ROUNDS):
        scaled = moments[:, :-1] / _variances(moments, slopes, counts, items)[:, None, None]
        series = Layer(scaled, variances)
        item = Layer(series.evidence(items) * worth[:, None, None], spreads**2)
        category = Layer(item.evidence(categories), (_CATEGORY_FACTOR * spreads) ** 2)
        means = item.means(category.means(np.zeros(len(names)))[categories])[items]
        slopes = series.means(means)
        if len(items) > len(worth):
            variances = ((slopes - means) ** 2 + np.linalg.diagonal(series.covariances)).mean(
                axis=0
            )
    return slopes
