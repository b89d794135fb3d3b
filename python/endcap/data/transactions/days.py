"""Read the day of each line, whatever is written after it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from endcap._arrays import Integers
from endcap.data.parse.column_types import type_periods
from endcap.data.parse.labels import factorize
from endcap.data.parse.periods import CLOCK
from endcap.data.raw_table import ReadOptions, Table

# A clock after a date, the fraction of a spreadsheet's serial date, and YYYYMMDDhhmmss.
_TIMED = (rf"^(.*?\d)[T :,]+{CLOCK}$", r"^(\d{5})[.,]\d+$", r"^(\d{8})T?\d{6}Z?$")
_UNIX_TIME = r"1\d{9}(\d{3})?"


def without_times(column: pd.Series) -> pd.Series:
    """Return a time column's days as categories. A day is the local one, as it is written."""
    codes, distinct = factorize(column)
    if isinstance(distinct, pd.DatetimeIndex):
        cells: pd.Index = distinct.tz_localize(None).normalize()
    else:
        cells = distinct.astype(str).str.strip()
        if len(cells) and cells[:1].str.fullmatch(_UNIX_TIME).all():
            seconds = cells.str[:10].where(cells.str.fullmatch(_UNIX_TIME)).astype(float)
            cells = cells.where(seconds.isna(), pd.to_datetime(seconds, unit="s").astype(str))
        for pattern in _TIMED:
            if cells.str.match(pattern).any():
                cells = cells.str.replace(pattern, r"\1", regex=True)
    places, days = pd.factorize(cells)
    return pd.Series(pd.Categorical.from_codes(np.append(places, -1)[codes], days), column.index)


def has_times(column: pd.Series) -> bool:
    """Tell whether a time column holds several moments of one day."""
    return bool(column.nunique() > without_times(column).nunique())


@dataclass
class Days:
    """Parses each piece's days beside all the earlier ones, so that one rule holds for the file.

    Attributes
    ----------
    dated : bool
        Whether the periods are dates, which are returned as days since 1970, or whole numbers.
    """

    dated: bool = True
    _seen: list[pd.Series] = field(default_factory=list)

    def read(self, table: Table, options: ReadOptions) -> Integers:
        """Return the day of each row, in a table that has been through `without_times`."""
        column = table.frame["period"]
        codes, _ = pd.factorize(column)
        own = column.drop_duplicates().astype(object)
        cells = pd.concat([own, *self._seen])
        distinct = replace(table, frame=cells.to_frame("period"))
        type_periods(distinct, options)
        self._seen = [cells.drop_duplicates()]
        periods = distinct.frame["period"].to_numpy()
        self.dated = periods.dtype.kind == "M"
        return np.asarray(periods.astype("datetime64[D]" if self.dated else int), np.int64)[codes]
