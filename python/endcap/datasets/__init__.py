"""Seeded simulators whose truth is known."""

from endcap.datasets.categories import simulate_categories
from endcap.datasets.chains import simulate_chains
from endcap.datasets.choices import simulate_choices
from endcap.datasets.households import simulate_households
from endcap.datasets.journey import CompleteJourney, complete_journey
from endcap.datasets.panel_var import simulate_panel_var
from endcap.datasets.regions import simulate_regions
from endcap.datasets.retailer import RetailerSimulation, simulate_retailer
from endcap.datasets.simulation import Simulation
from endcap.datasets.stores import simulate_stores
from endcap.datasets.system import simulate_system

__all__ = [
    "CompleteJourney",
    "RetailerSimulation",
    "Simulation",
    "complete_journey",
    "simulate_categories",
    "simulate_chains",
    "simulate_choices",
    "simulate_households",
    "simulate_panel_var",
    "simulate_regions",
    "simulate_retailer",
    "simulate_stores",
    "simulate_system",
]
