"""Which characteristics of brands and categories explain their price effects."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.data.parse.labels import as_label
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.inference.rank import independent_columns
from endcap.models.hierarchical_ecm.characteristics import measure
from endcap.models.hierarchical_ecm.drivers import PRICES, Drivers
from endcap.models.hierarchical_ecm.system_history import SystemHistory

# Columns of the sales that "auto" takes: the paper's moderators that sales cannot measure.
_JUDGED = ("utilitarian", "perishability", "perishable")
# When there is room for only some, those that the paper found to matter most come first.
_FIRST = ("promotion_depth", "price_dispersion", "feature_frequency", "budget_share", "brand_size")
_KEYS = ("market", "category", "product")
# The share of a moderator's variance that the others must leave, unless it was named.
_DISTINCT = 0.05
_BRANDS_FOR_EACH = 4


@dataclass(frozen=True, eq=False)
class Moderators:
    """L terms: a constant, then the moderators, standardised over the brands."""

    values: pd.DataFrame  # a row a brand, in their own units
    free: Flags  # (K, L): the terms that each price's effects have; the others' coefficients are 0
    by_market: tuple[str, ...] = ()  # those that tell markets apart; the others are brands' means

    @classmethod
    def of(
        cls,
        history: SystemHistory,
        drivers: Drivers,
        frame: pd.DataFrame,
        asked: tuple[str, ...],
        characteristics: pd.DataFrame | None,
        notes: list[str],
    ) -> Self:
        """Keep all that were named, and under "auto" as many more as the brands can identify."""
        table = measure(history, history.complete(drivers.covariates))
        given = _looked_up(characteristics, history.series)
        named = list(dict.fromkeys([*(name for name in asked if name != "auto"), *given]))
        judged = [name for name in _JUDGED if name in frame and "auto" in asked]
        in_sales = [name for name in [*named, *judged] if name in frame and name not in given]
        own = _from_sales(frame, list(dict.fromkeys(in_sales)), history) | given
        if unknown := [name for name in named if name == "const" or name not in {*table, *own}]:
            raise SpecificationError(
                f"There is no moderator {listing(map(repr, unknown))}. Name a numeric column of "
                f"the sales or of characteristics=, or one of {listing(table, 20)}."
            )
        table = table.assign(**own)
        optional = [*judged, *_FIRST, *table] if "auto" in asked else []
        optional = [name for name in dict.fromkeys(optional) if name in table and name not in named]
        filled = table.fillna(table.mean()).fillna(0)
        broad = [name for name in table if _is_category_level(filled[name], history)]
        means = table.groupby(history.product_codes).transform("mean")
        local = [name for name in table.columns if _is_local(filled[name], history)]
        chosen, local = _choose(
            filled, means.fillna(means.mean()).fillna(0), (named, optional, local), history, notes
        )
        table = means.assign(**{name: table[name] for name in local})
        table = table[[name for name in dict.fromkeys([*broad, *table]) if name in chosen]]
        for name, count in table.isna().sum().items():
            if count:
                brands = counted(count, "brand")
                notes.append(f"The {name} is undefined for {brands}, and is taken to be average.")
        table = table.fillna(table.mean())
        free = [
            _free_terms(table, history, drivers, d, (named, local), notes) for d in drivers.pooled
        ]
        return cls(table, np.array(free), tuple(local))

    @property
    def of_markets(self) -> Flags:
        """Which of the L terms tell markets apart."""
        return np.array([False, *(name in self.by_market for name in self.values)])

    @property
    def terms(self) -> list[str]:
        """The L names."""
        return ["const", *self.values]

    def design(self, values: pd.DataFrame | None = None) -> Floats:
        """Standardise some brands' moderators, by default the fitted ones', after a constant."""
        fitted = self.values.to_numpy(float)
        rows = fitted if values is None else values[list(self.values)].to_numpy(float)
        return np.column_stack([np.ones(len(rows)), (rows - fitted.mean(0)) / fitted.std(0)])


def _choose(
    table: pd.DataFrame,
    means: pd.DataFrame,
    names: tuple[list[str], list[str], list[str]],
    history: SystemHistory,
    notes: list[str],
) -> tuple[list[str], list[str]]:
    """Return the moderators, and those among them that are compared between a brand's markets.

    ``means`` are the table's over each product's markets, and ``names`` are those that were named,
    those that are optional, and those that vary mostly between markets.
    """
    (named, optional, varying), within = names, _within_products(table, history)
    products = means.groupby(history.product_codes).first()
    brands = len(products)
    categories = history.series["category"].nunique() if "category" in history.series else 1
    broad = {name for name in table if _is_category_level(table[name], history)}
    size = f"{counted(brands, 'brand')} in {categories} categor{'y' if categories == 1 else 'ies'}"
    chosen: list[str] = []
    local: list[str] = []
    for name in named:
        room = len(chosen) + len(local) + 3 <= len(table)
        if room and name not in varying and _stands_apart(products, name, chosen):
            chosen.append(name)
        elif room and _stands_apart(within, name, local):
            local.append(name)
        else:
            beside = f" beside {listing(chosen + local, 20)}" if chosen + local else ""
            raise SpecificationError(
                f"{size} cannot identify the moderator {name!r}{beside}: it does not vary on its "
                "own. Name fewer moderators, add categories, or use moderators='auto'."
            )
    if local:
        notes.append(f"The effect of {listing(local)} rests on differences between markets.")
    for name in optional:
        # Half of the differences between categories are left to test the moderators against.
        room = name not in broad or len(broad & {*chosen}) < (categories - 1) // 2
        room &= _BRANDS_FOR_EACH * (len(chosen) + 2) <= brands and name not in varying
        if room and _stands_apart(products, name, chosen, _DISTINCT):
            chosen.append(name)
    if skipped := [name for name in optional if name not in chosen]:
        notes.append(f"Left out moderators that {size} cannot tell apart: {listing(skipped, 20)}.")
    return chosen + local, local


def _free_terms(
    table: pd.DataFrame,
    history: SystemHistory,
    drivers: Drivers,
    driver: int,
    names: tuple[list[str], list[str]],
    notes: list[str],
) -> list[bool]:
    """Keep the moderators that the brands whose price moved can identify.

    ``names`` are those that were named, and those that are compared between markets.
    """
    (named, local), rows = names, drivers.moved[:, driver][history.places]
    moved = table[rows].groupby(history.product_codes[rows]).first()
    kept = [
        name
        for name in table.columns
        if name not in local and len(moved) > history.product_codes.max()
    ]
    for name in sorted(
        table.columns.difference(kept + local, sort=False), key=lambda n: n not in named
    ):
        room = (len(kept) + 2) * (1 if name in named else _BRANDS_FOR_EACH) < len(moved)
        if room and _stands_apart(moved, name, kept, 0 if name in named else _DISTINCT):
            kept.append(name)
    kept += [
        name
        for name in local
        if (table[name][rows].groupby(history.product_codes[rows]).nunique() > 1).any()
    ]
    if lost := [name for name in table if name not in kept]:
        notes.append(
            f"The {PRICES[driver]} moves for {counted(len(moved), 'brand')}, too few to relate "
            f"its effects to {listing(lost, 20)}."
        )
    return [True, *(name in kept for name in table)]


def _within_products(table: pd.DataFrame, history: SystemHistory) -> pd.DataFrame:
    """Take each product's mean off its rows, and with it what only rounding would leave."""
    within = table - table.groupby(history.product_codes).transform("mean")
    return within.where(within.abs() > 1e-9 * table.abs().max(), 0.0)


