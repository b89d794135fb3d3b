"""The priors of a `HierarchicalECM`."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal

from endcap.errors import SpecificationError, check_choice
from endcap.kernels.ecm.records import SpreadPrior

# By kind of prior, the scale and the degrees of freedom.
_SPREAD_DEFAULTS = {"inverse_wishart": (0.001, 1.0), "half_t": (1.0, 4.0)}


@dataclass(frozen=True, kw_only=True)
class ECMPriors:
    """What a `HierarchicalECM` believes before it sees the sales.

    Parameters
    ----------
    coefficients : float
        The standard deviation of the normal prior, around zero, of each second-level coefficient.
    other_effects : float
        The same for cross-price effects, feature, display, covariates and the equilibrium's level.
    spread : {"half_t", "inverse_wishart"}, optional
        The prior on how far brands lie from what their moderators predict, and markets from their
        brand. The inverse Wishart is the paper's. With the paper's scale it pulls a spread that the
        data say little about toward zero, and intervals are then too narrow. So the default is the
        half-t, unless a scale or degrees of freedom are given. Only the half-t lets a brand's
        immediate and dynamic effects be correlated.
    spread_scale, spread_freedom : float, optional
        For the inverse Wishart, the multiple of the identity (0.001) and the degrees of freedom
        (1). For the half-t, each standard deviation's scale (1) and degrees of freedom (4).
    dynamics : {"pooled", "flat"}
        The prior on each system's Π. The first is centred on the brands' mean speed of adjustment,
        and corrects for a short history. The second is the paper's.

    Examples
    --------
    >>> ec.ECMPriors(spread="half_t", spread_scale=0.5).spread
    'half_t'
    """

    coefficients: float = 100.0
    other_effects: float = 5.0
    spread: Literal["inverse_wishart", "half_t"] | None = None
    spread_scale: float | None = None
    spread_freedom: float | None = None
    dynamics: Literal["pooled", "flat"] = "pooled"

    def __post_init__(self) -> None:
        if self.spread is None:
            plain = self.spread_scale is None and self.spread_freedom is None
            object.__setattr__(self, "spread", "half_t" if plain else "inverse_wishart")
        check_choice("spread", self.spread, _SPREAD_DEFAULTS)
        check_choice("dynamics", self.dynamics, ("pooled", "flat"))
        _, scale, freedom = self._spread_prior()
        for name, value, least in (
            ("coefficients", self.coefficients, 1e-6),
            ("other_effects", self.other_effects, 1e-6),
            ("spread_scale", scale, 1e-6),
            ("spread_freedom", freedom, 1),
        ):
            if not isinstance(value, Real) or not least <= float(value) < math.inf:
                raise SpecificationError(
                    f"The prior's {name} must be a finite number of at least {least:g}, "
                    f"not {value!r}."
                )

    def _spread_prior(self) -> SpreadPrior:
        scale, freedom = _SPREAD_DEFAULTS[str(self.spread)]
        return SpreadPrior(
            self.spread == "half_t",
            scale if self.spread_scale is None else self.spread_scale,
            freedom if self.spread_freedom is None else self.spread_freedom,
        )
