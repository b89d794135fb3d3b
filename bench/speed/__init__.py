"""Timings against peers and against the NumPy twins: ``python -m bench.speed [name]``."""
