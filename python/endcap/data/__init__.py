"""Reading, checking and preparing scanner data."""

from endcap.data.calendar import Calendar
from endcap.data.panel import SalesPanel
from endcap.data.read import read_plan, read_sales

__all__ = ["Calendar", "SalesPanel", "read_plan", "read_sales"]
