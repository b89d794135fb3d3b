"""Read sales tables."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from endcap.data.calendar import Calendar
from endcap.data.choices import Selection
from endcap.data.layouts.layout import run
from endcap.data.limits import Limits
from endcap.data.panel import SalesPanel
from endcap.data.parse import sales_rows as rows
from endcap.data.parse.column_names import NAMES, check_mapped_headers, check_mapping
from endcap.data.parse.column_types import type_labels
from endcap.data.parse.found_lookups import join_found_lookups
from endcap.data.parse.lookups import join_lookup, take_lookup_sheets
from endcap.data.parse.market_totals import drop_market_totals
from endcap.data.parse.measures import clean_measures
from endcap.data.parse.repeats import settle_repeats
from endcap.data.parse.spacing import settle_calendar
from endcap.data.parse.totals import drop_named_totals
from endcap.data.raw_table import SINGLE_MARKET, ReadOptions, Table
from endcap.data.reading_steps import require_rows, tidy
from endcap.data.selection import Sieve
from endcap.data.sources import Source, open_table
from endcap.data.transactions.longer import lengthen
from endcap.data.transactions.stream import SalesIntake

TRANSACTIONS = "transactions"


@dataclass(frozen=True)
class Recognised:
    """What a source was taken to be, and its header for each of Endcap's columns."""

    form: str
    layout: str
    headers: dict[str, str]


def read_sales(
    source: Source | SalesPanel,
    *,
    columns: Mapping[str, str] | None = None,
    products: Source | None = None,
    markets: Source | None = None,
    category: Selection = None,
    market: Selection = None,
    product: Selection = None,
    period: str | None = None,
    duplicates: Literal["sum", "first", "drop"] | None = None,
    keep: str | Collection[str] = (),
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    layout: Literal["auto", "plain"] = "auto",
    limits: Limits | None = None,
) -> SalesPanel:
    """Read and check a table of sales by period, product and market, or sum receipts to one.

    Parameters
    ----------
    source : path, data frame or SalesPanel
        A text, Excel, Parquet, Stata or JSON file, which may be in an archive; a folder or a
        pattern for several; or a pandas, Polars or Arrow table. It needs a period, a product,
        units, and a price or revenue. The layouts of data vendors are recognised.
    columns : mapping, optional
        Endcap's names mapped to yours, as in ``{"display": "deal"}``. Usual spellings need none.
        ``"name"`` is the column of the products' names.
    products, markets : path or data frame, optional
        Lookup tables, with a row for each product or market, whose columns are joined on.
    category, market, product : str, int or several of them, optional
        Keep only these, as `SalesPanel.select` does, but while reading: the rest of the file is
        neither held in memory nor checked.
    period : {"day", "week", "month"} or a weekday such as "wednesday", optional
        Sum to these periods, each named after its first day. Weeks start on Monday, or on the day
        that is given. By default transactions are summed to weeks, and a panel is left as it is.
    duplicates : {"sum", "first", "drop"}, optional
        Sum the rows of a panel that share a key, keep the first, or leave them all out. By default
        they are an error. With this option, no table is taken for transactions.
    keep : str or several, optional
        What to leave as it is, against the reader's judgement: ``"totals"`` among the markets and
        products, or ``"partial"`` first and last periods; and of transactions, ``"fees"``,
        ``"cancelled"`` lines, thin ``"markets"``, the ``"average"`` price in spite of quantity
        discounts, or the lines' ``"amounts"`` in spite of discount and price columns.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only if every date reads both ways.
    decimal : {".", ","}, optional
        The decimal mark. Needed only if no number shows it.
    encoding : str, optional
        The encoding of the text files. Needed only if a code page is guessed wrongly.
    sheet : str, optional
        The sheet of a workbook, or a pattern for several. Needed only if more than one has sales.
    layout : {"auto", "plain"}
        ``"plain"`` reads the columns as they stand, even if their headers are a vendor's.
    limits : Limits, optional
        Bounds on the size of a table.

    Returns
    -------
    SalesPanel
        The tidy table, with notes on all that was changed or left out.

    Raises
    ------
    DataError
        If the table is unreadable or ambiguous, or has different rows with one key.

    Examples
    --------
    >>> table = pd.DataFrame({"Week": [1, 2], "UPC": "007", "Qty": [10, 30], "Spend": [25, 60]})
    >>> read_sales(table).frame
      market product  period  units  price  revenue
    0    all     007       1   10.0    2.5     25.0
    1    all     007       2   30.0    2.0     60.0
    """
    kept = (keep,) if isinstance(keep, str) else tuple(keep)
    options = ReadOptions(
        dayfirst, decimal, encoding, sheet, limits or Limits(), layout, period, duplicates, kept
    )
    adds = columns or period or products is not None or markets is not None
    if isinstance(source, SalesPanel) and not adds:
        if category is None and market is None and product is None:
            return source
        return source.select(category=category, market=market, product=product)
    sieve = Sieve.of(category=category, market=market, product=product)
    return load_sales(source, columns, {"product": products, "market": markets}, sieve, options)[0]


