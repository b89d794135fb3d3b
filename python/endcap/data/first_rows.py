"""Look at a source's headers without reading the rest of it."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from endcap.data.layouts import PLAIN, could_mark_a_layout, recognise
from endcap.data.parse.column_names import NAMES
from endcap.data.raw_table import Table
from endcap.data.sources import Source, open_table


class _Seen(Exception):
    """Stops the reading at the first piece, which it carries."""


def plain_headers(
    source: Source, expected: Collection[str], options: Mapping[str, Any]
) -> list[str]:
    """Return a table's headers, or none if a vendor's layout says what they mean.

    The options are those of `read_sales`.
    """
    if isinstance(source, pd.DataFrame):
        headers = [str(header).strip() for header in source.columns.tolist()]
        if not any(header not in NAMES and could_mark_a_layout(header) for header in headers):
            return headers

    def stop(piece: Table) -> None:
        raise _Seen(piece)

    settings = {name: options.get(name) for name in ("limits", "sheet")}
    try:
        table = open_table(
            source, "the table", options.get("encoding"), expected, each=stop, **settings
        )
    except _Seen as seen:
        table = seen.args[0]
    plain = recognise(table, options.get("layout", "auto")) is PLAIN
    return list(table.frame.columns) if plain else []
