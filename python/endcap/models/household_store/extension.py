"""The sales of a product that does not exist yet, and where they come from."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data.parse.labels import as_label
from endcap.errors import DataError, SpecificationError, listing
from endcap.estimators.mixed_logit.terms import design, dummies
from endcap.inference.intervals import percentile_columns
from endcap.inference.rank import independent_columns
from endcap.kernels.choice.market_demand import expected_units
from endcap.models.household_store.population import Population, fixed_normals, group_offsets
from endcap.models.household_store.utility import values_of

NO_PURCHASE = "(no purchase)"


@dataclass(frozen=True, eq=False, repr=False)
class LineExtension:
    """What a new product would do in a usual period, over all markets.

    Attributes
    ----------
    forecast : DataFrame
        Its ``units``, its ``share`` of all choices and its ``conditional_share`` of the purchases,
        each with ``estimate``, ``std_error``, ``lower`` and ``upper``.
    sources : DataFrame
        For each other product and for buying nothing: its ``share`` before, the ``change`` in it,
        its ``source`` (its part of the new product's buyers), the ``conditional_change`` in its
        share of the purchases, and its ``units_change``.
    """

    forecast: pd.DataFrame
    sources: pd.DataFrame

    @property
    def share(self) -> float:
        """The share of all choices, those of nothing included, that the new product wins."""
        return float(self.forecast["estimate"]["share"])

    def __repr__(self) -> str:
        largest = self.sources.nlargest(8, "source")
        forecast, sources = (
            t.to_string(float_format="{:.4g}".format) for t in (self.forecast, largest)
        )
        return f"Line extension\n{forecast}\n\nLargest sources of share\n{sources}"


def line_extension(
    population: Population, given: Mapping[str, object], like: object, level: float
) -> LineExtension:
    """Add the product to every market's usual shelf."""
    shelf, utility, count = population.record.shelf, population.utility, len(population.markets)
    new = pd.DataFrame(_described(population, given, like), range(count))
    new = new.assign(market=population.markets, **population.usual_date)
    cells = pd.concat([shelf.offers, new], ignore_index=True)
    markets = np.append(population.market_codes, np.arange(count))
    order = np.argsort(markets, kind="stable")
    demand = population.demand_of(cells.iloc[order], group_offsets(markets[order]))
    products = np.append(population.product_codes, np.full(count, len(population.products)))[order]
    sizes = np.bincount(markets[:-count], shelf.market_sizes) / np.bincount(markets[:-count])
    old, added = np.split(values_of(cells, utility.terms), [-count])
    rank = _rank(old[:, : len(utility.attributes)])

    # Beyond its attributes, it is as good as the market's mean product, give or take their spread.
    def lasting_shocks(point: Floats, utilities: Floats) -> tuple[Floats, float]:
        extras = pd.Series(utilities - old @ utility.split(point)[0])
        usual = extras.groupby(population.market_codes)
        own = (extras - usual.transform("mean")).groupby(population.product_codes).mean()
        room = max(len(own) - rank, 1)
        return np.asarray(usual.mean(), float), float(np.sqrt((own**2).sum() / room))

    def totals(point: Floats, utilities: Floats, luck: float) -> Floats:
        """Return each product's share of choices and its units, the new one last."""
        (means, parameters), usual = utility.split(point), lasting_shocks(point, utilities)[0]
        market = demand.at(parameters, np.append(utilities, added @ means + usual + luck)[order])
        shares, units = (
            np.bincount(products, sizes[markets[order]] * expected_units(m, demand.execution))
            for m in (market._replace(quantities="none"), market)
        )
        return np.array([shares / sizes.sum(), units * population.record.units_factor])

    worlds = population.worlds()
    lucks = np.append(0, fixed_normals(len(worlds) - 1, 1, 1)) * lasting_shocks(*worlds[0])[1]
    after = np.array([totals(*world, luck) for world, luck in zip(worlds, lucks, strict=True)])
    measures = np.column_stack(
        [after[:, 1, -1], after[:, 0, -1], after[:, 0, -1] / after[:, 0].sum(axis=1)]
    )
    forecast = pd.DataFrame(
        percentile_columns(measures[0], measures[1:], level),
        ["units", "share", "conditional_share"],
    )
    return LineExtension(forecast, _sources(population, totals(*worlds[0], -200), after[0]))


def _sources(population: Population, before: Floats, after: Floats) -> pd.DataFrame:
    change, units_change = (after - before)[:, :-1]
    conditional = (after[0] / after[0].sum() - before[0] / before[0].sum())[:-1]
    change = np.append(change, before[0].sum() - after[0].sum())
    columns = {
        "share": np.append(before[0, :-1], 1 - before[0].sum()),
        "change": change,
        "source": -change / after[0, -1],
        "conditional_change": np.append(conditional, np.nan),
        "units_change": np.append(units_change, np.nan),
    }
    return pd.DataFrame(columns, pd.Index([*population.products, NO_PURCHASE], name="product"))


def _described(
    population: Population, given: Mapping[str, object], like: object
) -> dict[str, object]:
    """Complete and check the new product's attributes and drivers."""
    offers, settings = population.record.shelf.offers, population.record.settings
    labels = [name for name in settings.labels if name != "market"]
    drivers = population.utility.driver_columns
    if stray := [name for name in given if name not in (*labels, *drivers)]:
        raise SpecificationError(
            f"The model has no {listing(map(repr, stray))}. It describes a product by "
            f"{listing([*labels, *drivers], 20)}."
        )
    found: dict[str, object] = {name: offers[name].mean() for name in drivers[1:]}
    if like is not None:
        if (model := offers[offers["product"] == as_label(like)]).empty:
            raise DataError(f"like={like!r} is none of {listing(map(repr, population.products))}.")
        found = {name: model[name].iloc[0] for name in labels}
        found |= {name: model[name].mean() for name in drivers}
    found |= {name: as_label(v) if name in labels else v for name, v in given.items()}

    if lacking := [name for name in (*labels, "price") if name not in found]:
        remedy = "Give them, or name a product to copy with like=."
        if "product" in lacking:
            remedy = "Fit attributes such as brand and size, or name a product to copy with like=."
        raise SpecificationError(f"The new product has no {listing(lacking)}. {remedy}")
    for name in labels:
        if found[name] not in (known := sorted(offers[name].unique())):
            raise DataError(
                f"No fitted product has {name} {found[name]!r}, so its appeal is unknown. "
                f"There are {listing(map(repr, known), 20)}."
            )
    _check_identified(offers, [name for name in settings.attributes if name in labels], found)
    for name in drivers:
        value, least = found[name], 0 if name == "price" else -np.inf
        if not isinstance(value, Real) or not least < float(value) < np.inf:
            raise DataError(f"The new product's {name} cannot be {value!r}.")
    return found


def _check_identified(offers: pd.DataFrame, attributes: list[str], new: dict[str, object]) -> None:
    """Refuse a combination of levels whose effects the fitted products cannot tell apart."""
    if terms := [term for name in attributes for term in dummies(offers, name)]:
        old, added = design(offers, terms), design(pd.DataFrame([new]), terms)
        if _rank(np.vstack([old, added])) > _rank(old):
            raise DataError(
                f"Among the fitted products, the effects of {listing(attributes)} are confounded, "
                "so this combination's appeal is unknown. Fit fewer attributes."
            )


def _rank(values: Floats) -> int:
    return int(independent_columns(values).sum())
