"""Bring the bytes of a text file to UTF-8."""

import codecs
import re
from contextlib import suppress
from itertools import islice

from endcap.errors import DataError, SpecificationError, listing

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_LINES = 10_000
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
# Read as Windows-1252, other scripts give runs of accents, Central European text gives signs
# inside words, and UTF-8 gives pairs like "Ã©".
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[A-Za-z][¹³¾¥£][a-z]|[ÂÃ][\x80-\xbf]|\ufffd")


def to_utf8(content: bytes, origin: str, encoding: str | None, notes: list[str]) -> bytes:
    """Recode a file, with a note if its encoding had to be guessed."""
    encoding = encoding or _unicode_encoding(content, origin)
    try:
        if encoding or not content.isascii():
            content = content.decode(encoding or "utf-8").encode()
    except LookupError:
        raise SpecificationError(
            f"encoding must name a text encoding, like 'cp1252', not {encoding!r}."
        ) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding:
            raise DataError(
                f"Line {line} of {origin} is not valid {encoding}. Pass the right encoding=."
            ) from None
        content = _from_code_page(content, origin, line, notes).encode()
    return content.removeprefix(codecs.BOM_UTF8)


def _unicode_encoding(content: bytes, origin: str) -> str | None:
    """Recognise UTF-16 and UTF-32, by their mark or by where the zero bytes fall."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:1024]
    if b"\0" not in head:
        return None
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 and 0 not in head[low::2]:
            return encoding
    raise DataError(f"{origin} has zero bytes, so it is not plain text. Save it as CSV or Parquet.")


def _from_code_page(content: bytes, origin: str, line: int, notes: list[str]) -> str:
    """Decode Western European text, and ask about any other code page.

    A few brand names are too little for a detector to go on, so its guess is only suggested.
    """
    lines = (text for text in content.splitlines() if not text.isascii())
    cells = re.split(rb"[,;\t|]", b",".join(islice(lines, _SAMPLE_LINES)))
    words = list(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    sample = b" ".join(words)
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        with suppress(UnicodeDecodeError):
            text = content.decode("cp1252")
            notes.append(
                f"{origin} is not UTF-8 and was read as Windows-1252, which gives "
                f"{words[0].decode('cp1252')!r}. If that is wrong, pass encoding=."
            )
            return text

    from charset_normalizer import from_bytes

    guesses = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    raise DataError(
        f"Line {line} of {origin} is not UTF-8, and the file's code page is unclear. Save it as "
        f"UTF-8, or pass encoding=, such as {listing(guesses or _CODE_PAGES)}."
    )
