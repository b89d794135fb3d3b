"""The diagnostics of a fitted `SalesVAR`."""

import numpy as np

from endcap.estimators.panel_var.bootstrap import MAX_FAILED_SHARE
from endcap.estimators.panel_var.dynamics import largest_root
from endcap.estimators.panel_var.estimate import Estimate
from endcap.models.diagnostics import Check
from endcap.models.sales_var.history import History
from endcap.models.sales_var.structure import Structure

_MOST_AUTOCORRELATION, _LEAST_USED_SHARE = 0.1, 0.5


def run_checks(
    history: History, found: Estimate, structure: Structure, asked: int, drawn: int
) -> list[Check]:
    """Check stability and the bootstrap, which decide convergence, and then the sample."""
    everyone = np.ones(structure.pricing.shape[-1], bool)
    root = max(largest_root(structure.lag_coefficients(who)) for who in (everyone, ~everyone))
    failed = 1 - drawn / asked if asked else 0.0
    used = len(found.design.rows) / np.isfinite(history.columns["units"]).any(axis=-1).sum()
    autocorrelation = _worst_autocorrelation(found, len(everyone))
    noise = 3 / np.sqrt(len(found.design.rows))
    return [
        Check.required(
            "largest_root",
            root,
            root < 1,
            f"The largest root is {root:.3f}; below 1, the effects of a promotion die out.",
            "These do not, so they have no sum. Try trend=True, or a shorter stretch of history.",
        ),
        Check.required(
            "failed_replicates",
            failed,
            failed <= MAX_FAILED_SHARE,
            f"{asked - drawn:,} of {asked:,} bootstrap replicates could not be estimated.",
            "The intervals are unreliable. Use fewer products or lags, or pool more.",
        ),
        Check.advisory(
            "periods_used",
            used,
            used >= _LEAST_USED_SHARE,
            f"The fit rests on {used:.0%} of the market-periods with sales.",
            "Fewer products or lags would keep more.",
        ),
        Check.advisory(
            "residual_autocorrelation",
            autocorrelation,
            abs(autocorrelation) <= max(_MOST_AUTOCORRELATION, noise),
            f"The sales residuals' strongest correlation with the period before is "
            f"{autocorrelation:.2f}.",
            "Try more lags, a trend or seasons.",
        ),
    ]


def _worst_autocorrelation(found: Estimate, discounts: int) -> float:
    design = found.design
    residuals = design.residuals(found.fit.unit_coefficients)[:, discounts:]
    units, periods = design.records.units[design.rows], design.records.periods[design.rows]
    follows = (np.diff(units) == 0) & (np.diff(periods) == 1)
    products = (residuals[1:] * residuals[:-1])[follows].sum(axis=0) / max(follows.sum(), 1)
    correlations = products / (residuals**2).mean(axis=0)
    return float(correlations[np.abs(correlations).argmax()])
