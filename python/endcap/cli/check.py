"""``endcap check``."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from endcap.cli.console import option, plain_messages
from endcap.cli.reading import Reading, SalesFile
from endcap.core.inputs import describe_rows
from endcap.core.registry import assess
from endcap.core.suitability import Suitability
from endcap.data.parse.column_names import NAMES
from endcap.data.profile import Profile
from endcap.data.read import Recognised
from endcap.errors import counted, listing

_WIDTH, _PRODUCTS = 96, 12
# A cell could otherwise move the cursor or recolour the terminal.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def check(
    file: SalesFile,
    *,
    trips: Annotated[Path | None, option("Households' trips, if you have them.")] = None,
    reading: Reading,
) -> None:
    """Say what a file holds, what is suspect in it, and which models it can support."""
    with plain_messages():
        sales, recognised = reading.load(file)
        profile = Profile(sales)
        sections = {
            "Recognised": _recognised(recognised, profile),
            "Coverage": _coverage(profile),
            "Prices and promotions": _products(profile),
            "Changed or left out": _items(sales.notes),
            "Suspect rows": _items(
                f"{reason.capitalize()}: {describe_rows(rows)}."
                for reason, rows in profile.suspects().items()
            ),
            "Models": _models(assess(sales, reading.trips(trips) if trips else None)),
        }
        blocks = ("\n".join([name, "-" * len(name), *lines]) for name, lines in sections.items())
        typer.echo(_CONTROL.sub("?", "\n\n".join(blocks)))


def _fact(name: str, text: str, pad: int = 15) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=name.ljust(pad),
        subsequent_indent=" " * pad,
        break_on_hyphens=False,
    )


def _items(sentences: Iterable[str]) -> list[str]:
    return [_fact("-", sentence, 2) for sentence in sentences] or ["None."]


def _recognised(recognised: Recognised, profile: Profile) -> Iterator[str]:
    yield _fact("form", recognised.form)
    yield _fact("layout", recognised.layout)
    columns = profile.sales.frame.columns
    for name in (name for name in columns if name in NAMES):
        header = recognised.headers.get(name)
        absent = "none, so one market" if name == "market" else "worked out from other columns"
        yield _fact(name, absent if header is None else f"column {header!r}")
    if others := [name for name in columns if name not in NAMES]:
        yield _fact("also kept", listing(others, 20))


def _coverage(profile: Profile) -> Iterator[str]:
    sales, series = profile.sales, profile.series
    first, last = sales.frame["period"].agg(["min", "max"]).astype(str)
    sizes = (
        counted(len(sales.frame), "row"),
        counted(series["product"].nunique(), "product"),
        counted(profile.markets, "market"),
    )
    yield _fact("size", ", ".join(sizes))
    if profile.categories:
        yield _fact("categories", listing(profile.categories, 10))
    spacing = str(sales.calendar).partition(" from ")[0]
    yield _fact("periods", f"{profile.periods:,} from {first} to {last}, in {spacing}")
    if len(empty := profile.empty_periods()):
        yield _fact(
            "without rows", f"{counted(len(empty), 'period')}: {listing(empty.astype(str))}"
        )
    gaps = series["span"] - series["periods"]
    broken = f"{(gaps > 0).sum():,} of {len(series):,} series lack {counted(gaps.sum(), 'period')}"
    yield _fact("gaps", f"{broken} between their first and last" if gaps.any() else "none")
    yield _fact("no sales", counted(int((sales.frame["units"] == 0).sum()), "row"))
    yield _fact("fixed prices", f"{(~series['price_moves']).sum():,} of {len(series):,} series")


def _products(profile: Profile) -> Iterator[str]:
    table = profile.by_product()
    shown = table.head(_PRODUCTS).rename(index=lambda label: label[:30]).rename_axis(None)
    formats = dict.fromkeys(shown.columns, "{:.0%}".format)
    formats |= {"markets": "{:,}".format, "price": "{:,.2f}".format, "variation": "{:.1%}".format}
    yield shown.to_string(formatters=list(formats.values()), na_rep="")
    if len(table) > _PRODUCTS:
        yield f"and {counted(len(table) - _PRODUCTS, 'smaller product')}"
    yield _fact(
        "",
        "Coverage is the share of periods with a row, and variation the spread of the price within "
        "markets. Cut, feature and display are shares of periods; a cut is over 5%.",
        0,
    )


def _models(suitability: Suitability) -> Iterator[str]:
    for name, verdict in suitability.verdicts.items():
        yield _fact(f"{name:<17}{'yes' if verdict.supported else 'no'}", verdict.reason, 22)
    chosen = suitability.chosen
    yield f"\nendcap fit would choose {chosen}." if chosen else "\nNo model suits these data."
