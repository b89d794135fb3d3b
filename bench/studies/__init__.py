"""Simulation studies of bias and coverage: ``python -m bench.studies [name]``."""
