"""Plots and files made from a fit. Nothing here is imported until it is asked for."""
