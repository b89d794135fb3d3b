"""What a saved `TierModel` holds, and how older files are brought up to date."""

from endcap.core.saved import RECORD, SHARED
from endcap.models.tier.history import History
from endcap.models.tier.record import TierRecord
from endcap.models.tier.terms import RivalIndex, Terms
from endcap.storage import Format

FORMAT = Format(
    TierRecord,
    {
        **SHARED,
        TierRecord: f"{RECORD} history terms scope instruments unestimated ranges "
        "coefficients covariances draws variances separate separate_errors "
        "pooled tests",
        History: "calendar start markets products market_of product_of columns",
        Terms: "regimes regime_starts rivals rival_weights seasonality trend "
        "periods_per_year columns mix",
        RivalIndex: "driver weights",
    },
)
