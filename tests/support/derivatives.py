"""The one check that every analytic derivative must pass."""

import numpy as np


def check_derivative(function, derivative, point, *, step=1e-5, tolerance=1e-6):
    """Compare a derivative, whose last axis runs over the point, with central differences."""
    point = np.asarray(point, dtype=float)
    moves = step * np.eye(len(point))
    differences = [(function(point + move) - function(point - move)) / (2 * step) for move in moves]
    expected = np.stack(differences, axis=-1)
    scale = max(np.abs(expected).max(), 1e-3)
    np.testing.assert_allclose(derivative, expected, rtol=0, atol=tolerance * scale, strict=True)
