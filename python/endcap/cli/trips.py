"""The options of the model that also reads households' trips."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from endcap.cli.console import option
from endcap.cli.reading import Reading
from endcap.data import TripPanel
from endcap.errors import SpecificationError

_PANEL = "household-store"


@dataclass(frozen=True)
class TripOptions:
    """A command with a parameter of this class takes each field as an option."""

    trips: Annotated[Path | None, option("Households' trips.", _PANEL, metavar="FILE")] = None
    trip_column: Annotated[
        list[str] | None, option("Your header in the trips, as in household=card.", _PANEL)
    ] = None
    sales_dates: Annotated[
        str | None, option("If trips have their own dates: sales' are a start or an end.", _PANEL)
    ] = None
    method: Annotated[
        str | None, option("iv, ols or household. Without a good instrument, ols.", _PANEL)
    ] = None
    instrument: Annotated[list[str] | None, option("A column. Repeatable.", _PANEL)] = None
    attribute: Annotated[
        list[str] | None, option("A column, instead of product. Repeatable.", _PANEL)
    ] = None
    random: Annotated[
        list[str] | None, option("A random taste, instead of price. Repeatable.", _PANEL)
    ] = None
    quantities: Annotated[bool, option("Model how much is bought.", _PANEL)] = False

    def refuse(self) -> None:
        """Refuse these options with a model that has no use for them."""
        if given := [name for name, value in vars(self).items() if value]:
            raise SpecificationError(
                f"--{given[0].replace('_', '-')} is only for --model household-store."
            )

    def read(self, reading: Reading) -> TripPanel:
        """Read the trips."""
        if self.trips is None:
            raise SpecificationError("--model household-store needs --trips FILE.")
        return reading.trips(self.trips, self.trip_column)

    def options(self, trips: TripPanel, given: dict[str, Any]) -> dict[str, Any]:
        """Add to the given options those that suit a file as it comes."""
        return {
            "trips": trips,
            "attributes": self.attribute or ["product"],
            "drivers": "auto",
            "random": self.random or ["price"],
            "instruments": self.instrument or [],
            "quantities": self.quantities,
            "method": self.method or "auto",
            "sales_dates": self.sales_dates,
            **given,
        }
