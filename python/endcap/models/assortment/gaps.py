"""Fills a series' gaps with zeros, and with the prices and support that went with them."""

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.core.inputs import SUPPORT
from endcap.data.prepare.lasting_price import carried, reach_of, step_levels
from endcap.data.prepare.regular_price import DEFAULT_SMOOTHING
from endcap.errors import counted
from endcap.models.assortment.series import FILLED, RECORDED, UNPRICED, SalesSeries
from endcap.models.assortment.zeros import Zeros

# A smaller discount, or share of stores with support, is none.
_PROMOTED = 0.02

_NOTES = (
    "Counted {} as zero sales, at the prices and support of the other markets. Pass zeros='ignore' "
    "if they are lost records.",
    "Found no price for {} of zero sales. Those products' effects come from how much they sold in "
    "their other periods, allowing for the ones that went unseen.",
    "Left out {} without sales as stock-outs or lost records, since those products sell too fast "
    "for that. Pass zeros='fill' to count them as zeros.",
    "Left out {} of periods in which a whole market sold nothing.",
    "Took {} for lost records rather than zero sales. Pass zeros='fill' to count them as zeros.",
)
_NOUNS = ("absent row", "period", "row", "row", "absent row")


def fill_gaps(sales: SalesSeries, trading: Flags, longest_runs: Floats, zeros: Zeros) -> list[str]:
    """Complete the columns in place, and count what was done."""
    counts = np.zeros(len(_NOTES), int)
    for part, series, _ in sales.parts():
        left_out = _settle_zeros(part, trading, longest_runs[series], zeros)
        _complete(part)
        zero = part.columns["units"] == 0
        filled = (np.count_nonzero(zero & (part.sources == kind)) for kind in (FILLED, UNPRICED))
        counts += [*filled, *left_out]
    found = zip(_NOTES, _NOUNS, counts.tolist(), strict=True)
    return [note.format(counted(count, noun)) for note, noun, count in found if count]


def _settle_zeros(part: SalesSeries, trading: Flags, longest: Floats, zeros: Zeros) -> list[int]:
    """Set each row without sales to zero or NaN. Count the implausible, closed and ignored ones."""
    units, absent = part.columns["units"], part.sources != RECORDED
    rows = np.flatnonzero((units == 0) | (absent & (zeros != "ignore")))
    series = np.searchsorted(part.offsets, rows, "right") - 1
    times = rows - part.offsets[series] + part.first[series]
    shut = ~trading[part.market[series], times]
    runs = np.cumsum((np.diff(rows, prepend=-2) > 1) | (np.diff(series, prepend=-1) > 0))
    too_long = ~shut & (np.bincount(runs, ~shut)[runs] > longest[series]) & (zeros != "fill")
    units[rows] = np.where(shut | too_long, np.nan, 0)
    return [int(too_long.sum()), int(shut.sum()), int(absent.sum()) * (zeros == "ignore")]


def _complete(part: SalesSeries) -> None:
    columns, owners = part.columns, part.owners()
    price, regular, stocked = columns["price"], columns["regular_price"], part.stocked
    price[price <= 0] = np.nan
    regular[regular <= 0] = np.nan
    regular[:] = carried(regular, owners)
    if (unknown := np.isnan(regular)).any():
        reach = reach_of(DEFAULT_SMOOTHING, part.calendar.per_year)
        np.copyto(regular, step_levels(price, owners, reach), where=unknown)

    unpriced = np.isnan(price)
    gaps, known = np.flatnonzero(unpriced), stocked & ~unpriced
    others = part.by_period(known).ravel()

    def elsewhere(values: Floats, rows: np.ndarray) -> Floats:
        """Return what most of the product's other markets had, or zero off the shelf.

        Their mean would pair one market's own promotion with everyone else's zeros.
        """
        if not len(rows):
            return np.zeros(0)
        on = known & (values > _PROMOTED)
        sums, counts = (part.by_period(v).ravel() for v in (np.where(on, values, 0), on))
        usual = sums / counts.clip(min=1) * (2 * counts >= others)
        return np.asarray(stocked[rows] * usual[part.cells[rows]])

    price[gaps] = regular[gaps] * (1 - elsewhere(1 - price / regular, gaps))
    part.sources[gaps[stocked[gaps] & (others[part.cells[gaps]] == 0)]] = UNPRICED
    for name, values in columns.items():
        if name in SUPPORT:
            rows = np.flatnonzero(np.isnan(values))
            values[rows] = elsewhere(values, rows)
        elif name not in ("units", "price", "regular_price"):
            values[:] = carried(values, owners)
