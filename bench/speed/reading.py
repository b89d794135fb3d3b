"""Reading and checking simulated store files, against pandas' reading alone."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

import endcap as ec
from bench.harness import Table
from bench.measure import peak_megabytes, race
from endcap.data import read_plan

ROWS, WEEKS, PRODUCTS, CATEGORIES = 5_000_000, 100, 500, 50


def run() -> Iterator[Table]:
    """Yield each comparison."""
    with tempfile.TemporaryDirectory() as folder:
        large, small = (write(Path(folder), rows) for rows in (ROWS, ROWS // 10))
        yield against_pandas(large)
        yield growth(small, large)
        yield memory(large)
        yield transactions(Path(folder))
    yield plans()


def write(folder: Path, rows: int) -> Path:
    """Write a clean CSV a week at a time, which is not the order of a panel."""
    random = np.random.default_rng(0)
    week, store, product = np.unravel_index(
        np.arange(rows), (WEEKS, rows // WEEKS // PRODUCTS, PRODUCTS)
    )
    regular = random.uniform(1, 9, PRODUCTS).round(2)[product]
    price = (regular * random.choice([1, 1, 1, 0.9, 0.75], rows)).round(2)
    units = 1 + random.poisson(30 * (regular / price) ** 2)
    columns = {
        "week_end_date": np.datetime64("2023-01-07") + week * np.timedelta64(7, "D"),
        "store": 100 + store,
        "upc": 1_111_000_000 + product,
        "category": pyarrow.array([f"CATEGORY {c}" for c in range(CATEGORIES)]).take(
            product % CATEGORIES
        ),
        "units": units,
        "spend": (units * price).round(2),
        "price": price,
        "base_price": regular,
        "feature": random.binomial(1, 0.1, rows),
        "display": random.binomial(1, 0.1, rows),
    }
    path = folder / f"{rows}.csv"
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pyarrow.table(columns), path, options)
    return path


def against_pandas(path: Path) -> Table:
    """Time a checked, sorted panel against an unchecked frame."""

    def same_units(ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
        assert (len(ours), ours["units"].sum()) == (len(theirs), theirs["units"].sum())

    def pandas_on_one_thread() -> pd.DataFrame:
        with path.open("rb") as file:  # pandas splits only a file that it opens itself.
            return pd.read_csv(file)

    jobs = {
        "pandas.read_csv": lambda: pd.read_csv(path),
        "pandas.read_csv, from a stream": pandas_on_one_thread,
        "read_sales": lambda: ec.read_sales(path).frame,
    }
    times = race(jobs, agree=same_units, rounds=5)
    met = times["speedup"]["read_sales"] >= 1 / 1.5
    return Table(f"A CSV of {ROWS:,} rows", times, "at most 1.5 times pandas", met)


def growth(small: Path, large: Path) -> Table:
    """Time ten times the rows."""
    jobs = {f"{path.stem} rows": lambda path=path: ec.read_sales(path) for path in (small, large)}
    times = race(jobs, agree=None, rounds=3)
    met = times["speedup"].iloc[1] >= 1 / 12
    return Table("Ten times the rows", times, "at most 12 times the time", met)


def read(path: Path | None, category: str | None = None) -> None:
    """Read in a fresh process; without a path, only start it."""
    if path is not None:
        ec.read_sales(path, category=category)


def memory(path: Path) -> Table:
    """Compare the whole process's peak with the size of the panel."""
    panel = ec.read_sales(path).frame.memory_usage(deep=True).sum() / 1e6
    sizes = {
        "the file": path.stat().st_size / 1e6,
        "the panel": panel,
        "peak, reading nothing": peak_megabytes(read, None),
        "peak, reading it all": peak_megabytes(read, path),
        f"peak, reading 1 category of {CATEGORIES}": peak_megabytes(read, path, "CATEGORY 7"),
    }
    met = sizes["peak, reading it all"] <= 3 * panel
    return Table("Memory", pd.DataFrame({"megabytes": sizes}), "at most 3 times the panel", met)


def transactions(folder: Path) -> Table:
    """Compare the peaks for receipts of two lengths that have the same weekly sums."""
    random, lines = np.random.default_rng(0), ROWS // 5
    seconds = np.sort(random.integers(0, WEEKS * 7 * 86_400, lines))
    product = random.integers(0, PRODUCTS, lines)
    columns = {
        "receipt": np.arange(lines) // 3,
        "date": np.datetime64("2023-01-02T00:00:00") + seconds.astype("timedelta64[s]"),
        "sku": product,
        "quantity": random.integers(1, 4, lines),
        "price": random.uniform(1, 9, PRODUCTS).round(2)[product],
    }
    table, sizes = pyarrow.table(columns), {"peak, reading nothing": peak_megabytes(read, None)}
    for copies in (2, 8):
        pyarrow.csv.write_csv(pyarrow.concat_tables([table] * copies), path := folder / "lines.csv")
        sizes[f"a file of {copies * lines:,} lines"] = path.stat().st_size / 1e6
        sizes[f"peak, {copies * lines:,} lines"] = peak_megabytes(read, path)
    peaks = list(sizes.values())[2::2]
    met = peaks[1] <= 1.25 * peaks[0]
    return Table("Receipts", pd.DataFrame({"megabytes": sizes}), "a quarter more at most", met)


def plans() -> Table:
    """Time a plan of four rows against building its data frame."""
    columns = {"product": list("ABCD"), "period": [105] * 4, "price": [2.0] * 4, "display": [0] * 4}
    plan = pd.DataFrame(columns)
    untidy = plan.rename(columns=str.upper)
    calls = {
        "building the frame": lambda: pd.DataFrame(columns),
        "read_plan": lambda: read_plan(plan),
        "read_plan, other headers": lambda: read_plan(untidy),
    }
    jobs = {name: lambda call=call: [call() for _ in range(100)] for name, call in calls.items()}
    return Table("100 plans of four rows", race(jobs, agree=None))
