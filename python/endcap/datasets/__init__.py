"""Seeded simulators whose truth is known."""

from endcap.datasets.panel_var import simulate_panel_var

__all__ = ["simulate_panel_var"]
