"""Keep some categories, markets or products while a file is being read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.choices import Selection, match_label
from endcap.data.parse.column_names import name_columns
from endcap.data.parse.labels import as_label, parse_labels
from endcap.data.parse.lookups import name_lookup
from endcap.data.raw_table import Table
from endcap.errors import DataError, counted


@dataclass
class Sieve:
    """The values that were asked for, and those that have gone by.

    Pieces are sifted loosely, ignoring leading zeros. `finish` then selects exactly, by the rules
    of `SalesPanel.select`.
    """

    wanted: dict[str, list[object]]
    seen: dict[str, set[str]] = field(default_factory=dict)
    dropped: int = 0

    @classmethod
    def of(cls, **options: Selection) -> "Sieve":
        """Take the options that are given, each one value or several."""
        return cls(
            {
                name: [*values]
                if isinstance(values, Iterable) and not isinstance(values, str)
                else [values]
                for name, values in options.items()
                if values is not None
            }
        )

    def sift(self, piece: Table, mapping: Mapping[str, str], products: Table | None) -> None:
        """Drop the rows of a piece that are certainly not wanted."""
        if not self.wanted:
            return
        named = Table(piece.frame.iloc[:0], piece.origin)
        name_columns(named, mapping)
        keep = np.ones(len(piece.frame), dtype=bool)
        for name, values in self.wanted.items():
            if name in named.headers:
                keep &= self._among(name, piece.frame[named.headers[name]], values)
            elif name == "category" and products and "product" in named.headers:
                listed = Table(products.frame, products.origin)
                name_lookup(listed, named, "product", mapping)
                if "category" in listed.headers:
                    inside = self._among(name, listed.frame["category"], values)
                    codes = list(listed.frame["product"][inside].dropna())
                    keep &= self._among("product", piece.frame[named.headers["product"]], codes)
        self.dropped += int((~keep).sum())
        piece.frame = piece.frame.take(np.flatnonzero(keep))
        for name in piece.frame.select_dtypes("category").columns:
            piece.frame[name] = piece.frame[name].cat.remove_unused_categories()

    def refuse_if_empty(self, table: Table) -> None:
        """Name the value that the source lacks, if the sifting left no row."""
        if self.dropped and table.frame.empty:
            for name in self.wanted.keys() & self.seen.keys():
                self._labels(name, [])
            raise self._nothing()

    def finish(self, table: Table) -> None:
        """Keep exactly the rows that were asked for, now that all columns are there."""
        if not self.wanted:
            return
        keep = np.ones(len(table.frame), dtype=bool)
        for name in self.wanted:
            if name not in table.frame:
                raise DataError(
                    f"There is no {name} column in {table.origin} to select by. Name it with "
                    f"columns={{{name!r}: ...}}, or join it on with products=."
                )
            column = table.frame[name]
            keep &= column.isin(self._labels(name, column.cat.categories)).to_numpy()
        if not keep.any():
            raise self._nothing()
        self.dropped += int((~keep).sum())
        table.frame = table.frame.take(np.flatnonzero(keep))
        if self.dropped:
            table.notes.append(f"Left out {counted(self.dropped, 'row')} without {self._asked()}.")

    def _among(self, name: str, column: pd.Series, values: list[object]) -> NDArray[np.bool_]:
        labels = parse_labels(column).cat
        self.seen.setdefault(name, set()).update(labels.categories.tolist())
        loose = {as_label(value).lstrip("0") for value in values}
        found = [label.lstrip("0") in loose for label in labels.categories.tolist()]
        return np.array([*found, False]).take(labels.codes.to_numpy())

    def _labels(self, name: str, present: Iterable[str]) -> list[str]:
        known = sorted(self.seen.get(name, set()).union(present))
        return [match_label(name, value, known) for value in self.wanted[name]]

    def _asked(self) -> str:
        return " and ".join(
            f"{name} {values[0]!r}"
            if len(values) == 1
            else f"one of the {len(values)} {name} values"
            for name, values in self.wanted.items()
        )

    def _nothing(self) -> DataError:
        return DataError(f"No row has {self._asked()}. Widen the selection.")
