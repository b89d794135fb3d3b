"""The diagnostics of a fitted `PromotionLogit` that ask for attention but decide nothing."""

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.diagnostics import Check
from endcap.core.market_size import WEEK
from endcap.core.sample_checks import recency_check
from endcap.data.prepare.promotions import LEVELS
from endcap.errors import counted, listing
from endcap.models.promotion_logit.demand import Demand
from endcap.models.promotion_logit.estimate import Estimate
from endcap.models.promotion_logit.parameters import LEAST_SPREAD, taste_root
from endcap.models.promotion_logit.sample import Sample
from endcap.models.promotion_logit.utility import Utility

_MOST_SIMULATION_ERROR, _FEWEST_PERIODS = 0.25, 8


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


def sample_checks(sample: Sample, fitted: Flags) -> list[Check]:
    """Ask whether the cells that were fitted can speak for the brands, and for the errors."""
    cells, brands = sample.cells, sample.utility.brands
    used, sold = cells.table[fitted], sample.sold
    times = np.arange(sold["time"].min(), sold["time"].max() + 1)

    def counts(rows: pd.DataFrame) -> Floats:
        sizes = rows.drop_duplicates([*WEEK, "brand"]).groupby(["time", "brand"]).size()
        return sizes.unstack().reindex(index=times, columns=brands).fillna(0).to_numpy(float)

    periods = {m: used["time"][cells.levels[fitted, i] > 0].nunique() for i, m in enumerate(LEVELS)}
    rare = [m for m in sample.utility.levels if periods[m] < _FEWEST_PERIODS]
    fewest = min(periods[m] for m in sample.utility.levels)
    return [
        recency_check(brands, counts(sold), counts(used), sample.calendar_terms.periods_per_year),
        Check.advisory(
            "few_periods",
            fewest,
            not rare,
            f"The rarest promotion level was seen in {counted(fewest, 'period')}.",
            f"The effects under {listing(rare)} cannot be told from whatever else happened then, "
            "and their intervals may be too narrow. Use a longer history.",
        ),
        Check.doubting(
            "price_with_promotion",
            ((brand, "price") for brand in brands if sample.confounded),
            "Prices change only with promotions, so the elasticities hold the promotions' lift too."
            if sample.confounded
            else "Prices also change apart from promotions.",
            "Test a price cut without one.",
        ),
    ]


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
        "The spreads lean on these draws. Pass more, as in draws=5000, or fewer random tastes.",
    )
