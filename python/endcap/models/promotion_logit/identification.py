"""Which terms the data can tell apart, settled before any search starts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.data.prepare.promotions import LEVELS
from endcap.errors import DataError, counted, listing
from endcap.kernels.var.chow_twin import eliminate
from endcap.models.promotion_logit.cells import Cells
from endcap.models.promotion_logit.utility import Utility

# A level needs this many cells for a price effect and a taste of its own.
_FEWEST_CELLS = 10


def within(values: Floats, groups: Integers) -> Floats:
    """Take each group's mean out of the rows."""
    return np.asarray(values - pd.DataFrame(values).groupby(groups).transform("mean").to_numpy())


def redundant(columns: Mapping[str, Floats], groups: Integers) -> list[str]:
    """Name the columns that the groups' effects and the columns before them explain."""
    values = np.column_stack(list(columns.values()))
    centred = within(values, groups)
    everything = np.ones(len(columns), bool)
    added = eliminate(centred.T @ centred, everything, (values**2).sum(axis=0))[1]
    return [name for name, kept in zip(columns, added, strict=True) if not kept]


def identified_utility(
    cells: Cells,
    random: Sequence[str],
    correlated: bool,
    trend: int,
    covariates: tuple[str, ...],
    notes: list[str],
) -> Utility:
    """Choose the terms for these cells, with a note for each that is dropped."""
    seen = cells.only(cells.observed)
    counts = dict(zip(LEVELS, (seen.levels > 0).sum(axis=0), strict=True))
    levels = tuple(level for level in LEVELS if counts[level])
    if absent := [level for level in LEVELS if level not in levels]:
        notes.append(f"Dropped promotion levels that have no sales: {listing(absent)}.")
    effects = seen.table[["market", "brand"]].drop_duplicates().sort_values(["market", "brand"])
    utility = Utility(
        effects=tuple(effects.itertuples(index=False, name=None)),
        terms=(),
        levels=levels,
        price_levels=(levels[0], *(m for m in levels[1:] if counts[m] >= _FEWEST_CELLS)),
        price_unit=float(seen["price"].mean()),
        times=(seen["time"].min(), seen["time"].max()),
        assortments=(seen["assortment"].min(), seen["assortment"].max()),
        trend=trend,
        covariates=covariates,
        taste_terms=(),
        taste_brands=tuple(sorted(set(effects["brand"]))) if "brand" in random else (),
        correlated=correlated,
    )

    groups = utility.effect_of(seen.table)
    columns = utility.columns(seen)
    if len(seen) <= len(utility.effects) + len(levels):
        raise too_few_cells(len(seen), len(utility.effects) + len(columns))
    lost = redundant(columns, groups)
    if stuck := [name for name in lost if name.startswith("promotion[")]:
        raise DataError(
            f"{listing(stuck)} never changes for a brand within a market, or only together with "
            "other promotions, so its effect cannot be told apart. Use a longer history."
        )
    if f"price[{levels[0]}]" in lost:
        utility = replace(utility, price_levels=levels[:1])
    else:
        kept = (m for m in utility.price_levels if f"price[{m}]" not in lost)
        utility = replace(utility, price_levels=tuple(kept))
    if tied := [level for level in levels if level not in utility.price_levels]:
        notes.append(
            f"Too few prices were seen under {listing(tied)} for a price effect of its own, so it "
            f"shares price[{levels[0]}]."
        )

    columns = utility.columns(seen)
    lost = redundant(columns, groups)
    if any(name.startswith("price[") for name in lost):
        raise DataError(
            "The price never changes for a brand within a market, except with the promotion, so "
            "there is no elasticity to estimate. Use other products or a longer history."
        )
    if lost:
        notes.append(f"Dropped controls that are constant or collinear: {listing(lost, 12)}.")
    promotions = [f"promotion[{m}]" for m in levels[1:] if counts[m] >= _FEWEST_CELLS]
    tastes = ["price"] * ("price" in random) + promotions * ("promotion" in random)
    terms = tuple(name for name in columns if name not in lost)
    return replace(utility, terms=terms, taste_terms=tuple(tastes))


def too_few_cells(cells: int, parameters: int) -> DataError:
    """Make the error for a history that is too short."""
    return DataError(
        f"Too few periods: {counted(cells, 'observation')} cannot identify "
        f"{counted(parameters, 'parameter')}. Use a longer history, a lower trend or fewer random "
        "coefficients."
    )
