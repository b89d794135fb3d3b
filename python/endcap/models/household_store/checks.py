"""The diagnostics of a fitted `HouseholdStoreLogit` that ask for attention but decide nothing."""

import numpy as np

from endcap.errors import listing
from endcap.estimators.mixed_logit.search import parameter_table, spreads_at_zero
from endcap.models.diagnostics import Check
from endcap.models.household_store.estimate import Estimate
from endcap.models.household_store.sample import Sample

_MOST_MISMATCH = 1.25


def general_checks(sample: Sample, estimate: Estimate) -> list[Check]:
    """Look at the sign of the price effect, at spreads on their boundary, and at the panel."""
    params = parameter_table(sample.utility.named, estimate.parameters, estimate.covariance)
    price, flat = params["estimate"]["price"], spreads_at_zero(params)

    occasions = sample.occasions
    bought = occasions.quantities.sum() if sample.utility.has_quantities else occasions.purchases
    ratio = bought / np.add.reduceat(sample.targets, sample.offsets[:-1])[occasions.weeks].sum()
    return [
        Check.advisory(
            "price_effect",
            price,
            price < 0,
            f"The mean price coefficient is {price:.3g}.",
            "Higher prices do not lower sales in this fit, so do not plan prices with it.",
        ),
        Check.advisory(
            "spreads_at_zero",
            len(flat),
            not flat,
            f"{len(flat)} of {len(sample.utility.mixing.terms)} taste spreads are at zero.",
            f"The data show no differences in {listing(flat)}.",
        ),
        Check.advisory(
            "panel_purchase_rate",
            ratio,
            1 / _MOST_MISMATCH <= ratio <= _MOST_MISMATCH,
            f"The panel buys {ratio:.2f} times as much a trip as the store's shoppers do.",
            "The spreads take up the gap. Check the market size, or pass market_size='panel'.",
        ),
    ]
