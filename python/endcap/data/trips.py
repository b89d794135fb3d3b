"""Read households' shopping trips."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from endcap.data.layouts import adapt_trips
from endcap.data.panel import SalesPanel
from endcap.data.parse import sales_rows as rows
from endcap.data.parse.column_names import check_mapped_headers, name_columns, require, squash
from endcap.data.parse.column_types import type_labels, type_numbers, type_periods
from endcap.data.parse.labels import as_label, as_text, parse_labels
from endcap.data.parse.numbers import MISSING_WORDS
from endcap.data.raw_table import SINGLE_MARKET, ReadOptions, Table
from endcap.data.sources import Source, open_table
from endcap.data.transactions.baskets import basket_headers, follow_sales
from endcap.data.transactions.days import without_times
from endcap.errors import DataError, SpecificationError, counted, listing

TRIP = ["household", "period", "market", "trip"]

_NAMES = ("household", "trip", "period", "market", "product", "quantity")
# By rank, as for sales. Periods, markets and products go by the same headers as there.
_SPELLINGS = {
    "household": (
        "household",
        "household_id household_key household_code hh hh_id hshd_num panelist panelist_id panid",
        "customer customer_id shopper shopper_id member_id card card_id loyalty_id loyalty_card",
    ),
    "trip": (
        "trip",
        "trip_id trip_code basket basket_id basket_num visit visit_id",
        "transaction transaction_id receipt receipt_id order_id",
    ),
    "quantity": ("quantity", "qty units packs", "quantity_sold units_sold unit_sales"),
}


@dataclass(frozen=True, eq=False, repr=False)
class TripPanel:
    """Households' trips, as `read_trips` returns them.

    Attributes
    ----------
    frame : pandas.DataFrame
        ``household``, ``trip``, ``period``, ``market``, ``product`` and ``quantity``: a row for
        each product of a trip, or one with no product and a quantity of zero.
    notes : list of str
        All that was changed or left out, with counts and example rows.
    """

    frame: pd.DataFrame
    notes: list[str]

    @property
    def households(self) -> list[str]:
        """The households, sorted."""
        return sorted(self.frame["household"].unique())

    def select(self, *, household: str | int | Iterable[str | int]) -> Self:
        """Return a new panel with the trips of some households."""
        several = isinstance(household, Iterable) and not isinstance(household, str)
        labels = set(map(as_label, household if several else [household]))  # type: ignore[arg-type]
        if unknown := labels - set(self.households):
            raise DataError(f"There is no household {listing(map(repr, sorted(unknown)))}.")
        if not labels:
            raise DataError("No household is selected.")
        frame = self.frame[self.frame["household"].isin(labels)].reset_index(drop=True)
        return replace(self, frame=frame, notes=list(self.notes))

    def __repr__(self) -> str:
        trips = self.frame.groupby(TRIP)["product"].count()
        sizes = (
            f"{counted(len(trips), 'trip')} of {counted(len(self.households), 'household')}",
            counted(self.frame["period"].nunique(), "period"),
            f"{(trips > 0).mean():.1%} with a purchase",
        )
        notes = f"\n{counted(len(self.notes), 'note')} in .notes" if self.notes else ""
        return f"TripPanel: {', '.join(sizes)}{notes}"


def read_trips(
    source: Source | TripPanel,
    *,
    columns: Mapping[str, str] | None = None,
    sales: SalesPanel | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> TripPanel:
    """Read and check a table of shopping trips, with those that bought nothing in the category.

    Parameters
    ----------
    source : path, data frame or TripPanel
        As for `read_sales`. It needs a household, a period and a product, which is empty where a
        trip bought none. Without a trip, each row is one; without a quantity, it is one unit.
    columns : mapping, optional
        Endcap's names mapped to yours, as in ``{"household": "card"}``. Usual spellings need none.
    sales : SalesPanel, optional
        What `read_sales` summed from the same receipts, or a selection of it. Each trip then has
        the period and market that its lines were summed to, and buys only those products.
    dayfirst, decimal, encoding
        As for `read_sales`.

    Returns
    -------
    TripPanel

    Raises
    ------
    DataError
        If the table is unreadable or ambiguous.

    Examples
    --------
    >>> table = pd.DataFrame({"Card": 7, "Basket": [1, 2], "Week": 5, "UPC": ["012", None]})
    >>> ec.read_trips(table)
    TripPanel: 2 trips of 1 household, 1 period, 50.0% with a purchase
    """
    if isinstance(source, TripPanel):
        if columns or sales:
            option = "columns" if columns else "sales"
            raise SpecificationError(f"{option} has no use with trips that have been read already.")
        return source
    options = ReadOptions(dayfirst, decimal, encoding)
    mapping = {name: str(header) for name, header in (columns or {}).items()}
    if unknown := [name for name in mapping if name not in _NAMES]:
        raise SpecificationError(
            f"columns has the unknown name {unknown[0]!r}. Trips have {', '.join(_NAMES)}."
        )
    if len(set(map(squash, mapping.values()))) < len(mapping):
        raise SpecificationError(f"columns uses one column for two names: {mapping}.")
    usual = [word for ranks in _SPELLINGS.values() for rank in ranks for word in rank.split()]
    table = open_table(source, "the trips table", options.encoding, [*mapping.values(), *usual])
    mapping = adapt_trips(table, mapping)
    if sales:
        shown = basket_headers(table, sales).items()
        mapping = {name: h for name, h in shown if h not in mapping.values()} | mapping
    check_mapped_headers(mapping, [table])
    _name_columns(table, mapping)
    _type_keys(table, options)
    _settle_purchases(table, _quantities(table, options))
    if sales:
        follow_sales(table, sales)
    return TripPanel(_tidy(table), list(dict.fromkeys(table.notes)))


def _name_columns(table: Table, mapping: Mapping[str, str]) -> None:
    """Keep the six columns. The quantity goes by ``units``, so that it is parsed as sales are."""
    found, taken = dict(mapping), set(map(squash, mapping.values()))
    for name, ranks in _SPELLINGS.items():
        for rank in ranks:
            words = set(map(squash, rank.split())) - taken
            matches = [header for header in table.frame.columns if squash(header) in words]
            if name not in found and matches[1:]:
                raise DataError(
                    f"Columns {listing(map(repr, matches))} of {table.origin} could each be the "
                    f"{name}. Choose one, as in columns={{{name!r}: {matches[0]!r}}}."
                )
            if matches:
                found.setdefault(name, matches[0])
    if "quantity" in found:
        found["units"] = found.pop("quantity")
    notes = list(table.notes)
    name_columns(table, found, list(dict.fromkeys([*found, "period", "market", "product"])))
    for name in ("household", "period", "product"):
        require(table, name)
    table.frame, table.notes = table.frame[list(table.headers)].copy(), notes


def _type_keys(table: Table, options: ReadOptions) -> None:
    type_labels(table)
    table.frame = table.frame.rename(columns={"product": "bought"})  # It may be empty.
    rows.drop_non_records(table)
    table.frame = table.frame.rename(columns={"bought": "product"})
    for name in table.frame.columns.intersection(["household", "trip"]):
        table.frame[name] = labels = parse_labels(table.frame[name])
        rounded = _matching(labels, labels.cat.categories.str.fullmatch(r"(?i)\d[.,]\d+E\+\d+"))
        remedy = "Export it again with the column formatted as text."
        table.refuse(rounded, name, "has codes that were rounded as numbers", remedy)
        table.leave_out(labels.isna() | _says_missing(labels), f"with no {name}")
    if table.frame.empty:
        raise DataError(" ".join([f"There are no trips to read in {table.origin}.", *table.notes]))
    table.frame["period"] = without_times(table.frame["period"])
    type_periods(table, options)


def _matching(labels: pd.Series, categories: Iterable[bool]) -> pd.Series:
    return pd.Series(np.append(np.array(categories, bool), False)[labels.cat.codes], labels.index)


def _says_missing(labels: pd.Series) -> pd.Series:
    return _matching(labels, labels.cat.categories.str.lower().isin(MISSING_WORDS))


def _quantities(table: Table, options: ReadOptions) -> pd.Series:
    """Parse the quantities alone, since the codes would be taken for numbers too."""
    if "units" not in table.frame:
        return pd.Series(np.nan, table.frame.index)
    alone = replace(table, frame=table.frame[["units"]].copy())
    type_numbers(alone, options)
    return alone.frame["units"]


def _settle_purchases(table: Table, units: pd.Series) -> None:
    """Leave each row with a product and a positive quantity, or with neither."""
    frame = table.frame
    worded = _says_missing(frame["product"]) & ~(units > 0)  # A product may be called NA.
    table.note(worded, "Read a product such as NA or NULL as no purchase in {rows}")
    named = frame["product"].notna() & ~worded
    table.note(~named & (units > 0), "Read a quantity with no product as no purchase in {rows}")
    table.note(named & (units <= 0), "Read a zero or negative quantity as no purchase in {rows}")
    if "units" in frame:
        table.note(named & units.isna(), "Took a missing quantity as one unit in {rows}")
    bought = named & ~(units <= 0)
    frame["product"] = frame["product"].where(bought)
    frame["quantity"] = units.fillna(1.0).where(bought, 0.0)


def _tidy(table: Table) -> pd.DataFrame:
    """Give each trip a row for each of its products, or a single row without one."""
    frame = table.frame
    if "market" not in frame:
        frame["market"] = pd.Categorical([SINGLE_MARKET] * len(frame))
    if "trip" not in frame:
        table.notes.append(f"Took each row as a trip, since {table.origin} has no trip column.")
        frame["trip"] = parse_labels(frame.groupby("household", observed=True).cumcount() + 1)
    trip = frame.groupby(TRIP, observed=True).ngroup()
    table.note(
        trip.groupby([frame["household"], frame["trip"]], observed=True).transform("nunique") > 1,
        "Kept apart trips that share a code but not a period or market in {rows}",
    )
    bought = frame["product"].notna()
    item = trip * (len(frame["product"].cat.categories) + 1) + frame["product"].cat.codes + 1
    table.note(bought & item.duplicated(), "Added up a trip's repeats of a product in {rows}")
    frame["quantity"] = frame["quantity"].groupby(item).transform("sum")
    spare = ~bought & (item.duplicated() | bought.groupby(trip).transform("any"))
    table.note(spare, "Left out {rows} with no product, of trips that have another row")

    kept = np.flatnonzero(~spare & ~item.duplicated())
    frame = frame.take(kept[np.argsort(item.to_numpy()[kept])]).reset_index(drop=True)
    plain = ("period", "quantity")
    return pd.DataFrame({n: frame[n] if n in plain else as_text(frame[n]) for n in _NAMES})
