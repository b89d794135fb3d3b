"""Whether the instruments can tell what distribution does."""

import numpy as np

from endcap.core.diagnostics import Check
from endcap.core.history import History
from endcap.errors import listing
from endcap.estimators.random_coefficients.estimate import Estimate
from endcap.estimators.random_coefficients.instruments import relevance
from endcap.inference.instruments import describe_useless
from endcap.models.tier.sample import LAGS
from endcap.models.tier.sections import DISTRIBUTION

# The pull toward least squares offsets about half of the bias that is estimated for
# distribution. In a short history, though, that estimate is itself about half too small.
_TOLERATED_BIAS, _TOLERATED_IF_SHORT, _SHORT = 0.2, 0.1, 52


def instrument_checks(
    history: History, found: Estimate, bias: float, asked: tuple[str, ...]
) -> list[Check]:
    """Name the instruments that are useless or copy distribution, and size short-panel bias."""
    if not asked:
        return []
    everyone = [(product, DISTRIBUTION) for product in history.products]
    term = next(iter(relevance(found, 0)), None)
    useless = term.useless if term else list(asked)
    all_useless = len(useless) == len(asked)
    # The lags are one choice, which is sound as long as either of them does the work.
    useless = [] if asked == LAGS and not all_useless else useless
    meaning = describe_useless(useless, [DISTRIBUTION]) if useless else "No instrument is useless."
    if all_useless:
        advice = "Nothing then tells the effect of distribution from the demand that it follows."
        checks = [Check.doubting("useless_instruments", everyone, meaning, advice)]
    else:
        advice = "Leave it out."
        checks = [Check.advisory("useless_instruments", len(useless), not useless, meaning, advice)]
    if term is None:
        return checks

    mean = found.pooled.mean[found.design.blocks[0]][-1]
    periods = np.median(found.design.counts[term.units])
    tolerated = _TOLERATED_IF_SHORT if periods < _SHORT else _TOLERATED_BIAS
    short = abs(bias) > tolerated * max(abs(mean), 1)
    return [
        *checks,
        Check.doubting(
            "instrument_is_distribution",
            everyone if term.copies else [],
            term.describe_copies() if term.copies else "No instrument is distribution itself.",
            "It then includes the demand that distribution follows.",
        ),
        Check.doubting(
            "short_panel_bias",
            everyone if short else [],
            f"With {listing(map(repr, asked))} as instruments, short-panel bias moves the "
            f"distribution elasticity by roughly {bias:+.2f}.",
            "The intervals allow for it, but the estimates do not. Use more periods.",
        ),
    ]
