"""Tell the Latin code pages apart, which all give letters where Windows-1252 does."""

import re

# Each language's accented letters, and the places in which it never has them.
_WESTERN = (
    ("àâçéèêëîïôùûüœ", r"^è[^rv]|è[aeiouyk]|[aeou]è|[^o]ù|ù.|à.|ç[ei]|ç$|[^aeiou]ë|û[^lrtnmc]|kû"),
    ("äöüßé", ""),
    ("áéíóúñü", ""),
    ("áàâãçéêíóôõú", r"õ(?!e)|à."),
    ("àèéìòù", r"[àèìòù]."),
    ("àçèéíïòóúü", r"[èò][aeiouyk]|[aeo][èò]|^[èò]"),
    ("æøåé", r"ø[aiou]|iø$"),
    ("åäöé", ""),
    ("éèëïöü", r"[^aeiou][ëï].|è."),
)
_OTHERS = {
    "cp1250": (
        ("áčďéěíňóřšťúůýž", r"^[ěůý]|[aeiou][ěůý]"),
        ("áäčďéíĺľňóôŕšťúýž", r"^ý|[aeiou]ý"),
        ("áéíóöőúüű", ""),
        ("čćđšž", ""),
    ),
    "cp1254": (("âçğıîöşü", r"^ğ|[^aeıioöuüâ]ğ|[aeiou]ı|ı[aeiou]"),),
    "cp1257": (("ąčęėįšųūž", ""), ("āčēģīķļņšūž", "")),
}
_WORD = re.compile(r"[^\W\d_]+")


def latin_page(sample: bytes) -> str:
    """Return Windows-1252, unless the words fit one language of another page clearly better."""
    western = _words(sample, "cp1252")
    doubtful = sum(not any(_fits(word, *own) for own in _WESTERN) for word in western)
    misfits = {
        page: min(sum(not _fits(word, *own) for word in words) for own in languages)
        for page, languages in _OTHERS.items()
        if (words := _words(sample, page))
    }
    best = [page for page, count in misfits.items() if count == min(misfits.values())]
    clear = len(best) == 1 and misfits[best[0]] < min(doubtful, len(western) / 5)
    return best[0] if clear else "cp1252"


def _words(sample: bytes, page: str) -> list[str]:
    """Return the words with a letter beyond ASCII; none if the page lacks one of the bytes."""
    try:
        text = sample.decode(page).replace("İ", "i").lower()
    except UnicodeDecodeError:
        return []
    return [word for word in _WORD.findall(text) if not word.isascii()]


def _fits(word: str, letters: str, never: str) -> bool:
    spelt = all(letter.isascii() or letter in letters for letter in word)
    return spelt and not (never and re.search(never, word))
