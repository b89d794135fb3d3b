"""Bring the bytes of a text file to UTF-8."""

import codecs
import re
import unicodedata

from endcap.errors import DataError, SpecificationError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 65_536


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
        if encoding:
            line = content.count(b"\n", 0, error.start) + 1
            raise DataError(
                f"Line {line} of {origin} is not valid {encoding}. Pass the right encoding=."
            ) from None
        content = _from_code_page(content, origin, notes).encode()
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
    raise DataError(f"{origin} is neither text nor Parquet. Save it as CSV or Parquet.")


def _from_code_page(content: bytes, origin: str, notes: list[str]) -> str:
    """Decode legacy text, which does not say what its code page is."""
    from charset_normalizer import from_bytes

    # Lines of digits say nothing about the language, and would drown the few words that do.
    cells = re.findall(rb"[^\r\n,;\t]*[\x80-\xff][^\r\n,;\t]*", _non_ascii_lines(content))
    sample = b" ".join(dict.fromkeys(cells))
    guess = None if _looks_western(sample) else from_bytes(sample).best()
    encoding = guess.encoding if guess else "cp1252"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        raise DataError(
            f"{origin} is not UTF-8, and its encoding is unclear. Pass encoding=, such as 'cp1250'."
        ) from None
    notes.append(
        f"{origin} is not UTF-8 and was read as {encoding}, which gives "
        f"{cells[0].decode(encoding, 'replace')!r}. If that is wrong, pass encoding=."
    )
    return text


def _non_ascii_lines(content: bytes) -> bytes:
    return b"\n".join(line for line in content.splitlines() if not line.isascii())[:_SAMPLE_BYTES]


def _looks_western(sample: bytes) -> bool:
    """Tell whether Windows-1252 gives mostly plain words with the odd accent or sign.

    A detector cannot separate the Latin code pages on a few brand names, so the commonest wins.
    """
    text = sample.decode("cp1252", "replace")
    in_a_run = re.search(r"[^\x00-\x7f\xa0]{3}|\ufffd", text)
    signs_in_words = re.findall(r"[A-Za-z]([^\x00-\x7f\xa0’´–—])[a-z]", text)
    return not in_a_run and all(unicodedata.category(c) in ("Ll", "Lu") for c in signs_in_words)
