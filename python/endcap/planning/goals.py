"""What the planners share: the costs behind a margin, and the verdict on a plan's gain."""

from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.today import Today, costs_of, resolve
from endcap.errors import DataError, SpecificationError, listing
from endcap.inference.intervals import percentile_columns


class Gain(NamedTuple):
    """How much a plan adds to its objective, and the chance that it beats today's."""

    estimate: float
    lower: float
    upper: float
    chance: float

    @classmethod
    def of(cls, values: Floats, level: float) -> Self:
        """Sum up the gain at the estimate and at each draw."""
        found = percentile_columns(values[:1], values[1:, None], level)
        chance = float((values[1:] > 0).mean()) if len(values) > 2 else np.nan
        return cls(float(values[0]), float(found["lower"][0]), float(found["upper"][0]), chance)

    def facts(self, level: float) -> dict[str, str]:
        """Put it in words."""
        if np.isnan(self.chance):
            return {"Gain": f"{self.estimate:,.2f}"}
        return {
            "Gain": f"{self.estimate:,.2f} ({level:.0%}: {self.lower:,.2f} to {self.upper:,.2f})",
            "Chance of a gain": f"{self.chance:.0%}",
        }


def check_amount(option: str, value: object, least: float = 0) -> float:
    """Return a numeric option as a float, refusing anything else."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) < np.inf:
        bound = f" of at least {least:g}" if np.isfinite(least) else ""
        raise SpecificationError(f"{option} must be a number{bound}, not {value!r}.")
    return float(value)


def with_costs(
    today: Today,
    plan: pd.DataFrame,
    costs: Mapping[str, float] | None,
    needed: list[str],
    remedies: str = "",
) -> pd.DataFrame:
    """Lay a user's costs over those of the data, and require them of some products.

    ``remedies`` are the caller's further ways out, for the error.
    """
    if not isinstance(costs, Mapping | pd.Series | None):
        raise SpecificationError(f"costs must give a cost for each product, not {costs!r}.")
    products = dict.fromkeys(today.pick("product", None))
    given = {
        resolve(product, "product", products): check_amount(f"The cost of {product}", cost, -np.inf)
        for product, cost in ({} if costs is None else costs).items()
    }
    plan = plan.assign(
        cost=plan["product"].map(given).astype(float).fillna(pd.Series(costs_of(plan)))
    )
    usual = plan.groupby("product")["cost"].transform("mean")
    plan["cost"] = plan["cost"].fillna(usual)
    if lacking := sorted(set(plan["product"][plan["cost"].isna()]) & set(needed)):
        raise DataError(
            f"A margin needs the costs of {listing(lacking)}. Fit sales with a cost column, pass "
            f"costs={{{lacking[0]!r}: ...}}, {remedies}or choose objective='revenue'."
        )
    return plan
