"""Read JSON: a list of records, or a record on each line."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import IO

import pandas as pd

from endcap.data.limits import Limits
from endcap.data.raw_table import Table
from endcap.errors import DataError


def read_json(stream: IO[bytes], origin: str, limits: Limits) -> Iterator[Table]:
    """Yield the records as one piece, since any of them may bring a new field."""
    text = stream.read()
    try:
        listed = text.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"[")
        records = json.loads(text) if listed else [*map(json.loads, text.strip().splitlines())]
    except (ValueError, RecursionError):
        records = None
    if not records or not all(map(_is_flat, records)):
        raise DataError(
            f"{origin} is damaged JSON, or has records within records. Export it as CSV, or with "
            "one flat record for each row."
        )
    limits.check_columns(len(set(chain.from_iterable(records))), origin)
    yield Table(pd.DataFrame(records, range(1, len(records) + 1)), origin, form="JSON")


def _is_flat(record: object) -> bool:
    return isinstance(record, dict) and {dict, list}.isdisjoint(map(type, record.values()))
