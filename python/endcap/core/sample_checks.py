"""Whether an estimate rests on enough recent rows, and its intervals on enough replicates."""

from collections.abc import Sequence

import numpy as np

from endcap._arrays import Floats
from endcap.core.diagnostics import EVERY_DRIVER, Check
from endcap.errors import listing
from endcap.inference.intervals import MAX_FAILED_SHARE

_LEAST_SHARE, _MOST_YEARS = 0.25, 0.5
_ADVICE = "Leave out the rivals that were launched late, delisted or seldom sold."


def recency_check(
    products: Sequence[str], sold: Floats, used: Floats, per_year: float, advice: str = _ADVICE
) -> Check:
    """Doubt the products whose estimates rest on few of their rows, or on old ones alone.

    ``sold`` and ``used`` count, by period and product, the rows with sales and those in the fit.
    """
    periods = np.arange(len(sold))[:, None]
    last_sold, last_used = (np.where(rows > 0, periods, -1).max(axis=0) for rows in (sold, used))
    shares, ages = used.sum(axis=0) / np.maximum(sold.sum(axis=0), 1), last_sold - last_used
    doubtful = (last_sold >= 0) & ((shares < _LEAST_SHARE) | (ages > _MOST_YEARS * per_year))
    names = [name for name, faulty in zip(products, doubtful, strict=True) if faulty]
    meaning = "Every product's estimates rest on a fair part of its sales, with recent ones."
    if names:
        meaning = (
            f"The estimates for {listing(names)} rest on a small or stale part of their sales: "
            f"as little as {shares[doubtful].min():.0%} of the rows"
            + (f", none in the last {age:,} periods." if (age := ages[doubtful].max()) else ".")
        )
    return Check.doubting(
        "stale_sample",
        ((name, EVERY_DRIVER) for name in names),
        meaning,
        advice,
    )


def replicates_check(asked: int, drawn: int, advice: str) -> Check:
    """Fail a bootstrap that lost too many of its replicates."""
    failed = 1 - drawn / asked if asked else 0.0
    return Check.required(
        "failed_replicates",
        failed,
        failed <= MAX_FAILED_SHARE,
        f"{asked - drawn:,} of {asked:,} bootstrap replicates could not be estimated.",
        f"The intervals are unreliable. {advice}",
    )
