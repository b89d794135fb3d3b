"""Sum stores to regions and weeks to longer periods, and measure weighted distribution."""

from dataclasses import replace
from datetime import date
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Integers
from endcap.data.calendar import WEEKDAYS, Calendar, closed_weekdays
from endcap.data.parse.column_names import ATTRIBUTES, in_order
from endcap.data.parse.labels import as_text, parse_labels
from endcap.errors import DataError, SpecificationError, check_choice, check_count, counted, listing

Length: TypeAlias = int | Literal["month", "quarter"]

_MONTHS = {"month": 1, "quarter": 3}
_KEYS = ["region", "product", "block"]
_SUMMED = ("market", "product", "period", "units", "price", "revenue", "traffic", "distribution")
_PER_UNIT = ("regular_price", "cost")
_LONGEST_HOLIDAY = 3  # open days in a row; more days without a row are taken for missing data


def aggregate(
    frame: pd.DataFrame, calendar: Calendar, by: str | None, periods: Length, weights: str | None
) -> tuple[pd.DataFrame, Calendar, list[str]]:
    """Return the summed table, its calendar and its notes."""
    _check_options(frame, by, weights)
    positions = calendar.index(frame["period"])
    longer, blocks, lengths = _longer_periods(calendar, positions, periods)
    # The user's other columns stay in `frame`, where they cannot clash with these names.
    stores = frame[["market", "product", "units", "revenue"]].assign(
        region="all" if by is None else as_text(parse_labels(frame[by])),
        position=positions,
        block=blocks,
        length=lengths,
        weight=frame["revenue" if weights is None else weights],
    )
    notes: list[str] = []
    stores = _usable(stores, {"region": by, "weight": weights}, calendar, longer, notes)
    frame = frame.loc[stores.index]

    in_store = stores.groupby(["region", "block", "market"])["weight"]
    how: Literal["sum", "mean"] = "sum" if weights is None else "mean"
    turnover, stores["weight"] = in_store.agg(how), in_store.transform(how)
    keys = [stores[key] for key in _KEYS]
    table = stores.groupby(_KEYS)[["units", "revenue"]].sum()
    paid = (table["revenue"] / table["units"]).where(lambda price: (price > 0) & (price < np.inf))
    table["price"] = paid.fillna(frame["price"].groupby(keys).mean())
    table["distribution"] = _distribution(stores, frame, turnover)
    if "traffic" in frame:
        visits = frame["traffic"].groupby(
            [stores[k] for k in ("region", "block", "market", "position")]
        )
        table = table.join(visits.max().groupby(["region", "block"]).sum(min_count=1))
    others = _other_columns(
        frame.drop(columns=frame.columns.intersection([*_SUMMED])), stores, notes
    )

    table = table.reset_index()
    table = table.assign(period=longer.periods(table.pop("block")), market=table.pop("region"))
    table = table.astype({"market": frame["market"].dtype}).join(others.reset_index(drop=True))
    if stores["length"].nunique() > 1:
        table["periods_summed"] = stores.groupby(_KEYS)["length"].first().to_numpy(float)
        advice = " Make that a covariate, or sum a fixed number of periods." * (not longer.uneven)
        notes.append(
            f"Each {periods} sums {stores['length'].min()} to {stores['length'].max()} periods, as "
            f"'periods_summed' says.{advice}"
        )
    span = "" if periods == 1 else f", by {periods}{'' if periods in _MONTHS else ' periods'}"
    notes.append(
        f"Summed {counted(stores['market'].nunique(), 'market')} to {table['market'].nunique()}"
        f"{span}, weighing distribution by {weights or 'revenue'}."
    )
    return table[in_order(table.columns)], longer, notes


def _check_options(frame: pd.DataFrame, by: str | None, weights: str | None) -> None:
    if frame.duplicated(["market", "product", "period"]).any():
        raise DataError(
            "These sales are split by the column 'promotion'. Aggregate the stores' own rows."
        )
    if absent := [name for name in (by, weights) if name is not None and name not in frame]:
        raise SpecificationError(
            f"There is no column {absent[0]!r} to aggregate with. "
            f"The sales have {listing(frame.columns, 25)}."
        )
    if weights is not None:
        sizes = frame[weights]
        if not pd.api.types.is_numeric_dtype(sizes) or ((sizes < 0) | np.isinf(sizes)).any():
            raise DataError(f"Column {weights!r} must hold the stores' sizes, none below zero.")


def _longer_periods(
    calendar: Calendar, positions: Integers, periods: Length
) -> tuple[Calendar, Integers, Integers]:
    """Return the new calendar, each row's place on it, and how many old periods that place has."""
    start = int(positions.min())
    if not isinstance(periods, str):
        count, first = check_count("periods", periods, 1), calendar.periods([start])[0]
        if count == 1:
            return calendar, positions, np.ones_like(positions)
        first = int(first) if calendar.unit == "number" else first.date()
        fiscal = calendar.fiscal and calendar.fiscal.counted_from(start * calendar.step)
        longer = replace(
            calendar, first=first, step=calendar.step * count, closed=(), fiscal=fiscal
        )
        return longer, (positions - start) // count, np.full_like(positions, count)

    check_choice("periods", periods, _MONTHS)
    step = _MONTHS[periods]
    if calendar.fiscal:
        raise SpecificationError(
            f"Fiscal periods do not lie within calendar {periods}s. Give a number of periods, "
            "such as periods=3."
        )
    if calendar.unit == "number" or calendar.per_year < 12 / step:
        raise SpecificationError(
            f"periods={periods!r} needs dates at most a {periods} apart, but the sales are in "
            f"{calendar}. Give a number of periods, such as periods=4."
        )
    margin = int(calendar.per_year / 4) + 2  # reaches past both ends of a quarter
    dates = calendar.periods(np.arange(start - margin, positions.max() + margin)).to_numpy()
    codes = dates.astype("datetime64[M]").astype(np.int64) // step
    own = codes[positions - start + margin]
    year, month = divmod(int(own.min()) * step, 12)
    weekly = (calendar.unit, calendar.step) == ("day", 7)
    weekday = int(calendar.weekdays(positions[:1])[0]) if weekly else calendar.week_dated
    longer = Calendar(date(1970 + year, 1 + month, 1), step, "month", week_dated=weekday)
    return longer, own - own.min(), np.bincount(codes - codes[0])[own - codes[0]]


