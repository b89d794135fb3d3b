"""A blend of forecasts, weighted by how they did in the past."""

from endcap.planning.auto.model import AutoForecast
from endcap.planning.auto.results import AutoForecastResults

__all__ = ["AutoForecast", "AutoForecastResults"]
