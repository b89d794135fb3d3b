"""The grade of each elasticity, and its reason, from the checks of a fit."""

from collections.abc import Iterable, Sequence

import pandas as pd

from endcap.core.diagnostics import EVERY_DRIVER, Check, Pair

_REASONS = {"own": "its price changes", "borrowed": "other products", "none": "no estimate"}


def doubts(checks: Iterable[Check], product: str, drivers: Sequence[str]) -> list[Check]:
    """Find the checks that doubt any of some drivers of a product."""
    pairs = {(product, driver) for driver in (*drivers, EVERY_DRIVER)}
    return [check for check in checks if not pairs.isdisjoint(check.doubted)]


def reason(checks: Iterable[Check]) -> str:
    """Name some checks in a few words."""
    return "; ".join(check.name.replace("_", " ") for check in checks)


def graded(table: pd.DataFrame, checks: Sequence[Check], borrowed: Iterable[Pair]) -> pd.DataFrame:
    """Add ``evidence`` and ``reason``. A cross effect has the grade of the price that it is for."""
    pairs = list(zip(table["with_respect_to"].tolist(), table["driver"].tolist(), strict=True))
    raised, lent = [check for check in checks if check.suspects], set(borrowed)
    reasons = {pair: reason(doubts(raised, pair[0], pair[1:])) for pair in set(pairs)}
    grades = [
        "none" if unknown else "suspect" if reasons[pair] else "borrowed" if pair in lent else "own"
        for pair, unknown in zip(pairs, table["estimate"].isna().tolist(), strict=True)
    ]
    why = [_REASONS.get(grade, reasons[pair]) for grade, pair in zip(grades, pairs, strict=True)]
    return table.assign(evidence=grades, reason=why)
