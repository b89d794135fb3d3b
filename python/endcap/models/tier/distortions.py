"""Checks that find a false assumption, and doubt only the elasticities that it really moves."""

from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.diagnostics import Check
from endcap.core.history import History
from endcap.errors import listing
from endcap.estimators.random_coefficients.estimate import Estimate
from endcap.models.tier.persistence import on_calendar, t_statistic, unexplained
from endcap.models.tier.sample import LAGS, Sample
from endcap.models.tier.sections import DISTRIBUTION, SALES
from endcap.models.tier.terms import Terms

_MOST_AUTOCORRELATION = 0.2
_CLEAR_CURVE = 3  # as a t statistic
# A distortion matters if it passes both this share of the elasticity and so many standard errors.
_SHARE, _ERRORS = 0.1, 2


def lasting_shocks_check(
    history: History,
    sample: Sample,
    found: Estimate,
    autocorrelations: pd.Series,
    weights: Floats,
    lasting: Floats,
) -> Check:
    """Name shocks that last, and doubt distribution if they bias it through the lags.

    ``weights`` (n,) are those of the errors in distribution's estimates, and ``lasting`` (N,) is
    the share of a shock that is left a period later.
    """
    median = float(np.median(autocorrelations.dropna()))
    check = Check.advisory(
        "residual_autocorrelation",
        median,
        abs(median) <= _MOST_AUTOCORRELATION,
        f"The sales residuals' median correlation with the period before is {median:.2f}.",
        "The intervals allow for shocks that last. Try summing the sales to longer periods.",
    )
    if check.status == "ok" or found.design.equations[0].instrument_names != LAGS:
        return check
    bias, error = _bias_of_lags(sample, found, weights, lasting)
    mean = found.pooled.mean[found.design.blocks[0]][-1]
    detail = (
        f"{check.detail} Lags are then false instruments, which move the distribution elasticity "
        f"by roughly {bias:+.2f}, with a standard error of {error:.2f}."
    )
    faulty = (autocorrelations > _MOST_AUTOCORRELATION).groupby(history.places[1]).mean() >= 0.5
    faulty &= abs(bias) > max(_SHARE * abs(mean), _ERRORS * error)
    suspects = tuple((history.products[slot], DISTRIBUTION) for slot in np.flatnonzero(faulty))
    return replace(check, detail=detail, suspects=suspects)


def curvature_check(
    history: History,
    terms: Terms,
    sample: Sample,
    found: Estimate,
    errors: Floats,
    variances: Floats,
) -> Check:
    """Test the own price's square, and doubt the elasticities that a straight line overstates.

    The scaled coefficients' uncertainty comes from their bootstrap ``errors`` (draws, N, K), or
    without those from their ``variances`` (N, K).
    """
    sales, estimated = found.design.equations[0], found.estimated[:, terms.own_prices]
    squares = sales.exogenous[:, terms.own_prices].sum(axis=1) ** 2
    regressors, sections = sales.regressors, np.flatnonzero(estimated.any(axis=1))
    statistics = [
        t_statistic(sales.dependent[rows], np.column_stack([squares[rows], regressors[rows]]), 0)
        for rows in (found.design.rows[section] for section in sections)
    ]
    pooled = sum(statistics) / np.sqrt(max(len(statistics), 1))
    check = Check.advisory(
        "curved_demand",
        pooled,
        pooled <= _CLEAR_CURVE,
        f"The squared price has a t statistic of {pooled:.1f} over all cross-sections.",
        "Deep cuts sell more than a straight line allows, so the price elasticities overstate "
        "the effect of a small change, and their intervals do not allow for that.",
    )
    if check.status == "ok":
        return check

    units, far_off = sample.counts * sample.levels * estimated, []
    for slot in np.unique(history.places[1][sections]):
        own = sections[history.places[1][sections] == slot]
        shares = units[own] / units[own].sum()
        error = (
            np.tensordot(errors[:, own, terms.own_prices], shares).std()
            if len(errors)
            else np.sqrt(np.sum(variances[own, terms.own_prices] * shares**2))
        )
        straight, curved = _price_elasticities(history, terms, sample, own)
        if curved - straight > max(_SHARE * abs(straight), _ERRORS * error):
            far_off.append(history.products[slot])
    detail = f"{check.detail} A fit in logarithms gives " + (
        f"a clearly smaller one for {listing(far_off)}." if far_off else "no clearly smaller one."
    )
    return replace(check, detail=detail, suspects=tuple((name, "price") for name in far_off))


def _bias_of_lags(
    sample: Sample, found: Estimate, weights: Floats, lasting: Floats
) -> tuple[float, float]:
    """Return the bias of distribution's mean effect, and the standard error of that.

    The lags remain valid for ``y[t] − ρ y[t−1]``, whose error is new in each period. The bias is by
    how much they give a larger effect in levels than in those differences.
    """
    used, design = sample.used, found.design
    residuals = on_calendar(design.residuals(found.pooled.predictors)[:, 0], used)
    distribution = on_calendar(design.equations[0].regressors[:, -1], used)
    weights = on_calendar(weights, used)[:, 1:] * used[:, :-1]
    sizes = (weights**2).sum(axis=1, keepdims=True)
    weights = weights / np.where(sizes > 0, sizes, 1)  # Precise cross-sections count for more.

    def correction(kept: Floats) -> tuple[float, Floats]:
        """Return what the residuals add to the effect, and each cross-section's pull on that."""
        y, x = (weights * (v[:, 1:] - kept[:, None] * v[:, :-1]) for v in (residuals, distribution))
        total = x.sum() or np.inf
        shift = y.sum() / total
        return float(shift), (y - shift * x).sum(axis=1) / total

    (levels, before), (differences, after) = correction(0 * lasting), correction(lasting)
    return levels - differences, float(np.linalg.norm(before - after))


def _price_elasticities(
    history: History, terms: Terms, sample: Sample, sections: Integers
) -> Floats:
    """Fit one price slope to some cross-sections by least squares, in levels and in logarithms."""
    sales, sums = sample.design.equations[0], np.zeros((2, 2))
    regressors, (markets, slots) = sales.regressors, history.places
    for section in sections:
        rows = sample.design.rows[section]
        cells = markets[section], sample.used[section], slots[section]
        units, price = history.columns[SALES][cells], history.columns["price"][cells]
        sold, own = units > 0, regressors[rows][:, terms.own_prices].sum(axis=1)
        table = np.column_stack(
            [sales.dependent[rows], own, np.log(np.where(sold, units, 1)), np.log(price)]
        )
        others = np.delete(regressors[rows], terms.own_prices, axis=1)
        left = unexplained(table[sold], others[sold])[0]
        y, x = left[:, ::2], left[:, 1::2]
        sums += sample.sizes[section] * np.array([x * y, x * x]).sum(axis=1)
    return np.asarray(sums[0] / np.where(sums[1] > 0, sums[1], np.inf))
