"""Bring a user's changes into a model's own headers, codes and periods."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from endcap.core.inputs import SERIES, SUPPORT
from endcap.core.reader import Reader
from endcap.data.limits import Limits
from endcap.data.parse.column_names import check_mapped_headers, squash, usual_headers
from endcap.data.parse.header_words import senses
from endcap.data.parse.numbers import parse_numbers
from endcap.data.prepare.flags import as_shares
from endcap.data.sources import open_table
from endcap.errors import DataError, SpecificationError, check_choice
from endcap.planning.changes import RELATIVE, SELECTORS, Changes, is_blank


def as_records(
    changes: Changes,
    reader: Reader,
    *,
    columns: Mapping[str, str] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    limits: Limits | None = None,
) -> list[dict[str, Any]]:
    """Return a mapping for each change, without its empty cells. The options are `read_plan`'s."""
    check_choice("decimal", decimal, (None, ".", ","))
    given: Any = changes
    if isinstance(changes, Mapping):
        given = [changes] if changes else []
    elif not isinstance(changes, list | tuple):
        expected = [*SELECTORS, *reader.conventions.headers.values(), *(columns or {}).values()]
        table = open_table(given, "the changes", encoding, expected, limits=limits, sheet=sheet)
        check_mapped_headers(columns or {}, [table])
        given = table.frame.to_dict("records")
    if not all(isinstance(record, Mapping) for record in given):
        raise SpecificationError("A change is a mapping, like {'product': 'A', 'price': 1.99}.")

    headers = list(dict.fromkeys(str(header) for record in given for header in record))
    names = _names(headers, reader, columns or {})
    records = [_renamed(record, names, decimal) for record in given]
    for key in SERIES:
        _translate(records, key, lambda cells, key=key: [reader.code(key, c) for c in cells])
    _translate(records, "period", lambda cells: reader.periods(cells, dayfirst))
    return records


def _names(headers: list[str], reader: Reader, columns: Mapping[str, str]) -> dict[str, str | None]:
    """Return the model's name for each header, or None for one that only describes the product."""
    own = [*SELECTORS, *reader.drivers, "cost"]
    others = [header for header in headers if header not in own]
    known = {squash(h): name for name in own for h in usual_headers(name, others)[:1]}
    known = {word: name for word, name in known.items() if name not in headers}
    for name, header in reader.conventions.headers.items():
        known[squash(header + RELATIVE)] = name + RELATIVE
    known |= {squash(header): name for name, header in reader.mapping(headers).items()}
    known |= {squash(f): slot for slot, flags in reader.conventions.flags.items() for f in flags}
    known |= {squash(header): name for name, header in columns.items()}
    names: dict[str, str | None] = {h: known.get(squash(h), h) for h in headers}
    if "product" in names.values():
        names |= {h: None for h in others if senses(h) - {"product"} == {"name"} and names[h] == h}
    return names


def _renamed(
    record: Mapping[str, Any], names: Mapping[str, str | None], decimal: str | None
) -> dict[str, Any]:
    renamed: dict[str, Any] = {}
    for header, value in record.items():
        if (name := names[str(header)]) is None or is_blank(value):
            continue
        if decimal and isinstance(value, str) and name not in SELECTORS:
            number = parse_numbers([value.strip()], decimal, shares=True)[0]
            value = number if abs(number) < float("inf") else value
        if name in renamed:
            shares = as_shares(pd.Series([renamed[name], value])) if name in SUPPORT else None
            if shares is None:
                raise DataError(f"A change gives the {name} twice, also as {header!r}. Keep one.")
            value = shares.max()
        renamed[name] = value
    return renamed


def _translate(
    records: list[dict[str, Any]], key: str, translate: Callable[..., list[Any]]
) -> None:
    """Replace the values that pick rows by one key, all at once, so that each informs the rest."""
    picks = [record for record in records if key in record]
    lists = [list(r[key]) if pd.api.types.is_list_like(r[key]) else [r[key]] for r in picks]
    if cells := [cell for values in lists for cell in values]:
        translated = iter(translate(cells))
        for record, values in zip(picks, lists, strict=True):
            record[key] = [next(translated) for _ in values]
