"""Halton's low-discrepancy sequence."""

import numpy as np

from endcap._arrays import Floats, Integers


def halton(count: int, skip: int, digits: Integers, offsets: Integers) -> Floats:
    """Mirror the digits of skip + 1, ..., skip + count about the point, in each base."""
    points = np.zeros((len(offsets) - 1, count))
    for row, written in zip(points, np.split(digits, offsets[1:-1]), strict=True):
        higher, scale = np.arange(skip + 1, skip + 1 + count), 1.0
        while higher.any():
            higher, digit = np.divmod(higher, len(written))
            scale /= len(written)
            row += scale * written[digit]
    return points.T.copy()
