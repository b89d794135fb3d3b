"""Sets up the model that a command fits, with the defaults that suit a file as it comes."""

from typing import Any

import typer

from endcap.cli.reading import Reading
from endcap.cli.settings import Settings, split_settings
from endcap.cli.trips import TripOptions
from endcap.core.registry import Entry, assess, by_key
from endcap.data import SalesPanel, TripPanel
from endcap.errors import DataError, SpecificationError, counted
from endcap.estimators.frames import as_names

_MOST_ADVISED = 10  # More products in one model take minutes.
_LAST_RESORT = "assortment"
_OTHERS = "To fit others, name a few that compete, each with --product."
_EVERY_PRODUCT = "`endcap analyze` covers every product."


def model_option(text: str) -> Any:
    """Describe ``--model``, whose choices are those of the registry."""

    def checked(key: str | None) -> str | None:
        if key is not None and key not in by_key():
            raise typer.BadParameter(f"{key!r} is not one of {', '.join(by_key())}.")
        return key

    return typer.Option(help=f"{text} One of {', '.join(by_key())}.", callback=checked)


def build(
    key: str | None, sales: SalesPanel, reading: Reading, trips: TripOptions, setting: Settings
) -> tuple[Any, dict[str, Any]]:
    """Set up a model, or the one that suits the data, and return it with the options of its fit.

    Products that the user picked all stay.
    """
    entry = None if key is None else by_key()[key]
    if entry and not entry.needs_trips:
        trips.refuse()
    visits = trips.read(reading) if trips.trips or (entry and entry.needs_trips) else None
    if entry is not None:
        return _built(entry, sales, reading, trips, visits, setting)
    entry = _choose(sales, visits)
    try:
        return _built(entry, sales, reading, trips, visits, setting)
    except DataError as error:
        if entry.key == _LAST_RESORT or visits is not None or setting:
            raise
        sales.notes.append(f"Fell back on the model {_LAST_RESORT}. For {entry.key}: {error}")
        typer.echo(sales.notes[-1], err=True)
        return _built(by_key()[_LAST_RESORT], sales, reading, trips, visits, setting)


def _built(
    entry: Entry,
    sales: SalesPanel,
    reading: Reading,
    trips: TripOptions,
    visits: TripPanel | None,
    setting: Settings,
) -> tuple[Any, dict[str, Any]]:
    options, fit_options = split_settings(entry.model, setting)

    sales = sales.with_promotion_flags(as_names(options.get("covariates", ())))
    known = len(sales.notes)
    if reading.top is None and not reading.product:
        sales = _narrowed(entry, sales)
    sales = entry.prepare(sales)
    for note in sales.notes[known:]:
        typer.echo(note, err=True)
    if visits is None:
        trips.refuse()
    else:
        options = trips.options(visits, options)
    return entry.model(sales, **options), fit_options


def _choose(sales: SalesPanel, trips: TripPanel | None) -> Entry:
    suitability = assess(sales, trips)
    for key, entry in by_key().items():
        if trips is not None and entry.needs_trips and not suitability.verdicts[key].supported:
            raise DataError(
                f"Only the model {key} uses --trips, but {suitability.verdicts[key].reason}. "
                "Leave them out to fit the sales alone."
            )
    key, reason = suitability.choose()
    sales.notes.append(reason)
    typer.echo(f"{reason} Pass --model for another.", err=True)
    return by_key()[key]


def _narrowed(entry: Entry, sales: SalesPanel) -> SalesPanel:
    if entry.one_category and len(sales.categories) > 1:
        raise SpecificationError(
            f"The sales cover {len(sales.categories)} categories, and this model is for products "
            f"that compete. Pass --category with one of: {', '.join(sales.categories)}."
        )
    if entry.most_products is None:
        return sales
    chosen, count = entry.best_sellers(sales, entry.most_products), len(sales.products)
    if len(chosen.products) == entry.most_products < count:
        takes_all = count <= _MOST_ADVISED and _takes(entry, sales)
        chosen.notes.append(
            f"Kept the {entry.most_products} best sellers of {counted(count, 'product')}. "
            + (f"Pass --top {count} for all of them." if takes_all else _OTHERS)
        )
    if len(chosen.products) < count:
        chosen.notes.append(_EVERY_PRODUCT)
    return chosen


def _takes(entry: Entry, sales: SalesPanel) -> bool:
    try:
        entry.model(sales)
    except DataError:
        return False
    return True
