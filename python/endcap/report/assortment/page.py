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
from endcap.report.assortment.packing import ROUGH, packed, packed_table
from endcap.report.templating import write_template
from endcap.storage import PathLike

# The timelines hold this many products times periods, which keeps 5,000 products under 15 MB.
_MOST_CELLS, _FEWEST_PERIODS = 800_000, 26
_PRICE_BITS = 16
_OFFER = ["regular_change", "discount", "support"]


def write_page(contents: Contents, path: PathLike) -> None:
    """Write one page that needs nothing but a browser."""
    products, periods = contents.products, contents.timeline.periods
    shown = min(len(periods), max(_MOST_CELLS // len(products), _FEWEST_PERIODS))
    returns = ["break_even_margin"]
    if contents.offers is not None and contents.offers["net_margin"].notna().any():
        returns = ["net_margin", "roi"]
    tables = _tables(contents, returns, periods[-shown])
    data: dict[str, Any] = {
        "tables": {
            name: packed_table(table, ROUGH) if name == "events" else packed_table(table)
            for name, table in tables.items()
        },
        "timeline": _timeline(contents, shown),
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
        periods_shown=shown,
        data=data,
        plotly=_plotly(),
    )


def _tables(contents: Contents, returns: list[str], first: object) -> dict[str, pd.DataFrame]:
    """Pick the columns that the page shows. A ``product`` is its row in the first table."""
    tables = {"sources": contents.sources}
    if (review := contents.review) is not None:
        measures = ["incremental_units", *returns]
        stems = [column("events", name).limits for name in measures]
        measures += [f"{stem}_{side}" for stem in stems for side in ("lower", "upper")]
        labels = ["product", "start", "end", "depth", "support", "discount_cost"]
        tables["events"] = review.events.loc[review.events["end"] >= first, labels + measures]
    optional = {"offers": contents.offers, "promoted": contents.promoted, "prices": contents.prices}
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


def _timeline(contents: Contents, shown: int) -> dict[str, Any]:
    timeline, extra = contents.timeline, np.zeros_like(contents.timeline.units)
    if contents.review is not None:
        parts = contents.review.decomposition
        cells = (
            timeline.products.get_indexer(pd.Index(parts["product"])),
            timeline.periods.get_indexer(pd.Index(parts["period"])),
        )
        extra[cells] = parts["events"] + parts["scattered"]
    periods = timeline.periods[-shown:]
    units, price, extra = (
        _in_order(contents, table[:, -shown:]) for table in (timeline.units, timeline.price, extra)
    )
    return {
        "periods": periods.astype(str).tolist(),
        "dated": periods.dtype.kind == "M",
        "units": packed(units),
        "price": packed(price, _PRICE_BITS),
        "extra": packed(extra, ROUGH),
    }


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
