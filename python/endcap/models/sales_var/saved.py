"""What a saved `SalesVAR` holds, and how older files are brought up to date."""

from typing import Any

import numpy as np
import pandas as pd

from endcap.core.saved import RECORD, SHARED
from endcap.models.sales_var.record import MarketEquations, SalesVARRecord, Settings
from endcap.models.sales_var.structure import Structure
from endcap.models.sales_var.system import System
from endcap.models.sales_var.terms import Terms
from endcap.storage import Format


def _from_version_1(record: dict[str, Any]) -> None:
    """Describe the grid by a table of series, and gather the calendar's terms."""
    history, terms = record["history"], record["terms"]
    markets, products = np.array(history.pop("markets")), np.array(history.pop("products"))
    seen = np.any([np.isfinite(grid).any(axis=1) for grid in history["columns"].values()], axis=0)
    seen[~seen.any(axis=1), 0] = True  # Every market keeps its shelf.
    shelves, slots = np.nonzero(seen)
    series = pd.DataFrame({"market": markets[shelves], "product": products[slots]})
    series = series.join(history.pop("attributes"), on="product")
    history["series"] = series.assign(shelf=shelves, slot=slots)
    terms["time"] = {
        "calendar": history["calendar"],
        "periods_per_year": terms.pop("periods_per_year"),
        "trend": terms.pop("trend"),
        "cycles": terms.pop("seasonality"),
    }


FORMAT = Format(
    SalesVARRecord,
    {
        **SHARED,
        SalesVARRecord: f"{RECORD} history terms system dropped_ranges settings rows structure "
        "draws constants markets fitted_periods",
        Terms: "products usual_prices support_weeks time product_covariates market_covariates "
        "lagged additive",
        System: "discounts sales exogenous lags",
        Settings: "pooling errors_by_unit dispersion resample seed scaled_clip",
        Structure: "sales pricing",
        MarketEquations: "centres levels slopes covariances leverage",
    },
    {1: _from_version_1},
)
