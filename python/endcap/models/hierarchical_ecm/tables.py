"""The posterior as tidy tables."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.errors import DataError, SpecificationError, listing
from endcap.inference.chains import highest_density
from endcap.inference.intervals import percentile_columns, tidy
from endcap.models.hierarchical_ecm.drivers import HORIZONS
from endcap.models.hierarchical_ecm.record import HierarchicalECMRecord, SecondLevel

_STAR_LEVELS = 0.9, 0.95, 0.99


def brand_keys(record: HierarchicalECMRecord) -> pd.DataFrame:
    """Return each brand's ``product``, after its market and category where those differ."""
    brands = record.history.series
    keys = ["market"] * (brands["market"].nunique() > 1) + ["category"] * ("category" in brands)
    return brands[[*keys, "product"]]


def by_brand(
    record: HierarchicalECMRecord,
    drivers: Sequence[int],
    draws_of: Callable[[int, int], Floats],
    last_key: tuple[str, Callable[[str], Sequence[object]]],
    level: float,
) -> pd.DataFrame:
    """Summarise ``draws_of(system, driver)``, (N, I, I, labels), for the pairs with an estimate.

    ``last_key`` names the last axis, and gives its labels for a driver's name.
    """
    history, known = record.history, record.drivers
    firsts, parts = np.cumsum(history.sizes) - history.sizes, []
    for driver in drivers:
        pairs, columns = [], []
        for system, size in enumerate(history.sizes):
            shown = np.diag(known.estimated[system, driver, :size])
            if driver == 0:
                shown = shown | known.moved[system, 0, :size]
            brand, cause = np.nonzero(shown)
            if len(brand):
                draws = draws_of(system, driver)[:, brand, cause]
                pairs.append(firsts[system] + np.array([brand, cause]))
                columns.append(percentile_columns(draws.mean(axis=0), draws, level))
        labels = last_key[1](known.names[driver])
        brand, cause = np.hstack(pairs).repeat(len(labels), axis=1)
        keys: dict[str, Any] = {
            "with_respect_to": history.series["product"].to_numpy()[cause],
            "driver": known.names[driver],
            last_key[0]: list(labels) * (len(brand) // len(labels)),
        }
        measures = {name: np.concatenate([c[name] for c in columns]) for name in columns[0]}
        parts.append(brand_keys(record).take(brand).assign(**keys, **measures))
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def by_product(record: HierarchicalECMRecord, level: float) -> pd.DataFrame:
    """Summarise the draws of each product's own price effects, averaged over its markets."""
    history, drivers, rows = record.history, record.drivers, []
    (systems, slots), keys = (
        history.places,
        brand_keys(record).drop(columns="market", errors="ignore"),
    )
    for product in range(history.product_codes.max() + 1):
        brands = np.flatnonzero(history.product_codes == product)
        means = record.first_level.own[:, systems[brands], :, :, slots[brands]].mean(0, dtype=float)
        labels = keys.iloc[brands[0]].to_dict()
        for d in drivers.pooled:
            name, draws = drivers.names[d], means[..., d]
            row = {"with_respect_to": labels["product"], "driver": name, "horizon": HORIZONS[name]}
            rows.append(
                pd.DataFrame(labels | row | percentile_columns(draws.mean(0), draws, level))
            )
    return pd.concat(rows, ignore_index=True)


def moderator_effects(second: SecondLevel, level: float) -> pd.DataFrame:
    """Summarise the coefficients, with highest-density intervals."""
    draws = np.vstack(list(second.free(second.coefficients)))
    limits = (highest_density(draws, share) for share in _STAR_LEVELS)
    stars = np.sum([(lower > 0) | (upper < 0) for lower, upper in limits], axis=0)
    lower, upper = highest_density(draws, level)
    return second.keys().assign(
        estimate=draws.mean(axis=0),
        std_error=draws.std(axis=0, ddof=1),
        lower=lower,
        upper=upper,
        stars=["*" * count for count in stars],
    )


def as_in_paper(effects: pd.DataFrame) -> pd.DataFrame:
    """Lay those out with a row for each moderator, and a column for each price and horizon."""
    cells = [
        f"{estimate:.3f} ({error:.3f}){stars:<3}"
        for estimate, error, stars in effects[["estimate", "std_error", "stars"]].to_numpy()
    ]
    keys = pd.MultiIndex.from_frame(effects[["moderator", "driver", "horizon"]])
    columns = pd.MultiIndex.from_frame(effects[["driver", "horizon"]].drop_duplicates())
    table = pd.DataFrame(pd.Series(cells, keys).unstack(["driver", "horizon"]))
    return table.reindex(index=effects["moderator"].unique(), columns=columns).fillna("")


def probabilities(record: HierarchicalECMRecord) -> pd.DataFrame:
    """Compare the sizes of a brand's own effects, over all brands and draws."""
    systems, slots = record.history.places
    sizes = {
        f"{price}.{horizon}": np.abs(record.first_level.own[:, systems, h, d, slots])
        for d, price in enumerate(HORIZONS)
        if d in record.drivers.pooled
        for h, horizon in enumerate(HORIZONS[price])
    }
    pairs = [
        ("promo_price.immediate", "promo_price.cumulative"),
        ("regular_price.immediate", "regular_price.long_run"),
        ("promo_price.immediate", "regular_price.immediate"),
        ("promo_price.cumulative", "regular_price.long_run"),
    ]
    rows = [(a, b, (sizes[a] > sizes[b]).mean()) for a, b in pairs if {a, b} <= sizes.keys()]
    return pd.DataFrame(rows, columns=["effect", "stronger_than", "probability"])


def new_brands(
    second: SecondLevel, characteristics: Mapping[str, float] | pd.DataFrame, level: float
) -> pd.DataFrame:
    """Draw the own effects of brands that are known only by their moderators."""
    fitted = second.moderators.values
    if not isinstance(characteristics, pd.DataFrame):
        characteristics = pd.DataFrame([dict(characteristics)], ["new"])
    elif "product" in characteristics:
        characteristics = characteristics.set_index("product")
    characteristics = characteristics.drop(columns=["market", "category"], errors="ignore")
    if unknown := [name for name in characteristics if name not in fitted]:
        raise SpecificationError(
            f"The fit has no moderator {listing(map(repr, unknown))}; it has "
            f"{listing(fitted, 20) or 'none'}."
        )
    values = characteristics.apply(pd.to_numeric, errors="coerce").astype(float)
    if not len(values) or not np.isfinite(values.to_numpy()).all():
        raise DataError("The characteristics of a new brand must be finite numbers.")
    design = second.moderators.design(values.reindex(columns=fitted.columns).fillna(fitted.mean()))

    means = np.concatenate(list(second.coefficients)) @ design.T  # (draws, 2, K, brands)
    deviations = np.sqrt(np.linalg.diagonal(np.concatenate(list(second.spreads))))[..., None]
    draws = means + deviations * np.random.default_rng(0).standard_normal(deviations.shape)
    parts = []
    for k, price in enumerate(second.prices):
        axes = {"product": list(values.index), "driver": [price], "horizon": HORIZONS[price]}
        columns = percentile_columns(means[:, :, k].mean(axis=0).T, draws[:, :, k].mT, level)
        parts.append(tidy(axes, columns).set_axis(np.arange(len(values)).repeat(2)))
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