def _usable(
    stores: pd.DataFrame,
    names: dict[str, str | None],
    calendar: Calendar,
    longer: Calendar,
    notes: list[str],
) -> pd.DataFrame:
    """Leave out rows that cannot be summed, and longer periods that a region has only in part."""
    for name in ("region", "units", "revenue", "weight"):
        if missing := int(stores[name].isna().sum()):
            lacking = names.get(name, name)
            notes.append(f"Left out {counted(missing, 'store row')} with no value for {lacking}.")
            stores = stores[stores[name].notna()]
    covered = stores.groupby(["region", "block"])["position"].transform("nunique")
    if calendar.daily and (covered < stores["length"]).any():
        covered += _closed_days(stores, calendar, longer, notes)
    partial = covered < stores["length"]
    if partial.any():
        count = len(stores.loc[partial, ["region", "block"]].drop_duplicates())
        notes.append(
            f"Left out {counted(int(partial.sum()), 'store row')} in "
            f"{counted(count, 'longer period')} that a region has only in part."
        )
    if partial.all():
        raise DataError(" ".join(["No store row is left to sum.", *notes]))
    return stores[~partial].copy()


def _closed_days(
    stores: pd.DataFrame, calendar: Calendar, longer: Calendar, notes: list[str]
) -> Integers:
    """Count, for each row, the days of its longer period on which its region was closed."""
    margin = int(stores["length"].max())
    days = np.arange(stores["position"].min() - margin, stores["position"].max() + margin)
    starts = np.arange(stores["block"].min() - 2, stores["block"].max() + 3)
    blocks = longer.periods(starts).searchsorted(calendar.periods(days), "right") - 1 + starts[0]
    weekdays, counts = calendar.weekdays(days), np.zeros(len(stores), np.int64)
    weekly, holidays = set[int](), set[int]()
    for rows in stores.groupby("region").indices.values():
        present = np.isin(days, stores["position"].to_numpy()[rows])
        shut = closed_weekdays(weekdays[present])
        usual = ~np.isin(weekdays, shut)
        spell = np.cumsum(present)
        brief = np.bincount(spell, usual & ~present)[spell] <= _LONGEST_HOLIDAY
        holiday = usual & ~present & brief & (spell > 0) & (spell < spell[-1])
        closed = np.bincount(blocks - blocks[0], holiday | (~usual & ~present)).astype(np.int64)
        counts[rows] = closed[stores["block"].to_numpy()[rows] - blocks[0]]
        weekly, holidays = weekly.union(shut), holidays.union(days[holiday].tolist())
    names = [f"{WEEKDAYS[day]}s" for day in sorted(weekly)]
    if names := [*names, *calendar.periods(sorted(holidays)).astype(str)]:
        notes.append(f"Took shops as closed where a region has no row, on {listing(names, 10)}.")
    return counts


def _distribution(stores: pd.DataFrame, frame: pd.DataFrame, turnover: pd.Series) -> pd.Series:
    """Divide the turnover of the stores that sold a product by that of all that were open."""
    reach = stores["weight"] * (stores["units"] > 0)
    by_store = [stores[key] for key in (*_KEYS, "market")]
    if "distribution" in frame:  # These markets are regions already, and have only a share.
        shares = frame["distribution"].groupby(by_store).mean()
        covered = (reach.groupby(by_store).max() * shares).groupby(_KEYS).sum()
        covered = covered.mask(shares.isna().groupby(_KEYS).any())
    else:
        covered = reach.groupby(by_store).max().groupby(_KEYS).sum()
    whole = turnover.groupby(["region", "block"]).sum()
    ratio: pd.Series = covered / whole.reindex(covered.droplevel("product").index).to_numpy()
    return ratio.mask(covered == 0, 0.0).round(12).clip(upper=1)


def _other_columns(frame: pd.DataFrame, stores: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Keep what is the same within each new row, and average the other numbers."""
    groups = stores.groupby(_KEYS).ngroup()
    columns, averaged, dropped = {}, [], []
    for name, column in frame.items():
        grouped = column.groupby(groups)
        if pd.api.types.is_numeric_dtype(column) and name not in ATTRIBUTES:
            values, weight = (
                column.astype(float),
                stores["units" if name in _PER_UNIT else "weight"],
            )
            total = weight.where(values.notna()).groupby(groups).sum()
            plain, differs = values.groupby(groups).mean(), grouped.max() > grouped.min()
            mean = ((values * weight).groupby(groups).sum() / total).fillna(plain)
            columns[name] = mean.where(differs.fillna(False), values.groupby(groups).first())
            averaged += [name] if differs.any() and name not in _PER_UNIT else []
        elif name in ATTRIBUTES or (grouped.nunique() <= 1).all():
            columns[name] = grouped.first()
        else:
            dropped.append(name)
    if averaged:
        notes.append(f"Averaged {listing(averaged, 12)}, weighing the stores by their size.")
    if dropped:
        notes.append(f"Left out the columns that differ within a sum: {listing(dropped, 12)}.")
    return pd.DataFrame(columns, pd.RangeIndex(groups.max() + 1))
