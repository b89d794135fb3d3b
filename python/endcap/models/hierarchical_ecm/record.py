"""What a fitted `HierarchicalECM` keeps, and saves."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.models.fitted import Record
from endcap.models.hierarchical_ecm.drivers import HORIZONS, PRICES, Drivers
from endcap.models.hierarchical_ecm.first_level import FirstLevel
from endcap.models.hierarchical_ecm.moderators import Moderators
from endcap.models.hierarchical_ecm.priors import ECMPriors
from endcap.models.hierarchical_ecm.seasons import Seasons
from endcap.models.hierarchical_ecm.system_history import SystemHistory

Sampler: TypeAlias = Literal["blocked", "paper"]


@dataclass(frozen=True)
class Settings:
    """The choices that, with the sales, give the same draws again."""

    priors: ECMPriors
    sampler: Sampler
    warmup: int
    thin: int
    seed: int


@dataclass(frozen=True, eq=False)
class SecondLevel:
    """The draws of how K prices' own effects depend on L terms, at 2 horizons."""

    prices: tuple[str, ...]
    moderators: Moderators
    coefficients: Floats  # (chains, draws, 2, K, L): Λ₁ and Λ₂
    spreads: Floats  # (chains, draws, 2, K, K): Σ_η and Σ_ν
    two_step: Floats  # (2, 2, K, L): that estimator's coefficients, then their standard errors
    # (chains, draws, 2, K): how far markets lie from their brand, where brands have several
    market_spreads: Floats | None = None
    # (chains, draws, K): between a price's immediate and dynamic effects, where that is free
    correlations: Floats | None = None

    def keys(self) -> pd.DataFrame:
        """Return the ``driver``, ``horizon`` and ``moderator`` of each free coefficient."""
        rows = [
            (price, horizon, term)
            for price, free in zip(self.prices, self.moderators.free, strict=True)
            for horizon in HORIZONS[price]
            for term in np.array(self.moderators.terms)[free].tolist()
        ]
        return pd.DataFrame(rows, columns=["driver", "horizon", "moderator"])

    def free(self, values: Floats) -> Floats:
        """Pick from (..., 2, K, L) the values that go with `keys`."""
        chosen = np.repeat(self.moderators.free[:, None], 2, axis=1)
        return np.asarray(values.swapaxes(-3, -2)[..., chosen])

    def parameters(self) -> tuple[list[str], Floats]:
        """Name the coefficients, deviations and correlations, with (chains, draws, parameters)."""
        names = [f"{price}.{horizon}[{term}]" for price, horizon, term in self.keys().to_numpy()]
        names += [f"sd.{price}.{horizon}" for price in self.prices for horizon in HORIZONS[price]]
        deviations = np.sqrt(np.linalg.diagonal(self.spreads))
        draws = [self.free(self.coefficients), deviations.mT.reshape(*deviations.shape[:2], -1)]
        if self.prices == PRICES:
            names += ["corr.immediate", "corr.dynamic"]
            draws.append(self.spreads[..., 0, 1] / deviations.prod(axis=-1))
        if self.correlations is not None:
            names += [f"corr.{price}" for price in self.prices]
            draws.append(self.correlations)
        if self.market_spreads is not None:
            names += [f"market_{name}" for name in names if name.startswith("sd.")]
            draws.append(self.market_spreads.mT.reshape(*deviations.shape[:2], -1))
        return names, np.concatenate(draws, axis=2)


@dataclass(frozen=True, eq=False)
class HierarchicalECMRecord(Record):
    """The data, the specification and the posterior draws."""

    settings: Settings
    history: SystemHistory
    drivers: Drivers
    seasons: Seasons
    mean_log_units: Floats  # (C, I)
    rows: int  # the brand-periods that were fitted
    first_level: FirstLevel
    second_level: SecondLevel
    mixing: pd.DataFrame  # by second-level parameter: r_hat, ess_bulk and ess_tail
