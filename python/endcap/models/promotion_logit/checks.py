"""The diagnostics of a fitted `PromotionLogit` that ask for attention but decide nothing."""

import numpy as np
import pandas as pd

from endcap.core.diagnostics import Check
from endcap.errors import listing
from endcap.models.promotion_logit.demand import Demand
from endcap.models.promotion_logit.estimate import Estimate
from endcap.models.promotion_logit.parameters import LEAST_SPREAD, taste_root
from endcap.models.promotion_logit.utility import Utility

_MOST_SIMULATION_ERROR = 0.25


def general_checks(utility: Utility, estimate: Estimate, elasticities: pd.DataFrame) -> list[Check]:
    """Look at the sign of the price effects, and at parameters on their boundaries."""
    own = elasticities[elasticities["product"] == elasticities["with_respect_to"]]
    rising = own[own["estimate"] >= 0]
    checks = [
        Check.advisory(
            "positive_own_elasticities",
            len(rising),
            rising.empty,
            f"{len(rising)} of {len(own)} own elasticities are not negative.",
            f"They are under {listing(rising['promotion'].unique())}, whose prices say too little.",
        )
    ]
    if estimate.rho_profile:
        low, high = estimate.rho_profile
        meaning = f"rho is at its boundary; its 95% profile interval is {low:.2f} to {high:.2f}."
        checks.append(Check.advisory("rho_at_boundary", 1, False, meaning, "It has no Wald error."))
    if utility.taste_names:
        spreads = np.linalg.norm(taste_root(utility, estimate), axis=1)
        flat = np.array(utility.taste_names)[spreads < LEAST_SPREAD]
        meaning = f"{len(flat)} of {len(spreads)} taste spreads are at zero."
        advice = f"The data show no differences in {listing(flat)}."
        checks.append(Check.advisory("spreads_at_zero", len(flat), not len(flat), meaning, advice))
    return checks


def simulation_check(estimate: Estimate, fitted: Demand, redrawn: Demand) -> Check:
    """Compare the shares under the fit's taste draws with those under others."""
    parameters = fitted.aligned(estimate.parameters)
    gaps = fitted.log_shares(parameters) - redrawn.log_shares(parameters)
    ratio = np.sqrt(np.mean(gaps**2)) / estimate.rmse
    return Check.advisory(
        "simulation_error",
        ratio,
        ratio <= _MOST_SIMULATION_ERROR,
        f"Other taste draws move the log shares by {ratio:.0%} of the residuals' size.",
        "The spreads lean on these draws. Use more draws, or fewer random tastes.",
    )
