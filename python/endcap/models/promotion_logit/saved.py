"""What a saved `PromotionLogit` holds, and how older files are brought up to date."""

from typing import Any

import numpy as np

from endcap.core.saved import RECORD, SHARED
from endcap.data import Calendar
from endcap.models.promotion_logit.estimate import Estimate
from endcap.models.promotion_logit.past_offers import history_of
from endcap.models.promotion_logit.record import PromotionLogitRecord
from endcap.models.promotion_logit.settings import Settings
from endcap.models.promotion_logit.utility import Utility
from endcap.storage import Format


def _from_version_1(record: dict[str, Any]) -> None:
    """Lay the shelf's offers out as a history, with what version 1 assumed where it had none.

    That was the same in every period without rows: the items of the market's very last period.
    """
    shelf = record.pop("shelf")
    calendar, listings = Calendar.from_dict(shelf["calendar"]), shelf["listings"]
    labels = listings.filter(["market", "product", "brand", "tier", "category", "cost"])
    offers = shelf["history"].join(labels, on="listing")
    history = history_of(offers, calendar, shelf["covariates"])
    assumed = {}
    for name, column in {"available": "listed", "distribution": "acv", "price": "price"}.items():
        assumed[name] = np.zeros(history.stocked[:, -1].shape)
        assumed[name][history.places] = listings[column]
    record["history"] = {
        "calendar": shelf["calendar"],
        "start": history.start,
        "series": history.series,
        "columns": history.columns,
        "assumed": assumed,
        "assumed_in_gaps": True,
    }
    record["calendar_terms"] = {
        "calendar": shelf["calendar"],
        "periods_per_year": calendar.per_year,
    }
    record["size_column"] = shelf["size_column"]


FORMAT = Format(
    PromotionLogitRecord,
    {
        **SHARED,
        PromotionLogitRecord: f"{RECORD} settings utility estimate normals history "
        "calendar_terms size_column item_variance elasticities log_lifts promotions",
        Settings: "stores random correlated spread_prior draws level trend covariates "
        "rho copula promotion_order errors instruments heteroskedastic "
        "newey_west_lags",
        Utility: "effects terms levels price_levels price_unit times assortments trend"
        " covariates taste_terms taste_brands correlated covariate_units "
        "effect_bases level_bases",
        Estimate: "parameters covariance rho_status rho_profile log_likelihood "
        "observations rmse lags",
    },
    {1: _from_version_1},
)
