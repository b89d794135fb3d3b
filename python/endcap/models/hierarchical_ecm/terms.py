"""Whether the sales call for the two terms that the paper's model lacks."""

import numpy as np
from scipy.special import chdtri, ndtr

from endcap._arrays import Floats
from endcap.models.hierarchical_ecm.design import blocks_of
from endcap.models.hierarchical_ecm.drivers import SECOND_LAG, Drivers
from endcap.models.hierarchical_ecm.history import History
from endcap.models.hierarchical_ecm.seasons import Seasons

# A needless term costs some precision, and a missing one biases the dynamic effects.
_LEVEL = 0.01
# In a shorter history, a season passes for a trend.
_YEARS_FOR_TREND = 1.9
# The sum of squared t statistics is that of a chi-square only roughly, so it needs a margin too.
_LEAST_MEAN_SQUARE = 2.0


def needed_terms(
    history: History, widest: Drivers, seasons: Seasons, tested: tuple[bool, bool], notes: list[str]
) -> tuple[bool, bool]:
    """Tell whether to keep the trend and the second lag of ``widest``, testing those so marked."""
    trend, second_lag = widest.trend, widest.second_lag
    if not any(tested):
        return trend, second_lag
    t = np.zeros((2, *widest.moved.shape))  # by horizon, system, driver and brand
    for block in blocks_of(history, widest, seasons, 1.0):
        horizon, driver, brand, cause = block.layout
        own = (driver >= 0) & (brand == cause)
        found = block.equations.t[:, brand[own], block.group.columns[own]]
        t[horizon[own], block.systems[:, None], driver[own], brand[own]] = found

    if tested[0]:
        years = history.log_units.shape[1] / history.calendar.per_year
        slopes = t[1, :, widest.names.index("trend")][history.places]
        trend = years >= _YEARS_FOR_TREND and _differ_from_zero(slopes)
        if trend:
            notes.append("The sales drift, so each brand has a linear trend.")
    if tested[1]:
        second_lag = _differ_from_zero(t[0, :, widest.names.index(SECOND_LAG)][history.places])
        if second_lag:
            notes.append(
                "What follows a discount fades at another pace than demand shocks do, so the model "
                "has a second lag of the discount."
            )
    return trend, second_lag


def _differ_from_zero(t: Floats) -> bool:
    """Test whether brands' t statistics lean one way, or scatter too widely."""
    if not (count := len(t := t[t != 0])):
        return False
    leaning = 2 * ndtr(-abs(t.sum()) / np.sqrt(count)) < _LEVEL
    return bool(leaning or t @ t > max(chdtri(count, _LEVEL), _LEAST_MEAN_SQUARE * count))
