"""The events' units and money, and the errors of both."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.attribution import Attribution, Errors, Grid, by_event, delayed, owners_of, ratio
from endcap.core.inputs import SUPPORT
from endcap.planning.review.baseline import weighed_baseline
from endcap.planning.review.totals import Totals

_DRAWS = 200
# With no more of a discount or fee than this share of its revenue, a return would mean nothing.
NEGLIGIBLE = 0.01


@dataclass(frozen=True, eq=False)
class Ledger:
    """E events, by product and date."""

    owners: Integers  # each one's product
    labels: pd.DataFrame  # when and where it ran, and how it was promoted
    amounts: pd.DataFrame  # all that can be summed over events
    errors: Errors
    # By kind of units, as in `Errors`, what one of them is worth, (3, E): at the regular price,
    # and in margin.
    prices: Floats
    margins: Floats
    parts: dict[str, Floats]  # the units and the parts that add up to them, each (J, T)

    @classmethod
    def of(cls, past: Attribution, totals: Totals, events: Integers, fees: Floats) -> Self:
        """Gather the periods into events, and charge each with the losses that it caused."""
        grid, inside, owners = past.grid, events >= 0, owners_of(events)
        count = len(owners)

        def total(table: Floats) -> Floats:
            return by_event(events, table, count)

        baseline, weight, error = weighed_baseline(totals, grid.calendar.per_year)
        # The baseline in units, at regular prices and in margin; and the same for what is lost.
        worth = baseline * np.array([np.ones(grid.shape), totals.regular_price, _margins(totals)])
        later, dip, within = np.zeros((len(worth), count)), *np.zeros((2, *grid.shape))
        for lag, shares in enumerate(past.dips(), 1):
            source = delayed(events, lag, -1)
            same = inside & (source == events)
            dip, within = dip + shares, within + shares * same
            cells = (source >= 0) & ~same
            later += [np.bincount(source[cells], (shares * v)[cells], count) for v in worth]
        # An event's dip in its own later periods is part of what it did there.
        without = np.array([total(values * (1 + within)) for values in worth])
        taken = np.array([total(past.taken(values)) for values in worth])

        sold = {
            name: total(getattr(totals, name)) for name in ("units", "revenue", "discount_cost")
        }
        paid, lost = total(fees), without + later + taken
        amounts = sold | {
            "baseline_units": without[0],
            "incremental_units": sold["units"] - without[0],
            "later_units": later[0],
            "cannibalised_units": taken[0],
            "fees": paid,
            "net_value": sold["revenue"] + sold["discount_cost"] - lost[1],
            "net_margin": total(totals.margin) - lost[2] - paid,
        }
        for name in past.unestimated:
            amounts[f"{name}_units"] = np.full(count, np.nan)

        errors = past.errors(events, baseline, _DRAWS)
        # Chance decides how many of the buyers would have come anyway.
        counting = grid.products["unit"].to_numpy()[owners] * np.abs(amounts["incremental_units"])
        spread = np.sqrt(total(error) ** 2 + counting).astype(np.float32)
        own = np.random.default_rng(0).standard_normal(errors.incremental.shape, np.float32)
        own *= spread[:, None]
        modelled = 1 - ratio(total(weight * baseline), total(baseline))
        own += modelled[:, None].astype(np.float32) * errors.incremental
        each = np.array([ratio(without[k], without[0]) for k in (1, 2)])
        # What others lost is worth its own mean price, unless gains and losses nearly cancel.
        theirs = np.where(taken[0] > NEGLIGIBLE * without[0], ratio(taken[1:], taken[0]), each)
        prices, margins = np.stack([each, each, theirs], axis=1)

        gain = totals.units - baseline * (1 + within)
        parts = {
            "events": gain * inside,
            "scattered": gain * ~inside,
            "dip": 0 - baseline * (dip - within),
            "rivals": 0 - baseline * past.lost_to_rivals(),
        }
        return cls(
            owners,
            _labels(grid, totals, events, count),
            pd.DataFrame(amounts),
            errors._replace(incremental=np.asarray(own)),
            prices,
            margins,
            {"units": totals.units, "base": totals.units - sum(parts.values())} | parts,
        )


def _margins(totals: Totals) -> Floats:
    """Return the margins at regular prices, with the average rate for those that are unknown."""
    margins = totals.regular_price - totals.cost
    weights = totals.usual * np.isfinite(margins)
    value = np.vdot(weights, totals.regular_price)
    rate = np.vdot(weights, np.nan_to_num(margins)) / value if value else 0
    return np.where(np.isnan(margins), rate * totals.regular_price, margins)


def _labels(grid: Grid, totals: Totals, events: Integers, count: int) -> pd.DataFrame:
    inside = events >= 0
    lengths, times = np.bincount(events[inside]), np.nonzero(inside)[1]
    firsts = lengths.cumsum() - lengths

    def most(table: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(table[inside], firsts)

    def mean(table: Floats, weights: Floats) -> Floats:
        return ratio(by_event(events, table * weights, count), by_event(events, weights, count))

    feature, display = (most(totals.supported(name)) for name in SUPPORT)
    kinds = pd.array(["none", "feature", "display", "feature_display"], "str")
    columns = {
        "start": grid.periods[times[firsts]],
        "end": grid.periods[times[firsts] + lengths - 1],
        "periods": lengths,
        "markets": most(totals.markets).astype(np.int64),
        "reach": mean(totals.reach, totals.usual),
        "depth": mean(totals.depth, totals.lifted * totals.reach),
        "support": kinds.take(feature + 2 * display),
    }
    return pd.DataFrame(columns)
