"""Reading, checking and preparing scanner data."""

from endcap.data.calendar import Calendar
from endcap.data.limits import Limits
from endcap.data.panel import SalesPanel
from endcap.data.plans import read_plan
from endcap.data.read import read_sales
from endcap.data.trips import TripPanel, read_trips

__all__ = ["Calendar", "Limits", "SalesPanel", "TripPanel", "read_plan", "read_sales", "read_trips"]
