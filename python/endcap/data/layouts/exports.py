"""Nielsen's and Circana's wide exports, with a column for each measure and condition."""

import re

import numpy as np

from endcap.data.fiscal import FiscalYear
from endcap.data.layouts import steps
from endcap.data.layouts.conditions import split_conditions
from endcap.data.layouts.layout import Layout
from endcap.data.parse.column_names import could_be, squash
from endcap.data.parse.labels import distinct_cells
from endcap.data.parse.totals import drop_unnamed_totals
from endcap.data.prepare.promotions import LEVELS
from endcap.data.raw_table import Table
from endcap.errors import DataError

_FEATURE, _DISPLAY = "feat(ure)?", "disp(lay)?"
# Patterns for a squashed header, which has lost its "&" and the stroke of "w/o".
_CONDITIONS = {
    "feature": rf"{_FEATURE}(only|(wo|without|no){_DISPLAY})",
    "display": rf"{_DISPLAY}(only|(wo|without|no){_FEATURE})",
    "feature_display": rf"{_FEATURE}(and)?{_DISPLAY}|{_DISPLAY}(and)?{_FEATURE}",
    "price_cut": r"(price(decr(ease)?|reductions?|cut)|tpr)(only)?",
    "any": r"any(promo(tion)?|merch(andising)?)",
    "unpromoted": r"no(promo(tion)?|merch(andising)?)",
    "base": r"base(line)?",
}
_MEASURES = {
    "units": r"units|unitsales|salesunits",
    "revenue": r"[$€£](sales)?|sales[$€£]|dollars|dollarsales|valuesales",
    "acv": r"%?acv%?|(%?acv)(weighted|wtd)dist(ribution)?",
    "price": r"(avg|average)?(unitprice|priceperunit)",
}
_COMPARISON = re.compile(r"(?<![a-z])(\d?ya|yago|year[ _]ago|chg|change)(?![a-z])", re.IGNORECASE)
_SPAN = re.compile(
    r"(?:latest |last )?(\d+)? ?(?:w/e|(?:weeks?|wks?)[ -]*(?:w/e|end(?:ing|ed)?)):? *(.+)",
    re.IGNORECASE,
)
_GEOGRAPHY = re.compile(r"(?:geography|geographies|markets?)\s*[:=,][\s:,]*(.+)", re.IGNORECASE)
_WEEKS = "weeks:stated"
_UPC = re.compile(r"upc(\d+digits?|code)?")


def meaning(header: str) -> tuple[str, str] | None:
    """Match a measure and a condition separately, in either order."""
    rest, condition = squash(header), "total"
    for name, pattern in _CONDITIONS.items():
        if match := re.match(pattern, rest) or re.search(f"({pattern})$", rest):
            rest, condition = rest[: match.start()] + rest[match.end() :], name
            break
    rest = rest.removeprefix("total")
    measures = (name for name, pattern in _MEASURES.items() if re.fullmatch(pattern, rest))
    return (measure, condition) if (measure := next(measures, None)) else None


class _Export(Layout):
    """Known by its conditions or its periods, and with columns that depend on the report."""

    def fits(self, table: Table) -> bool:
        if any(meaning(h) in [("units", cell) for cell in LEVELS[1:]] for h in table.frame.columns):
            return True
        periods = (table.frame[h] for h in table.frame.columns if could_be("period", [h]))
        return any(_SPAN.fullmatch(str(cell).strip()) for c in periods for cell in c.iloc[:100])

    def leaves_open(self, table: Table) -> bool:
        """Other sources write their weeks as these vendors do, but not their units."""
        headers = table.frame.columns
        measures = {sense[0] for header in headers if (sense := meaning(header))}
        return "units" not in measures and not could_be("units", headers)

    def headers(self, table: Table) -> dict[str, str]:
        found: dict[str, str] = {}
        for header in table.frame.columns:
            if _UPC.fullmatch(squash(header)):
                found.setdefault("product", header)
            elif sense := meaning(header):
                plain = sense[1] == "total" and sense[0] != "acv"
                name = sense[0] if plain else ":".join(sense)
                if found.setdefault(name, header) != header:
                    raise DataError(
                        f"Columns {found[name]!r} and {header!r} of {table.origin} are the same "
                        "measure. Remove one."
                    )
        return found


