"""Simulated choices of households whose tastes differ."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from endcap.datasets.simulation import letters
from endcap.errors import SpecificationError, check_count

_MEANS = {"price": -1.0, "quality": 0.8, "display": 0.5}
_SPREADS = {"sd.price": 0.5, "sd.quality": 0.9}


@dataclass(frozen=True, eq=False)
class ChoiceSimulation:
    """A long table of choices, and a column ``truth`` by the names of `MixedLogit`'s parameters."""

    frame: pd.DataFrame
    truth: pd.DataFrame


def simulate_choices(
    *,
    households: int = 500,
    trips: int = 8,
    products: int = 5,
    correlation: float = 0.0,
    seed: int | None = 0,
) -> ChoiceSimulation:
    """Simulate choices from ragged sets, with normal tastes for price and for quality.

    Parameters
    ----------
    households, trips, products : int
        Each household makes that many trips. Two products are always on offer, the others mostly.
    correlation : float
        Between the two tastes.
    seed : int or None

    Examples
    --------
    >>> ec.datasets.simulate_choices().frame.columns.tolist()
    ['household', 'trip', 'product', 'price', 'quality', 'display', 'chosen']
    """
    shape = (
        check_count("households", households, 1),
        check_count("trips", trips, 1),
        check_count("products", products, 2),
    )
    if not -1 <= correlation <= 1:
        raise SpecificationError(f"correlation must lie between -1 and 1, not {correlation!r}.")
    random = np.random.default_rng(seed)
    terms = np.stack(
        [
            random.uniform(1, 4, shape).round(2),
            random.normal(size=shape),
            random.random(shape) < 0.2,
        ]
    )
    first, second = random.normal(size=(2, households, 1, 1))
    second = correlation * first + np.sqrt(1 - correlation**2) * second
    utilities = np.tensordot(list(_MEANS.values()), terms, 1) + random.gumbel(size=shape)
    utilities += (
        _SPREADS["sd.price"] * first * terms[0] + _SPREADS["sd.quality"] * second * terms[1]
    )
    offered = (random.random(shape) < 0.8) | (np.arange(products) < 2)
    best = np.where(offered, utilities, -np.inf).argmax(axis=2)

    home, trip, product = np.nonzero(offered)
    frame = pd.DataFrame(
        {"household": home + 1, "trip": trip + 1, "product": np.array(letters(products))[product]}
        | dict(zip(_MEANS, terms[:, offered], strict=True))
        | {"chosen": (best[home, trip] == product).astype(int)}
    )
    truth = pd.Series(_MEANS | _SPREADS | {"corr.price.quality": correlation}, name="truth")
    return ChoiceSimulation(frame, truth.rename_axis("parameter").to_frame())
