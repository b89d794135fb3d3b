"""The terms of mean utility and the random tastes. Fitting and predicting both build them here."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.core.inputs import distinct
from endcap.data.prepare.promotions import LEVELS
from endcap.kernels.promotion.records import Weeks
from endcap.models.promotion_logit.brand_weeks import Cells, Columns

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Utility:
    """Mean utility is an effect for each brand in each market, plus the ``terms``.

    Prices count in multiples of ``price_unit``, and covariates in ``covariate_units``, so that
    no unit matters. Time and the assortment are scaled to [-1, 1] and stay at their ends beyond
    the fitted range. The ``covariates`` are the user's, and then the calendar's terms.
    """

    effects: tuple[tuple[str, str], ...]  # market, brand
    terms: tuple[str, ...]
    levels: tuple[str, ...]  # those in the data; the first is the base
    price_levels: tuple[str, ...]  # those with a price effect of their own; others take the base's
    price_unit: float
    times: tuple[float, float]
    assortments: tuple[float, float]
    trend: int
    covariates: tuple[str, ...]
    taste_terms: tuple[str, ...]  # "price" and promotions with a random coefficient
    taste_brands: tuple[str, ...]
    correlated: bool
    covariate_units: tuple[float, ...] = ()  # none if they count in their own units
    # For each effect, the lowest level that changes of promotion link its levels to; and the same
    # for each level. Both are empty if all levels are linked.
    effect_bases: tuple[str, ...] = ()
    level_bases: tuple[str, ...] = ()

    @property
    def brands(self) -> list[str]:
        """The brands, in order."""
        return sorted({brand for _, brand in self.effects})

    @property
    def units(self) -> dict[str, float]:
        """What each covariate counts in multiples of."""
        given = self.covariate_units or (1.0,) * len(self.covariates)
        return dict(zip(self.covariates, given, strict=True))

    @property
    def names(self) -> list[str]:
        """The linear parameters: the terms, then the effects."""
        alone = len({market for market, _ in self.effects}) == 1
        effects = (f"brand[{b}]" if alone else f"brand[{b}, {m}]" for m, b in self.effects)
        return [*self.terms, *effects]

    @property
    def taste_names(self) -> list[str]:
        """The random coefficients."""
        return [*self.taste_terms, *(f"brand[{brand}]" for brand in self.taste_brands)]

    @cached_property
    def root_entries(self) -> Integers:
        """The free entries (E, 2) of the tastes' lower triangular root, which has two blocks."""
        rows, columns = np.tril_indices(len(self.taste_names))
        same_block = (rows < len(self.taste_terms)) == (columns < len(self.taste_terms))
        kept = same_block if self.correlated else rows == columns
        return np.column_stack([rows[kept], columns[kept]])

    def price_shares(self, cells: Cells) -> dict[str, Floats]:
        """Return what multiplies the price in each price term."""
        shares = {m: cells.levels[:, LEVELS.index(m)] for m in self.price_levels[1:]}
        base = np.ones(len(cells)) - sum(shares.values())
        return {f"price[{m}]": s for m, s in ({self.price_levels[0]: base} | shares).items()}

    def columns(self, cells: Cells) -> dict[str, Floats]:
        """Return every term that the model could have, most important first."""
        price, assortment = (
            cells["price"] / self.price_unit,
            _scaled(cells["assortment"], self.assortments),
        )
        trends = np.polynomial.legendre.legvander(_scaled(cells["time"], self.times), self.trend)
        return {
            **{f"promotion[{m}]": cells.levels[:, LEVELS.index(m)] for m in self.levels[1:]},
            **{name: share * price for name, share in self.price_shares(cells).items()},
            **{name: cells[name] / unit for name, unit in self.units.items()},
            **{
                f"trend[{degree}]": trends[:, degree].astype(float)
                for degree in range(1, self.trend + 1)
            },
            "assortment": assortment,
            "assortment_squared": assortment**2,
        }

    def effect_of(self, table: Columns) -> Integers:
        """Find each row's brand and market among the effects; -1 if it has none."""
        (market, markets), (brand, brands) = distinct(table["market"]), distinct(table["brand"])
        known = [[self._effect_positions.get((m, b), -1) for b in brands] for m in markets]
        return np.array(known, np.int64)[market, brand]

    def knows(self, table: Columns, levels: Integers) -> Flags:
        """Tell whether the fit has each row's utility at a level, given as a place in `LEVELS`."""
        if not self.level_bases:
            return np.array([level in self.levels for level in LEVELS])[levels]
        bases = dict(zip(self.levels, self.level_bases, strict=True))
        wanted = np.array([bases.get(level, "") for level in LEVELS])[levels]
        return np.asarray(wanted == np.array(self.effect_bases)[self.effect_of(table)])

    def base_of(self, table: Columns) -> Integers:
        """Return the plainest level that is known for each row's brand and market."""
        if not self.effect_bases:
            return np.full(len(table["brand"]), LEVELS.index(self.levels[0]))
        return np.array([LEVELS.index(base) for base in self.effect_bases])[self.effect_of(table)]

    @cached_property
    def _effect_positions(self) -> dict[tuple[str, str], int]:
        return {pair: position for position, pair in enumerate(self.effects)}

    def design(self, cells: Cells) -> "csr_array":
        """Lay out the linear parameters' regressors."""
        from scipy import sparse

        columns, count = self.columns(cells), len(self.terms)
        values = np.column_stack([*(columns[name] for name in self.terms), np.ones(len(cells))])
        places = np.tile(np.arange(count + 1), (len(cells), 1))
        places[:, -1] += self.effect_of(cells.columns)
        used = values != 0
        entries = values[used], places[used], np.append(0, used.sum(axis=1).cumsum())
        return sparse.csr_array(entries, (len(cells), count + len(self.effects)))

    def weeks(self, cells: Cells) -> Weeks:
        """Lay the cells out for the kernels."""
        brand_offsets = np.flatnonzero(np.diff(cells.brand_week, prepend=-1, append=-1))
        starts = brand_offsets[:-1]
        week_offsets = np.flatnonzero(np.diff(cells.week[starts], prepend=-1, append=-1))
        codes, names = distinct(cells.columns["brand"])
        tastes = {name: position for position, name in enumerate(self.taste_brands)}
        brands = np.array([tastes.get(name, -1) for name in names], np.int64)[codes[starts]]
        columns = self.columns(cells) | {"price": cells["price"] / self.price_unit}
        features = np.array([columns[name] for name in self.taste_terms]).reshape(-1, len(cells))
        brand_tastes = np.where(brands >= 0, brands + len(self.taste_terms), -1)
        return Weeks(week_offsets, brand_offsets, brand_tastes, cells["share"], features.T.copy())


def _scaled(values: Floats, ends: tuple[float, float]) -> Floats:
    low, high = ends
    if high - low <= 1e-6 * max(abs(high), 1):
        return np.zeros_like(values)
    return np.asarray(2 * (values.clip(low, high) - low) / (high - low) - 1)
