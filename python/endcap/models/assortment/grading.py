"""What each product's own data say, for the grades that all models share; and the fit's checks."""

from dataclasses import dataclass

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.core import own_history
from endcap.core.diagnostics import EVERY_DRIVER, Check
from endcap.core.evidence import support_check
from endcap.core.own_history import OwnHistory, Shift, Slope
from endcap.data.prepare.lasting_price import STILL, reach_of, without_dips
from endcap.data.prepare.regular_price import DEFAULT_SMOOTHING
from endcap.errors import counted, listing
from endcap.models.assortment.chain import Chain
from endcap.models.assortment.estimate import SETTLED, SHARE_SETTLED, Estimate
from endcap.models.assortment.series import SalesSeries
from endcap.models.assortment.terms import DISCOUNT, DISPLAY, FEATURE, LEADING, REGULAR, Terms
from endcap.models.assortment.uncertainty import Uncertainty

# With a larger standard error than this, an elasticity is the prior's and not the data's.
_VAGUEST = 2.5
_LINGERING = 0.25
_LARGEST_WIGGLE, _CLEAR, _ADRIFT = 0.03, 3, 10 * SETTLED


@dataclass(frozen=True, eq=False)
class ProductEvidence:
    """One product's elasticities without its prior, and its chain's history if they rest on it."""

    alone: Floats  # (2, 4), the leading coefficients and their standard errors
    chain: OwnHistory | None
    moved = True  # Where a regular price stood still, the estimate is borrowed or absent.

    def slope(self, column: int) -> Slope:
        """Return the lasting price's elasticity, or the discount's."""
        return Slope(
            *self.alone[:, REGULAR if column == own_history.LASTING else DISCOUNT].tolist()
        )

    def trend_shift(self) -> Shift:
        """See `OwnHistory`."""
        return self.chain.trend_shift() if self.chain else Shift(0, 0)

    def break_shift(self) -> Shift:
        """See `OwnHistory`."""
        return self.chain.break_shift() if self.chain else Shift(0, 0)

    def one_step_share(self) -> float:
        """See `OwnHistory`."""
        return self.chain.one_step_share() if self.chain else 0.0


def product_evidence(
    sales: SalesSeries, chain: Chain, estimate: Estimate, uncertainty: Uncertainty
) -> dict[str, ProductEvidence]:
    """Gather it for every product."""
    alone, found = uncertainty.alone, estimate.found
    # A trend or a break matters where a product's own price changes carry half of the weight.
    rests = alone[:, 1, REGULAR] ** 2 <= 2 * uncertainty.sampling[:, REGULAR, REGULAR]

    def history(j: int, name: str) -> OwnHistory:
        at = np.flatnonzero(chain.priced[j] & (chain.units[j] > 0))
        columns = [np.log(chain.units[j, at] / chain.usual[j, at])]
        columns += [found.scores[j, at] / found.curvatures[j, at].clip(min=1e-12)]
        columns += [chain.drivers[j, k, at] for k in (REGULAR, DISCOUNT, DISPLAY, FEATURE)]
        table = np.column_stack(columns)
        table -= table.mean(axis=0)
        units, residuals, level = table.T[:3]
        return OwnHistory(name, np.arange(len(at)), at, units, residuals, table[:, 2:], level)

    return {
        name: ProductEvidence(alone[j], history(j, name) if rests[j] else None)
        for j, name in enumerate(sales.products["product"].tolist())
    }


def known_terms(
    sales: SalesSeries, terms: Terms, uncertainty: Uncertainty, estimated: bool
) -> Flags:
    """Mark the leading terms that the data speak to, (J, 4)."""
    known = np.linalg.diagonal(uncertainty.sampling)[:, : len(LEADING)] < _VAGUEST**2
    known[:, DISCOUNT] &= terms.discounts
    moves = np.concatenate([_regular_moves(part, estimated) for part, _, _ in sales.parts()])
    known[:, REGULAR] &= np.bincount(sales.categories[sales.product], moves)[sales.categories] > 0
    return known


def _regular_moves(part: SalesSeries, estimated: bool) -> Flags:
    """Mark the series whose regular price moved, by more than noise wiggles an estimate."""
    level, least = np.log(part.columns["regular_price"]), np.full(len(part.first), STILL)
    if estimated:
        owners, price = part.owners(), np.log(part.columns["price"])
        reach = reach_of(DEFAULT_SMOOTHING, part.calendar.per_year)
        level = -without_dips(-without_dips(price, owners, reach), owners, reach // 2)
        wiggles = np.abs(np.diff(price, prepend=0)).clip(max=_LARGEST_WIGGLE)
        wiggles[part.offsets[:-1]] = 0
        least += 2 * part.by_series(wiggles) / part.lengths
    starts = part.offsets[:-1]
    return np.asarray(
        np.maximum.reduceat(level, starts) - np.minimum.reduceat(level, starts) > least
    )


def lingering_check(later: Floats, revenue: Floats) -> Check:
    """Warn if sales stay high after discounts, given the share of each gain that is lost later."""
    known = np.isfinite(later)
    share = -float(later[known] @ revenue[known] / (revenue[known].sum() or 1))
    return Check.advisory(
        "lingering_lift",
        share,
        share < _LINGERING,
        f"Sales stay high after a discount, by {share:.0%} of its own gain."
        if share >= _LINGERING
        else "Sales do not stay high after a discount.",
        "So low prices seem to go with spells of high demand, or with promotions that the data "
        "lack, and the elasticities are probably overstated. Test a price before acting on them.",
    )


def fit_checks(sales: SalesSeries, estimate: Estimate, uncertainty: Uncertainty) -> list[Check]:
    """Say whether the passes settled, and which products or supports should not be believed."""
    names, share = sales.products["product"].to_numpy(), float(np.mean(estimate.steps < SETTLED))
    adrift = names[~(estimate.steps < _ADRIFT)]
    slopes, errors = uncertainty.alone[:, 0], uncertainty.alone[:, 1]
    falling = [
        (name, LEADING[k])
        for k in (DISPLAY, FEATURE)
        for name in names[slopes[:, k] < -_CLEAR * errors[:, k]]
    ]
    return [
        Check.required(
            "settled",
            share,
            share >= SHARE_SETTLED,
            f"After {counted(estimate.passes, 'round')}, {share:.0%} of the products had settled.",
            f"Allow more, with max_passes={2 * estimate.passes}.",
        ),
        Check.doubting(
            "unsettled",
            [(name, EVERY_DRIVER) for name in adrift],
            f"The estimates of {listing(adrift)} were still moving."
            if len(adrift)
            else "No product's estimates were still far from rest.",
            "Look for errors in their units or prices.",
        ),
        support_check(falling),
    ]
