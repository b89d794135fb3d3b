"""What a saved `AutoForecast` holds, and how older files are brought up to date."""

from endcap.core.saved import RECORD, SHARED
from endcap.models.auto_forecast.blend import Errors
from endcap.models.auto_forecast.candidates import Equations
from endcap.models.auto_forecast.results import AutoForecastRecord
from endcap.models.auto_forecast.terms import Terms
from endcap.storage import Format

FORMAT = Format(
    AutoForecastRecord,
    {
        **SHARED,
        AutoForecastRecord: f"{RECORD} terms equations errors candidates target horizon origins",
        Terms: "calendar series season_pairs stock covariates",
        Equations: "levels slopes spreads",
        Errors: "quantiles count promotion_factor variance",
    },
)
