"""Which series and regressors the data can support, and notes on what is left out."""

from dataclasses import replace

import numpy as np

from endcap.core.history import History
from endcap.errors import DataError, counted, listing
from endcap.estimators.panel_var.design import Design
from endcap.estimators.panel_var.identification import (
    redundant_columns,
    require_identified,
    require_rows,
    varying_regressors,
)
from endcap.kernels.var.records import Pooling
from endcap.models.sales_var.system import System, rarest_products
from endcap.models.sales_var.terms import LAGGED, SUPPORT_TERMS, Terms, term

# Where markets are estimated alone, a regressor must move in this share of them.
_MOVING_SHARE = 0.8


def without_dead_ends(history: History, terms: Terms, lags: int, notes: list[str]) -> History:
    """Forget the discounts that no period in use follows, if a product has no others of that kind.

    A promotion in the last week is one. Nothing shows its aftermath, so it cannot be a series.
    """
    system = System.whole(history, terms, lags)
    design = system.design(history, terms)
    discounts = terms.discounts(history.columns)
    lagged = [f"L{lag}.{name}" for lag in range(1, lags + 1) for name in system.discounts]
    unfollowed = {n.partition(".")[2] for n in lagged if redundant_columns(design, "fixed", [n])}
    forgotten = np.zeros(history.columns["units"].shape, bool)
    for position, name in enumerate(system.discounts):
        given = np.nan_to_num(discounts[name]) != 0
        if name in unfollowed and not redundant_columns(design, "fixed", [name]):
            forgotten[..., position % len(history.products)] |= given
            notes.append(
                f"Dropped {name} and the {counted(int(given.sum()), 'row')} in which it moves, "
                "because too few periods follow them to show what comes after."
            )
    if not forgotten.any():
        return history
    columns = {name: np.where(forgotten, np.nan, v) for name, v in history.columns.items()}
    return without_dead_ends(replace(history, columns=columns), terms, lags, notes)


def with_rare_support_merged(history: History, terms: Terms, lags: int, notes: list[str]) -> Terms:
    """Add up the lifts of feature and display where too few markets had both at once.

    Dropping that term would leave its lift to the discount that comes with it.
    """
    design = System.whole(history, terms, lags).design(history, terms)
    moves = np.linalg.diagonal(design.moments.scatter)[:, : len(design.regressors)] > 0
    shares = dict(zip(design.regressors, moves.mean(axis=0), strict=True))
    rare = [p for p in terms.products if 0 < shares[term("feature_display", p)] < _MOVING_SHARE]
    if rare:
        notes.append(
            f"Took feature with display for the sum of the two for {listing(rare)}, because under "
            f"{_MOVING_SHARE:.0%} of the markets had both at once."
        )
    return replace(terms, additive=tuple(rare))


def screened(
    system: System, history: History, terms: Terms, pooling: Pooling, notes: list[str]
) -> tuple[System, list[str]]:
    """Drop what is harmless to drop, with notes, and refuse what is not, by name.

    Also name the terms whose effects are mixed up with others', or lost although they moved.
    """
    mixed: list[str] = []
    design = system.design(history, terms)
    require_rows(design, pooling, system.lags * len(system.sales))
    candidates = system.discounts + system.exogenous
    still = [name for name in candidates if redundant_columns(design, pooling, [name])]
    system = system.without(still)
    if still := [name for name in still if not name.startswith(LAGGED)]:
        notes.append(f"Dropped series that never move within a market: {listing(still, 12)}.")
    if not system.discounts and not any(n.startswith("regular_price[") for n in system.exogenous):
        raise DataError(
            f"The prices of {listing(history.products)} never change within a market, so there is "
            "no elasticity to estimate. Use other products or a longer history."
        )

    design = system.design(history, terms)
    require_rows(design, pooling, len(design.regressors))
    lagged = design.regressors[: system.lags * len(system.series)]
    order = [*lagged, *system.discounts]
    order += sorted(system.exogenous, key=lambda name: name.startswith(LAGGED))
    for name, others in redundant_columns(design, pooling, order).items():
        if name in system.exogenous:
            system = system.without([name])
            if not name.startswith(LAGGED):
                notes.append(f"Dropped {name}, which is collinear with {listing(others)}.")
                mixed += [name, *(other for other in others if other in system.exogenous)]

    if pooling in ("unit", "random"):
        design = system.design(history, terms)
        shares = varying_regressors(design)[:, len(lagged) :].mean(axis=0)
        if rare := [n for n, s in zip(system.exogenous, shares, strict=True) if s < _MOVING_SHARE]:
            system, mixed = system.without(rare), mixed + rare
            # The discount that comes with a lost support takes up its lift.
            lost = [p for p in terms.products if any(term(n, p) in rare for n in SUPPORT_TERMS)]
            mixed += [term("supported_price", product) for product in lost]
            notes.append(
                f"Dropped regressors that move in under {_MOVING_SHARE:.0%} of the markets, since "
                f"{pooling} pooling estimates each market alone: {listing(rare, 12)}."
            )

    design = system.design(history, terms)
    for name, others in redundant_columns(design, pooling, system.series).items():
        cause = f"is collinear with {listing(others)}" if others else "never moves within a market"
        raise DataError(
            f"{name} {cause}, so its effect cannot be told apart. Leave that product out, or "
            "merge products that are always priced together."
        )
    require_identified(design, pooling, np.ones((len(design.regressors), len(system.series)), bool))
    return system, mixed


def sample_notes(design: Design, history: History) -> list[str]:
    """Count the market-periods that are not used, by reason."""
    present = int(np.isfinite(history.columns["feature"]).any(axis=-1).sum())
    current = [not name.startswith(LAGGED) for name in design.records.endog + design.records.exog]
    complete = int(np.isfinite(design.records.values[:, current]).all(axis=1).sum())
    notes = []
    if complete < present:
        rarest = rarest_products(history)
        notes.append(
            f"Left out {present - complete:,} of {counted(present, 'market-period')}, because a "
            "product has no usable row in them"
            + (f"; the least complete are {rarest}." if rarest else ".")
        )
    if len(design.rows) < complete:
        notes.append(
            f"Used {counted(complete - len(design.rows), 'market-period')} only as lags, at the "
            "start of a series or after a gap."
        )
    if len(absent := design.records.labels.difference(design.labels)):
        notes.append(
            f"Left out {len(absent):,} of {counted(len(history.markets), 'market')}, which never "
            f"have {counted(design.lags + 1, 'complete period')} in a row; their forecasts use "
            f"the pooled slopes: {listing(absent)}."
        )
    return notes
