"""Turn an export's columns for each promotion condition into a row for each level."""

import numpy as np
import pandas as pd

from endcap.data.parse.labels import parse_labels
from endcap.data.prepare.promotions import LEVELS
from endcap.data.raw_table import Table
from endcap.errors import DataError

_CELLS = LEVELS[1:]
_WORDS = {"display": "display only", "feature": "feature only", "feature_display": "both"}
# Vendors round each cell to whole units or dollars, and %ACV to whole points.
_ROUNDING = {"units": 2.0, "revenue": 2.0, "acv": 0.02}
_RELATIVE_ROUNDING = 1e-3
_NOISE = 1e-9


def split_conditions(table: Table) -> None:
    """Give ``none`` the total less the three cells, so that it includes plain price cuts."""
    frame = table.frame
    lacking = [_WORDS[cell] for cell in _CELLS if f"units:{cell}" not in frame]
    if len(lacking) == len(_CELLS) or _are_blank(table):
        if "acv:total" in frame and "distribution" not in frame:
            frame["distribution"] = frame["acv:total"]
        return
    if lacking:
        raise DataError(
            f"Of feature only, display only and both, {table.origin} has no units for "
            f"{' or '.join(lacking)}, which would pass for unpromoted sales. Export all three, or "
            "read just the totals with layout='plain'."
        )
    _note_sums(table)
    if "revenue" not in frame:
        frame["revenue"] = frame["units"] * frame["price"]
    sold = {cell: frame[f"units:{cell}"].fillna(0) != 0 for cell in _CELLS}
    revenues = {cell: _revenue(table, cell) for cell in _CELLS}
    measures = {
        "units": _with_rest(
            table, "units", {c: _zero_unless(frame[f"units:{c}"], revenues[c] > 0) for c in _CELLS}
        ),
        "revenue": _with_rest(
            table, "revenue", {c: _zero_unless(revenues[c], sold[c]) for c in _CELLS}
        ),
    }
    if all(f"acv:{cell}" in frame for cell in _CELLS):
        if "acv:total" not in frame:
            frame["acv:total"] = 1.0
            table.notes.append("Took every store to carry each product: there is no total %ACV.")
        shares = {cell: _zero_unless(frame[f"acv:{cell}"], sold[cell]) for cell in _CELLS}
        measures["acv"] = _with_rest(table, "acv", shares)
    else:
        table.notes.append(f"There is no acv, since {table.origin} lacks %ACV for a condition.")
    _lengthen(table, measures)


def _are_blank(table: Table) -> bool:
    """Tell, with a note, whether the export has the columns of promotions but none in them."""
    frame = table.frame
    names = [name for name in frame.columns if name.partition(":")[2] in _CELLS]
    if (frame[names].fillna(0) != 0).any(axis=None):
        return False
    table.notes.append(
        f"Did not split the sales by promotion, since {table.origin} has nothing under feature or "
        "display."
    )
    return True


def _zero_unless(values: pd.Series, evidence: pd.Series) -> pd.Series:
    """A blank cell means that nothing was sold so, unless another measure shows that it was."""
    return values.mask(values.isna() & ~evidence, 0.0)


def _revenue(table: Table, cell: str) -> pd.Series:
    frame, units = table.frame, table.frame[f"units:{cell}"]
    if f"revenue:{cell}" in frame:
        return frame[f"revenue:{cell}"]
    if f"price:{cell}" in frame:
        return units * frame[f"price:{cell}"]
    table.notes.append(
        f"Gave {cell} the average price of all sales, since {table.origin} has no dollars for it. "
        "That hides the price cut that comes with a promotion."
    )
    return units * frame["revenue"] / frame["units"].where(frame["units"] > 0)


def _slack(total: pd.Series, measure: str) -> pd.Series:
    return _ROUNDING[measure] + _RELATIVE_ROUNDING * total.abs()


def _with_rest(table: Table, measure: str, cells: dict[str, pd.Series]) -> pd.DataFrame:
    """Return a column for each level."""
    name = "acv:total" if measure == "acv" else measure
    total, levels = table.frame[name], pd.DataFrame(cells)
    rest = total - levels.sum(axis=1, skipna=False)
    short = (rest < -_slack(total, measure)) & (total >= 0)
    if measure == "acv":  # Over several weeks, one store can count in several conditions.
        table.note(short, "The conditions' %ACV is more than the total's in {rows}")
    else:
        remedy = "Check that the columns are in the same units, and that the conditions are apart."
        table.refuse(short, name, "is less than its feature and display cells", remedy)
    rest = rest.mask((rest < _NOISE * total.abs()) & (total >= 0), 0.0)
    return levels.assign(none=rest)[list(LEVELS)]


def _note_sums(table: Table) -> None:
    """Check the vendor's own sums, which Endcap's levels do not use."""
    frame = table.frame
    for measure in ("units", "revenue"):
        cells = [f"{measure}:{cell}" for cell in (*_CELLS, "price_cut")]
        promoted, unpromoted = f"{measure}:any", f"{measure}:unpromoted"
        sums = [
            (promoted, cells),
            (measure, [promoted, unpromoted]),
            (measure, [*cells, unpromoted]),
        ]
        for whole, parts in sums:
            if all(name in frame for name in (whole, *parts)):
                gap = (frame[whole] - frame[parts].sum(axis=1)).abs()
                names = ", ".join(repr(table.header(name)) for name in parts)
                table.note(
                    gap > 2 * _slack(frame[whole], measure),
                    f"Columns {names} do not add up to {table.header(whole)!r} in {{rows}}",
                )


def _lengthen(table: Table, measures: dict[str, pd.DataFrame]) -> None:
    """Keep the levels that a product was at, and ``none`` if it was at no other."""
    values = {name: levels.to_numpy() for name, levels in measures.items()}
    present = values["units"] != 0
    if "acv" in values:
        present |= values["acv"] > 0
    present[:, 0] |= ~present.any(axis=1)
    rows, levels = np.nonzero(present)
    # The average price, and any share of stores with a support, describe all levels together.
    whole = table.frame.columns.intersection(["price", "feature", "display"])
    frame = table.frame.drop(columns=whole).take(rows)
    frame = frame.assign(**{name: cells[present] for name, cells in values.items()})
    frame["promotion"] = parse_labels(pd.Series(LEVELS)).take(levels).array
    table.frame = frame
    table.notes.append("Split the sales by promotion. The level none includes plain price cuts.")
    if "acv" in frame:
        nowhere = (frame["acv"] == 0) & (frame["units"] > 0)
        table.note(nowhere, "Treated an acv of zero as missing in {rows} with sales")
        frame["acv"] = frame["acv"].mask(nowhere.to_numpy())
