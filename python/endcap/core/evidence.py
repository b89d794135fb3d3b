"""How far each elasticity can be believed, by the same rules in every model."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import pandas as pd

from endcap.core.behaviour import Behaviour
from endcap.core.diagnostics import Check, Pair
from endcap.core.own_history import DISCOUNT, LASTING, OwnData, OwnHistory
from endcap.errors import listing

DISCOUNT_DRIVERS = ("promo_price", "supported_price", "unsupported_price")

# Published price elasticities of single brands hardly ever pass this.
_MOST_PLAUSIBLE = 10
# The t statistics that count as clear. A break is the best of many, so it needs more.
_CLEAR, _CLEAR_BREAK = 3, 4
_LEAST_SHIFT, _LEAST_SHIFT_SHARE = 0.2, 0.1
# A lasting change moves sales by between these multiples of what a discount does.
_USUAL_RATIOS, _ONE_STEP = (0.25, 1.5), 0.8
_NOT_KEYS = ("market", "estimate", "std_error", "lower", "upper")


class _Estimate(NamedTuple):
    """One own price elasticity, averaged over the markets where the model has one for each."""

    product: str
    driver: str
    horizon: str
    estimate: float
    std_error: float
    lower: float

    @property
    def error(self) -> float:
        return 0.0 if math.isnan(self.std_error) else self.std_error


@dataclass(frozen=True, eq=False)
class Evidence:
    """A fit's own price elasticities, beside what each product's history says by itself."""

    behaviour: Behaviour
    estimates: list[_Estimate]
    histories: Mapping[str, OwnData]
    lasting: str  # the driver that lasting price changes are judged by

    @classmethod
    def of(cls, behaviour: Behaviour, elasticities: pd.DataFrame, sales: pd.DataFrame) -> Self:
        """Gather it from a fit's elasticities, and its sales with their ``fitted`` values."""
        own = elasticities[elasticities["product"] == elasticities["with_respect_to"]]
        prices = own.dropna(subset="estimate")["driver"].unique()
        regular = "regular_price" in sales and any(is_price(n) and n != "price" for n in prices)
        histories = {h.product: h for h in OwnHistory.each(sales, behaviour.calendar, regular)}
        return cls.given(behaviour, own, histories, "regular_price" if regular else "price")

    @classmethod
    def given(
        cls, behaviour: Behaviour, own: pd.DataFrame, histories: Mapping[str, OwnData], lasting: str
    ) -> Self:
        """Gather it from own elasticities, and what each product's data say by themselves."""
        own = own[own["driver"].map(is_price).astype(bool)].dropna(subset="estimate")
        if "market" in own:
            keys = [key for key in own.columns if key not in _NOT_KEYS]
            own = own.groupby(keys, dropna=False)[list(_NOT_KEYS[1:])].mean().reset_index()
        estimates = [_Estimate(*row) for row in own[list(_Estimate._fields)].to_numpy().tolist()]
        return cls(behaviour, estimates, histories, lasting)

    def checks(self) -> list[Check]:
        """Name the elasticities that should not be acted on, by cause."""
        still = self._failing(self._is_still)
        return [
            _doubting(
                "wrong_sign",
                self._failing(self._is_wrong),
                "Every product sells less at a higher price.",
                "Sales seem to rise with the price of {}, which should not be believed. The prices "
                "move too little, or follow demand. Test a price, or add what moves both.",
            ),
            _doubting(
                "implausible_size",
                self._failing(lambda e: abs(e.estimate) > _MOST_PLAUSIBLE),
                f"No own price elasticity is larger than {_MOST_PLAUSIBLE}.",
                f"The elasticity of {{}} is larger than {_MOST_PLAUSIBLE}, which is implausible. "
                "Look for promotions that the data lack, and for a price that barely moves.",
            ),
            _doubting(
                "regular_price_still",
                still,
                "No elasticity rests on a regular price that stood still.",
                "The regular price of {} never really moved, so the data cannot say what a lasting "
                "change would do. Test one.",
            ),
            _doubting(
                "trend_or_break",
                [pair for pair in self._failing(self._is_confounded) if pair not in still],
                "No trend or break in demand was found to distort an elasticity.",
                "The price changes of {} coincide with a trend or a break in demand, which the fit "
                "takes for their effect. Allow for it in the model, or test a price.",
            ),
        ]

    def borrowed(self) -> tuple[Pair, ...]:
        """Find the elasticities for which other products supply most of the precision."""
        immediate = {e.driver for e in self.estimates if e.horizon == "immediate"}

        def is_borrowed(e: _Estimate) -> bool:
            alone = self.histories[e.product].slope(self._column(e)).std_error
            judged = e.horizon == "immediate" or e.driver not in immediate
            return judged and not alone**2 <= 2 * e.error**2

        return tuple(self._failing(is_borrowed)) if self.behaviour.pools_products else ()

    def _failing(self, test: Callable[[_Estimate], bool]) -> list[Pair]:
        found = (e for e in self.estimates if e.product in self.histories and test(e))
        return list(dict.fromkeys((e.product, e.driver) for e in found))

    def _column(self, e: _Estimate) -> int:
        return LASTING if e.driver == self.lasting else DISCOUNT

    def _settles(self, e: _Estimate) -> bool:
        """Whether this is where a lasting change ends up."""
        return e.driver == self.lasting and (e.horizon == "long_run" or e.driver == "price")

    def _is_wrong(self, e: _Estimate) -> bool:
        # The first period of a lasting change is noisy, and no plan rests on it.
        passing = e.driver == "regular_price" and e.horizon == "immediate"
        if (e.lower if passing else e.estimate) > 0:
            return True
        if not self.behaviour.pools_products or self.behaviour.instrumented or passing:
            return False
        alone = self.histories[e.product].slope(self._column(e))  # Pooling must not hide it.
        return alone.estimate > _CLEAR * alone.std_error

    def _is_still(self, e: _Estimate) -> bool:
        return e.driver == "regular_price" and not self.histories[e.product].moved

    def _is_confounded(self, e: _Estimate) -> bool:
        if not self._settles(e):
            return False
        history = self.histories[e.product]
        least = max(_LEAST_SHIFT, _LEAST_SHIFT_SHARE * abs(e.estimate), e.error)
        shifts = [(history.trend_shift(), _CLEAR), (history.break_shift(), _CLEAR_BREAK)]
        if any(abs(shift.t) > clear and abs(shift.size) > least for shift, clear in shifts):
            return True
        # A break at the only price change leaves no trace, but for an effect of unusual size.
        discount = history.slope(DISCOUNT)
        if history.one_step_share() < _ONE_STEP or not discount.estimate < -discount.std_error:
            return False
        weakest, strongest = (ratio * discount.estimate for ratio in _USUAL_RATIOS)
        margin = 2 * e.error
        return not strongest - margin < e.estimate < weakest + margin


def is_price(driver: str) -> bool:
    """Tell whether a driver is a price or a discount."""
    return driver in ("price", "regular_price", *DISCOUNT_DRIVERS)


def support_check(falling: Iterable[Pair]) -> Check:
    """Doubt the features and displays with which a product is predicted to sell less."""
    return _doubting(
        "support_lowers_sales",
        list(falling),
        "No feature or display lowers a product's sales.",
        "Support seems to lower the sales of {}, which should not be believed. It may be rare, or "
        "given when sales are weak.",
    )


def _doubting(name: str, suspects: list[Pair], clear: str, found: str) -> Check:
    drivers: dict[str, list[str]] = {}
    for product, driver in dict.fromkeys(suspects):
        drivers.setdefault(product, []).append(driver.replace("_", " "))
    kinds = {", ".join(names) for names in drivers.values()}
    if len(kinds) == 1:  # Said once, it holds for all.
        named = f"{listing(drivers)} ({kinds.pop()})"
    else:
        named = listing(f"{product} ({', '.join(names)})" for product, names in drivers.items())
    meaning, _, advice = found.partition(". ")
    return Check.doubting(name, suspects, f"{meaning.format(named)}." if drivers else clear, advice)
