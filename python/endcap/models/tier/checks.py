"""The diagnostics of a fitted `TierModel`."""

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.errors import listing
from endcap.estimators.panel_var.bootstrap import MAX_FAILED_SHARE
from endcap.estimators.random_coefficients.estimate import Estimate
from endcap.estimators.random_coefficients.specification import first_stage_tests, hausman_tests
from endcap.models.diagnostics import Check
from endcap.models.tier.history import History
from endcap.models.tier.terms import Terms

_WEAK, _SIZE, _TOLERATED_SHARE, _MOST_AUTOCORRELATION = 10, 0.05, 0.2, 0.2


def section_tests(found: Estimate, residuals: Floats, used: Flags) -> pd.DataFrame:
    """Test each cross-section's instruments, its pooling, and its sales residuals."""
    first = first_stage_tests(found).droplevel(["equation", "term"]).reindex(range(len(used)))
    grid = np.zeros(used.shape)
    grid[used] = residuals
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
    asked: int,
    drawn: int,
) -> list[Check]:
    """Check the bootstrap, which decides convergence, and then the assumptions."""
    names = np.array(history.names)

    def rare(
        name: str, values: pd.Series, faulty: pd.Series, fault: str, advice: str
    ) -> list[Check]:
        if not (tested := int(values.notna().sum())):
            return []
        share, which = faulty.sum() / tested, f" ({listing(names[faulty], 3)})" * bool(faulty.any())
        meaning = f"{fault} in {faulty.sum():,} of {tested:,} cross-sections{which}."
        return [Check.advisory(name, share, share <= _TOLERATED_SHARE, meaning, advice)]

    failed = 1 - drawn / asked if asked else 0.0
    strength, agreement, pooling = (
        tests[name] for name in ("first_stage_f", "sargan_p_value", "hausman_p_value")
    )
    slopes = pd.Series(coefficients[:, terms.own_prices].max(axis=1))
    autocorrelation = float(np.median(tests["autocorrelation"].dropna()))
    return [
        Check.required(
            "failed_replicates",
            failed,
            failed <= MAX_FAILED_SHARE,
            f"{asked - drawn:,} of {asked:,} bootstrap replicates could not be estimated.",
            "The intervals are unreliable. Use fewer terms or more periods.",
        ),
        Check.advisory(
            "unestimated_terms",
            len(unestimated),
            not unestimated,
            f"No cross-section could estimate {listing(map(repr, unestimated))}."
            if unestimated
            else "Every term is estimated.",
            "Such terms have no elasticity, and forecasts leave their effect out.",
        ),
        *rare(
            "weak_instruments",
            strength,
            strength < _WEAK,
            f"The first stage's F is below {_WEAK}",
            "Their distribution effects rest on the others', and lean toward least squares.",
        ),
        *rare(
            "instruments_disagree",
            agreement,
            agreement < _SIZE,
            f"Sargan's test rejects the instruments at {_SIZE:.0%}",
            "They may move sales directly. Try longer periods, a trend or other instruments.",
        ),
        *rare(
            "pooling_rejected",
            pooling,
            pooling < _SIZE,
            f"Hausman's test rejects the weighted estimates at {_SIZE:.0%}",
            "These differ from the rest in kind. Compare comparison(), or fit them apart.",
        ),
        *rare(
            "rising_demand",
            slopes,
            slopes > 0,
            "Sales rise with the own price",
            "Prices may follow demand there. Add what moves both as a covariate.",
        ),
        Check.advisory(
            "residual_autocorrelation",
            autocorrelation,
            abs(autocorrelation) <= _MOST_AUTOCORRELATION,
            f"The sales residuals' median correlation with the period before is "
            f"{autocorrelation:.2f}.",
            "Lags are then doubtful instruments, and the intervals too narrow. Try longer periods, "
            "a trend or seasons.",
        ),
    ]
