"""The diagnostics of a fitted `SalesVAR`."""

from collections.abc import Iterable, Iterator

import numpy as np

from endcap.core.diagnostics import Check
from endcap.core.evidence import support_check
from endcap.core.history import History
from endcap.core.inputs import SUPPORT
from endcap.core.sample_checks import recency_check, replicates_check
from endcap.errors import listing
from endcap.estimators.panel_var.dynamics import largest_root
from endcap.estimators.panel_var.estimate import Estimate
from endcap.estimators.panel_var.short_panel import ADVICE, short_panel_bias
from endcap.models.sales_var.record import MarketEquations
from endcap.models.sales_var.structure import Structure
from endcap.models.sales_var.system import System
from endcap.models.sales_var.terms import DISCOUNTS, SUPPORT_TERMS, UNDISCOUNTED, Terms, term

_MOST_AUTOCORRELATION, _LEAST_USED_SHARE = 0.1, 0.5
_DEEPEST_CUT = 0.3
_PROMOTION = (*DISCOUNTS, *SUPPORT_TERMS)


def run_checks(
    history: History, found: Estimate, structure: Structure, asked: int, drawn: int
) -> list[Check]:
    """Check stability and the bootstrap, which decide convergence, and then the sample."""
    everyone = np.ones(structure.pricing.shape[-1], bool)
    root = max(largest_root(structure.lag_coefficients(who)) for who in (everyone, ~everyone))
    used = len(found.design.rows) / (history.columns["units"] > 0).any(axis=-1).sum()
    autocorrelation = _worst_autocorrelation(found, len(everyone))
    sold = (history.columns["units"] > 0).sum(axis=0)
    periods = found.design.records.periods[found.design.rows] - history.start
    fitted = np.bincount(periods, minlength=history.length)[:, None] * np.ones_like(sold)
    bias, biased, sentence = short_panel_bias(found)
    noise = 3 / np.sqrt(len(found.design.rows))
    return [
        Check.required(
            "largest_root",
            root,
            root < 1,
            f"The largest root is {root:.3f}; below 1, the effects of a promotion die out.",
            "These do not, so they have no sum. Try trend=True, or a shorter stretch of history.",
        ),
        replicates_check(asked, drawn, "Use fewer products or lags, or pool more."),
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
        recency_check(history.products, sold, fitted, history.calendar.per_year),
        Check.advisory("short_panel_bias", bias, not biased, sentence, ADVICE),
    ]


def term_checks(
    history: History, terms: Terms, system: System, markets: MarketEquations, mixed: list[str]
) -> list[Check]:
    """Check that each product's own effects can be told apart, and that support helps it."""
    columns = {name: (name,) for name in ("regular_price", "supported_price")} | SUPPORT_TERMS
    entangled = [
        (product, driver)
        for product in history.products
        for name, drivers in columns.items()
        for driver in drivers
        if term(name, product) in mixed
    ]
    slopes = dict(zip(system.drivers, markets.slopes.mean(axis=0), strict=True))
    falling, at_threshold = [], []
    for j, product in enumerate(history.products):
        own = {n: slopes[term(n, product)][j] for n in _PROMOTION if term(n, product) in slopes}
        if product in terms.additive:
            own["feature_display"] = own.get("feature_only", 0) + own.get("display_only", 0)
        falling += [(product, support) for support in _harmful_support(own, terms)]
        if terms.support_weeks != "all" and any(own.get(n, 0) > 0 for n in SUPPORT_TERMS):
            at_threshold += [(product, "supported_price")]
    return [
        Check.doubting(
            "inseparable_effects",
            entangled,
            f"The effects of {listing(dict.fromkeys(mixed))} cannot be told apart."
            if entangled
            else "Every regular price and support that moved has an effect of its own.",
            "They move together, or in too few markets, so one's estimate stands for the others'.",
        ),
        support_check(pair for pair in falling if pair not in entangled),
        Check.doubting(
            "support_threshold",
            at_threshold,
            "Support keeps its lift at every depth of cut."
            if not at_threshold
            else threshold_warning(product for product, _ in at_threshold),
            "Fit with support_weeks='all' to plan promotions.",
        ),
    ]


def threshold_warning(products: Iterable[str]) -> str:
    """Say what is wrong with the paper's rule for support."""
    return (
        f"Under support_weeks='undiscounted', feature and display lose their lift beyond "
        f"{1 - UNDISCOUNTED:.0%} off, so a deeper cut of {listing(products)} can sell less."
    )


def _harmful_support(slopes: dict[str, float], terms: Terms) -> Iterator[str]:
    """Yield each support that lowers a product's sales at some cut, alone or beside the other."""
    shares = np.array([1, UNDISCOUNTED, UNDISCOUNTED - 1e-6, 1 - _DEEPEST_CUT])
    counts = terms.support_counts(shares, np.ones(len(shares)))
    steeper = slopes.get("supported_price", np.nan) - slopes.get("unsupported_price", np.nan)
    gain = np.append(0, steeper * np.log(shares[1:]))
    lifts = {name: slopes.get(name, np.nan) * counts for name in SUPPORT_TERMS}
    for support, other in (SUPPORT, SUPPORT[::-1]):
        alone = lifts[f"{support}_only"] + gain
        added = lifts["feature_display"] - lifts[f"{other}_only"]
        if (alone < 0).any() or (added < 0).any():
            yield support


def _worst_autocorrelation(found: Estimate, discounts: int) -> float:
    design = found.design
    residuals = design.residuals(found.fit.unit_coefficients)[:, discounts:]
    units, periods = design.records.units[design.rows], design.records.periods[design.rows]
    follows = (np.diff(units) == 0) & (np.diff(periods) == 1)
    products = (residuals[1:] * residuals[:-1])[follows].sum(axis=0) / max(follows.sum(), 1)
    correlations = products / (residuals**2).mean(axis=0)
    return float(correlations[np.abs(correlations).argmax()])
