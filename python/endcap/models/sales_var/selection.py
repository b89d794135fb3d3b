"""Which optional terms the sales equations need, judged in each by least squares."""

from dataclasses import replace

import numpy as np

from endcap._arrays import Floats
from endcap.core.history import History
from endcap.estimators.panel_var.design import Design
from endcap.inference.groups import demeaned, generalised_inverse
from endcap.models.sales_var.system import System
from endcap.models.sales_var.terms import LAGGED, Terms

_SIZE, _ROWS_A_TERM = 0.01, 5


def with_needed_terms(
    history: History, terms: Terms, lags: int, try_trend: bool, try_lagged: bool, notes: list[str]
) -> Terms:
    """Add a trend, and last period's regressors, where leaving them out is clearly wrong.

    When demand shocks last, a week's sales predict the next week's. The lift of a display does not
    carry over with them, and only last week's display among the regressors can say so.
    """
    try_lagged &= lags > 0
    if not (try_trend or try_lagged):
        return terms
    with_trend = replace(terms.time, trend=terms.time.trend or try_trend)
    widest = replace(terms, time=with_trend, lagged=terms.lagged or try_lagged)
    system = System.whole(history, widest, lags)
    records = system.records(history, widest)
    design = Design(records, lags, records.rows_with(lags))
    if not len(design.rows):
        return terms
    units = np.repeat(np.arange(len(design.counts)), design.counts)
    table, names = demeaned(design.table(), units), [*design.regressors, *system.series]
    moving = [name for name, column in zip(names, table.T, strict=True) if column.any()]
    drivers = [name for name in moving if name not in system.sales]
    if len(design.rows) - len(design.counts) < _ROWS_A_TERM * len(drivers) or not drivers:
        return terms

    regressors = table[:, [names.index(name) for name in drivers]]
    inverse = generalised_inverse(regressors.T @ regressors)
    sales = table[:, -len(system.sales) :]
    slopes = inverse @ (regressors.T @ sales)
    errors = sales - regressors @ slopes
    periods = np.unique(records.periods[design.rows], return_inverse=True)[1]

    def is_needed(wanted: list[list[str]]) -> bool:
        """Test that these terms, a list for each product's equation, are all zero."""
        from scipy.special import chdtrc

        squares = [
            _t_statistic(slopes[k, j], regressors @ inverse[k], errors[:, j], periods) ** 2
            for j, own in enumerate(wanted)
            for k in (drivers.index(name) for name in own if name in drivers)
        ]
        if not squares:
            return False
        return bool(
            min(chdtrc(len(squares), sum(squares)), len(squares) * chdtrc(1, max(squares))) < _SIZE
        )

    if try_trend and is_needed([["trend"]] * len(terms.products)):
        terms = replace(terms, time=with_trend)
        notes.append("Added a trend, because sales drift over time.")
    earlier = [name for name in system.exogenous if name.startswith(LAGGED)]
    own = [
        [name for name in earlier if name.endswith(f"[{product}]") or not name.endswith("]")]
        for product in terms.products
    ]
    if try_lagged and is_needed(own):
        terms = replace(terms, lagged=True)
        notes.append("Added last period's regular prices and support, because demand shocks last.")
    return terms


def _t_statistic(slope: float, weights: Floats, errors: Floats, periods: np.ndarray) -> float:
    """Take the larger of the usual error and that for shocks which the markets share."""
    scores = np.bincount(periods, weights * errors)
    variance = max(scores @ scores, weights @ weights * errors.var())
    return float(slope / np.sqrt(variance)) if variance else 0.0
