"""What a saved `TierModel` holds, and how older files are brought up to date."""

from typing import Any

import numpy as np
import pandas as pd

from endcap.core.saved import RECORD, SHARED
from endcap.core.shelf import carried
from endcap.models.tier.record import TierRecord
from endcap.models.tier.terms import RivalIndex, Terms
from endcap.storage import Format


def _from_version_1(record: dict[str, Any]) -> None:
    """Put the cross-sections on shelves, and gather the calendar's terms."""
    history, terms = record["history"], record["terms"]
    shelves, slots = history.pop("market_of"), history.pop("product_of")
    markets, products = np.array(history.pop("markets")), history.pop("products")
    series = pd.DataFrame({"market": markets[shelves], "product": products.index[slots]})
    history["series"] = series.join(products, on="product").assign(shelf=shelves, slot=slots)
    columns = history["columns"]
    for name, values in columns.items():
        columns[name] = np.full((len(markets), values.shape[1], len(products)), np.nan)
        columns[name][shelves, :, slots] = values

    # Its rivals stood at their latest row's regular price, or else at that row's price.
    price = columns["price"]
    regular = columns.get("regular_price", price)
    standing = carried(np.where(np.isnan(regular), price, regular))
    history["assumed"] = {"price": standing[:, -1]}
    if "regular_price" in columns:
        np.copyto(regular, standing[:, :-1], where=np.isnan(price))
    terms["time"] = {
        "calendar": history["calendar"],
        "periods_per_year": terms.pop("periods_per_year"),
        "trend": terms.pop("trend"),
        "cycles": terms.pop("seasonality"),
    }


FORMAT = Format(
    TierRecord,
    {
        **SHARED,
        TierRecord: f"{RECORD} history terms scope instruments unestimated ranges "
        "coefficients covariances draws variances separate separate_errors "
        "pooled tests",
        Terms: "regimes regime_starts rivals rival_weights time columns mix weekday_factors",
        RivalIndex: "driver weights",
    },
    {1: _from_version_1},
)