def _market_from_title(table: Table) -> None:
    if not could_be("market", table.frame.columns):
        for cells in table.titles:
            filled = [cell.strip() for cell in cells if cell.strip()]
            # The name may be in the next cell, and a comma in it splits an unquoted title.
            if match := _GEOGRAPHY.fullmatch(", ".join(filled)):
                table.fill("Geography", match[1])
                table.notes.append(f"Took the market {match[1]!r} from a title of {table.origin}.")
                return


def _drop_comparisons(table: Table) -> None:
    if twins := [header for header in table.frame.columns if _COMPARISON.search(header)]:
        table.frame = table.frame.drop(columns=twins)
        table.notes.append(f"Left out the comparisons with other periods: {', '.join(twins)}.")


def _plain_periods(table: Table) -> None:
    """Reduce ``1 w/e 07/29/23`` to its date, leaving out the longer periods that sum others."""
    codes, cells = distinct_cells(table.frame["period"])
    spans = [_SPAN.fullmatch(cell) for cell in cells]
    weeks = np.array([int(span[1] or 1) if span else np.nan for span in spans])
    if np.isnan(weeks).all():
        return
    shortest = int(np.nanmin(weeks))
    # In a calendar of 4, 4 and 5 weeks, the long periods do not sum others.
    if ((weeks > shortest) & (weeks < 2 * shortest)).any():
        table.frame[_WEEKS] = weeks[codes]
    table.leave_out((weeks >= 2 * shortest)[codes], "for longer periods, which overlap the others")
    table.weeks = shortest
    table.frame["period"] = steps.relabelled(
        table.frame["period"], lambda cell: span[2] if (span := _SPAN.fullmatch(cell)) else cell
    )


def _refuse_rolling_periods(table: Table) -> None:
    dates = np.unique(table.frame["period"].unique())
    if dates.dtype.kind == "M" and (np.diff(dates) < np.timedelta64(7 * table.weeks, "D")).any():
        raise DataError(
            f"The periods in column {table.header('period')!r} of {table.origin} overlap: they "
            f"are {7 * table.weeks} days long, and end closer together. Export single weeks."
        )


def _check_fiscal_periods(table: Table) -> None:
    """Take periods of unequal length only if they are those of a retail year."""
    if _WEEKS not in table.frame:
        return
    dates, places = np.unique(table.frame["period"].to_numpy("datetime64[D]"), return_inverse=True)
    weeks = table.frame.pop(_WEEKS).to_numpy()
    wrong = weeks > table.weeks
    if year := FiscalYear.find(dates):
        lengths = year.lengths(year.positions((dates - dates[0]).astype(np.int64) // 7))
        wrong = (lengths[places] != weeks) & (places > 0)
    fault = "has periods of unequal length that follow no fiscal year"
    table.refuse(wrong, "period", fault, "Export single weeks.")


def _acv_as_shares(table: Table) -> None:
    """%ACV runs from 0 to 100, unless a spreadsheet holds it as a share shown as a percentage."""
    names = [name for name in table.headers if name.startswith("acv:")]
    if not names:
        return
    if table.frame[names].max().max() > 1 + 1e-6:
        for name in set(names) - table.percentages:
            table.frame[name] /= 100
    elif not table.percentages.issuperset(names):
        table.notes.append("Read %ACV as shares from 0 to 1, since no value is above 1.")
    for name in names:
        outside = (table.frame[name] < 0) | (table.frame[name] > 1.005)
        table.refuse(outside, name, "is outside 0 to 100", "It must be a percentage of ACV.")
        table.frame[name] = table.frame[name].clip(upper=1)


def _regular_price(table: Table) -> None:
    frame = table.frame
    if "regular_price" not in frame:
        if "price:base" in frame:
            frame["regular_price"] = frame["price:base"]
        elif "revenue:base" in frame and "units:base" in frame:
            units = frame["units:base"]
            frame["regular_price"] = frame["revenue:base"] / units.where(units > 0)


EXPORT = _Export(
    "Nielsen or Circana export",
    prepare=(_market_from_title, _drop_comparisons),
    recode=(_plain_periods,),
    convert=(_check_fiscal_periods, _refuse_rolling_periods, _acv_as_shares, _regular_price),
    reshape=(drop_unnamed_totals, split_conditions),
    whole=True,
)
