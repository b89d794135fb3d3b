"""Groups of markets that are compared only with each other: given, by price, or matched."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.data.parse.labels import as_label
from endcap.errors import DataError, SpecificationError, listing
from endcap.planning.experiments.randomisation import log_arrangements
from endcap.planning.experiments.totals import Totals

Strata: TypeAlias = "str | Mapping[Any, Any] | pd.Series | None"

_ZONE_PRODUCTS = 20
_ZONE_DISAGREEMENT = 0.25  # the share of prices in which a zone's markets may differ
_AMPLE_ARRANGEMENTS = (
    1_000  # Fewer leave the test too coarse, which costs more than matching gains.
)


def stratum_labels(totals: Totals, strata: Strata, before: range) -> pd.Series:
    """Return each market's stratum; NaN if it has none."""
    if strata is None:
        return pd.Series("all", totals.markets)
    if not isinstance(strata, str):
        given = {as_label(market): label for market, label in dict(strata).items()}
        return pd.Series(given, dtype=object).reindex(totals.markets)
    if strata in totals.rows and strata not in ("place", "time"):
        labels = totals.within(before).groupby("market")[strata]
        if (mixed := labels.nunique() > 1).any():
            raise DataError(
                f"Column {strata!r} has several values in market {listing(mixed.index[mixed])}. "
                "Give strata= a column with one value for each market."
            )
        return labels.first().reindex(totals.markets)
    if strata == "prices":
        return _price_zones(totals, before)
    raise SpecificationError(
        f"The sales have no column {strata!r}. Give strata= one of "
        f"{listing(totals.rows.columns.drop(['place', 'time']), 25)}, or the word prices."
    )


def _price_zones(totals: Totals, before: range) -> pd.Series:
    """Group the markets that mostly charged the same for the best sellers."""
    from scipy.cluster.hierarchy import fcluster, linkage

    rows = totals.within(before)
    best = rows.groupby("product")["units"].sum().nlargest(_ZONE_PRODUCTS).index
    table = rows[rows["product"].isin(best)].pivot(
        index="market", columns=["product", "time"], values="price"
    )
    prices, apart = np.log(table.to_numpy()), []
    if len(prices) < 2:
        return pd.Series("zone 1", totals.markets)
    for number, own in enumerate(prices[:-1], 1):
        gaps = np.abs(prices[number:] - own)
        apart.append(1 - (gaps < 0.005).sum(axis=1) / (gaps >= 0).sum(axis=1).clip(1))
    zones = fcluster(linkage(np.concatenate(apart), "average"), _ZONE_DISAGREEMENT, "distance")
    return pd.Series([f"zone {zone}" for zone in zones], table.index).reindex(totals.markets)


def match(paths: Floats, zones: Integers, share: float) -> tuple[Integers, Floats]:
    """Cut each zone into small blocks of markets whose `paths` are alike.

    Returns each market's block, and an assignment with the right number of test markets in each,
    which is yet to be shuffled. A block has one test market, unless there are few markets.
    """
    members = [np.flatnonzero(zones == zone) for zone in np.unique(zones)]
    tests = [max(1, math.floor(share * len(some) + 1e-9)) for some in members]
    blocks, assignment = np.zeros(len(zones), np.int64), np.zeros(len(zones))
    for per_block in range(1, max(tests) + 1):
        number, assignment[:] = 0, 0
        for some, count in zip(members, tests, strict=True):
            parts = max(1, count // per_block)
            chosen = _even(count, parts)
            sizes = chosen + _even(len(some) - count, parts)
            for block, tested in zip(_gather(paths[some], sizes), chosen, strict=True):
                blocks[some[block]], assignment[some[block[:tested]]] = number, 1
                number += 1
        if log_arrangements(assignment, blocks) >= math.log(_AMPLE_ARRANGEMENTS):
            break
    return blocks, assignment


def _even(total: int, parts: int) -> Integers:
    return np.asarray(total // parts + (np.arange(parts) < total % parts))


def _gather(paths: Floats, sizes: Integers) -> list[Integers]:
    """Give the most unusual market its nearest neighbours, then the next that is left."""
    lengths, free, blocks = (paths**2).sum(axis=1), np.ones(len(paths), bool), []
    oddness = ((paths - paths.mean(axis=0)) ** 2).sum(axis=1)
    for size in sizes:
        anchor = np.argmax(np.where(free, oddness, -1))
        distance = np.where(free, lengths - 2 * paths @ paths[anchor], np.inf)
        blocks.append(np.argsort(distance, kind="stable")[:size])
        free[blocks[-1]] = False
    return blocks
