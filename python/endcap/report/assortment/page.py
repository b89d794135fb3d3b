"""The page of a whole assortment. Python works out every number, and the browser draws them."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.report.assortment.actions import actions
from endcap.report.assortment.columns import CAUSES, GRADES, SUPPORTS, column
from endcap.report.assortment.contents import Contents
from endcap.report.assortment.packing import EXACT, ROUGH, packed, packed_table
from endcap.report.templating import write_template
from endcap.storage import PathLike

# The products' timelines and events go back as far as fits in this many bytes, which keeps the
# page of 5,000 products under 15 MB. A product takes at least a byte a period.
_HISTORY_BYTES, _FEWEST_PERIODS = 5_000_000, 26
_PRICE_BITS = 14
_OFFER = ["regular_change", "discount", "support"]


def write_page(contents: Contents, path: PathLike) -> None:
    """Write one page that needs nothing but a browser."""
    products, periods = contents.products, contents.timeline.periods
    returns = ["net_margin", "roi"] if contents.priced else ["break_even_margin"]
    tables = _tables(contents, returns)
    timeline, events = _history(contents, tables.get("events"))
    data: dict[str, Any] = {
        "tables": {n: events if n == "events" else packed_table(t) for n, t in tables.items()},
        "timeline": timeline,
        "responses": _responses(contents),
        "supports": SUPPORTS,
        "causes": {name: cause.heading for name, cause in CAUSES.items()},
    }
    if contents.offers is not None:
        data["depths"] = contents.offers["depth"].drop_duplicates().sort_values().tolist()
    categories, span = products["category"].dropna().unique(), periods[[0, -1]].astype(str)
    write_template(
        "assortment/page.html",
        path,
        {},
        title=categories[0] if len(categories) == 1 else "Prices and promotions",
        span=f"{'Periods ' * (periods.dtype.kind != 'M')}{span[0]} to {span[1]}",
        contents=contents,
        actions=actions(contents),
        names=dict(zip(products["product"], products["name"], strict=True)),
        categories=sorted(map(str, categories)),
        tables=tables,
        returns=returns,
        column=column,
        grades=GRADES,
        periods_shown=len(timeline["periods"]),
        data=data,
        plotly=_plotly(),
    )


def _tables(contents: Contents, returns: list[str]) -> dict[str, pd.DataFrame]:
    """Pick the columns that the page shows. A ``product`` is its row in the first table."""
    tables = {"sources": contents.sources}
    if (review := contents.review) is not None and contents.promoted is not None:
        measures = ["discount_cost", "incremental_units", *returns]
        for name in measures[1:3]:
            measures += [f"{column('events', name).limits}_{side}" for side in ("lower", "upper")]
        tables["events"] = review.events[["product", "start", "end", "depth", "support", *measures]]
        tables["promoted"] = contents.promoted[["product", "evidence", "events", *measures]]
    optional = {"offers": contents.offers, "prices": contents.prices}
    tables |= {name: table for name, table in optional.items() if table is not None}
    if contents.change is not None:
        change = contents.change.products
        tables["change"] = change.sort_values("change", key=abs, ascending=False)
    if contents.backtest is not None:
        tables["scores"] = contents.backtest.scores.reset_index()
        forecasts = contents.backtest.forecasts.groupby("period")[["units", "forecast"]]
        tables["forecasts"] = forecasts.sum().reset_index()

    codes = pd.Index(contents.products["product"])
    for name, table in tables.items():
        if "product" in table:
            table = table.drop(columns=["name", "brand", "category"], errors="ignore")
            tables[name] = table.assign(product=codes.get_indexer(pd.Index(table["product"])))
    return {"products": contents.products} | tables


def _history(contents: Contents, events: pd.DataFrame | None) -> tuple[dict[str, Any], Any]:
    """Pack the products' timelines and their events, for as many periods as there is room for."""
    timeline, extra = contents.timeline, np.zeros_like(contents.timeline.units)
    if contents.review is not None:
        parts = contents.review.decomposition
        cells = (
            timeline.products.get_indexer(pd.Index(parts["product"])),
            timeline.periods.get_indexer(pd.Index(parts["period"])),
        )
        extra[cells] = parts["events"] + parts["scattered"]
    shown = _HISTORY_BYTES // len(contents.products)
    while True:
        periods = timeline.periods[-max(shown, _FEWEST_PERIODS) :]
        lines: dict[str, Any] = {
            name: packed(_in_order(contents, table[:, -len(periods) :]), bits)
            for name, table, bits in (
                ("units", timeline.units, EXACT),
                ("price", timeline.price, _PRICE_BITS),
                ("extra", extra, ROUGH),
            )
        }
        runs = {} if events is None else packed_table(events[events["end"] >= periods[0]], ROUGH)
        size = sum(len(part["packed"]) for part in (*lines.values(), *runs.values()))
        if size <= _HISTORY_BYTES or len(periods) <= _FEWEST_PERIODS:
            labels = {"periods": periods.astype(str).tolist(), "dated": periods.dtype.kind == "M"}
            return lines | labels, runs
        shown = len(periods) * _HISTORY_BYTES // size


def _responses(contents: Contents) -> dict[str, Any]:
    table, count = contents.responses, len(contents.timeline.products)
    found: dict[str, Any] = {"offers": table[_OFFER].head(len(table) // count).to_dict("records")}
    levels = ["units", "lower", "upper", "revenue", "margin"]
    changes = [name for name in table if str(name).startswith(("others_", "later_"))]
    for name in ("price", "seen", *levels, *changes):
        values = _in_order(contents, table[name].to_numpy(float).reshape(count, -1))
        if name in levels:  # A small change would be lost in rounding a large level.
            today = _in_order(contents, table[name].to_numpy()[:: values.shape[1], None])
            found[f"today_{name}"], values = packed(today), values - today
        found[str(name)] = packed(values, _PRICE_BITS if name == "price" else ROUGH)
    return found


def _in_order(contents: Contents, table: Floats) -> Floats:
    """Put the model's products in the page's order. Those that never sold have NaN."""
    rows = contents.timeline.products.get_indexer(pd.Index(contents.products["product"]))
    return np.where(rows[:, None] < 0, np.nan, table[rows])


def _plotly() -> str:
    """Read plotly.js out of its Python package, which takes far longer to import."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report's charts need plotly. Run: pip install plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
