"""Artificial panels from a fitted VAR, by the recursive residual bootstrap."""

from collections.abc import Iterator

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.numerics.random import random_below
from endcap.kernels.var.records import Moments, VarProcess

_VALUES_AT_A_TIME = 2_000_000


def lagged_table(records: Floats, rows: Integers, series: int, lags: int) -> Floats:
    """Lay out the ``rows`` of ``records``: lags 1 to P, the exogenous columns, then the series."""
    lagged = [records[..., rows - lag, :series] for lag in range(1, lags + 1)]
    current = records[..., rows, :]
    return np.concatenate([*lagged, current[..., series:], current[..., :series]], axis=-1)


def unit_moments(table: Floats, offsets: Integers) -> Moments:
    """Reduce a table, whose rows are grouped by unit, to each unit's moments."""
    counts = np.diff(offsets)
    means = np.empty((*table.shape[:-2], len(counts), table.shape[-1]))
    scatter = np.empty((*means.shape, table.shape[-1]))
    for unit, rows in enumerate(np.split(table, offsets[1:-1], axis=-2)):
        means[..., unit, :] = np.ones(counts[unit]) @ rows / counts[unit]
        centred = rows - means[..., unit, None, :]
        scatter[..., unit, :, :] = centred.mT @ centred
    return Moments(counts.astype(float), means, scatter)


def replicates(process: VarProcess, draws: int, seed: int) -> Iterator[tuple[Integers, Moments]]:
    """Yield the numbers and the moments of a few replicates at a time."""
    records, rows, offsets, lags, coefficients, residuals, _ = process
    counts, k = np.diff(offsets), residuals.shape[1]
    units = np.repeat(np.arange(len(counts)), counts)
    exogenous = coefficients[units, 1 + lags * k :]
    drift = coefficients[units, 0] + np.einsum("re,rek->rk", records[rows, k:], exogenous)
    # Step t advances the t-th row of every unit that has one.
    steps = [np.flatnonzero(counts > t) for t in range(counts.max())]
    lag_coefficients = coefficients[:, 1 : 1 + lags * k]
    reach = np.arange(1, lags + 1)

    at_a_time = max(1, _VALUES_AT_A_TIME // records.size)
    for first in range(0, draws, at_a_time):
        numbers = np.arange(first, min(first + at_a_time, draws))
        # (records, series, replicates)
        series = np.repeat(records[:, :k, None], len(numbers), axis=2)
        shocks = _shocks(process, units, numbers, seed).swapaxes(0, 1)
        series[rows] = (shocks + drift[:, None]).mT
        for t, active in enumerate(steps):
            now = rows[offsets[active] + t]
            lagged = series[now[:, None] - reach].reshape(len(active), lags * k, len(numbers))
            series[now] += lag_coefficients[active].mT @ lagged
        yield numbers, _moments(process, series)


def _moments(process: VarProcess, series: Floats) -> Moments:
    """Take the moments a unit at a time, so that its table stays in the cache."""
    _, k, draws = series.shape
    parts = []
    for rows in np.split(process.rows, process.offsets[1:-1]):
        span = slice(rows[0] - process.lags, rows[-1] + 1)
        records = np.repeat(process.records[None, span], draws, axis=0)
        records[..., :k] = series[span].transpose(2, 0, 1)
        table = lagged_table(records, rows - span.start, k, process.lags)
        parts.append(unit_moments(table, np.array([0, len(rows)])))
    counts, means, scatter = zip(*parts, strict=True)
    return Moments(np.hstack(counts), np.hstack(means), np.hstack(scatter))


def _shocks(process: VarProcess, units: Integers, numbers: Integers, seed: int) -> Floats:
    """Resample a residual for each replicate and row."""
    offsets, periods, rows = process.offsets, process.periods, np.arange(len(units))
    own = offsets[units] + random_below(seed, numbers, rows, np.diff(offsets)[units])
    if not len(periods):
        return np.asarray(process.residuals[own])
    count = periods.max() + 1
    row_of_period = np.full((len(offsets) - 1, count), -1)
    row_of_period[units, periods] = rows
    drawn = random_below(seed, numbers, len(rows) + np.arange(count), np.full(count, count))
    common = row_of_period[units, drawn[:, periods]]
    shocks = process.residuals[np.where(common >= 0, common, own)]

    # A unit that lacks the drawn period still shares its shock.
    shared = np.zeros((count, shocks.shape[-1]))
    np.add.at(shared, periods, process.residuals / np.bincount(periods)[periods, None])
    lacking = common < 0
    shocks[lacking] += shared[drawn[:, periods][lacking]] - shared[periods[own[lacking]]]
    return np.asarray(shocks)
