"""Splits a source of sales into groups, each of which can be read on its own."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import or_
from pathlib import Path
from typing import Any, TypeAlias

from endcap.data import SalesPanel, read_sales
from endcap.data.parse.column_names import squash
from endcap.data.parse.labels import as_label
from endcap.data.sources import Source
from endcap.errors import DataError, SpecificationError, listing

Group: TypeAlias = tuple[str, ...]  # a label for each key; empty where the rows have none
Reader: TypeAlias = Callable[[], SalesPanel]

_FILTERS = ("category", "market", "product")


def slices(
    source: Source | SalesPanel, by: tuple[str, ...], reading: Mapping[str, Any]
) -> dict[Group, Reader]:
    """Return a way to read each group. Of a Parquet data set, only the keys are read here."""
    if "market" in by:
        kept = reading.get("keep", ())
        reading = {**reading, "keep": ("markets", *([kept] if isinstance(kept, str) else kept))}
    if isinstance(source, str | os.PathLike) and not any(map(reading.get, _FILTERS)):
        found = dict(_parquet_slices(Path(source).expanduser().resolve(), by, reading))
        if found:
            return dict(sorted(found.items()))
    sales = read_sales(source, **reading)
    if lacking := [key for key in by if key not in sales.frame]:
        raise SpecificationError(
            f"The sales have no column {lacking[0]!r} to group by. "
            f"They have {listing(sales.frame.columns, 20)}."
        )
    labels = [sales.frame[key].map(as_label, na_action="ignore").fillna("") for key in by]
    return {
        tuple(map(str, group)): partial(
            read_sales, replace(sales, frame=rows.reset_index(drop=True))
        )
        for group, rows in sales.frame.groupby(labels)
    }


@dataclass(frozen=True)
class _ParquetSlice:
    """The files that hold a group, and how to find its rows in them."""

    root: Path
    files: list[str]
    cells: dict[str, list[Any]]  # by header, the values that have the group's label
    reading: Mapping[str, Any]

    def __call__(self) -> SalesPanel:
        import pyarrow.compute as pc

        wanted = pc.scalar(True)
        for header, values in self.cells.items():
            tests = [
                pc.field(header).is_null() if v is None else pc.field(header) == v for v in values
            ]
            wanted &= reduce(or_, tests)
        return read_sales(_dataset(self.root, self.files).to_table(filter=wanted), **self.reading)


def _parquet_slices(
    root: Path, by: tuple[str, ...], reading: Mapping[str, Any]
) -> Iterator[tuple[Group, Reader]]:
    """Yield nothing unless this is Parquet, with the keys among its own columns."""
    paths = sorted(root.rglob("*")) if root.is_dir() else [root]
    hidden = re.compile(r"(^|/)[._]")
    files = [
        p for p in paths if p.is_file() and not hidden.search(p.relative_to(root.parent).as_posix())
    ]
    if not files or not all(map(_is_parquet, files)):
        return
    import pyarrow

    try:
        dataset = _dataset(root, [file.as_posix() for file in files])
        known = {squash(name): name for name in dataset.schema.names}
        headers = [known.get(squash((reading.get("columns") or {}).get(key, key))) for key in by]
        if None in headers:
            return
        found: dict[Group, list[tuple[str, dict[str, Any]]]] = {}
        for part in dataset.get_fragments():
            keys = part.to_table(schema=dataset.schema, columns=headers)
            for cells in keys.group_by(headers).aggregate([]).to_pylist():
                group = tuple("" if cells[h] is None else as_label(cells[h]) for h in headers)
                found.setdefault(group, []).append((part.path, cells))
    except pyarrow.ArrowException as error:
        raise DataError(f"{root} has a damaged Parquet file ({error}). Copy it again.") from None
    for group, places in found.items():
        values = {
            str(h): list(dict.fromkeys(cells[h] for _, cells in places)) for h in map(str, headers)
        }
        yield (
            group,
            _ParquetSlice(root, list(dict.fromkeys(path for path, _ in places)), values, reading),
        )


def _dataset(root: Path, files: list[str]) -> Any:
    """Open some files. Folders named ``key=value`` give columns of text, with their zeros."""
    import pyarrow
    import pyarrow.dataset

    folders = Path(files[0]).relative_to(root).parts[:-1]
    keys = pyarrow.schema(
        (name.partition("=")[0], pyarrow.string()) for name in folders if "=" in name
    )
    partitioning = pyarrow.dataset.partitioning(keys, flavor="hive") if len(keys) else None
    return pyarrow.dataset.dataset(
        files, partitioning=partitioning, partition_base_dir=root.as_posix()
    )


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"
