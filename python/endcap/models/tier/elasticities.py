"""Elasticities of sales that are summed over markets and periods."""

from collections.abc import Iterator
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.inference.intervals import MEASURES, bias_corrected_columns
from endcap.models.tier.record import TierRecord
from endcap.models.tier.sample import fittable
from endcap.models.tier.sections import DISTRIBUTION, SALES, past_shelves

By: TypeAlias = Literal["regime", "period", "market"]


def elasticity_table(record: TierRecord, by: By, level: float) -> pd.DataFrame:
    """Return ``Σ slope × driver / Σ units`` over each group's rows, for each product and cause.

    Where a product has one price in all markets, that is the sum of the markets' slopes times the
    price over national sales.
    """
    history, terms = record.history, record.terms
    cells, positions = fittable(history, terms), history.periods[0]
    regime = terms.regime(positions)
    group = np.arange(history.length) if by == "period" else regime
    members = group == np.arange(group.max() + 1)[:, None]
    products, (section_markets, section_products) = pd.Index(history.products), history.places
    shelves = {n: past_shelves(history, n) for n in ("price", DISTRIBUTION) if n in terms.shared}

    keys: list[Integers] = []
    estimates, columns = [], []
    for sections in _summed_together(record, by):
        markets, product = section_markets[sections], section_products[sections[0]]
        rows = cells[sections, None] & members
        units = _totals(rows, history.columns[SALES][markets, :, product]).sum(axis=0)
        weights = rows * terms.busyness(sections[:, None, None], positions)
        exposures = _exposures(record, sections, weights, regime, shelves)
        groups, causes = np.nonzero(exposures.any(axis=(0, 1)) & (units > 0)[:, None])
        loadings = exposures[:, :, groups, causes] / units[groups]
        estimates.append(np.tensordot(record.coefficients[sections], loadings))
        draws = np.tensordot(record.draws[:, sections], loadings)
        if len(groups):
            columns.append(pd.DataFrame(bias_corrected_columns(estimates[-1], draws, level)))
            where = (np.full_like(groups, v) for v in (product, markets[0]))
            keys.append(np.array([*where, groups, causes]))

    product_of, market_of, groups, causes = np.hstack([np.empty((4, 0), np.int64), *keys])
    by_distribution, whose = np.divmod(causes, len(products))
    table = pd.DataFrame(
        {
            "product": products[product_of],
            "with_respect_to": products[whose],
            "driver": np.where(by_distribution, DISTRIBUTION, "price"),
            "horizon": "immediate",
        }
    )
    if by == "market":
        table["market"] = pd.Index(history.markets)[market_of]
    if len(terms.regimes) > 1:
        table["regime"] = pd.Index(terms.regimes)[regime[groups] if by == "period" else groups]
    if by == "period":
        table["period"] = history.calendar.periods(positions[groups])
    measures = pd.concat(columns or [pd.DataFrame(columns=MEASURES)], ignore_index=True)
    return table.join(measures.astype(float))


def _summed_together(record: TierRecord, by: By) -> Iterator[Integers]:
    for product in range(len(record.history.products)):
        sections = np.flatnonzero(record.history.places[1] == product)
        yield from sections[:, None] if by == "market" else [sections]


def _totals(rows: Flags | Floats, values: Floats) -> Floats:
    """Sum values (sections, T) over each group's rows (sections, groups, T)."""
    return np.asarray(rows @ np.nan_to_num(values)[..., None])[..., 0]


def _exposures(
    record: TierRecord,
    sections: Integers,
    rows: Floats,
    regime: Integers,
    shelves: dict[str, Floats],
) -> Floats:
    """Differentiate each group's summed regressors by the logarithm of each cause.

    ``rows`` holds each period's weight in each group. The result is (sections, K, groups, causes):
    every product's price, then its distribution.
    """
    history, terms = record.history, record.terms
    markets, product, names = (
        history.places[0][sections],
        history.places[1][sections[0]],
        terms.names,
    )
    result = np.zeros((len(sections), len(names), rows.shape[1], 2 * len(history.products)))
    by_price, by_distribution = np.split(result, 2, axis=3)
    for r, term in enumerate(range(len(names))[terms.own_prices]):
        prices = history.columns["price"][markets, :, product] * (regime == r)
        by_price[:, term, :, product] = _totals(rows, prices)
    shelf = rows @ shelves["price"][markets]
    by_price[:, terms.rival_prices] = terms.rival_weights[sections, :, None] * shelf[:, None]
    if DISTRIBUTION in terms.columns:
        own = history.columns[DISTRIBUTION][markets, :, product]
        by_distribution[:, -1, :, product] = _totals(rows, own)
    for term, index in enumerate(terms.mix.values(), terms.rival_mix.start):
        if index.driver == DISTRIBUTION:
            shelf = rows @ shelves[DISTRIBUTION][markets]
            by_distribution[:, term] = index.weights[sections, None] * shelf
    result[:, np.isin(names, record.unestimated)] = 0
    return result
