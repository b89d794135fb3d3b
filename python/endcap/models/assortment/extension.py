"""Carries a fit over to newer sales, and to products and markets that it has not seen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.inputs import KEYS, SUPPORT
from endcap.data import SalesPanel
from endcap.errors import DataError
from endcap.models.assortment.demand import Demand
from endcap.models.assortment.gather import gather
from endcap.models.assortment.levels import Levels
from endcap.models.assortment.record import AssortmentRecord, full_design
from endcap.models.assortment.series import RECORDED, SalesSeries
from endcap.models.assortment.terms import LEADING

# The least variance of a new product's log level, and of a new market's.
_NEW_PRODUCT, _NEW_MARKET = 0.5**2, 0.3**2


def with_rows(record: AssortmentRecord, rows: pd.DataFrame) -> AssortmentRecord:
    """Add newer sales of known series, and let the levels follow them."""
    old = record.history
    if old.calendar.index([rows["period"].min()])[0] < old.start:
        raise DataError("The new sales lie before the history. Check their periods.")
    history = _regathered(record, rows)
    design = full_design(history, record.terms, record.demand)
    spreads, shocks, constants = (
        record.levels.spreads,
        record.levels.shocks,
        record.uncertainty.markets[:, 0],
    )
    levels = Levels.of(
        history, record.terms, design, record.demand, spreads, shocks, constants, False
    )
    return replace(record, history=history, levels=levels)


def with_product(
    record: AssortmentRecord, labels: dict[str, str], price: float, markets: Integers | None
) -> AssortmentRecord:
    """List a product in some markets. A new one takes after its brand, or else its category."""
    old, products = record.history, record.history.products
    in_category = peers = (products["category"] == labels["category"]).to_numpy()
    for key in ("brand", "product"):
        if (same := in_category & (products[key] == labels[key]).to_numpy()).any():
            peers = same
    rivals = np.flatnonzero(
        in_category[old.product] & (old.listed | ~old.listed[in_category[old.product]].any())
    )
    # One rival in each market lends that market's size.
    lenders = rivals[np.unique(old.market[rivals], return_index=True)[1]]
    if markets is not None:
        lenders = lenders[np.isin(old.market[lenders], markets)]
    rows = _last_rows(record, lenders).assign(**labels, price=price, regular_price=price)
    absent = old.match(rows) < 0
    if not absent.any():
        raise DataError(f"{labels['product']} is already in those markets, or its category is not.")
    grown, product, series = _grown(record, rows[absent], lenders[absent], int(peers.argmax()))

    own, demand, unit = grown.history.product[series], grown.demand, products["unit"].to_numpy()
    demand.levels[series] += np.log(unit[peers.argmax()] / unit[old.product[lenders[absent]]])
    demand.departures[series] = 0
    grown.uncertainty.markets[series] = grown.levels.spreads[own, : len(LEADING)]
    doubt = grown.levels.spreads[own, 0]
    grown.terms.centres["regular_price"][series] = np.log(price)
    for name in grown.terms.centres.keys() & SUPPORT:
        grown.terms.centres[name][series] = 0
    if product is None:
        usual = old.by_product(record.shares * record.terms.centres["regular_price"])
        grown.terms.centres["regular_price"][series] = usual[peers.argmax()]
    else:
        doubt = doubt + _take_after(grown, record, product, np.flatnonzero(peers), price)
    grown.terms.centres["units"][series] = np.exp(demand.slopes(own, series, len(LEADING))[:, 0])
    return _doubted(grown, series, doubt)


def with_market(
    record: AssortmentRecord, market: str, like: int | None, size: float
) -> AssortmentRecord:
    """Open a market that sells what another does, or else all that is on sale anywhere."""
    old = record.history
    listed = np.flatnonzero(old.listed & (old.market == like if like is not None else True))
    if not len(listed):
        raise DataError("That market sells nothing now, so a new one cannot be like it.")
    # Each product's middling market lends its price and level.
    listed = listed[np.lexsort((record.usual_units[listed], old.product[listed]))]
    _, firsts, counts = np.unique(old.product[listed], return_index=True, return_counts=True)
    lenders = listed[firsts + counts // 2]
    grown, _, series = _grown(record, _last_rows(record, lenders).assign(market=market), lenders, 0)
    grown.demand.levels[series] += np.log(size)
    grown.terms.centres["units"][series] *= size
    spreads = grown.levels.spreads[grown.history.product[series], : len(LEADING)]
    grown.uncertainty.markets[series] = spreads
    if like is None:
        grown.demand.departures[series, 1:] = 0
    return _doubted(grown, series, spreads[:, 0] + _NEW_MARKET)


def _take_after(
    grown: AssortmentRecord, record: AssortmentRecord, j: int, peers: Integers, price: float
) -> float:
    """Give a new product its peers' slopes and revenue. Return the variance of its log level."""
    old, uncertainty, levels = record.history, grown.uncertainty, grown.levels
    grown.demand.coefficients[j] = record.demand.coefficients[peers].mean(axis=0)
    uncertainty.shared[j] = record.uncertainty.shared[peers].mean(axis=0)
    uncertainty.own[j] = record.uncertainty.own[peers].mean(axis=0) / len(peers)
    uncertainty.own[j] += np.diag(uncertainty.prior[j])
    uncertainty.alone[j] = [[np.nan], [np.inf]]
    levels.spreads[j] = record.levels.spreads[peers].mean(axis=0)
    levels.shocks[j] = levels.usual[j] = levels.recent[j] = 0

    unit = old.products["unit"].to_numpy()
    revenue = record.usual_units * old.columns["regular_price"][old.offsets[1:] - 1]
    sizes = np.exp(record.demand.levels) / unit[old.product]
    revenues = (old.by_product(revenue) / old.by_product(sizes))[peers]
    grown.demand.coefficients[j, 0] = np.log(revenues.mean() / price / unit[peers[0]])
    return max(float(np.log(revenues).var()), _NEW_PRODUCT)


