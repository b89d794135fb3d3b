"""Seeded simulators whose truth is known."""

from endcap.datasets.chains import simulate_chains
from endcap.datasets.panel_var import simulate_panel_var
from endcap.datasets.regions import simulate_regions
from endcap.datasets.simulation import Simulation
from endcap.datasets.stores import simulate_stores
from endcap.datasets.system import simulate_system

__all__ = [
    "Simulation",
    "simulate_chains",
    "simulate_panel_var",
    "simulate_regions",
    "simulate_stores",
    "simulate_system",
]
