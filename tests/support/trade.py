"""A small simulated trade, ways to write it out, and a judge of what was read back.

A layout is written ``Header=template | Header=template``. Templates are format strings over the
fields of `lines` or of `summed`.
"""

import csv
import datetime as dt
import io
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import xlsxwriter

MONDAY = dt.datetime(2024, 1, 8)
WEEKS = 12
PRODUCTS = [
    dict(zip(("sku", "number", "ean", "name", "brand", "category", "list"), row, strict=True))
    for row in [
        ("CF-250", 104211, 4006381333931, "Café Molido 250g", "Alba", "Coffee", 4.99),
        ("CF-500", 104377, 4006381333948, "Espresso Beans 500g", "Alba", "Coffee", 8.49),
        ("TE-020", 208150, 5012345678900, "Green Tea 20 bags", "Brook", "Tea", 2.79),
        ("TE-080", 208164, 5012345678917, "Breakfast Tea 80 bags", "Brook", "Tea", 3.59),
        ("CH-400", 311902, 7612345000015, "Cocoa Powder 400g", "Cima", "Cocoa", 5.99),
    ]
]
STORES = [(101, "Riverside"), (102, "Old Town"), (205, "Station Road")]


def _sale(day, store, product, units, price):
    item = PRODUCTS[product]
    revenue, gross = units * price, units * item["list"]
    return item | {
        "d": day,
        "s": store,
        "p": product,
        "w": day // 7,
        "day": MONDAY + dt.timedelta(day),
        "monday": MONDAY + dt.timedelta(day // 7 * 7),
        "saturday": MONDAY + dt.timedelta(day // 7 * 7 + 5),
        "sunday": MONDAY + dt.timedelta(day // 7 * 7 + 6),
        "month": dt.datetime(2023, day // 7 + 1, 1),  # Monthly tables call each week a month.
        "week": day // 7 + 2,
        "shop": STORES[store][0],
        "town": STORES[store][1],
        "units": units,
        "back": -units,
        "price": price,
        "revenue": revenue,
        "refund": -revenue,
        "gross": gross,
        "off": gross - revenue,
        "less": revenue - gross,
        "percent": 100 * (1 - price / item["list"]),
        "tax": 0.2 * revenue,
        "taxed": 1.2 * revenue,
        "unit_cost": 0.6 * item["list"],
        "cost": 0.6 * gross,
        "margin": revenue - 0.6 * gross,
        "promo": int(price < item["list"]),
        "yes": "Y" if price < item["list"] else "N",
        "stock": 40 + (day * 7 + product * 13 + store * 29) % 90,
    }


@cache
def lines():
    """Give the receipt lines of three stores over twelve whole weeks."""
    random = np.random.default_rng(0)
    cuts = random.choice([0, 0, 0, 0.1, 0.2, 0.3], (WEEKS, len(STORES), len(PRODUCTS)))
    rows = []
    for basket, (day, store, visit) in enumerate(np.ndindex(7 * WEEKS, len(STORES), 3)):
        bought = []
        for product in np.flatnonzero(random.random(len(PRODUCTS)) < 0.45).tolist():
            cut = float(cuts[day // 7, store, product])
            price = round(PRODUCTS[product]["list"] * (1 - cut), 2)
            bought.append(_sale(day, store, product, 1 + int(random.poisson(0.5 + 4 * cut)), price))
        shared = {
            "order": 50001 + basket,
            "at": MONDAY + dt.timedelta(day, 3600 * (9 + 3 * visit) + int(random.integers(9000))),
            "customer": 7000 + int(random.integers(150)),
            "till": 1 + basket % 2,
            "total": sum(row["revenue"] for row in bought),
        }
        for place, row in enumerate(bought, 1):
            rows.append(row | shared | {"line": place, "row": len(rows) + 1})
    return rows


def one_shop(rows):
    return [row for row in rows if row["s"] == 0]


@cache
def summed(days=7, scale=1):
    """Give a row for each period, store and product that sold."""
    units = {}
    for row in lines():
        key = (row["d"] // days * days, row["s"], row["p"], row["price"])
        units[key] = units.get(key, 0) + scale * row["units"]
    return [
        _sale(*key[:3], count, key[3]) | {"row": place}
        for place, (key, count) in enumerate(sorted(units.items()), 1)
    ]


def cells(layout, rows, decimal="."):
    """Fill a layout. A lone field stays a number or a date, as a workbook would hold it."""
    columns = [part.strip().split("=", 1) for part in layout.split("|")]
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")

    def fill(template, row):
        if (value := row.get(template[1:-1])) is not None and template[0] == "{":
            return round(value, 2) if isinstance(value, float) else value
        filled = template.format_map(row)
        return filled.translate(marks) if "f}" in template else filled

    return [[header for header, _ in columns]] + [
        [fill(template, row) for _, template in columns] for row in rows
    ]


def text(grid, sep=",", decimal=".", encoding="utf-8"):
    def shown(cell):
        if isinstance(cell, float):
            return f"{cell:.2f}".replace(".", decimal)
        return str(cell).removesuffix(" 00:00:00")

    out = io.StringIO()
    csv.writer(out, delimiter=sep).writerows([shown(cell) for cell in row] for row in grid)
    return out.getvalue().encode(encoding)


def delimited(layout, rows, sep=",", decimal=".", encoding="utf-8", above=(), below=()):
    return text([*above, *cells(layout, rows, decimal), *below], sep, decimal, encoding)


def workbook(sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        for name, grid in sheets.items():
            sheet = book.add_worksheet(name)
            for place, row in enumerate(grid):
                sheet.write_row(place, 0, row)
    return out.getvalue()


@dataclass(frozen=True)
class Export:
    """A file or folder, and the sales that it holds."""

    name: str
    content: bytes | dict
    truth: list
    period: str = "week"
    taxed: bool = False  # It has revenue both before and after tax, and either is right.

    def write(self, folder):
        path = folder / self.name
        if isinstance(self.content, bytes):
            path.write_bytes(self.content)
            return path
        for name, content in self.content.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(content)
        return path


def _which(label, choices):
    found = [i for i, names in enumerate(choices) if any(str(n) in str(label) for n in names)]
    return found[0] if len(found) == 1 else -1


def _periods(periods, kind):
    if not pd.api.types.is_datetime64_any_dtype(periods):
        return periods - periods.min()
    if kind == "month":
        return (periods.dt.year - 2023) * 12 + periods.dt.month - 1
    if kind == "fiscal":
        return periods.rank(method="dense").astype(int) - 1
    return (periods - MONDAY).dt.days // (1 if kind == "day" else 7)


def faults(export, sales):
    """List how a panel differs from the truth, by market, product and period."""
    truth = pd.DataFrame(export.truth, columns=["s", "p", "d", "w", "units", "revenue"])
    truth["t"] = truth["d" if export.period == "day" else "w"]
    truth = truth.groupby(["s", "p", "t"])[["units", "revenue"]].sum()
    stores = truth.index.unique("s")
    if len(sales.markets) != len(stores):
        return [f"markets {list(sales.markets)[:5]}"]
    frame = sales.frame[sales.frame["units"] != 0]
    labels = [[item[key] for key in ("sku", "number", "ean", "name")] for item in PRODUCTS]
    products = {label: _which(label, labels) for label in sales.products}
    if sorted(products.values()) != list(range(len(PRODUCTS))):
        return [f"products {list(sales.products)[:8]}"]
    markets = {m: _which(m, STORES) if len(stores) > 1 else stores[0] for m in sales.markets}
    read = frame.set_index(
        [
            frame["market"].map(markets).astype(int).rename("s"),
            frame["product"].map(products).astype(int).rename("p"),
            _periods(frame["period"], export.period).rename("t"),
        ]
    ).sort_index()
    if read.index.tolist() != truth.index.tolist():
        return [f"{len(read)} rows from {frame['period'].min()}, not the true {len(truth)}"]
    truth["price"] = truth["revenue"] / truth["units"]
    taxed = export.taxed and read["revenue"].sum() > 1.1 * truth["revenue"].sum()
    truth[["revenue", "price"]] *= 1.2 if taxed else 1
    return [
        f"{name} sums to {read[name].sum():.2f}, not {truth[name].sum():.2f}"
        for name in ("units", "revenue", "price")
        if not np.allclose(read[name], truth[name], rtol=0.003 if name != "units" else 0, atol=0)
    ]
