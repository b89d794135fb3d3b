"""The page's sentences and tables, from scenarios that any model can run."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap.core.forecaster import Forecaster
from endcap.errors import DataError, SpecificationError
from endcap.inference.intervals import MEASURES, percentile_columns
from endcap.planning import Outcome
from endcap.planning.caution import elasticity_drivers
from endcap.planning.changes import apply, promotion_as_seen, promotion_levels, read_changes
from endcap.planning.scenarios import DRAWS, measures, simulate
from endcap.report.what_if import PROMOTION_NAMES, price_driver

CUT = 0.1

_MOST_MATRICES = 4


class Cell(NamedTuple):
    """An estimate with its 95% interval."""

    estimate: float
    lower: float
    upper: float
    suspect: bool = False

    @property
    def clear(self) -> bool:
        """Whether its sign can be believed."""
        return not self.suspect and self.lower * self.upper > 0 and self.estimate != 0


_LIMITS = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class Grid:
    """A titled table of cells, None where there is no estimate."""

    title: str
    columns: list[str]
    rows: dict[str, list[Cell | None]]
    kind: str = ""  # the driver, in a matrix of cross effects


def best_sellers(fit: Forecaster) -> list[str]:
    """Rank the products that are still on sale by their revenue."""
    sales = fit.today.sales
    revenue = (sales["units"] * sales["price"]).groupby(sales["product"]).sum()
    return list(
        revenue[fit.today.pick("product", None)].sort_values(ascending=False, kind="stable").index
    )


def price_cuts(fit: Forecaster, products: list[str]) -> dict[str, Outcome]:
    """Cut each product's price for one period, where the model knows what follows."""
    found, driver = {}, price_driver(fit)
    for name in products if driver else []:
        try:
            found[name] = simulate(fit, {"product": name, f"{driver}_change": -CUT}, None, 1, 0.95)
        except SpecificationError:
            continue
    return found


def sentence(fit: Forecaster, product: str, outcome: Outcome) -> str:
    """Say in plain words what a product's price cut does."""
    if why := fit.why_suspect(product, elasticity_drivers([price_driver(fit) or ""], False)):
        return f"has a suspect response to a price cut ({why}), so do not act on its figures."
    own = outcome.products.set_index(["product", "measure"]).loc[product]
    shares = own[["change", "lower", "upper"]].div(own["baseline"], axis=0)
    change, lower, upper = shares.to_numpy()[0]
    if not np.isfinite(change):
        return "has no estimate for a price cut, or is not expected to sell."
    if lower <= 0 <= upper:
        reach = f"{lower:+z.0%} to {upper:+z.0%}".replace("-", "−")
        return f"shows no clear response to a {CUT:.0%} price cut ({reach})."
    if change < 0:
        return f"seems to sell {-change:.0%} less after a price cut, which should not be believed."
    reach = "" if np.isnan(lower) else f" ({lower:.0%} to {upper:.0%})"
    money = "margin" if "margin" in shares.index and own["baseline"]["margin"] > 0 else "revenue"
    gained = shares["change"][money]
    words = f"sells {change:.0%} more{reach} for a {CUT:.0%} price cut, "
    words += f"and its {money} {'rises' if gained > 0 else 'falls'} by {abs(gained):.0%}."
    sources = outcome.sources
    taken = sources["share"][["own brand", "rivals"]].sum()
    if sources["lower"][["own brand", "rivals"]].max() > 0 and taken >= 0.005:
        words += f" Other products lose {taken:.0%} of what it gains."
    return words


