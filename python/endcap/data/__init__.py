"""Reading, checking and preparing scanner data."""

from endcap.data.calendar import Calendar
from endcap.data.panel import SalesPanel
from endcap.data.read import read_plan, read_sales
from endcap.data.trips import TripPanel, read_trips

__all__ = ["Calendar", "SalesPanel", "TripPanel", "read_plan", "read_sales", "read_trips"]
