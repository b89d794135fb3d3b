"""Reading, checking and preparing scanner data."""

from endcap.data.calendar import Calendar

__all__ = ["Calendar"]
