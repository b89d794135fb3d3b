"""Keeps sales from falling as a discount deepens or support is added."""

from dataclasses import replace

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.models.assortment.demand import Demand
from endcap.models.assortment.priors import MOST_DIVERTED
from endcap.models.assortment.terms import DEAREST, FIFTH_OFF, HALF_OFF, Terms

# The most of an effect that one further term may cancel.
_SHARE = 0.9


def bounded(demand: Demand, terms: Terms, product: Integers) -> Demand:
    """Clip the terms that modify an effect, one after another, to what is left of that effect.

    A price effect of the wrong sign stays as it is, to be seen and graded.
    """
    coefficients, departures = demand.coefficients.copy(), demand.departures.copy()
    unused = np.zeros(len(coefficients))

    def of(name: str) -> Floats:
        return coefficients[:, 1 + terms.names.index(name)] if name in terms.names else unused

    def limit(name: str, room: Floats, *worst: float) -> Floats:
        """Clip a term, whose regressor's slope is at worst these. Return the room then left."""
        for slope in worst:
            if name in terms.names:
                of(name)[:] = np.minimum(of(name) * slope, _SHARE * room) / slope
        return np.asarray(room - np.max([of(name) * slope for slope in (0, *worst)], axis=0))

    of("other_brands")[:] = of("other_brands").clip(
        0, np.minimum(MOST_DIVERTED, 1 - of("own_brand"))
    )
    for name in ("display", "feature"):
        of(name)[:] = of(name).clip(min=0)
    supports = [name for name in ("display", "feature") if of(name).any()]
    weakest = np.min([of(name) for name in supports] or [unused], axis=0)
    # The first support meets the discount's interaction, and the second one its own.
    left = np.minimum(
        limit("supported_discount", weakest, -HALF_OFF), limit("feature_display", weakest, -1)
    )
    spare = weakest - left
    limit("chain_feature", (of("feature") - spare).clip(min=0), 1)
    room = limit("chain_display", (of("display") - spare).clip(min=0), 1)
    departures[:, 3] = departures[:, 3].clip(min=-room[product])

    room = limit("curvature", -of("discount").clip(max=0), -FIFTH_OFF, 2 * HALF_OFF - FIFTH_OFF)
    room = limit("dear_discount", room, DEAREST, -DEAREST)
    room = limit("chain_discount", limit("supported_discount", room, 1), -1)
    departures[:, 1] = departures[:, 1].clip(max=_SHARE * room[product])
    departures[:, 2] = departures[:, 2].clip(max=-_SHARE * of("regular_price").clip(max=0)[product])
    return replace(demand, coefficients=coefficients, departures=departures)
