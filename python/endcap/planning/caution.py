"""What a plan may not rely on: effects that the fit doubts, and those that it never estimated."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.evidence import DISCOUNT_DRIVERS, is_price
from endcap.core.forecaster import Forecaster
from endcap.errors import listing

UNGRADED = (
    "This fit was saved by an Endcap that did not grade its elasticities, so the plan takes them "
    "all at face value. Fit the model again to have them checked."
)


def elasticity_drivers(columns: Iterable[str], supported: bool | None = None) -> list[str]:
    """Name the drivers behind these columns of a plan, for a discount with or without support."""
    other = {None: "", True: "unsupported_price", False: "supported_price"}[supported]
    names = list(columns)
    return [*names, *(name for name in DISCOUNT_DRIVERS if "price" in names and name != other)]


def unfit_prices(fit: Forecaster, driver: str, hold_suspects: bool) -> dict[str, str]:
    """Say, for each product whose lasting price the fit cannot advise on, why not."""
    if not fit.graded:
        return {}
    drivers = elasticity_drivers([driver], supported=False)
    own = fit.elasticities().query("product == with_respect_to").dropna(subset="estimate")
    if not own["driver"].isin(drivers).any():  # The model has every price under another name.
        drivers = [name for name in own["driver"].unique() if is_price(name)]
    known = set(own["product"][own["driver"].isin(drivers)])
    found = {}
    for product in fit.today.pick("product", None):
        if product not in known:
            found[product] = "no estimate"
        elif hold_suspects and (why := fit.why_suspect(product, drivers)):
            found[product] = why
    return found


def suspect_notes(fit: Forecaster, moved: pd.DataFrame, products: pd.Series) -> list[str]:
    """Warn of the doubted effects that a scenario uses; ``moved`` marks its rows by driver."""
    by_product = moved.groupby(products).any()
    named = [
        f"{product} ({why})"
        for product, row in zip(by_product.index, by_product.to_numpy(), strict=True)
        if row.any()
        and (why := fit.why_suspect(product, elasticity_drivers(by_product.columns[row])))
    ]
    note = f"The effects of changing {listing(named)} are suspect. The fit's summary says why."
    return [note] if named else []


def unestimated(rows: pd.DataFrame, changed: Flags, before: Floats, after: Floats) -> Flags:
    """Find the rows of products that no draw lets answer to a change in their market.

    The model has no term for that effect, so the zero is an assumption and not an estimate.
    """
    still = pd.Series((before == after).all(axis=0), rows.index)
    still |= rows["later"]  # An echo in later periods is no estimate of the effect itself.
    touched = pd.Series(changed, rows.index).groupby(rows["market"]).transform("any")
    sells = pd.Series(before[0] > 0, rows.index).groupby(rows["product"]).transform("any")
    return np.asarray(touched & sells & still.groupby(rows["product"]).transform("all"))
