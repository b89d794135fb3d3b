"""The saved-model format: a zip file of one JSON manifest and NumPy arrays.

A record is a dataclass of plain values. Its type hints, never the file, decide what is built on
reading, so opening a file runs no code. The field names are the format: a new field needs a
default, and any other change needs a new `FORMAT_VERSION` and a migration.
"""

import dataclasses
import json
import math
import os
import secrets
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from types import NoneType, UnionType
from typing import IO, Any, TypeAlias, Union, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

from endcap.config import __version__
from endcap.data import Calendar
from endcap.errors import DataError

FORMAT_VERSION = 1

PathLike: TypeAlias = str | os.PathLike[str]

_MANIFEST = "manifest.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
)


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of ``path`` only once it is whole."""
    target = Path(path).expanduser().resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write(path: PathLike, model: str, record: object) -> None:
    """Save a model's record. The same record always gives the same bytes."""
    arrays: list[np.ndarray] = []
    manifest = {
        "format": "endcap",
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "model": model,
        "record": _encode(record, arrays),
    }
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, allow_nan=False))
        for number, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read(path: PathLike, record_type: Callable[[str], type]) -> tuple[str, Any]:
    """Return the name of the saved model, and its record as a ``record_type(name)``."""
    with Path(path).expanduser().open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                manifest = json.loads(archive.read(_MANIFEST))
                if manifest["version"] > FORMAT_VERSION:
                    raise DataError(
                        f"{path} has format version {manifest['version']}, from Endcap "
                        f"{manifest['written_by']}; this is Endcap {__version__}, which reads up "
                        f"to version {FORMAT_VERSION}. Upgrade Endcap."
                    )
                model = manifest["model"]
                return model, _decode(manifest["record"], record_type(model), archive)
        except DataError:
            raise
        except (*_DAMAGE, OSError) as error:
            raise DataError(
                f"{path} is not a saved Endcap model, or it is damaged ({error}). "
                "Copy it again, or fit and save the model anew."
            ) from error


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    match value:
        case np.generic():
            return _encode(value.item(), arrays)
        case float() if not math.isfinite(value):
            return str(value)
        case None | bool() | int() | float() | str():
            return value
        case date():
            return value.isoformat()
        case np.ndarray():
            arrays.append(value)
            return {"array": f"{len(arrays) - 1}.npy"}
        case Calendar():
            return value.to_dict()
        case pd.DataFrame():
            levels = value.index.to_frame(index=False).items()
            return {
                "index": [_encode_column(level, arrays) for _, level in levels],
                "index_names": list(value.index.names),
                "columns": {name: _encode_column(column, arrays) for name, column in value.items()},
            }
        case Mapping():
            return {key: _encode(item, arrays) for key, item in value.items()}
        case tuple() if hasattr(value, "_asdict"):
            return _encode(value._asdict(), arrays)
        case list() | tuple():
            return [_encode(item, arrays) for item in value]
    return {f.name: _encode(getattr(value, f.name), arrays) for f in dataclasses.fields(value)}


def _encode_column(column: pd.Series, arrays: list[np.ndarray]) -> Any:
    values = column.to_numpy()
    if values.dtype != object:
        return _encode(values, arrays)
    return [None if pd.isna(cell) else _encode(cell, arrays) for cell in values]


def _decode(value: Any, hint: Any, archive: zipfile.ZipFile) -> Any:
    origin, arguments = get_origin(hint) or hint, get_args(hint)
    if hasattr(origin, "__value__"):  # A `type` statement's alias, as NumPy's NDArray may be.
        return _decode(value, origin.__value__, archive)
    if origin in (Union, UnionType):
        # Only the choice between one type and None is decoded; other unions are of plain values.
        choices = [choice for choice in arguments if choice is not NoneType]
        return value if value is None or choices[1:] else _decode(value, choices[0], archive)
    if origin is float:
        return float(value)
    if origin is date:
        return date.fromisoformat(value)
    if origin is np.ndarray:
        with archive.open(value["array"]) as member:
            return np.lib.format.read_array(member, allow_pickle=False)
    if origin is Calendar:
        return Calendar.from_dict(value)
    if origin is pd.DataFrame:
        return _decode_frame(value, archive)
    if origin is dict:
        return {key: _decode(item, arguments[1], archive) for key, item in value.items()}
    if origin is list or (origin is tuple and arguments[-1] is Ellipsis):
        return origin(_decode(item, arguments[0], archive) for item in value)
    if origin is tuple:
        return tuple(_decode(*pair, archive) for pair in zip(value, arguments, strict=True))
    if dataclasses.is_dataclass(origin) or hasattr(origin, "_fields"):
        hints = get_type_hints(hint)
        if unknown := value.keys() - hints.keys():
            raise DataError(
                f"The file holds {min(unknown)!r}, which this Endcap does not know. Upgrade Endcap."
            )
        return hint(**{name: _decode(item, hints[name], archive) for name, item in value.items()})
    return value


def _decode_frame(value: Mapping[str, Any], archive: zipfile.ZipFile) -> pd.DataFrame:
    def column(cells: Any) -> Any:
        return cells if isinstance(cells, list) else _decode(cells, np.ndarray, archive)

    levels, names = [column(level) for level in value["index"]], value["index_names"]
    index = pd.MultiIndex.from_arrays(levels, names=names)
    columns = {name: column(cells) for name, cells in value["columns"].items()}
    return pd.DataFrame(columns, index if levels[1:] else index.get_level_values(0))
