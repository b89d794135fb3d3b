"""The NumPy twin of the kernel that gives the rivals' regressors."""

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.assortment.records import Design, SeriesRows, Shelves

LARGEST_LOG_LIFT, LEAST_LEFT = 5, 0.05
_EMPTY_SHELF = 1e-300


def rival_terms(rows: SeriesRows, shelves: Shelves, slopes: Floats, usual: Floats) -> Design:
    """See `demand.rival_terms`."""
    lengths = np.diff(rows.offsets)
    times = np.arange(rows.offsets[-1]) + np.repeat(rows.firsts - rows.offsets[:-1], lengths)
    effects = np.einsum("nk,kn->n", np.repeat(slopes, lengths, 0), rows.design[: slopes.shape[1]])
    sizes = np.repeat(usual, lengths) * shelves.stocked
    gains = sizes * (np.exp(effects.clip(-LARGEST_LOG_LIFT, LARGEST_LOG_LIFT)) - 1)

    shelf, brand = np.empty((2, len(lengths)), np.int64)
    shelf[shelves.order] = np.repeat(np.arange(len(shelves.offsets) - 1), np.diff(shelves.offsets))
    opens = np.diff(np.column_stack([shelf, shelves.brands])[shelves.order], axis=0, prepend=-1)
    brand[shelves.order] = np.cumsum(opens.any(axis=1))

    def totals(groups: Integers) -> list[Floats]:
        cells = np.repeat(groups * rows.periods, lengths) + times
        return [np.asarray(np.bincount(cells, values)[cells]) for values in (gains, sizes)]

    def loss(gain: Floats, size: Floats) -> Floats:
        return np.asarray(-np.log((1 + gain / size.clip(min=_EMPTY_SHELF)).clip(min=LEAST_LEFT)))

    (brand_gain, brand_size), (shelf_gain, shelf_size) = totals(brand), totals(shelf)
    both = loss(brand_gain - gains, brand_size), loss(shelf_gain - brand_gain, shelf_size)
    return np.array(both, np.float32)
