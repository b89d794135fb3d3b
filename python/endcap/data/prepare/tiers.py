"""Price tiers, from what each product costs for its size."""

import re

import numpy as np
import pandas as pd

from endcap.errors import counted, listing

_NAMES = {1: ("mid",), 2: ("value", "premium"), 3: ("value", "mid", "premium")}
_SIZE = re.compile(r"(?:(\d+) ?[x×] ?)?(\d*[.,]?\d+) ?([^\W\d][\w .]*)?")
_MEASURES = {
    "weight": {"g": 1, "gr": 1, "kg": 1000, "oz": 28.3495, "lb": 453.592, "lbs": 453.592},
    "volume": {"ml": 1, "cl": 10, "l": 1000, "lt": 1000, "ltr": 1000, "floz": 29.5735},
}
_UNITS = {unit: (kind, n) for kind, units in _MEASURES.items() for unit, n in units.items()}


def describe_products(frame: pd.DataFrame) -> pd.DataFrame:
    """Return each product's ``category``, the ``measure`` of its size, and its ``unit_price``.

    That is its usual price for one of the measure, or for a pack where the size cannot be read.
    """
    by_product = frame.reindex(columns=["product", "category", "size"]).groupby("product").first()
    prices = frame["regular_price"].fillna(frame["price"]) if "regular_price" in frame else None
    usual = (frame["price"] if prices is None else prices).groupby(frame["product"]).median()
    measures, amounts = zip(*map(read_size, by_product["size"]), strict=True)
    columns = {
        "category": by_product["category"].astype(object).fillna(""),
        "measure": list(measures),
        "unit_price": usual / np.array(amounts),
    }
    return pd.DataFrame(columns)


def price_tiers(frame: pd.DataFrame, count: int) -> tuple[pd.Series, list[str]]:
    """Cut each category into tiers of about as many products each, and at least two."""
    products = describe_products(frame)
    # Prices per gram and per litre cannot be compared, so each measure is ranked apart.
    peers = products.groupby(["category", "measure"])["unit_price"]
    standing = ((peers.rank() - 0.5) / peers.transform("count")).fillna(0.5)
    counts = (products.groupby("category")["measure"].transform("size") // 2).clip(1, count)
    tiers = [
        _NAMES[n][int(share * n)] if n in _NAMES else f"tier {int(share * n) + 1}"
        for share, n in zip(standing, counts, strict=True)
    ]
    unsized = products.index[products["measure"] == "pack"]
    basis = "price, for want of sizes" if len(unsized) == len(products) else "price per size"
    notes = [f"Put the products into {counted(len(set(tiers)), 'tier')} by their {basis}."]
    if (products.groupby("category")["measure"].nunique() > 1).any():
        notes.append(
            f"Sizes are in measures that do not convert ({listing(products['measure'].unique())}), "
            "so each measure was ranked apart. A tier column would be better."
        )
    return pd.Series(tiers, products.index, dtype=frame["product"].dtype), notes


def read_size(size: object) -> tuple[str, float]:
    """Read 12, ``"15 OZ"``, ``"1,5 l"`` or ``"6 x 330ml"`` as a measure and an amount."""
    text = re.sub(r"(?<=[1-9]),(?=\d{3}\b)", "", str(size).strip().casefold())
    match = _SIZE.fullmatch(text)
    if not match or not (amount := float(match[2].replace(",", ".")) * int(match[1] or 1)):
        return "pack", 1.0
    unit = re.sub(r"[ .]", "", match[3] or "number")
    measure, factor = _UNITS.get(unit, (unit, 1))
    return measure, amount * factor
