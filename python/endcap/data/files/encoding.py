"""Bring the bytes of a text file to UTF-8, a block of lines at a time."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

import numpy as np

from endcap.data.files.code_pages import guess_code_page
from endcap.data.limits import Limits, exceeded
from endcap.data.raw_table import ReadOptions
from endcap.errors import DataError, SpecificationError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FIRST_BYTES, _BLOCK_BYTES = 1 << 20, 1 << 23
_CACHED_BYTES = 1 << 18
_PADDING = b"\0\x1a"
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def utf8_blocks(
    stream: IO[bytes], origin: str, options: ReadOptions, notes: list[str]
) -> Iterator[bytes]:
    """Yield whole lines, with a note if the encoding had to be guessed."""
    head = stream.read(_FIRST_BYTES)
    encoding = _checked(options.encoding) or _unicode_encoding(head)
    blocks: Iterator[bytes] = chain([head], iter(lambda: stream.read(_BLOCK_BYTES), b""))
    if encoding:
        blocks = _decoded(blocks, encoding, origin)
    blocks = _whole_lines(_unpadded(blocks, origin, notes), origin, options.limits)
    if not encoding:
        blocks = _guessed(blocks, origin, notes)
    yield next(blocks, b"").removeprefix(codecs.BOM_UTF8)
    yield from blocks


def _checked(encoding: str | None) -> str | None:
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        raise SpecificationError(
            f"encoding must name a text encoding, like 'cp1252', not {encoding!r}."
        ) from None
    return encoding


def _unicode_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32, by their mark or by where the zero bytes fall."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    head = head[:1024]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 and 0 not in head[low::2]:
            return encoding
    return None


def _decoded(blocks: Iterator[bytes], encoding: str, origin: str) -> Iterator[bytes]:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    for block in chain(blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block).encode()
        except UnicodeError as error:
            line += block.count(b"\n", 0, getattr(error, "start", 0))
            raise DataError(
                f"Line {line} of {origin} is not valid {encoding}. Pass the right encoding=."
            ) from None
        line += text.count(b"\n")
        yield text


def _unpadded(blocks: Iterator[bytes], origin: str, notes: list[str]) -> Iterator[bytes]:
    """Drop the zero bytes or the Ctrl-Z that end some files, and refuse them anywhere else."""
    ended, last = False, b"\n"
    for number, block in enumerate(blocks):
        text = block.rstrip(_PADDING)
        if (ended and text) or b"\0" in text or (not number and _CONTROL.search(text[:4096])):
            raise DataError(f"{origin} is damaged, or is not plain text. Save it as CSV.")
        ended, last = ended or len(text) < len(block), text[-1:] or last
        yield text
    if ended and last not in b"\r\n":
        notes.append(f"{origin} ends in padding in mid-line. Check that it was copied whole.")


def _whole_lines(blocks: Iterator[bytes], origin: str, limits: Limits) -> Iterator[bytes]:
    """Cut at the ends of lines. A last line without an ending stays with those before it."""
    rest = held = b""
    for block in filter(None, blocks):
        # A carriage return at the very end may be half of a line ending.
        end = held.rfind(b"\n") + 1 or held.rstrip(b"\r").rfind(b"\r") + 1
        if (open_line := len(held) - end + (0 if end else len(rest))) > limits.line_bytes:
            fault = f"{origin} has a line of {open_line:,} characters or more"
            raise exceeded("cell_length", limits.cell_length, fault)
        if end:
            yield b"".join([rest, memoryview(held)[:end]])
            rest = b""
        rest, held = rest + held[end:], block
    yield rest + held


def _guessed(blocks: Iterator[bytes], origin: str, notes: list[str]) -> Iterator[bytes]:
    """Pass UTF-8 on, and recode a code page. The first block that is not ASCII decides."""
    encoding, line = None, 1
    for block in blocks:
        if not block.isascii():
            fault = _first_fault(block, "utf-8")
            place = f"Line {line + count_lines(block[: fault or 0])} of {origin}"
            if encoding is None and fault is not None:
                encoding = guess_code_page(block, origin, place, notes)
            encoding = encoding or "utf-8"
            switched = (fault is None) != (encoding == "utf-8")
            if switched or (fault is not None and _first_fault(block, encoding) is not None):
                raise DataError(
                    f"{place}, or one soon after, is not in the encoding of those before it "
                    f"({encoding}). Save the file as UTF-8, or pass encoding=."
                )
            if fault is not None:
                block = block.decode(encoding).encode()
        line += count_lines(block)
        yield block


def _first_fault(block: bytes, encoding: str) -> int | None:
    try:
        block.decode(encoding)
    except UnicodeDecodeError as error:
        return error.start
    return None


def count_lines(block: bytes) -> int:
    """Count line endings, several times faster than ``bytes.count``."""
    ending = ord("\n" if b"\n" in block else "\r")
    stretches = np.array_split(np.frombuffer(block, np.uint8), 1 + len(block) // _CACHED_BYTES)
    return sum(int(np.count_nonzero(stretch == ending)) for stretch in stretches)
