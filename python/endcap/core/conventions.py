"""How a fit's sales were written: their headers, their codes and their products' names."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from endcap.core.inputs import series_heads
from endcap.data import SalesPanel
from endcap.data.parse.labels import as_label

_NO_LABELS = {"market", "product", "period", "units", "price", "revenue", "regular_price", "cost"}
_NO_LABELS |= {"feature", "display", "distribution", "category", "brand", "size"}
_SAMPLED_ROWS = 20_000


@dataclass(frozen=True)
class Conventions:
    """What a fit keeps of its sales' own words, to label its tables and to read later files.

    Attributes
    ----------
    headers, flags, period
        As in the panel's `Origin`.
    names, categories, sizes : dict
        By product, where the sales have them.
    aliases : dict
        For ``product`` and ``market``, the code behind each form that a spreadsheet gives one.
    market_labels : dict
        For each column that describes the markets, such as a price zone, its label by market.
    """

    headers: dict[str, str] = field(default_factory=dict)
    flags: dict[str, tuple[str, ...]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    categories: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, dict[str, str]] = field(default_factory=dict)
    period: str | None = None
    sizes: dict[str, str] = field(default_factory=dict)
    market_labels: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, sales: SalesPanel) -> Self:
        """Take them from the sales that a model is fitted to."""
        origin, labels = sales.origin, _market_labels(sales.frame)
        frame = sales.frame.take(series_heads(sales.frame))  # These rows have every code.
        columns = frame.columns.intersection(["product", "category", "size"])
        first = frame.loc[~frame["product"].duplicated(), columns]
        categories = dict(first.reindex(columns=["product", "category"]).dropna().to_numpy())
        sized = first.reindex(columns=["product", "size"]).dropna().to_numpy()
        codes = {"product": first["product"].tolist(), "market": frame["market"].unique().tolist()}
        aliases = {key: found for key in codes if (found := _aliases(codes[key]))}
        return cls(
            origin.headers,
            origin.flags,
            sales.names,
            categories,
            aliases,
            origin.period,
            {product: str(size) for product, size in sized},
            labels,
        )


def named(table: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """Put a column ``name`` beside a table's products, if there are names. A code stands in."""
    if not names or "name" in table or "product" not in (*table.columns, *table.index.names):
        return table
    in_columns = "product" in table
    codes = table["product"] if in_columns else table.index.get_level_values("product")
    if names.keys().isdisjoint(codes.unique()):  # The model's products are brands, say.
        return table
    table = table.copy(deep=False)
    place = list(table.columns).index("product") + 1 if in_columns else 0
    places, distinct = pd.factorize(codes, use_na_sentinel=False)
    table.insert(place, "name", pd.Index([names.get(c, c) for c in distinct]).take(places))
    return table


def _market_labels(frame: pd.DataFrame) -> dict[str, dict[str, str]]:
    """Find the columns with one value a market, judging by evenly spaced rows to stay quick."""
    others = [name for name in frame.columns if name not in _NO_LABELS]
    sample = frame[["market", *others]].iloc[:: 1 + len(frame) // _SAMPLED_ROWS]
    steady = [name for name in others if sample.groupby("market")[name].nunique().max() == 1]
    if not steady:
        return {}
    last = frame.loc[frame["market"] != frame["market"].shift(-1), ["market", *steady]]
    return {
        str(name): {str(market): as_label(value) for market, value in column.dropna().items()}
        for name, column in last.set_index("market").items()
    }


def _aliases(codes: list[str]) -> dict[str, str]:
    """Find the codes that lose leading zeros, or get an apostrophe in Endcap's own CSV files."""
    pairs = [(code.lstrip("0") or "0", code) for code in codes if code.isdigit()]
    pairs += [(f"'{code}", code) for code in codes if code.startswith(("=", "+", "-", "@"))]
    uses, taken = Counter(alias for alias, _ in pairs), set(codes)
    return {alias: code for alias, code in pairs if uses[alias] == 1 and alias not in taken}
