"""How `AutoForecast` joins Endcap: how its files are saved."""

from endcap.core.registry import Entry, register
from endcap.models.auto_forecast.model import AutoForecast
from endcap.models.auto_forecast.results import AutoForecastResults
from endcap.models.auto_forecast.saved import FORMAT

register(Entry(AutoForecast, AutoForecastResults, FORMAT))
