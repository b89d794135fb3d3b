"""A simulated grocer with a whole assortment, whose true demand can be asked about any plan."""

from endcap.datasets.retailer.simulate import RetailerSimulation, simulate_retailer

__all__ = ["RetailerSimulation", "simulate_retailer"]
