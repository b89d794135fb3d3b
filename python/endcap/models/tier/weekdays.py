"""How much busier some weekdays are than others."""

import numpy as np

from endcap._arrays import Floats
from endcap.core.history import History
from endcap.data.calendar import WEEKDAYS
from endcap.models.tier.sample import fittable
from endcap.models.tier.sections import SALES, column
from endcap.models.tier.terms import Terms


def weekday_factors(history: History, terms: Terms) -> Floats:
    """Return each weekday's sales (N, 7) as a multiple of an average day's, at equal prices.

    A deal sells twice as much more on a day that is twice as busy. With only a level for each
    weekday, a linear model would take that for a stronger price effect.
    """
    units, price = column(history, SALES), column(history, "price")
    others = [column(history, name) for name in terms.columns]
    days = history.calendar.weekdays(history.periods[0])
    factors = np.ones((len(units), len(WEEKDAYS)))
    for section, rows in enumerate(fittable(history, terms) & (units > 0)):
        dummies = np.eye(len(WEEKDAYS))[days[rows]]
        drivers = [np.log(price[section, rows]), *(values[section, rows] for values in others)]
        regressors = np.column_stack([dummies, *drivers])
        if len(regressors) > 2 * regressors.shape[1]:
            logs = np.log(units[section, rows])
            effects = np.linalg.lstsq(regressors - regressors.mean(axis=0), logs)[0]
            found = np.exp(effects[: len(WEEKDAYS)])
            factors[section] = found / found[days[rows]].mean()
    return factors
