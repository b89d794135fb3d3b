"""A blend of forecasts, weighted by how they did in the past."""

from endcap.models.auto_forecast.model import AutoForecast
from endcap.models.auto_forecast.results import AutoForecastResults

__all__ = ["AutoForecast", "AutoForecastResults"]