def elasticity_grids(fit: Forecaster, products: list[str]) -> list[Grid]:
    """Lay out the own elasticities side by side, and then the matrices of cross effects."""
    table = fit.elasticities()
    table["suspect"] = table.get("evidence") == "suspect"
    unused = ["converged", "name", "category", "evidence", "reason"]
    table = table.drop(columns=unused, errors="ignore")
    table = table[table["product"].isin(products) & table["with_respect_to"].isin(products)]
    if table.empty:
        return []
    keys = [
        key
        for key in table.columns
        if key not in ("product", "with_respect_to", "market", "suspect", *MEASURES)
    ]
    named = [key for key in keys if table[key].nunique() > 1 or key == "driver"]
    words = [
        table[key].astype(str).radd("" if key in ("driver", "horizon") else f"{key} ")
        for key in named
    ]
    table = table.assign(kind=pd.concat(words, axis=1).agg(", ".join, axis=1).str.replace("_", " "))
    own, suffix = table["product"] == table["with_respect_to"], ""
    if table.duplicated(["product", "with_respect_to", "kind"]).any():
        suffix = " (means over the markets, of the limits too)"
    grids = [_grid(f"To the product's own drivers{suffix}", table[own], "kind", products)]
    crossed = table[table["kind"].isin(table["kind"][~own]) & (table["horizon"] == "immediate")]
    for kind in crossed["kind"].unique()[:_MOST_MATRICES]:
        title = f"Sales of each row, to each column's {kind}"
        grid = _grid(title, crossed[crossed["kind"] == kind], "with_respect_to", products)
        grids.append(replace(grid, kind=kind))
    return grids


def clear_cross_effects(matrices: list[Grid]) -> tuple[list[tuple[str, str, str, Cell]], int]:
    """List the cross effects whose intervals leave out zero, clearest first, and count them all."""
    effects = [
        (name, other, grid.kind, cell)
        for grid in matrices
        for name, row in grid.rows.items()
        for other, cell in zip(grid.columns, row, strict=True)
        if cell and name != other
    ]
    clear = [found for found in effects if found[-1].clear]
    clear.sort(key=lambda found: (found[-1].upper - found[-1].lower) / abs(found[-1].estimate))
    return clear, len(effects)


def lift_grid(fit: Forecaster, products: list[str]) -> Grid | None:
    """Measure each promotion's lift in its own period, together with a price cut."""
    today, driver = fit.today, price_driver(fit)
    levels, plan = promotion_levels(today.behaviour), today.plan(np.array([today.end]))
    if levels == ["none"] or driver is None:
        return None
    before = measures(fit, plan, DRAWS)["units"]

    def lift(name: str, level: str) -> Cell | None:
        own = (plan["product"] == name).to_numpy()
        support = promotion_as_seen(level, today.most_support(name))
        (change,) = read_changes({f"{driver}_change": -2 * CUT, **support}, today.behaviour)
        try:
            after = measures(fit, apply(plan, [(change, own)], change.drivers), DRAWS)["units"]
        except (DataError, SpecificationError):
            return None
        lifts = after[:, own].sum(axis=1) / before[:, own].sum(axis=1).clip(min=1e-300) - 1
        found = percentile_columns(lifts[:1], lifts[1:, None], 0.95)
        used = [driver, *(column for column, share in support.items() if share)]
        why = fit.why_suspect(name, elasticity_drivers(used, level != "none"))
        estimate, lower, upper = (float(found[key][0]) for key in _LIMITS)
        return Cell(estimate, lower, upper, bool(why))

    rows = {name: [lift(name, level) for level in levels] for name in products}
    title = f"More units in the period of a {2 * CUT:.0%} price cut"
    return Grid(title, [PROMOTION_NAMES[level] for level in levels], rows)


def _grid(title: str, table: pd.DataFrame, across: str, products: list[str]) -> Grid:
    means = table.groupby(["product", across], sort=False)[list(Cell._fields)].mean()
    cells = {key: Cell(*row) for key, *row in means.dropna(subset="estimate").itertuples()}
    present = list(table[across].unique())
    columns = present if across == "kind" else [name for name in products if name in present]
    rows = {name: [cells.get((name, column)) for column in columns] for name in products}
    return Grid(title, columns, {name: row for name, row in rows.items() if any(row)})