def _doubted(record: AssortmentRecord, series: Integers, variance: Floats) -> AssortmentRecord:
    record.uncertainty.markets[series, 0] = variance
    record.levels.series_doubt[series] += variance
    record.levels.series[series] = 0
    return replace(record)  # without what was worked out on the way


def _last_rows(record: AssortmentRecord, series: Integers) -> pd.DataFrame:
    """Return rows of the last period without sales, at these series' regular prices."""
    history = record.history
    values = {
        name: column[history.offsets[series + 1] - 1] for name, column in history.columns.items()
    }
    values |= {name: np.zeros(len(series)) for name in SUPPORT if name in values}
    last = history.calendar.periods([history.start + history.periods - 1])[0]
    rows = history.labels(series).assign(period=last, **values)
    return rows.assign(units=np.nan, price=rows["regular_price"])


def _grown(
    record: AssortmentRecord, rows: pd.DataFrame, lenders: Integers, like: int
) -> tuple[AssortmentRecord, int | None, Integers]:
    """Add a series for each row, as a copy of its lender. A new product is a copy of ``like``.

    Returns the record, whose arrays are its own; the new product; and the new series.
    """
    old, history = record.history, _regathered(record, rows)
    added, series = history.match(rows), old.match(history.labels())
    series[added] = lenders
    products = pd.Index(old.products["product"]).get_indexer(pd.Index(history.products["product"]))
    new = int(products.argmin()) if products.min() < 0 else None
    products = np.where(products < 0, like, products)
    unit = old.products["unit"].to_numpy()[products]
    demand, errors = record.demand, record.uncertainty
    by_product = {
        name: getattr(errors, name)[products]
        for name in ("own", "shared", "drift", "alone", "prior")
    }
    grown = replace(
        record,
        history=replace(history, products=history.products.assign(unit=unit)),
        terms=replace(
            record.terms, centres={n: v[series] for n, v in record.terms.centres.items()}
        ),
        demand=Demand(
            demand.coefficients[products], demand.departures[series], demand.levels[series]
        ),
        uncertainty=replace(errors, **by_product, markets=errors.markets[series]),
        levels=record.levels.taken(products, series),
        known=record.known[products],
        unsold=record.unsold[~record.unsold["product"].isin(rows["product"])],
    )
    return grown, new, added


def _regathered(record: AssortmentRecord, rows: pd.DataFrame) -> SalesSeries:
    old = record.history
    recorded = old.frame(old.sources == RECORDED)[0]
    rows = rows.assign(**{name: 0.0 for name in SUPPORT if name not in rows})
    both = pd.concat([recorded, rows.reindex(columns=recorded.columns)])
    both = both.drop_duplicates(KEYS, keep="last").sort_values(KEYS, ignore_index=True)
    labels = old.products.set_index("product")
    for key in both.columns.intersection(["brand", "category"]):
        both[key] = both["product"].map(labels[key]).fillna(both[key])
    frame = SalesPanel(both, old.calendar, []).with_regular_price(shape="steps").frame
    names = [name for name in old.columns if name != "units"]
    found = gather(
        frame, record.terms.time, names, list(record.terms.scales), record.zeros, True
    ).sales
    return replace(
        found, products=found.products.assign(unit=found.products["product"].map(labels["unit"]))
    )
