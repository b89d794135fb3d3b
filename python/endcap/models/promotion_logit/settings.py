"""The options of a `PromotionLogit`, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypeAlias, get_args

from endcap.data.prepare.promotions import LEVELS
from endcap.errors import SpecificationError, check_choice, check_count
from endcap.kernels.promotion.shares import check_rho

Stores: TypeAlias = Literal["disaggregated", "representative"]
Level: TypeAlias = Literal["brand", "product"]
Rho: TypeAlias = float | Literal["estimate", "two_stage", "avoid"]
CopulaFamily: TypeAlias = Literal["gaussian", "mixture"]
Errors: TypeAlias = Literal["sales", "utility"]


@dataclass(frozen=True)
class Settings:
    """See `PromotionLogit` for their meanings."""

    stores: Stores
    random: tuple[str, ...]
    correlated: bool
    spread_prior: float | None
    draws: int
    level: Level
    trend: int
    covariates: tuple[str, ...]
    rho: Rho
    copula: CopulaFamily
    promotion_order: tuple[str, ...]
    errors: Errors
    instruments: tuple[str, ...]
    heteroskedastic: bool
    newey_west_lags: int | None

    @property
    def is_mixture(self) -> bool:
        """Whether the copula mixes the two extremes."""
        return self.copula == "mixture"

    @property
    def ranks(self) -> Sequence[int] | None:
        """Each level's place in the copula's order, unless stores are pooled."""
        if self.stores == "representative":
            return None
        return [self.promotion_order.index(level) for level in LEVELS]

    def check(self) -> None:
        """Refuse options that are undefined, or that do not go together."""
        check_choice("stores", self.stores, get_args(Stores))
        check_choice("level", self.level, get_args(Level))
        check_choice("copula", self.copula, get_args(CopulaFamily))
        check_choice("errors", self.errors, get_args(Errors))
        check_choice("correlated", self.correlated, (False, True))
        check_choice("heteroskedastic", self.heteroskedastic, (False, True))
        for name in self.random:
            check_choice("Each of random", name, ("brand", "price", "promotion"))
        check_count("draws", self.draws, 2 if self.random else 0)
        check_count("trend", self.trend, 0)
        if self.newey_west_lags is not None:
            check_count("newey_west_lags", self.newey_west_lags, 0)
        if isinstance(self.rho, str):
            check_choice("rho", self.rho, ("estimate", "two_stage", "avoid"))
        else:
            check_rho(self.rho)
        prior: object = self.spread_prior
        if prior is not None and not (isinstance(prior, Real) and float(prior) > 0):
            raise SpecificationError(f"spread_prior must be positive or None, not {prior!r}.")
        if sorted(self.promotion_order) != sorted(LEVELS):
            raise SpecificationError(f"promotion_order must list each of {', '.join(LEVELS)} once.")
        if self.instruments and self.errors != "utility":
            raise SpecificationError("instruments need errors='utility', with random=().")
        if self.errors == "utility" and self.random:
            raise SpecificationError(
                "errors='utility' is for the plain logit, since least squares cannot identify "
                "random tastes. Pass random=()."
            )
        if taken := set(self.instruments) & {*self.covariates, "price", "units", "revenue"}:
            raise SpecificationError(f"{min(taken)!r} cannot be an instrument: it is in the model.")
