"""Seeded simulators whose truth is known."""

from endcap.datasets.chains import simulate_chains
from endcap.datasets.journey import CompleteJourney, complete_journey
from endcap.datasets.panel_var import simulate_panel_var
from endcap.datasets.simulation import Simulation
from endcap.datasets.stores import simulate_stores

__all__ = ["CompleteJourney", "Simulation", "complete_journey", "simulate_chains", "simulate_panel_var", "simulate_stores"]
