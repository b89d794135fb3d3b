"""What a saved `AutoForecast` holds, and how older files are brought up to date."""

from typing import Any

from endcap.core.saved import RECORD, SHARED
from endcap.data import Calendar
from endcap.models.auto_forecast.blend import Errors
from endcap.models.auto_forecast.candidates import Equations
from endcap.models.auto_forecast.counts import Counts
from endcap.models.auto_forecast.results import AutoForecastRecord
from endcap.models.auto_forecast.terms import Terms
from endcap.storage import Format


def _from_version_1(record: dict[str, Any]) -> None:
    """Gather the calendar's terms, and keep omitted rivals without support."""
    terms = record["terms"]
    calendar = terms.pop("calendar")
    terms["time"] = {
        "calendar": calendar,
        "periods_per_year": Calendar.from_dict(calendar).per_year,
        "cycles": terms.pop("season_pairs"),
    }
    terms["series"]["support"] = 0.0


FORMAT = Format(
    AutoForecastRecord,
    {
        **SHARED,
        AutoForecastRecord: f"{RECORD} terms equations errors candidates target horizon origins "
        "counts",
        Counts: "weight file",
        Terms: "time series stock covariates",
        Equations: "levels slopes spreads",
        Errors: "quantiles count promotion_factor variance",
    },
    {1: _from_version_1},
)
