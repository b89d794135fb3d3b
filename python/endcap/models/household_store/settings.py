"""The options of a `HouseholdStoreLogit`."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from endcap.errors import SpecificationError, check_choice, check_count, listing
from endcap.estimators.mixed_logit.mixing import check_mixing

Method: TypeAlias = Literal["household", "ols", "iv", "auto"]
Estimator: TypeAlias = Literal["nested", "alternating"]
ZeroSales: TypeAlias = Literal["drop", "smooth"]
SalesDates: TypeAlias = Literal["start", "end"]

CONSTANT = "constant"


@dataclass(frozen=True)
class Settings:
    """See `HouseholdStoreLogit` for their meanings."""

    attributes: tuple[str, ...]
    drivers: tuple[str, ...]
    random: tuple[str, ...]
    correlated: tuple[str, ...]
    instruments: tuple[str, ...]
    method: Method
    estimator: Estimator
    classes: int | None
    draws: int
    zero_sales: ZeroSales
    sales_dates: SalesDates | None

    @property
    def labels(self) -> list[str]:
        """The columns that stand for their levels: attributes, and any others with tastes."""
        tastes = (name if name in self.drivers else name.partition("[")[0] for name in self.random)
        names = dict.fromkeys([*self.attributes, *tastes])
        return [name for name in names if name not in (*self.drivers, CONSTANT)]

    def check(self) -> None:
        """Refuse options that make no model, whatever the data."""
        check_choice("method", self.method, get_args(Method))
        check_choice("estimator", self.estimator, get_args(Estimator))
        check_choice("zero_sales", self.zero_sales, get_args(ZeroSales))
        check_choice("sales_dates", self.sales_dates, (None, *get_args(SalesDates)))
        check_count("draws", self.draws, 2)
        check_mixing(self.random, self.correlated, self.classes)
        if "price" not in self.drivers:
            raise SpecificationError("drivers must include 'price'.")
        if both := [name for name in self.attributes if name in self.drivers]:
            raise SpecificationError(f"{listing(both)} cannot be both an attribute and a driver.")
        if own := [name for name in (*self.drivers, *self.instruments) if name in _OUTCOMES]:
            raise SpecificationError(f"{listing(own)} is what the model explains. Leave it out.")
        if "price" in self.instruments:
            raise SpecificationError("price cannot be its own instrument. Use method='ols'.")


_OUTCOMES = ("units", "revenue")
