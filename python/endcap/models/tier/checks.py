"""The diagnostics of a fitted `TierModel`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.diagnostics import Check
from endcap.core.evidence import support_check
from endcap.core.history import History
from endcap.core.inputs import SUPPORT
from endcap.core.sample_checks import recency_check, replicates_check
from endcap.errors import listing
from endcap.estimators.random_coefficients.estimate import LEAST_COVERAGE, Estimate
from endcap.estimators.random_coefficients.results import standard_errors
from endcap.estimators.random_coefficients.specification import first_stage_tests, hausman_tests
from endcap.inference.instruments import WEAK_F
from endcap.models.tier.persistence import on_calendar
from endcap.models.tier.sections import DISTRIBUTION, SALES, column, section_names, stocked
from endcap.models.tier.terms import Terms

_SIZE, _TOLERATED_SHARE = 0.05, 0.2
_CLEAR = 2  # standard errors


def section_tests(found: Estimate, residuals: Floats, used: Flags) -> pd.DataFrame:
    """Test each cross-section's instruments, its pooling, and its sales residuals."""
    first = first_stage_tests(found).droplevel(["equation", "term"]).reindex(range(len(used)))
    grid = on_calendar(residuals, used)
    squares = (grid**2).sum(axis=1)
    columns = {
        "periods": used.sum(axis=1),
        "first_stage_f": first["f_statistic"].to_numpy(),
        "sargan_p_value": first["sargan_p_value"].to_numpy(),
        **{f"hausman_{name}": column.to_numpy() for name, column in hausman_tests(found).items()},
        "autocorrelation": (grid[:, 1:] * grid[:, :-1]).sum(1) / np.where(squares, squares, np.nan),
    }
    return pd.DataFrame(columns)


def run_checks(
    history: History,
    terms: Terms,
    tests: pd.DataFrame,
    coefficients: Floats,
    unestimated: tuple[str, ...],
    instruments: tuple[str, ...],
    asked: int,
    drawn: int,
) -> list[Check]:
    """Check the bootstrap, which decides convergence, and then the assumptions."""
    names = np.array(section_names(history))

    def rare(
        name: str, values: pd.Series, faulty: pd.Series, fault: str, advice: str, doubts: bool
    ) -> list[Check]:
        if not (tested := int(values.notna().sum())):
            return []
        share, which = faulty.sum() / tested, f" ({listing(names[faulty], 3)})" * bool(faulty.any())
        meaning = f"{fault} in {faulty.sum():,} of {tested:,} cross-sections{which}."
        check = Check.advisory(name, share, share <= _TOLERATED_SHARE, meaning, advice)
        tested_faults = faulty.astype(float).where(values.notna())
        return [_doubting_distribution(check, history, tested_faults) if doubts else check]

    strength, agreement, pooling = (
        tests[name] for name in ("first_stage_f", "sargan_p_value", "hausman_p_value")
    )
    slopes = pd.Series(coefficients[:, terms.own_prices].max(axis=1))
    return [
        replicates_check(asked, drawn, "Use fewer terms or more periods."),
        Check.advisory(
            "unestimated_terms",
            len(unestimated),
            not unestimated,
            f"No cross-section could estimate {listing(map(repr, unestimated))}."
            if unestimated
            else "Every term is estimated.",
            "Such terms have no elasticity and no scenario, and forecasts leave their effect out.",
        ),
        *rare(
            "weak_instruments",
            strength,
            strength < WEAK_F,
            f"The first stage's F for {listing(map(repr, instruments))} is below {WEAK_F}",
            "Their distribution effects rest on the others', and lean toward least squares.",
            doubts=True,
        ),
        *rare(
            "instruments_disagree",
            agreement,
            agreement < _SIZE,
            f"Sargan's test rejects the instruments at {_SIZE:.0%}",
            "They may move sales directly. Try summing the sales to longer periods.",
            doubts=True,
        ),
        *rare(
            "pooling_rejected",
            pooling,
            pooling < _SIZE,
            f"Hausman's test rejects the weighted estimates at {_SIZE:.0%}",
            "These differ from the rest in kind. Fit them apart.",
            doubts=False,
        ),
        *rare(
            "rising_demand",
            slopes,
            slopes > 0,
            "Sales rise with the own price",
            "Prices may follow demand there. Do not set prices there by this fit.",
            doubts=False,
        ),
    ]


def sample_checks(
    history: History, terms: Terms, used: Flags, estimated: Flags, coefficients: Floats
) -> list[Check]:
    """Check how much of the data the estimates (N, K) rest on, and the signs of support."""
    products, fitted = pd.Index(history.products), np.any(estimated, axis=1)
    members = history.places[1] == np.arange(len(products))[:, None]
    sold = column(history, SALES) > 0
    with_sales, in_fit = (
        np.asarray(rows.T @ members.T.astype(float)) for rows in (sold, sold & used)
    )
    names = listing(np.array(section_names(history))[fitted], 3)
    listed = stocked(history)[:, -1][history.places]
    falling = [
        (product, name)
        for name in SUPPORT
        if name in terms.columns
        for product in products[members @ (coefficients[:, terms.names.index(name)] * listed) < 0]
    ]
    return [
        recency_check(list(products), with_sales, in_fit, terms.time.periods_per_year),
        Check.advisory(
            "few_cross_sections",
            fitted.mean(),
            fitted.mean() >= LEAST_COVERAGE,
            f"The mean effects and the tests rest on {fitted.sum():,} of {len(fitted):,} "
            f"cross-sections ({names}).",
            "They may not be typical of the rest, which have too few periods or changes.",
        ),
        support_check(falling),
    ]


def diversion_checks(history: History, terms: Terms, found: Estimate) -> list[Check]:
    """Doubt distribution if a rival's seems to raise sales, as when both follow demand."""
    mix = enumerate(terms.mix.items(), terms.rival_mix.start)
    places = {name: k for k, (name, index) in mix if index.driver == DISTRIBUTION}
    if not places:
        return []
    mean, errors = found.pooled.mean, standard_errors(found.mean_covariance)
    raising = [name for name, k in places.items() if mean[k] > _CLEAR * errors[k]]
    return [
        Check.doubting(
            "rivals_gain_from_distribution",
            [(product, DISTRIBUTION) for product in history.products if raising],
            f"Sales seem to rise with rivals' distribution ({listing(raising)})."
            if raising
            else "Sales do not rise with rivals' distribution.",
            "Distribution here probably measures the category's demand, as it does for items that "
            "a store sells only in some weeks. Try summing the stores' sales to longer periods.",
        )
    ]


def _doubting_distribution(check: Check, history: History, faulty: pd.Series) -> Check:
    """Let a raised check doubt the products that are at fault in half of their tested markets."""
    shares = faulty.groupby(history.series["product"].to_numpy()).mean()
    suspects = tuple((str(product), DISTRIBUTION) for product in shares.index[shares >= 0.5])
    return check if check.status == "ok" else replace(check, suspects=suspects)
