"""The saved-model format: a zip file of one JSON manifest and NumPy arrays.

A record is a dataclass of plain values, and its model's `Format` declares the name under which each
field is saved. That and the type hints, never the file, decide what is built on reading, so opening
a file runs no code.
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

FORMAT_VERSION = 2

PathLike: TypeAlias = str | os.PathLike[str]

_MANIFEST = "manifest.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    RuntimeError,
)


@dataclasses.dataclass(frozen=True, eq=False)
class Format:
    """What a model's files hold, so that its classes can move and be renamed.

    A new field needs a default. Any other change to what is saved needs a new `FORMAT_VERSION`, and
    a migration.
    """

    record: type
    # For each class in the record, its saved names, apart by spaces. ``saved:attribute`` is one
    # that the class calls otherwise.
    fields: Mapping[type, str]
    # By version, what changes a record of it into one of the next. It gets plain dicts and lists,
    # with their arrays and data frames in place.
    migrations: Mapping[int, Callable[[dict[str, Any]], None]] = dataclasses.field(
        default_factory=dict
    )

    def attributes(self, kind: type) -> dict[str, str]:
        """Map a class's saved names to its attributes, refusing one that the format omits."""
        pairs = (name.partition(":") for name in self.fields.get(kind, "").split())
        found = {saved: attribute or saved for saved, _, attribute in pairs}
        own = getattr(kind, "_fields", None) or [field.name for field in dataclasses.fields(kind)]
        if differing := set(found.values()) ^ set(own):
            raise AssertionError(
                f"The format of {self.record.__name__} and the class {kind.__name__} disagree on "
                f"{', '.join(sorted(differing))}."
            )
        return found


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


def write(path: PathLike, model: str, record: object, saved: Format) -> None:
    """Save a model's record. The same record always gives the same bytes."""
    with replacing(path) as file:
        write_to(file, model, record, saved)


def write_to(file: IO[bytes], model: str, record: object, saved: Format) -> None:
    """Do so into an open file."""
    arrays: list[np.ndarray] = []
    manifest = {
        "format": "endcap",
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "model": model,
        "record": _encode(record, arrays, saved),
    }
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, allow_nan=False))
        for number, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read(path: PathLike, format_of: Callable[[str], Format]) -> tuple[str, Any]:
    """Return the name of the saved model, and its record, given each model's format by name."""
    with Path(path).expanduser().open("rb") as file:
        return read_from(file, path, format_of)


def read_from(
    file: IO[bytes], path: PathLike, format_of: Callable[[str], Format]
) -> tuple[str, Any]:
    """Do so from an open file, which errors call ``path``."""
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
            saved, record = format_of(model), _with_arrays(manifest["record"], archive)
            for version in range(manifest["version"], FORMAT_VERSION):
                if version in saved.migrations:
                    saved.migrations[version](record)
            return model, _decode(record, saved.record, saved)
    except DataError:
        raise
    except (*_DAMAGE, OSError) as error:
        raise DataError(
            f"{path} is not a saved Endcap model, or it is damaged ({error}). "
            "Copy it again, or fit and save the model anew."
        ) from error


def _encode(value: Any, arrays: list[np.ndarray], saved: Format) -> Any:
    def encoded(item: Any) -> Any:
        return _encode(item, arrays, saved)

    def column(cells: pd.Series) -> Any:
        values = cells.to_numpy()
        if values.dtype != object:
            return encoded(values)
        return [None if pd.isna(cell) else encoded(cell) for cell in values]

    match value:
        case np.generic():
            return encoded(value.item())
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
            return {
                "index": [column(level) for _, level in value.index.to_frame(index=False).items()],
                "index_names": list(value.index.names),
                "columns": {name: column(cells) for name, cells in value.items()},
            }
        case Mapping():
            return {key: encoded(item) for key, item in value.items()}
        case list() | tuple() if not hasattr(value, "_fields"):
            return [encoded(item) for item in value]
    return {
        name: encoded(getattr(value, own)) for name, own in saved.attributes(type(value)).items()
    }


def _with_arrays(value: Any, archive: zipfile.ZipFile) -> Any:
    """Put the arrays and the data frames into a manifest's record."""
    if isinstance(value, list):
        return [_with_arrays(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {"array"} and str(value["array"]).endswith(".npy"):
        with archive.open(value["array"]) as member:
            return np.lib.format.read_array(member, allow_pickle=False)
    value = {key: _with_arrays(item, archive) for key, item in value.items()}
    if value.keys() != {"index", "index_names", "columns"}:
        return value
    index = pd.MultiIndex.from_arrays(value["index"], names=value["index_names"])
    return pd.DataFrame(value["columns"], index if index.nlevels > 1 else index.get_level_values(0))


def _decode(value: Any, hint: Any, saved: Format) -> Any:
    origin, arguments = get_origin(hint) or hint, get_args(hint)
    if hasattr(origin, "__value__"):  # A `type` statement's alias, as NumPy's NDArray may be.
        return _decode(value, origin.__value__, saved)
    if origin in (Union, UnionType):
        # Only the choice between one type and None is decoded; other unions are of plain values.
        choices = [choice for choice in arguments if choice is not NoneType]
        return value if value is None or choices[1:] else _decode(value, choices[0], saved)
    if origin is float:
        return float(value)
    if origin is date:
        return date.fromisoformat(value)
    if origin in (np.ndarray, pd.DataFrame) and not isinstance(value, origin):
        raise TypeError(f"a {type(value).__name__} stands where a {origin.__name__} belongs")
    if origin is Calendar:
        return Calendar.from_dict(value)
    if origin is dict:
        return {key: _decode(item, arguments[1], saved) for key, item in value.items()}
    if origin is list or (origin is tuple and arguments[-1] is Ellipsis):
        return origin(_decode(item, arguments[0], saved) for item in value)
    if origin is tuple:
        return tuple(_decode(*pair, saved) for pair in zip(value, arguments, strict=True))
    if dataclasses.is_dataclass(origin) or hasattr(origin, "_fields"):
        own, hints = saved.attributes(hint), get_type_hints(hint)
        if unknown := value.keys() - own.keys():
            raise DataError(
                f"The file holds {min(unknown)!r}, which this Endcap does not know. Upgrade Endcap."
            )
        return hint(**{own[n]: _decode(item, hints[own[n]], saved) for n, item in value.items()})
    return value
