"""Benchmarks of speed, and simulation studies of accuracy.

A model adds one module to ``speed`` and one to ``studies``. Each has a function ``run`` that yields
`bench.harness.Table` objects, and is found by its file name.
"""
