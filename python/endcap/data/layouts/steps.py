"""The steps that layouts are made of."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from endcap.data.layouts.layout import Step
from endcap.data.parse.column_names import find_header, squash
from endcap.data.parse.joined_labels import joined_labels
from endcap.data.parse.labels import as_label, factorize, parse_labels
from endcap.data.parse.numbers import MISSING_WORDS
from endcap.data.parse.periods import for_pandas
from endcap.data.raw_table import Table

_LAST_WEEK = 9_999


def relabelled(column: pd.Series, rewrite: Callable[[str], str]) -> pd.Series:
    """Rewrite each distinct cell as a label; an empty cell is ``""``."""
    codes, distinct = factorize(column)
    labels = pd.Series([rewrite(cell) for cell in (*map(as_label, distinct.tolist()), "")])
    return parse_labels(labels).take(codes).set_axis(column.index)


def joined(table: Table, headers: list[str], join: Callable[[list[str]], str]) -> pd.Series:
    """Make one label of the columns with these headers, in whatever case."""
    return joined_labels([table.frame[str(find_header(table, name))] for name in headers], join)


def weeks_from(week: int, ending: str) -> Step:
    """Date the vendor's week numbers by their last day, given one of them."""

    def date_weeks(table: Table) -> None:
        weeks = table.frame["period"]
        if weeks.dtype.kind == "i" and squash(table.header("period")) == "week":
            outside = (weeks < 1) | (weeks > _LAST_WEEK)
            table.refuse(outside, "period", "is not a week number", "Correct or remove the rows.")
            dates = np.datetime64(ending) + (weeks.to_numpy() - week) * np.timedelta64(7, "D")
            table.frame["period"] = for_pandas(dates)
            table.notes.append(f"Dated each week by its last day: week {week} ends on {ending}.")

    return date_weeks


def coded(name: str, header: str, meanings: Mapping[str, float]) -> Step:
    """Turn a vendor's codes into numbers, where `header` is still the column `name`."""

    def decode(table: Table) -> None:
        if squash(table.headers.get(name, "")) == squash(header):
            labels = parse_labels(table.frame[name]).cat
            values = [
                meanings.get(label.upper(), np.nan if label.casefold() in MISSING_WORDS else np.inf)
                for label in labels.categories
            ]
            numbers = np.array([*values, np.nan])[labels.codes.to_numpy()]
            remedy = f"The codes are {', '.join(meanings)}."
            table.refuse(np.isinf(numbers), name, "has an unknown code", remedy)
            table.frame[name] = numbers

    return decode


def unknown_if_minus_one(table: Table) -> None:
    """Read the -1 of a store that was not audited as unknown."""
    for name in table.frame.columns.intersection(["feature", "display"]):
        column = table.frame[name]
        codes, distinct = factorize(column)
        minus = [as_label(cell).rstrip("0").rstrip(".,") == "-1" for cell in distinct.tolist()]
        unknown = np.array([*minus, False])[codes]
        if unknown.any():
            table.note(unknown, f"Read -1 as an unknown {name} in {{rows}}")
            table.frame[name] = column.mask(unknown)


def price_per_unit(table: Table) -> None:
    """Divide a price like "3 for 5.00" by its number of items."""
    frame = table.frame
    if "multiple" not in table.headers or "price" not in frame:
        return
    price, multiple = table.header("price"), table.header("multiple")
    if "unit" in price.casefold():
        table.notes.append(f"Took {price!r} as the price of one item, whatever {multiple!r} says.")
        return
    unknown = ~(frame["multiple"] > 0) & (frame["price"] > 0)
    table.note(unknown, f"Treated the price as missing in {{rows}} with no positive {multiple!r}")
    table.note(frame["multiple"] > 1, f"Divided {price!r} by {multiple!r} in {{rows}}")
    if "regular_price" in frame and (frame["multiple"] > 1).any():
        table.notes.append(f"Took {table.header('regular_price')!r} as the price of one item.")
    frame["price"] = (frame["price"] / frame["multiple"]).mask(unknown)
