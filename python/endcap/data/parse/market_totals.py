"""Find the markets that sum others, under whatever name, and those that may overlap."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Floats, Integers
from endcap.data.parse.header_words import senses, words
from endcap.data.parse.market_overlaps import nested_markets
from endcap.data.raw_table import Table
from endcap.errors import listing

_NAMED = re.compile(r"(sub)?total\w*|totaux|all|national|nationwide|overall|gesamt\w*|summe|todos")
# A total may differ from its parts by rounding and revisions, or cover a few outlets more.
_LOWEST, _HIGHEST = 0.95, 1.15
# A total shares its parts' own ups and downs. Another market that happens to be of that size is
# further from their sum than they are from one another, so this ratio is over 1 for it.
_NOISE_RATIO = 0.4
_FEWEST_CELLS, _SAMPLED_CELLS, _MOST_MARKETS = 12, 300, 300


def drop_market_totals(table: Table, *, keep: bool) -> None:
    """Leave out each market that sums others, and query those that seem to lie within another."""
    if "market" not in table.frame or len(labels := table.frame["market"].cat.categories) < 2:
        return
    units = _sample(table.frame)
    totals = _find_totals(units) if len(units) >= _FEWEST_CELLS else {}
    codes = table.frame["market"].cat.codes.to_numpy()
    if totals:
        sums = np.bincount(codes, table.frame["units"].fillna(0), len(labels))
        totals = {m: parts for m, parts in totals.items() if _near(sums[m], sums[parts].sum())}
    queries = _queries(units, totals, labels)
    # Stores do not overlap, however much those of one price zone move together.
    if not (totals or queries or _are_stores(table.header("market"), labels)):
        queries = _overlaps(units, labels)
    for market, parts in totals.items():
        rows = (table.frame["market"] == labels[market]).to_numpy()
        fact = f"market {labels[market]!r}, which sums {listing(map(repr, labels[parts]))}"
        if keep:
            table.note(rows, f"Kept {{rows}} of {fact}")
        else:
            table.leave_out(rows, f"of {fact}")
            table.notes[-1] += " To keep it, pass keep='totals'."
    table.notes += queries


def _sample(frame: pd.DataFrame) -> Floats:
    """Return some products' units, with a row for each period and a column for each market."""
    products, markets = frame["product"].cat, len(frame["market"].cat.categories)
    # Evenly spaced rows favour the products that are in most markets and periods.
    codes = products.codes.to_numpy()
    seen, counts = np.unique(codes[:: 1 + len(codes) // 1009], return_counts=True)
    wanted = max(_SAMPLED_CELLS, 4 * min(markets, _MOST_MARKETS)) * markets
    enough = np.searchsorted(np.sort(counts)[::-1].cumsum() / counts.sum() * len(codes), wanted)
    chosen = np.zeros(len(products.categories), bool)
    chosen[seen[np.argsort(-counts, kind="stable")[: enough + 1]]] = True
    rows = np.flatnonzero(chosen.take(codes))
    cells = codes[rows].astype(np.int64)
    for name in (name for name in ("period", "promotion") if name in frame):
        own, labels = pd.factorize(frame[name].take(rows), sort=True)
        cells = cells * (len(labels) + 1) + own
    cells, distinct = pd.factorize(cells, sort=True)
    units = np.zeros((min(len(distinct), 10 * wanted // markets), markets))
    rows, cells = rows[cells < len(units)], cells[cells < len(units)]
    units[cells, frame["market"].cat.codes.to_numpy()[rows]] = frame["units"].to_numpy()[rows]
    units = np.fmax(units, 0)
    return units[units.any(axis=1)]


def _near(total: Floats | float, parts: Floats | float) -> NDArray[np.bool_]:
    return np.asarray((total >= _LOWEST * parts) & (total <= _HIGHEST * parts))


def _find_totals(units: Floats) -> dict[int, Integers]:
    """Return each total's parts. Small totals go first, so that parts are never totals."""
    scaled = units / np.sqrt(units.sum(axis=1, keepdims=True))
    sizes = units.sum(axis=0)
    order = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 0) :]
    totals: dict[int, Integers] = {}
    while len(order) > 2:
        members = _likely_parts(scaled[:, order])
        near = _near(sizes[order], sizes[order] @ members) & (members.sum(axis=0) > 1)
        trials = [(order[place], order[members[:, place]]) for place in np.flatnonzero(near)]
        if _near(sizes[order[-1]], sizes[order[:-1]].sum()):
            trials.append((order[-1], order[:-1]))
        found = next((trial for trial in trials if _follows(scaled, *trial)), None)
        if found is None:
            break
        totals[int(found[0])], order = np.sort(found[1]), order[order != found[0]]
    return totals


def _likely_parts(units: Floats) -> NDArray[np.bool_]:
    """Mark, in each market's column, the smaller markets that weigh over a half in explaining it.

    One triangular factor gives every market's regression on those before it.
    """
    cells, markets = units.shape
    if markets > min(_MOST_MARKETS, cells):
        return np.zeros((markets, markets), bool)
    gram = units.T @ units
    inverse = np.linalg.inv(np.linalg.cholesky(gram + 1e-9 * np.diag(gram.diagonal())).T)
    return np.triu(-inverse / inverse.diagonal() > 0.5, 1)


def _follows(units: Floats, market: int, parts: Integers) -> bool:
    """Tell whether a market keeps much closer to the sum of some others than they do themselves."""
    rows = units[units[:, market] > 0]
    own, others = rows[:, market], rows[:, parts]
    total = others.sum(axis=1)
    if len(rows) < max(_FEWEST_CELLS, 2 * len(parts) if len(parts) < units.shape[1] - 1 else 0):
        return False
    gap = np.abs(own - total * np.median(own / np.maximum(total, 1e-9)))
    spread = np.linalg.norm(others - np.outer(total, others.sum(axis=0) / total.sum()), axis=1)
    return bool(gap.mean() < _NOISE_RATIO * spread.mean() - 1e-9 * own.mean())


def _queries(units: Floats, totals: dict[int, Integers], labels: pd.Index) -> list[str]:
    """Return notes on markets whose sales may also be in another's."""
    kept = np.setdiff1d(np.flatnonzero(units.any(axis=0)), list(totals))
    names = labels.tolist()
    worded = (m for m in (*kept, *totals) if not names[m].isdecimal())
    named = [m for m in worded if any(map(_NAMED.fullmatch, words(names[m])))]
    notes = []
    for market in np.intersect1d(named, kept).astype(int):
        if inside := [m for m in kept if m != market and _within(units, m, market)]:
            notes.append(
                f"Market {labels[market]!r} is named like a total, and always sells more than "
                f"{listing(map(repr, labels[inside]))}, but is not their sum. If it includes them, "
                f"they are counted twice: {_choice(labels, np.setdiff1d(kept, [market]))}."
            )
    if totals:
        # The largest total is the whole, so whatever is no part of it must lie within a part.
        parts = np.unique(np.concatenate([*totals.values()]))
        whole = max(totals, key=lambda market: units[:, market].sum())
        spare = np.setdiff1d(kept, parts)
        inside = [m for m in spare if any(_within(units, m, part) for part in parts)]
        if inside and (whole in named or len(inside) == len(spare)):
            notes.append(
                f"{labels[whole]!r} adds up without {listing(map(repr, labels[inside]))}, which "
                "may lie within the other markets and so be counted twice. If so, "
                f"{_choice(labels, np.setdiff1d(kept, inside))}."
            )
    return notes


def _are_stores(header: str, labels: pd.Index) -> bool:
    headed = "store" in senses(header) and not header.casefold().startswith(("market", "merc"))
    return headed or all(any(map(str.isdecimal, label)) for label in labels.tolist())


def _overlaps(units: Floats, labels: pd.Index) -> list[str]:
    if not (nested := nested_markets(units)):
        return []
    pairs = listing(f"{labels[inner]!r} in {labels[outer]!r}" for inner, outer in nested.items())
    others = np.setdiff1d(np.arange(len(labels)), list(nested))
    return [
        f"Some markets rise and fall as if they lay within larger ones: {pairs}. If they do, they "
        f"are counted twice: {_choice(labels, others)}."
    ]


def _within(units: Floats, inner: int, outer: int) -> bool:
    both = units[:, outer] > 0
    return bool((units[both, inner] <= units[both, outer]).all())


def _choice(labels: pd.Index, markets: Integers) -> str:
    return (
        f"keep the others with market={labels[markets].tolist() if len(markets) <= 12 else '[...]'}"
    )
