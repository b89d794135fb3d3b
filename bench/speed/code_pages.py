"""Telling the code page of a short sales table, against charset-normalizer."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from charset_normalizer import from_bytes

from bench.harness import Table
from bench.speed._cpu_time import least_seconds
from bench.speed._product_names import OTHERS, TRIED
from endcap.data.files.code_pages import guess_code_page
from endcap.errors import DataError

NAMES, TABLES, WEEKS, ROUNDS = (2, 4, 8), 4, 10, 3
PAGES = sorted({page for page, _ in TRIED})


def run() -> Iterator[Table]:
    """Yield each comparison."""
    tried = compare(TRIED)
    ours, theirs = tried.iloc[0], tried.iloc[1:]
    met = ours["right"] > theirs["right"].max() and ours["ms"] < theirs["ms"].min()
    yield Table(_title(TRIED, "that Endcap tries"), tried, "right most often, and fastest", met)
    yield Table(_title(OTHERS, "that it does not try"), compare(OTHERS))
    yield by_language()


def endcap(content: bytes) -> str | None:
    """Guess, or give None where Endcap would ask."""
    try:
        return guess_code_page(content, "sales.csv", "Line 2", [])
    except DataError:
        return None


def normalizer(content: bytes, pages: list[str] | None = None) -> str | None:
    """Take charset-normalizer's best guess among `pages`, or among all."""
    best = from_bytes(content, cp_isolation=pages).best()
    return best.encoding if best else None


def normalizer_on_names(content: bytes) -> str | None:
    """Give it the help that Endcap has: only the distinct cells beyond ASCII, and few pages."""
    cells = dict.fromkeys(content.replace(b"\n", b",").split(b","))
    return normalizer(b" ".join(cell for cell in cells if not cell.isascii()), PAGES)


GUESSERS: dict[str, Callable[[bytes], str | None]] = {
    "Endcap": endcap,
    "charset-normalizer": normalizer,
    "the same, told the pages": partial(normalizer, pages=PAGES),
    "the same, on the names alone": normalizer_on_names,
}


def compare(languages: dict[tuple[str, str], str]) -> pd.DataFrame:
    """Count the shares of tables that each guesser reads rightly, refuses and garbles."""
    cases = list(_tables(languages))
    rows = {
        name: pd.Series([_outcome(text, content, guess(content)) for text, content in cases])
        .value_counts(normalize=True)
        .reindex(["right", "refused", "wrong"], fill_value=0.0)
        for name, guess in GUESSERS.items()
    }
    # charset-normalizer remembers text that it has seen, so repeats favour it.
    timed = [content for _, content in cases[::TABLES]]
    jobs = {name: lambda guess=guess: list(map(guess, timed)) for name, guess in GUESSERS.items()}
    seconds = pd.Series(least_seconds(jobs, ROUNDS))
    return pd.DataFrame(rows).T.assign(ms=1000 * seconds / len(timed)).rename_axis("guesser")


def by_language() -> Table:
    """Show where each guesser goes wrong."""
    rows = {
        key: {
            name: np.mean(
                [
                    _outcome(text, content, guess(content)) == "wrong"
                    for text, content in _tables({key: names})
                ]
            )
            for name, guess in (("Endcap", endcap), ("charset-normalizer", normalizer))
        }
        for key, names in (TRIED | OTHERS).items()
    }
    return Table("The share read wrongly", pd.DataFrame(rows).T.rename_axis(["page", "language"]))


def _tables(languages: dict[tuple[str, str], str]) -> Iterator[tuple[str, bytes]]:
    random = np.random.default_rng(0)
    for (page, _), names in languages.items():
        for count in np.repeat(NAMES, TABLES):
            products = random.choice(names.split("|"), count, replace=False)
            text = "week,product,units,price\n" + "".join(
                f"{week + 1},{name},{random.poisson(40)},{random.uniform(1, 9):.2f}\n"
                for week in range(WEEKS)
                for name in products
            )
            yield text, text.encode(page)


def _outcome(text: str, content: bytes, page: str | None) -> str:
    if page is None:
        return "refused"
    return "right" if content.decode(page, "replace") == text else "wrong"


def _title(languages: dict[tuple[str, str], str], which: str) -> str:
    tables, pages = len(languages) * len(NAMES) * TABLES, len({page for page, _ in languages})
    return f"{tables} tables of {NAMES[0]} to {NAMES[-1]} names, in {pages} code pages {which}"
