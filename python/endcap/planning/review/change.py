"""Splits the change in sales between two spans among its causes."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.attribution import LASTING_CAUSES, PASSING_CAUSES, Grid, Rows, ratio
from endcap.core.forecaster import Forecaster, Plannable, forecaster_of
from endcap.errors import DataError, SpecificationError, check_choice, counted
from endcap.planning.review.counterfactuals import attribution_of
from endcap.planning.review.explanation import CAUSES, ChangeExplanation
from endcap.planning.review.trust import evidence_of, trust_notes

Span: TypeAlias = Sequence[int | str | date]
Measure: TypeAlias = Literal["units", "revenue"]

_MUCH = 0.1


def explain_change(
    fit: Plannable, before: Span, after: Span, *, measure: Measure = "units"
) -> ChangeExplanation:
    """Say why sales changed from one span of the history to another.

    Parameters
    ----------
    fit : fitted scanner model
        It must have been fitted to both spans.
    before, after : pair of periods
        The first and the last period of each span. A date stands for the first period on or after
        it at the start of a span, and for the last on or before it at the end.
    measure : {"units", "revenue"}
        What to explain.

    Returns
    -------
    ChangeExplanation
        Its causes add up exactly to the change, for each product and in total.

    Examples
    --------
    >>> sales = ec.datasets.simulate_retailer(products=20, markets=6, periods=80).sales
    >>> fit = ec.AssortmentModel(sales).fit()
    >>> why = ec.explain_change(fit, ("2023-01-01", "2023-03-31"), ("2024-01-01", "2024-03-24"))
    >>> round(why.causes.sum()) == round(why.after - why.before)
    True
    """
    forecaster = forecaster_of(fit)
    check_choice("measure", measure, get_args(Measure))
    past = attribution_of(forecaster)
    grid = past.grid
    spans = [_span(name, s, grid, forecaster) for name, s in (("before", before), ("after", after))]
    if spans[0].stop > spans[1].start:
        raise SpecificationError(
            f"The span before ({_describe(spans[0], grid)}) must end before the span after "
            f"({_describe(spans[1], grid)}) starts. Swap them, or shorten one."
        )
    side = np.full(grid.length, -1)
    side[spans[0]], side[spans[1]] = 0, 1

    trading = np.zeros((len(grid.markets), grid.length), bool)
    first, last = np.full(len(grid.products), grid.length), np.zeros(len(grid.products), np.int64)
    found = []
    for rows in past.causes():
        trading[rows.market, rows.time] = True
        np.minimum.at(first, rows.product, rows.time)
        np.maximum.at(last, rows.product, rows.time)
        found.append(_by_series(rows, side[rows.time], measure))
    series = {name: np.concatenate([part[name] for part in found], -1) for name in found[0]}

    lengths = [int(trading[:, span].any(axis=0).sum()) for span in spans]
    if not all(lengths):
        empty = _describe(spans[lengths.index(0)], grid)
        raise DataError(f"The fit has no sales in {empty}. Choose another span.")
    table = _by_product(series, trading, spans, lengths, first, last)
    table = grid.products.drop(columns="unit").dropna(axis=1, how="all").join(table)
    evidence = evidence_of(forecaster, grid, lambda _: True)
    table = table.assign(evidence=evidence.array)[(table["before"] > 0) | (table["after"] > 0)]
    facts = {
        name: f"{_describe(span, grid)}, {counted(length, 'period')}"
        for name, span, length in zip(("Before", "After"), spans, lengths, strict=True)
    }
    notes = [*trust_notes(forecaster, evidence[table["product"]]), *past.notes]
    unexplained, size = (abs(table[name].sum()) for name in ("unexplained", "before"))
    if unexplained > max(_MUCH * size, abs(table["change"].sum())):
        notes.append(
            f"The unexplained part is {unexplained / size:.0%} of the sales before. Demand moved "
            "for reasons that the data lack, or the model overstates the causes that offset it."
        )
    return ChangeExplanation(forecaster, table.reset_index(drop=True), measure, facts, notes)


def _span(name: str, given: Span, grid: Grid, fit: Forecaster) -> range:
    """Return the places on the grid of the periods from one label to another."""
    whole = _describe(range(grid.length), grid)
    if (
        isinstance(given, str)
        or not isinstance(given, Sequence | pd.Index | np.ndarray)
        or len(given) != 2
    ):
        raise SpecificationError(
            f"{name} must be a pair, its first and last period, not {given!r}."
        )
    labels = fit.reader.periods(list(given), None)
    if any(isinstance(label, date) == (grid.calendar.unit == "number") for label in labels):
        raise DataError(f"Give {name} as two periods like the sales', which run from {whole}.")
    outside = grid.calendar.periods(grid.start + np.array([-1, grid.length]))
    if not all(outside[0] < label < outside[1] for label in labels):
        raise DataError(
            f"The span {name}, {given[0]} to {given[1]}, reaches outside the fitted sales, which "
            f"run from {whole}. Choose periods among those."
        )
    span = range(
        grid.periods.searchsorted(labels[0]), grid.periods.searchsorted(labels[1], "right")
    )
    if not span:
        raise SpecificationError(
            f"The span {name}, {given[0]} to {given[1]}, holds no period. Give its first period, "
            "and then its last."
        )
    return span


def _describe(span: range, grid: Grid) -> str:
    return " to ".join(dict.fromkeys(grid.periods[[span[0], span[-1]]].astype(str)))


def _by_series(rows: Rows, side: Integers, measure: Measure) -> dict[str, np.ndarray]:
    """Sum each cause's part in each series' sales, in the span before and after: each (2, N).

    A row's mean is a series' ``level``, moved first by the lasting causes and then by the passing
    ones. Each move is shared among its causes in proportion to their logs. The passing ones take
    their share of what was really sold, so that a promotion that flopped counts as small.
    """
    kept = (side >= 0) & (rows.expected > 0)
    keys = (rows.product * len(rows.grid.markets) + rows.market)[side >= 0]
    keys, everywhere = np.unique(keys, return_inverse=True)
    series, count = everywhere[kept[side >= 0]], len(keys)
    sold, expected = rows.columns["units"], rows.expected[kept]
    effects = {name: rows.effects[name][kept].astype(float) for name in rows.effects}
    if measure == "revenue":
        price, regular = rows.columns["price"], rows.columns["regular_price"]
        sold, expected = sold * price, expected * price[kept]
        effects["regular_price"] += np.log(regular[kept])
        effects["discounts"] += np.log(price / regular)[kept]

    def by_span(values: Floats | None, chosen: Flags = kept, owners: Integers = series) -> Floats:
        sums = np.bincount(side[chosen] * count + owners, values, 2 * count)
        return sums.astype(float).reshape(2, count)

    periods = by_span(None)

    def mean(values: Floats) -> Floats:
        return ratio(by_span(values).sum(axis=0), periods.sum(axis=0))

    found = {"sold": by_span(sold[side >= 0], side >= 0, everywhere), "periods": periods}
    passing = {name: effects[name] for name in PASSING_CAUSES if name in effects}
    lasting = {n: effects[n] - mean(effects[n])[series] for n in LASTING_CAUSES if n in effects}
    plain = expected * np.exp(-np.asarray(sum(passing.values())))
    for causes, moved in ((passing, sold[kept]), (lasting, plain)):
        move = np.asarray(sum(causes.values()))
        unmoved = moved * np.exp(-move)
        slope = unmoved * np.divide(np.expm1(move), move, out=np.ones(len(move)), where=move != 0)
        found |= {name: by_span(slope * values) for name, values in causes.items()}
    product, market = np.divmod(keys, len(rows.grid.markets))
    return found | {"level": mean(unmoved), "product": product, "market": market}


def _by_product(
    series: dict[str, np.ndarray],
    trading: Flags,
    spans: list[range],
    lengths: list[int],
    first: Integers,
    last: Integers,
) -> pd.DataFrame:
    """Set the span after against one as long that sold as the span before did."""
    product, market, scale = series["product"], series["market"], lengths[1] / lengths[0]
    traded = np.pad(trading.cumsum(axis=1), ((0, 0), (1, 0)))

    def total(values: Floats) -> Floats:
        return np.bincount(product, values, len(first)).astype(float)

    def change(values: Floats) -> Floats:
        return total(values[1] - scale * values[0])

    def open_between(start: Integers | int, stop: Integers | int) -> Floats:
        """Count the periods of each span, within these limits, in which each market traded."""
        ends = ([np.clip(end, s.start, s.stop) for end in (start, stop)] for s in spans)
        return np.array([traded[market, b] - traded[market, a] for a, b in ends], float)

    length = trading.shape[1]
    opened = open_between(0, length)
    early, late = open_between(0, first[product]), open_between(last[product] + 1, length)
    missed = {
        "markets": np.array(lengths)[:, None] - opened,
        "launches": early,
        "delistings": late,
        "distribution": opened - early - late - series["periods"],
    }
    parts = {name: np.zeros(len(first)) for name in CAUSES}
    for name in (*LASTING_CAUSES, *PASSING_CAUSES):
        if name in series:
            parts["rivals" if name.startswith("rival") else name] += change(series[name])
    for name, periods in missed.items():
        parts[name] -= change(series["level"] * periods)

    before, after = (total(values) for values in series["sold"])
    # All the sales of a product that only one span had are due to its coming or going.
    for name, whole in (
        ("launches", first >= spans[0].stop),
        ("delistings", last < spans[1].start),
    ):
        for values in parts.values():
            values[whole] = 0
        parts[name][whole] = (after - scale * before)[whole]
    parts["length"] = (scale - 1) * before
    parts["unexplained"] = after - before - sum(parts.values())
    return pd.DataFrame({"before": before, "after": after, "change": after - before} | parts) + 0
