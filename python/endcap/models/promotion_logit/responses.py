"""Whether each brand's predicted sales rise as its price is cut, and as support is added."""

from itertools import product

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.diagnostics import Check
from endcap.core.evidence import support_check
from endcap.data.prepare.promotions import LEVELS
from endcap.errors import listing
from endcap.models.promotion_logit.forecast import Forecast
from endcap.models.promotion_logit.past_offers import brand_sales
from endcap.models.promotion_logit.record import PromotionLogitRecord

_CUTS = np.array([0, 0.04, 0.1, 0.2, 0.3])
# A support, and the places in `LEVELS` of a level without it and of the same with it.
_STEPS = (("display", 0, 1), ("display", 2, 3), ("feature", 0, 2), ("feature", 1, 3))
_ROUNDING = 1e-9


def response_checks(record: PromotionLogitRecord) -> list[Check]:
    """Try every level that the fit knows, even those that a brand never had.

    Each level has its own intercept and price effect, so two levels' demand curves can cross.
    """
    sales = brand_sales(record.offers, record.covariates)
    shelves = sales.groupby(["market", "product"], as_index=False).last()
    unsupported, uncut = [], []
    for brand, own in shelves.groupby("product"):
        with np.errstate(over="ignore", invalid="ignore"):
            units = _units(record, own)
            for support, before, after in _STEPS:
                change = np.nansum(units[:, after] - units[:, before], axis=0)
                if (change < -_ROUNDING * np.nansum(units[:, before], axis=0)).any():
                    unsupported.append((str(brand), support))
            totals = np.nansum(units, axis=0)
            if (np.diff(totals) < -_ROUNDING * totals[:, 1:]).any():
                uncut.append(str(brand))
    cuts = Check.doubting(
        "cut_lowers_sales",
        ((brand, "price") for brand in uncut),
        f"Under some promotion level, a deeper cut seems to lower the sales of {listing(uncut)}."
        if uncut
        else "A deeper cut sells more under every promotion level.",
        "That should not be believed. Test a price.",
    )
    return [support_check(unsupported), cuts]


def _units(record: PromotionLogitRecord, own: pd.DataFrame) -> Floats:
    """Predict a brand's next period, (markets, levels, cuts), with NaN at unknown levels."""
    cases = np.array(list(product(range(len(own)), range(len(LEVELS)), range(len(_CUTS)))))
    market, level, cut = cases.T
    columns = ["market", "product", "brand", "distribution", *record.covariates]
    plan = own[columns].take(market).reset_index(drop=True)
    # Each case has a period of its own. Undated, and past the trend's end, they are all alike.
    times = record.history.start + record.history.length + level * len(_CUTS) + cut
    plan = plan.assign(
        period=record.history.calendar.periods(times),
        price=own["regular_price"].to_numpy()[market] * (1 - _CUTS[cut]),
        feature=level // 2,
        display=level % 2,
    )
    known, units = record.utility.knows(plan, level), np.full(len(plan), np.nan)
    units[known] = Forecast(record, plan[known], dated=False).means(0)[0]
    return units.reshape(len(own), len(LEVELS), len(_CUTS))
