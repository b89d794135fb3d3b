"""What planning needs to know about a model, apart from its predictions."""

import math
from dataclasses import dataclass

from endcap.data import Calendar

_FADED, _LONGEST_CARRYOVER = 0.005, 52


@dataclass(frozen=True)
class Behaviour:
    """How a fitted model answers a plan."""

    calendar: Calendar
    # The columns of a plan that move its predictions. "available", 0 or 1, takes a product off the
    # shelf, and is among them only if the model knows where its buyers then go.
    drivers: tuple[str, ...]
    carryover: int = 0  # the later periods in which one period's plan is still felt
    shares: bool = False  # whether sales are shares of a market, as in the logit models
    by_store: bool = False  # whether support is measured in the stores that have it, however few
    pools_products: bool = True  # whether one product's price changes inform another's elasticity
    instrumented: bool = False  # whether price effects rest on instruments


def periods_to_fade(root: float) -> int:
    """Count the periods that an effect lasts, if each keeps this share of it."""
    if root >= _FADED ** (1 / _LONGEST_CARRYOVER):
        return _LONGEST_CARRYOVER
    return math.ceil(math.log(_FADED) / math.log(root)) if root > 0 else 0
