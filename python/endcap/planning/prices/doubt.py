"""What a plan is charged for moving a price, so that it moves less where it knows less."""

from typing import NamedTuple, Self

import numpy as np

from endcap._arrays import Floats
from endcap.planning.prices.groups import Levers

_SMALL_MOVE = 0.05  # below which the charge for the errors fades away


class Doubt(NamedTuple):
    """Two rates in the objective's units, by item or by lever.

    A move to r times today's price pays ``errors |ln r| + shape (r − 1 − ln r)``, with the corner
    of the first term rounded off. The second is what the gain loses if the elasticity grows in step
    with the price, as a logit's does. That lies between a constant elasticity, which flatters both
    rises and cuts, and a straight demand curve.
    """

    errors: Floats  # some standard errors of the objective's slope in the log price
    shape: Floats  # the part of that slope which comes from lost units, with its sign reversed

    @classmethod
    def none(cls, count: int) -> Self:
        """Take the estimates at face value."""
        return cls(np.zeros(count), np.zeros(count))

    def by_lever(self, levers: Levers) -> Self:
        """Sum the items' rates."""
        return type(self)(*map(levers.total, self))

    def of_shape(self, ratios: Floats) -> Floats:
        """Return the second term."""
        return np.asarray(self.shape * (ratios - 1 - np.log(ratios)))

    def charge(self, ratios: Floats) -> Floats:
        """Return both terms."""
        size = np.hypot(np.log(ratios), _SMALL_MOVE) - _SMALL_MOVE
        return np.asarray(self.errors * size + self.of_shape(ratios))

    def slope(self, ratios: Floats) -> Floats:
        """Return the charge's slope in ln r."""
        logs = np.log(ratios)
        return np.asarray(
            self.errors * logs / np.hypot(logs, _SMALL_MOVE) + self.shape * (ratios - 1)
        )
