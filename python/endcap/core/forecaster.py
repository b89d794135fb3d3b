"""All that planning and the report know of a model and of its fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.attribution import Attribution
from endcap.core.behaviour import Behaviour
from endcap.core.conventions import named
from endcap.core.diagnostics import Check
from endcap.core.grades import doubts, reason
from endcap.core.lasting import Lasting
from endcap.core.promotion_grid import PromotionGrid
from endcap.core.promotion_response import PromotionResponse
from endcap.core.reader import Reader
from endcap.core.today import Today
from endcap.data import SalesPanel
from endcap.errors import SpecificationError
from endcap.summary import Summary, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A fit, seen as a function from a plan to sales."""

    model: str
    behaviour: Behaviour
    sales: pd.DataFrame  # as they were fitted, by market, period and the model's own products
    # A checked plan's mean units, (1 + draws, rows): at the estimate, and then at draws of the
    # parameters. Every call uses the same draws, and a fit may have fewer than are asked for.
    expected: Callable[[pd.DataFrame, int], Floats]
    cautions: Callable[[pd.DataFrame], list[str]]  # what makes a plan's predictions misleading
    elasticities: Callable[[], pd.DataFrame]
    checks: Sequence[Check]
    graded: bool  # whether the checks include those of its evidence
    warning: str  # empty if the fit converged
    reader: Reader = field(default_factory=Reader)  # for the user's plans and changes
    shelves: Callable[[], pd.DataFrame | None] = lambda: None  # `Today`'s, if the model has them
    families: Callable[[], dict[str, str]] = dict  # by product, of those whose prices move together
    # Its own account of its past sales, if it has a quicker one than prediction gives.
    attribution: Callable[[], Attribution | None] = lambda: None
    # Its demand under lasting prices for one period of today's rows, if it has analytic slopes.
    lasting: Callable[[pd.DataFrame], Lasting | None] = lambda _: None
    # Its answer to calendars of promotions, if it has a quicker one than prediction gives.
    promotion_response: Callable[[PromotionGrid], PromotionResponse | None] = lambda _: None

    @property
    def names(self) -> dict[str, str]:
        """Each product's name by its code; empty if the sales gave none."""
        return self.reader.conventions.names

    def label(self, product: str) -> str:
        """Write a product's code with its name, for a sentence or a figure."""
        return label(product, self.names)

    @cached_property
    def today(self) -> Today:
        """The shelves when the data end."""
        return Today.of(self.behaviour, self.sales, self.graded, self.shelves())

    def why_suspect(self, product: str, drivers: Sequence[str]) -> str:
        """Name the checks that doubt any of a product's drivers; empty if there are none."""
        return reason(doubts(self.checks, product, drivers))

    def flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        """Name a table's products, and mark it if the fit did not converge."""
        table = named(table, self.names)
        return table.assign(converged=False) if self.warning else table


@runtime_checkable
class Plannable(Protocol):
    """A fit that scenarios and plans can use."""

    @property
    def forecaster(self) -> Forecaster:
        """Its predictions, and what is needed to judge them."""


class Reportable(Plannable, Protocol):
    """A fit that the report can describe."""

    @property
    def notes(self) -> list[str]:
        """All that was changed, left out or chosen."""

    def summary(self) -> Summary:
        """Describe the fit."""

    def fitted(self) -> pd.DataFrame:
        """Return ``units`` and their ``fitted`` values, by market, product and period."""

    def plot(self) -> "Figure":
        """Draw the main findings."""


class Predictor(Protocol):
    """A fit that a backtest can score."""

    @property
    def model(self) -> str:
        """Its name."""

    @property
    def converged(self) -> bool:
        """Whether it converged."""

    def planned_columns(self) -> list[str]:
        """Name the columns that move a plan's predictions."""

    def covers(self, rows: pd.DataFrame) -> Flags:
        """Find the rows that it can predict."""

    def predict_recorded(self, plan: pd.DataFrame, level: float | None) -> pd.DataFrame:
        """Predict the sales of rows that are known to be in the file."""


@runtime_checkable
class Refittable(Protocol):
    """A model that a backtest can set up again on fewer periods."""

    sales: SalesPanel

    @property
    def fit(self) -> Callable[..., Predictor]:
        """Estimates it."""

    def with_sales(self, sales: SalesPanel) -> Any:
        """Set it up, with the same options, on other sales."""

    def as_modelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Sum sales rows to the products that the fit predicts."""


def forecaster_of(fit: object) -> Forecaster:
    """Refuse what has no elasticities to plan with."""
    if not isinstance(fit, Plannable):
        raise SpecificationError(
            f"Planning needs the result of a scanner model's fit(), not a {type(fit).__name__}."
        )
    return fit.forecaster
