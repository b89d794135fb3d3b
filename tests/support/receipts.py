"""Simulated lines of receipts."""

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2024-01-01")


def receipts(weeks=8, lines=600, products=3, stores=2, seed=0):
    """Return whole weeks of lines, in order of time, at a price that changes each Monday."""
    rng = np.random.default_rng(seed)
    minutes = np.sort(rng.integers(0, weeks * 7, lines) * 1440 + rng.integers(480, 1200, lines))
    product = rng.integers(0, products, lines)
    prices = rng.choice([2.0, 2.5, 3.0], (products, weeks))
    return pd.DataFrame(
        {
            "invoice": np.arange(lines),
            "date": MONDAY + pd.to_timedelta(minutes, unit="min"),
            "store": np.char.add("S", rng.integers(0, stores, lines).astype(str)),
            "sku": np.char.add("P", product.astype(str)),
            "qty": rng.integers(1, 4, lines),
            "price": prices[product, minutes // (7 * 1440)],
        }
    )


def with_lines(lines, *more):
    """Add lines that are like the last of the first week, but for the given cells."""
    like = lines[lines["date"] < MONDAY + pd.Timedelta(days=7)].iloc[-1].to_dict()
    return pd.concat([lines, pd.DataFrame([like | cells for cells in more])], ignore_index=True)


def wholesale(weeks=30, seed=0):
    """Return orders that ignore price, with a fifth off large ones, and a rise in week 15."""
    lines = receipts(weeks, 8 * weeks * 3, products=6, stores=1, seed=seed)
    large = np.random.default_rng(seed).random(len(lines)) < 0.25
    listed = np.where(lines["date"] < MONDAY + pd.Timedelta(weeks=15), 5.0, 5.5)
    return lines.assign(qty=np.where(large, 48, 6), price=listed * np.where(large, 0.8, 1))


def regions(weeks=30, seed=0, **sizes):
    """Return the units of independent markets that share their seasons, with a column for each."""
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([["a", "b"], range(1, weeks + 1)], names=["product", "week"])
    common = rng.lognormal(0, 0.4, len(index))
    units = {name: rng.poisson(size * common) for name, size in sizes.items()}
    return pd.DataFrame(units, index).rename_axis(columns="region")


def as_panel(units):
    """Give such a table a row for each market."""
    return units.melt(value_name="units", ignore_index=False).reset_index().assign(price=2.0)
