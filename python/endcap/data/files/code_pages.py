"""Tell a file's code page from the few names in it, or say that they do not tell.

General detectors need sentences. A sales file offers a handful of brands, so each code page is
asked instead whether it makes likely words of them.
"""

import re
from itertools import islice

from endcap.data.files.latin_pages import latin_page
from endcap.errors import DataError, listing

_SAMPLE_LINES, _SAMPLE_WORDS = 10_000, 500
_UTF8_AS_WESTERN = re.compile("[ÂÃ][\x80-\xbf]")
# Read as Windows-1252, other scripts give runs of accents, and Central European text gives signs
# inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[A-Za-z][¹³¾¥£][a-z]|\b[£¯][a-z]{2}|\ufffd")
# The letters that make up about nine tenths of text in each alphabet.
_COMMON_LETTERS = {
    "cp1251": "оеаинтсрвлкмдпуяыі",
    "cp1253": "αάοόιίεέτσςνηήυρπκμλ",
    "cp1255": "יוהלארתבמשנםעדקח",
    "cp1256": "اليمونرتبةعدسفهك",
    "cp874": "านรอกเงม่ย้ลวัดทีสติะปบค",
}
_CENTRAL_LETTERS = "ąćęłńóśźżáčďéěíňřšťúůýžäôľöüőűăâîşţđ"
# The lead bytes of the everyday characters of each East Asian code page.
_COMMON_LEADS = {
    "cp932": range(0x81, 0x99),
    "gbk": range(0xB0, 0xD8),
    "cp949": range(0xB0, 0xC9),
    "cp950": range(0xA4, 0xC7),
}
_PAGES = ("cp1250", *_COMMON_LETTERS, *_COMMON_LEADS)
_FEWEST_SYLLABLES = 8
_FEWEST_BYTES, _LIKELY, _MARGIN = 6, 0.75, 0.15


def guess_code_page(content: bytes, origin: str, place: str, notes: list[str]) -> str:
    """Return the one code page that fits, with a note; `place` is the first line not in UTF-8."""
    lines = (text for text in content.splitlines() if not text.isascii())
    cells = re.split(rb"[,;\t]", b",".join(islice(lines, _SAMPLE_LINES)))
    words = list(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:_SAMPLE_WORDS]
    sample = b" ".join(words)
    western = sample.decode("cp1252", "replace")
    if _UTF8_AS_WESTERN.search(western) and not _NOT_WESTERN.search(western):
        raise _unclear(place, ["cp1252"])
    page = latin_page(sample) if _mostly_ascii(sample) else "cp1252"
    if page == "cp1252" and (_NOT_WESTERN.search(western) or _kana(sample)):
        fits = {page: _likelihood(sample, page) for page in _PAGES}
        # Korean's syllables have the codes of the first three fifths of everyday Chinese.
        if fits["cp949"] < 1:
            fits["cp949"] /= 2
        elif len(set(re.findall("[가-힣]", sample.decode("cp949")))) >= _FEWEST_SYLLABLES:
            fits["gbk"] /= 2
            fits["cp950"] /= 2
        page, second, *_ = ranked = sorted(fits, key=fits.__getitem__, reverse=True)
        enough = page == "cp1250" or sum(byte > 127 for byte in sample) >= _FEWEST_BYTES
        if not enough or fits[page] < max(_LIKELY, fits[second] + _MARGIN):
            raise _unclear(place, ranked)
    notes.append(
        f"{origin} is not UTF-8 and was read as {page.replace('cp125', 'Windows-125')}, which "
        f"gives {words[0].decode(page, 'replace')[:40]!r}. If that is wrong, pass encoding=."
    )
    return page


def _unclear(place: str, pages: list[str]) -> DataError:
    return DataError(
        f"{place} is not UTF-8, and the file's code page is unclear. Save it as UTF-8, or pass "
        f"encoding=, such as {listing(pages[:4])}."
    )


def _mostly_ascii(sample: bytes) -> bool:
    return len(re.findall(rb"[A-Za-z]", sample)) > 1.5 * sum(byte > 127 for byte in sample)


def _kana(sample: bytes) -> bool:
    """Find three Japanese kana in a row, whose second bytes can be ASCII."""
    return bool(re.search(rb"(?:[\x82\x83][\x40-\xf1]){3}", sample))


def _likelihood(sample: bytes, page: str) -> float:
    """Return the share of the characters beyond ASCII that are common, in well-formed words."""
    try:
        text = sample.decode(page)
    except UnicodeDecodeError:
        return 0.0
    common = total = 0
    for word in re.findall(r"[^\x00-\x40\x5b-\x60\x7b-\x7f\xa0]+", text):
        foreign = [letter for letter in word if not letter.isascii()]
        total += len(foreign)
        if page in _COMMON_LEADS:
            codes = [letter.encode(page, "replace") for letter in foreign]
            common += sum(len(code) == 2 and code[0] in _COMMON_LEADS[page] for code in codes)
        elif word in (word.lower(), word.upper(), word.capitalize()):
            if page == "cp1250" and len(foreign) <= max(1, 0.75 * len(word)):
                common += sum(letter.lower() in _CENTRAL_LETTERS for letter in foreign)
            elif page != "cp1250" and len(foreign) == len(word):
                common += sum(letter.lower() in _COMMON_LETTERS[page] for letter in foreign)
    return common / max(total, 1)
