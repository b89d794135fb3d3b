"""Complete units, price and revenue from one another, and blank what cannot be right."""

import numpy as np

from endcap.data.raw_table import Mask, Table

# Rounded prices and coupons explain small gaps between revenue and units times price.
_REVENUE_TOLERANCE = 0.25


def clean_measures(table: Table, *, compare: bool = True) -> None:
    """Leave each measure valid or NaN, with a note for every kind of change.

    Without `compare`, revenue is not expected to be near units times price.
    """
    frame = table.frame
    table.note(frame["units"].isna(), "Units are missing in {rows}")
    _blank(table, "units", frame["units"].to_numpy() < 0, "negative")
    for name in ("revenue", "cost"):
        if name in frame:
            _blank(table, name, frame[name].to_numpy() < 0, "negative")
    blank_non_positive(table, "price", "regular_price", "traffic")
    if compare:
        _note_disagreement(table)
    _complete_price(table)
    _complete_revenue(table)


def blank_non_positive(table: Table, *names: str) -> None:
    """Make zero and negative values missing, in those of the columns that the table has."""
    for name in names:
        if name in table.frame:
            _blank(table, name, table.frame[name].to_numpy() <= 0, "zero or negative")


def _blank(table: Table, name: str, rows: Mask, fault: str) -> None:
    if rows.any():
        table.note(rows, f"Treated {fault} {name} as missing in {{rows}}")
        table.frame[name] = table.frame[name].mask(rows)


def _note_disagreement(table: Table) -> None:
    frame = table.frame
    if "price" in frame and "revenue" in frame:
        expected = frame["units"].to_numpy() * frame["price"].to_numpy()
        table.note(
            np.abs(frame["revenue"].to_numpy() - expected) > _REVENUE_TOLERANCE * expected,
            f"Revenue is over {_REVENUE_TOLERANCE:.0%} away from units times price in {{rows}}; "
            "both are kept as given",
        )


def _complete_price(table: Table) -> None:
    frame = table.frame
    if "price" in frame and not frame["price"].hasnans:
        return
    if "revenue" in frame:
        with np.errstate(all="ignore"):
            paid = frame["revenue"].to_numpy() / frame["units"].to_numpy()
        known = (paid > 0) & np.isfinite(paid)
        given = frame["price"].to_numpy() if "price" in frame else np.nan
        if "price" in frame:
            known &= np.isnan(given)
            table.note(known, "Recovered a missing price from revenue and units in {rows}")
        frame["price"] = np.where(known, paid, given)
    table.note(frame["price"].isna(), "The price is missing in {rows}")


def _complete_revenue(table: Table) -> None:
    frame = table.frame
    if "revenue" in frame and not frame["revenue"].hasnans:
        return
    units = frame["units"].to_numpy()
    revenue = np.where(units == 0, 0.0, units * frame["price"].to_numpy())
    if "revenue" in frame:
        given = frame["revenue"].to_numpy()
        recovered = np.isnan(given) & ~np.isnan(revenue)
        table.note(recovered, "Recovered missing revenue from units and price in {rows}")
        revenue = np.where(recovered, revenue, given)
    frame["revenue"] = revenue
