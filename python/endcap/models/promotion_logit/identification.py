"""Which terms the data can tell apart, settled before any search starts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.data.prepare.promotions import LEVELS
from endcap.errors import DataError, counted, listing
from endcap.inference.groups import demeaned, group_sums
from endcap.inference.rank import independent_columns
from endcap.models.promotion_logit.brand_weeks import Cells
from endcap.models.promotion_logit.utility import Utility

# A level needs this many cells for a price effect and a taste of its own.
_FEWEST_CELLS = 10
_CELLS_A_PARAMETER = 2  # with fewer, random tastes only fit the noise


class StillPriceError(DataError):
    """No price changes, unless the promotion changes with it."""


def redundant(columns: Mapping[str, Floats], groups: Integers) -> list[str]:
    """Name the columns that the groups' effects and the columns before them explain."""
    values = np.column_stack(list(columns.values()))
    added = independent_columns(demeaned(values, groups), (values**2).sum(axis=0))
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
        covariate_units=tuple(float(np.abs(seen[name]).max()) or 1.0 for name in covariates),
    )

    groups = utility.effect_of(seen.table)
    if len(seen) <= len(utility.effects) + len(levels):
        raise too_few_cells(len(seen), len(utility.effects) + len(utility.columns(seen)))
    utility = _linked(utility, seen, groups, notes)
    absorbed = [f"promotion[{base}]" for base in utility.level_bases]

    def candidates() -> dict[str, Floats]:
        return {name: x for name, x in utility.columns(seen).items() if name not in absorbed}

    lost = redundant(candidates(), groups)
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

    columns = candidates()
    lost = redundant(columns, groups)
    if any(name.startswith("price[") for name in lost):
        raise StillPriceError(
            "The price never changes for a brand within a market, except with the promotion, so "
            "there is no elasticity to estimate. Use other products or a longer history."
        )
    if lost:
        notes.append(f"Dropped controls that are constant or collinear: {listing(lost, 12)}.")
    promotions = [f"promotion[{m}]" for m in levels[1:] if counts[m] >= _FEWEST_CELLS]
    promotions = [name for name in promotions if name not in absorbed]
    tastes = ["price"] * ("price" in random) + promotions * ("promotion" in random)
    units = {name: unit for name, unit in utility.units.items() if name not in lost}
    utility = replace(
        utility,
        terms=tuple(name for name in columns if name not in lost),
        taste_terms=tuple(tastes),
        covariates=tuple(units),
        covariate_units=tuple(units.values()),
    )
    return _affordable(utility, len(seen), notes)


def _linked(utility: Utility, seen: Cells, groups: Integers, notes: list[str]) -> Utility:
    """Find the levels that no brand ever entered or left, whose effect its own absorbs."""
    had = group_sums(seen.levels[:, [LEVELS.index(m) for m in utility.levels]], groups) > 0
    bases = np.linalg.matrix_power(had.T @ had, len(LEVELS)).argmax(axis=1)
    if not bases.any():
        return utility
    names = np.array(utility.levels)[bases]
    apart = listing(np.array(utility.levels)[bases > 0])
    notes.append(
        f"Dropped {listing(f'promotion[{name}]' for name in np.unique(names[bases > 0]))}: no "
        f"brand in a market changes between {utility.levels[0]} and {apart}, so that lift is "
        "unknown, and plans cannot make the change."
    )
    by_effect = names[had.argmax(axis=1)]
    return replace(
        utility, effect_bases=tuple(by_effect.tolist()), level_bases=tuple(names.tolist())
    )


def _affordable(utility: Utility, cells: int, notes: list[str]) -> Utility:
    """Give up the tastes' correlations, then the tastes, then controls, if cells are too few."""

    def size() -> int:
        return len(utility.names) + len(utility.root_entries) + 1

    dropped = []
    if len(utility.root_entries) > len(utility.taste_names) and cells < _CELLS_A_PARAMETER * size():
        utility, dropped = replace(utility, correlated=False), ["the tastes' correlations"]
    if utility.taste_names and cells < _CELLS_A_PARAMETER * size():
        utility, dropped = replace(utility, taste_terms=(), taste_brands=()), ["the random tastes"]
    while cells <= size() and utility.terms[-1].startswith(("trend[", "assortment")):
        dropped.append(utility.terms[-1])
        utility = replace(utility, terms=utility.terms[:-1])
    if cells <= size():
        raise too_few_cells(cells, size())
    if dropped:
        notes.append(f"Dropped {listing(dropped)}: {counted(cells, 'observation')} are too few.")
    return utility


def too_few_cells(cells: int, parameters: int) -> DataError:
    """Make the error for a history that is too short."""
    return DataError(
        f"Too few periods: {counted(cells, 'observation')} cannot identify "
        f"{counted(parameters, 'parameter')}. Use a longer history."
    )
