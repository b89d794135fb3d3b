"""Find the tables behind a path: in folders, patterns, archives and workbooks."""

import bz2
import glob
import gzip
import io
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path, PurePath
from typing import IO, Any
from urllib.parse import unquote

from endcap.data.files.columnar import read_parquet, read_stata
from endcap.data.files.delimited import read_delimited
from endcap.data.files.json_records import read_json
from endcap.data.files.workbooks import check_workbook, is_workbook, read_sheets
from endcap.data.raw_table import ReadOptions, Table
from endcap.errors import DataError, listing

_DEEPEST = 3
_SIGNATURES = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9]1AY&SY"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "tar": re.compile(rb".{257}ustar(\0|  \0)", re.DOTALL),
    "zip": re.compile(rb"PK(\x03\x04|\x05\x06)"),
    "Excel": re.compile(rb"\xd0\xcf\x11\xe0"),
    "Parquet": re.compile(rb"PAR1"),
    "JSON": re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"'),
    "Stata": re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
}
_UNPACKERS: dict[str, Callable[[Any], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}
_NOT_DATA = re.compile(
    r"(\.|~\$|_SUCCESS|_(common_)?metadata|__MACOSX).*|(read_?me|licen[cs]e)(\.\w+)?"
    r"|thumbs\.db|desktop\.ini|.*\.(md|pdf|docx?|pptx?|html?|png|jpe?g)",
    re.IGNORECASE,
)
_DAMAGE = (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError)


@dataclass(frozen=True)
class Part:
    """One file or sheet, to be read a piece at a time before the next part is asked for."""

    pieces: Iterator[Table]
    alone: bool
    workbook: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class _Place:
    """Where a stream comes from, and what is wanted of it."""

    name: str
    options: ReadOptions
    known: Collection[str]
    inner: str | None
    alone: bool
    depth: int = 0


def find_parts(path: Path, options: ReadOptions, known: Collection[str]) -> Iterator[Part]:
    """Yield each table. Formats are told from the content, since extensions are often wrong."""
    try:
        files, root, inner = _expand(path)
        for file in files:
            name = file.relative_to(root)
            place = _Place(name.as_posix(), options, known, inner, len(files) == 1)
            with file.open("rb") as stream:
                for part in _parts(stream, place):
                    yield replace(part, pieces=_with_partitions(part.pieces, name))
    except OSError as error:
        raise DataError(f"Cannot open {error.filename or path}: {error.strerror}.") from None


def _expand(path: Path) -> tuple[list[Path], Path, str | None]:
    """Return the files, the folder that they are named from, and the name wanted inside them."""
    root = next(folder for folder in (path, *path.parents) if folder.exists())
    if root.is_file() and root != path:
        return [root], root.parent, path.relative_to(root).as_posix()
    if root == path and not path.is_dir():
        return [path], path.parent, None
    pattern = "**/*" if root == path else str(path.relative_to(root))
    if not re.search(r"[*?[]", pattern):
        raise DataError(f"Cannot open {path}: there is no such file.")
    names = sorted(glob.glob(pattern, root_dir=root, recursive=True))  # noqa: PTH207
    files = [root / name for name in names if _is_data(name) and (root / name).is_file()]
    if not files:
        raise DataError(f"There are no data files in {path}.")
    return files, root, None


def _is_data(name: str) -> bool:
    return not any(map(_NOT_DATA.fullmatch, PurePath(name).parts))


def _with_partitions(pieces: Iterator[Table], name: PurePath) -> Iterator[Table]:
    """Restore the columns that a partitioned data set keeps in its folders' names."""
    pairs = [folder.split("=", 1) for folder in name.parent.parts if "=" in folder]
    for piece in pieces:
        for column, value in pairs:
            if column not in piece.frame:
                piece.fill(column, unquote(value).replace("__HIVE_DEFAULT_PARTITION__", ""))
        yield piece


def _parts(stream: io.BufferedReader, place: _Place) -> Iterator[Part]:
    name, options = place.name, place.options
    if place.depth > _DEEPEST:
        raise DataError(f"{name} is packed too many times over. Unpack it first.")
    head = stream.peek(512)
    form = next((form for form, mark in _SIGNATURES.items() if mark.match(head)), "text")
    if form in _UNPACKERS:
        packed = _Metered(stream, place, form)
        with _UNPACKERS[form](packed) as unpacked:
            inside: io.BufferedReader = io.BufferedReader(_Metered(unpacked, place, form, packed))
            yield from _parts(inside, replace(place, depth=place.depth + 1))
        return
    if form == "tar":
        yield from _tar_parts(stream, place)
        return
    whole = stream if form == "text" or stream.seekable() else io.BytesIO(stream.read())
    if form == "zip":
        yield from _zip_parts(whole, place)
    elif form == "Excel":
        yield from _sheet_parts(whole, place)
    elif wanted := place.inner or options.sheet:
        raise DataError(f"Cannot look for {wanted!r} in {name}, which is not a workbook.")
    elif form == "text":
        yield Part(read_delimited(whole, name, options, place.known), place.alone)
    else:
        read = {"Parquet": read_parquet, "Stata": read_stata, "JSON": read_json}[form]
        yield Part(read(whole, name, options.limits), place.alone)


def _zip_parts(stream: IO[bytes], place: _Place) -> Iterator[Part]:
    packed = stream.seek(0, io.SEEK_END)
    try:
        with zipfile.ZipFile(stream) as archive:
            # A member never gives more than the size that it declares.
            size = sum(member.file_size for member in archive.infolist())
            place.options.limits.check_unpacked(size, packed, place.name)
            if is_workbook(archive):
                check_workbook(archive, packed, place.name, place.options.limits)
                yield from _sheet_parts(stream, place)
                return
            names = [name for name in archive.namelist() if not name.endswith("/")]
            yield from _member_parts(names, archive.open, "zip", place)
    except (*_DAMAGE, OSError, UnicodeDecodeError):
        raise DataError(
            f"{place.name} is a damaged or incomplete zip file or workbook. Copy it again."
        ) from None
    except RuntimeError:
        raise DataError(
            f"{place.name} needs a password or an unusual method to unpack. Unpack it first."
        ) from None


def _tar_parts(stream: IO[bytes], place: _Place) -> Iterator[Part]:
    """Read the regular files of a tar archive, none of which is written under its own name."""
    with tempfile.TemporaryFile() as spool:
        if not stream.seekable():  # The members have to be listed before they are read.
            shutil.copyfileobj(stream, spool)
            stream = spool
        packed = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        try:
            with tarfile.open(fileobj=stream, mode="r:") as archive:
                files = {m.name.removeprefix("./"): m for m in archive if m.isfile()}
                if archive.offset + tarfile.BLOCKSIZE > packed:  # It lacks the closing block.
                    raise tarfile.ReadError
                size = sum(member.size for member in files.values())
                place.options.limits.check_unpacked(size, packed, place.name)
                yield from _member_parts(
                    list(files), lambda name: archive.extractfile(files[name]), "tar", place
                )
        except tarfile.TarError:
            raise _damaged(place, "tar") from None


def _member_parts(
    names: list[str], open_member: Callable[[str], Any], form: str, place: _Place
) -> Iterator[Part]:
    names = list(filter(_is_data, names))
    if len(set(names)) < len(names):
        raise DataError(f"{place.name} holds two files of one name. Unpack it first.")
    if not names:
        raise DataError(f"There are no data files in {place.name}.")
    members = _matching(sorted(names), place.inner, "file", place.name)
    for member in members:
        name, alone = f"{place.name}/{member}", place.alone and len(members) == 1
        inside = replace(place, name=name, inner=None, alone=alone, depth=place.depth + 1)
        with open_member(member) as unpacked:
            yield from _parts(io.BufferedReader(_Metered(unpacked, inside, form)), inside)


def _damaged(place: _Place, form: str) -> DataError:
    return DataError(f"{place.name} is a damaged or incomplete {form} file. Copy it again.")


def _sheet_parts(stream: IO[bytes], place: _Place) -> Iterator[Part]:
    wanted = place.inner or place.options.sheet
    sheets = read_sheets(
        stream,
        place.name,
        lambda names: _matching(names, wanted, "sheet", place.name),
        place.known,
        place.options.limits,
    )
    for sheet, table in sheets.items():
        alone = place.alone and len(sheets) == 1
        yield Part(iter([table]), alone, None if wanted else place.name, sheet)


def _matching(names: list[str], wanted: str | None, noun: str, origin: str) -> list[str]:
    if wanted is None:
        return names
    if wanted in names:
        return [wanted]
    if found := [name for name in names if fnmatch(name.casefold(), wanted.casefold())]:
        return found
    raise DataError(
        f"There is no {noun} {wanted!r} in {origin}, which has {listing(map(repr, names), 10)}."
    )


class _Metered(io.RawIOBase):
    """A stream that counts its bytes, names damage, and stops if `packed` expands too far."""

    def __init__(
        self, stream: Any, place: _Place, form: str, packed: "_Metered | None" = None
    ) -> None:
        self._stream, self._place, self._form, self._packed = stream, place, form, packed
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            size: int = self._stream.readinto(buffer)
        except (*_DAMAGE, OSError):
            raise _damaged(self._place, self._form) from None
        self.count += size
        if self._packed:
            limits = self._place.options.limits
            limits.check_unpacked(self.count, self._packed.count, self._place.name)
        return size