def load_sales(
    source: Source | SalesPanel,
    columns: Mapping[str, str] | None,
    lookup_sources: Mapping[str, Source | None],
    sieve: Sieve,
    options: ReadOptions,
) -> tuple[SalesPanel, Recognised]:
    """Do the work of `read_sales`, and also say what was recognised."""
    mapping = check_mapping(columns)
    lookups = {
        key: open_table(
            lookup,
            f"the {key}s table",
            options.encoding,
            mapping.values(),
            limits=options.limits,
            lookup=key,
        )
        for key, lookup in lookup_sources.items()
        if lookup is not None
    }
    if "market" in (*mapping, *lookups, *sieve.wanted):
        options = replace(options, keep=(*options.keep, "markets"))
    intake = SalesIntake(mapping, options, sieve, lookups.get("product"))
    table = intake.open(source, "the sales table")
    take_lookup_sheets(table, intake.layout.lookups, lookups)
    check_mapped_headers(mapping, [table, *lookups.values(), *table.others.values()])

    table, calendar = _keep_records(table, intake)
    of_lines = table.summed
    for key, lookup in lookups.items():
        join_lookup(table, lookup, key, mapping, options)
    join_found_lookups(table, lookups, mapping, options)
    if "market" not in table.frame:
        table.fill("market", SINGLE_MARKET)
    sieve.finish(table)
    clean_measures(table, compare=not of_lines)
    if options.period and not of_lines and lengthen(table, calendar, options):
        calendar = settle_calendar(table, options.limits)
    frame = tidy(table.frame, rows.sorting_order(table))

    headers = {n: header for t in (*lookups.values(), table) for n, header in t.headers.items()}
    headers = {name: headers[name] for name in NAMES if name in headers}
    recognised = Recognised(table.form, TRANSACTIONS if of_lines else intake.layout.name, headers)
    return intake.panel(frame, calendar, table.notes, headers), recognised


def _keep_records(table: Table, intake: SalesIntake) -> tuple[Table, Calendar]:
    """Return typed rows with distinct keys and no totals, or sums of lines, and their calendar."""
    options = intake.options
    if sums := intake.summed(table):
        return sums, settle_calendar(sums, options.limits)
    intake.name_sales(table)
    type_labels(table)
    rows.drop_non_records(table)
    require_rows(table)
    intake.type(table)
    rows.refuse_weeks_of_the_year(table)
    repeated, notes = rows.sharing_a_key(table).any(), len(table.notes)
    if repeated and (sums := intake.summed_late(table)):
        return sums, settle_calendar(sums, options.limits)

    calendar = settle_calendar(table, options.limits, guess=options.layout != "plain")
    # A date that the calendar moves, which it notes, may now share a key.
    if repeated or len(table.notes) > notes:
        settle_repeats(table, options.duplicates)
        if repeated and options.duplicates == "sum":
            intake.note_joined_places(table)
        require_rows(table)
    if "totals" not in options.keep:
        rows.drop_subtotals(table)
        if not intake.layout.reshape:
            drop_named_totals(table)
    drop_market_totals(table, keep="totals" in options.keep)
    run(intake.layout.reshape, table)
    intake.drop_used(table)
    return table, calendar