def _is_local(values: pd.Series, history: SystemHistory) -> bool:
    """Tell whether a moderator varies more between a brand's markets than between brands."""
    within = _within_products(values.to_frame(), history).to_numpy()
    return bool(within.var() > values.to_numpy(float).var() / 2)


def _stands_apart(table: pd.DataFrame, name: str, others: Sequence[str], share: float = 0) -> bool:
    """Tell whether a moderator adds to the others, and keeps this share of its variance."""
    values = table[[*others, name]].to_numpy(float)
    if len(values) <= values.shape[1]:
        return False
    centred = values - values.mean(axis=0)
    left = np.asarray(np.linalg.qr(centred, mode="r"))[-1, -1] ** 2
    adds = independent_columns(centred, (values**2).sum(axis=0))[-1]
    return bool(adds and left >= share * (centred[:, -1] ** 2).sum())


def _is_category_level(values: pd.Series, history: SystemHistory) -> bool:
    varies = values.groupby(history.places[0]).nunique().max() > 1
    return not varies and (history.sizes.max() > 1 or "category" in history.series)


def _from_sales(frame: pd.DataFrame, names: list[str], history: SystemHistory) -> dict[str, Floats]:
    """Average columns of the sales over each brand's rows."""
    keys = ["market", "product"]
    means = _numbers(frame, names).groupby([frame[key] for key in keys]).mean()
    return _complete(means.reindex(pd.MultiIndex.from_frame(history.series[keys])), history.series)


def _looked_up(table: pd.DataFrame | None, brands: pd.DataFrame) -> dict[str, Floats]:
    if table is None:
        return {}
    if isinstance(table, pd.DataFrame) and any(name in _KEYS for name in table.index.names):
        table = table.reset_index()
    keys = [key for key in _KEYS if key in brands and key in getattr(table, "columns", ())]
    if not keys:
        raise SpecificationError(
            "characteristics must be a data frame with a column 'category', 'product' or 'market' "
            "that the sales have too."
        )
    labels = pd.MultiIndex.from_frame(table[keys].map(as_label))
    if labels.has_duplicates:
        repeated = listing(", ".join(label) for label in labels[labels.duplicated()])
        raise DataError(f"characteristics has several rows for {repeated}. Keep one.")
    values = _numbers(table, [name for name in table.columns if name not in _KEYS]).set_axis(labels)
    return _complete(values.reindex(pd.MultiIndex.from_frame(brands[keys])), brands)


def _numbers(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    if text := [name for name in names if not pd.api.types.is_numeric_dtype(table[name])]:
        raise DataError(
            f"Moderator {listing(map(repr, text))} must hold numbers. Code low, middle and high as "
            "0, 0.5 and 1, and a label as 0 and 1."
        )
    return table[names].astype(float)


def _complete(values: pd.DataFrame, brands: pd.DataFrame) -> dict[str, Floats]:
    columns = {str(name): column.to_numpy(float) for name, column in values.items()}
    for name, column in columns.items():
        if (unknown := ~np.isfinite(column)).any():
            products = listing(brands["product"][unknown].unique())
            raise DataError(f"Moderator {name!r} has no value for {products}. Fill it in.")
    return columns
