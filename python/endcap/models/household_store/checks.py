"""The diagnostics of a fitted `HouseholdStoreLogit` that ask for attention but decide nothing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.diagnostics import Check
from endcap.core.evidence import support_check
from endcap.core.inputs import SUPPORT
from endcap.core.sample_checks import recency_check
from endcap.data import SalesPanel
from endcap.errors import listing
from endcap.estimators.mixed_logit.search import parameter_table, spreads_at_zero
from endcap.models.household_store.estimate import Estimate
from endcap.models.household_store.population import Population
from endcap.models.household_store.sample import Sample

_MOST_MISMATCH = 1.25


def general_checks(sample: Sample, estimate: Estimate) -> list[Check]:
    """Look at the sign of the price effect, at spreads on their boundary, and at the panel."""
    params = parameter_table(sample.utility.named, estimate.parameters, estimate.covariance)
    price, flat = params["estimate"]["price"], spreads_at_zero(params)

    occasions = sample.occasions
    bought = occasions.quantities.sum() if sample.utility.has_quantities else occasions.purchases
    ratio = bought / np.add.reduceat(sample.targets, sample.offsets[:-1])[occasions.weeks].sum()
    rising = Check.doubting(
        "price_effect",
        [] if price < 0 else [(product, "price") for product in sample.offers["product"].unique()],
        f"The mean price coefficient is {price:.3g}.",
        "Higher prices do not lower sales in this fit, so do not plan prices with it.",
    )
    return [
        replace(rising, value=float(price)),
        Check.advisory(
            "spreads_at_zero",
            len(flat),
            not flat,
            f"{len(flat)} of {len(sample.utility.mixing.terms)} taste spreads are at zero.",
            f"The data show no differences in {listing(flat)}.",
        ),
        Check.advisory(
            "panel_purchase_rate",
            ratio,
            1 / _MOST_MISMATCH <= ratio <= _MOST_MISMATCH,
            f"The panel buys {ratio:.2f} times as much a trip as the store's shoppers do.",
            "The spreads take up the gap. Check the market size, or pass market_size='panel'.",
        ),
    ]


def recency(sales: SalesPanel, sample: Sample) -> Check:
    """Compare the rows with sales with those in the fit.

    All products share the price effect, so one product's instruments speak for its whole period.
    """
    offers, sold = sample.offers, sales.frame[sales.frame["units"] > 0]
    used = offers[offers["period"].isin(offers["period"][sample.informative])]
    products, times = (
        sorted(offers["product"].unique()),
        sales.calendar.index(sales.frame["period"]),
    )

    def counts(rows: pd.DataFrame) -> Floats:
        table = rows.groupby([sales.calendar.index(rows["period"]), "product"]).size()
        span = range(times.min(), times.max() + 1)
        return table.unstack().reindex(index=span, columns=products).fillna(0).to_numpy(float)

    advice = "Fill in the prices, drivers and instruments that the notes list as missing."
    if sample.second_stage is None:
        advice = (
            "The trips cover too few of the periods. Use method='ols', which rests on them all."
        )
    return recency_check(products, counts(sold), counts(used), sales.calendar.per_year, advice)


def support(population: Population) -> Check:
    """Find the products that sell less on the usual shelf with a feature or a display."""
    utility, world, sales = population.utility, population.estimate, population.record.sales
    rows, sizes = np.arange(len(population.drivers)), population.record.shelf.market_sizes

    def sold(own: Flags, driver: int, value: float) -> float:
        drivers = population.drivers.copy()
        drivers[own, driver] = value
        demand, moves = population.offering(rows, drivers, population.demand.offsets)
        units = demand.units(
            utility.split(world.point)[1], population.utilities(world, rows, moves)
        )
        return float(units[own] @ sizes[own])

    falling = []
    for d, name in enumerate(utility.driver_columns):
        if name in SUPPORT:
            most = sales.groupby("product")[name].max()
            for code, product in enumerate(population.products):
                own = population.product_codes == code
                if sold(own, d, most[product] or most.max()) < sold(own, d, 0):
                    falling.append((product, name))
    return support_check(falling)
