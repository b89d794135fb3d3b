"""What every fit can do: predict, describe itself and be saved."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from endcap import storage
from endcap._arrays import Floats
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.conventions import Conventions, named
from endcap.core.diagnostics import Check
from endcap.core.inputs import KEYS, SUPPORT, describe_rows
from endcap.core.reader import Reader
from endcap.core.registry import entry_of
from endcap.data import SalesPanel
from endcap.data.sources import Source
from endcap.errors import ConvergenceWarning, DataError, users_level
from endcap.inference.intervals import check_level
from endcap.summary import Summary


@dataclass(frozen=True, eq=False)
class Record:
    """All that a fit knows, as plain data. Each model adds its own fields, and saves them."""

    notes: list[str]
    checks: list[Check]
    # The own elasticities, as (product, driver), that come mostly from other products. It is None
    # in a fit whose evidence was never graded.
    borrowed: tuple[tuple[str, str], ...] | None = field(default=None, kw_only=True)
    conventions: Conventions = field(default_factory=Conventions, kw_only=True)


R = TypeVar("R", bound=Record)


class Fitted(ABC, Generic[R]):
    """A fit. It never changes, and its tables are copies.

    If it did not converge, each table has a column ``converged`` that is false.
    """

    model: ClassVar[str]  # names the model in summaries and in saved files

    def __init__(self, record: R) -> None:
        self._record = record

    @property
    def notes(self) -> list[str]:
        """All that was changed, left out or chosen, from reading the data to the fit."""
        return list(self._record.notes)

    @property
    def names(self) -> dict[str, str]:
        """Each product's name by its code; empty if the sales gave none."""
        return dict(self._record.conventions.names)

    @property
    def converged(self) -> bool:
        """Whether every check that decides convergence has passed."""
        return not self._failures()

    @property
    def warning(self) -> str:
        """Why the fit did not converge; empty if it did."""
        failures = self._failures()
        return " ".join(["The fit did not converge.", *failures]) if failures else ""

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Each check's ``value``, ``status`` (``ok``, ``note`` or ``failed``) and ``detail``."""
        table = pd.DataFrame([asdict(check) for check in self._record.checks])
        return table.drop(columns="suspects").set_index("name").rename_axis("check")

    def read_plan(self, plan: Source | SalesPanel, **options: Any) -> pd.DataFrame:
        """Read a plan as `predict` does: with the fitted sales' headers, codes and calendar.

        Parameters
        ----------
        plan : path or data frame
            A sales table without ``units``.
        **options
            ``columns``, ``dayfirst``, ``decimal``, ``encoding``, ``sheet`` and ``limits``, as for
            `read_sales`.
        """
        return self._reader.plan(plan, **options)

    def predict(self, plan: Source | SalesPanel, level: float | None = 0.95) -> pd.DataFrame:
        """Predict the sales that go with planned prices and promotions.

        Parameters
        ----------
        plan : path or data frame
            A sales table without ``units``. It may be headed as the fitted sales were.
        level : float or None
            The intervals' coverage. ``None`` skips them, which is faster.

        Returns
        -------
        DataFrame
            The plan's keys, in its row order, with ``units``, ``lower`` and ``upper``.
        """
        return self._predicted(plan, level, self._predict)

    def predict_recorded(self, plan: pd.DataFrame, level: float | None) -> pd.DataFrame:
        """Predict a plan of the rows that a file holds, as a backtest must."""
        return self.predict(plan, level)

    def _predicted(
        self,
        plan: Source | SalesPanel,
        level: float | None,
        predict: Callable[[pd.DataFrame, float | None], dict[str, Floats]],
    ) -> pd.DataFrame:
        level = None if level is None else check_level(level)
        table = self._reader.plan(plan)
        keys = {key: table[key].array for key in (*KEYS, "promotion") if key in table.columns}
        with np.errstate(over="ignore"):
            found = self._on_open_days(table, lambda rows: predict(rows, level))
        if (absurd := np.isinf(found["units"])).any():
            raise DataError(
                f"The forecast overflows in {describe_rows(table[absurd])}. Check that the plan's "
                "prices and covariates are in the history's units, and that the fit converged."
            )
        found = self._off_the_shelf(table, found)
        # With the plan's own index, a column of the result can be assigned to the plan.
        own = plan if isinstance(plan, pd.DataFrame) and plan.index.names == [None] else table
        predicted = pd.DataFrame({**keys, **found}, own.index)
        return self._flagged(self._named(predicted))

    @abstractmethod
    def planned_columns(self) -> list[str]:
        """Name the columns that move a plan's predictions."""

    def summary(self) -> Summary:
        """Describe the fit, its main estimates and its notes, as text or in a notebook."""
        advice = [check.detail for check in self._record.checks if check.status == "note"]
        notes = [*advice, *self._record.notes]
        tables = self._shown_tables()
        return Summary(self.model, self._facts(), tables, notes, self.warning, self.names)

    def save(self, path: storage.PathLike) -> None:
        """Write a file that `load` opens. An old file stays whole until the new one is."""
        storage.write(path, self.model, self._record, entry_of(type(self)).saved)

    def __repr__(self) -> str:
        verdict = "" if self.converged else "; NOT CONVERGED"
        return f"<{self.model} fit: {next(iter(self._facts().values()))}{verdict}>"

    def __reduce__(self) -> tuple[type[Self], tuple[R]]:
        return type(self), (self._record,)

    @classmethod
    def _announced(cls, record: R, sales: SalesPanel | None = None) -> Self:
        """Make the result that a model's ``fit`` returns, warning if it did not converge.

        Given the sales, it names their products and reads plans as they were read.
        """
        if sales is not None:
            record = replace(record, conventions=Conventions.of(sales))
        results = cls(record)._examined()
        if not results.converged:
            warnings.warn(results.warning, ConvergenceWarning, stacklevel=users_level())
        return results

    @abstractmethod
    def _predict(self, plan: pd.DataFrame, level: float | None) -> dict[str, Floats]:
        """Return ``units`` for each row of a checked plan, and its limits if given a level."""

    @abstractmethod
    def _facts(self) -> dict[str, str]:
        """Return the summary's opening lines; the first describes the data."""

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]:
        """Return the summary's tables by heading."""

    def _shown_tables(self) -> dict[str, pd.DataFrame]:
        return self._tables()

    def _calendar_terms(self) -> CalendarTerms | None:
        """Return the model's calendar terms, which know when shops are closed."""
        return None

    @cached_property
    def _reader(self) -> Reader:
        terms, known = self._calendar_terms(), self._record.conventions
        had = [n for n in (*SUPPORT, "regular_price") if n in known.headers or n in known.flags]
        return Reader(known, [*self.planned_columns(), *had], terms.calendar if terms else None)

    def _on_open_days(
        self, plan: pd.DataFrame, predict: Callable[[pd.DataFrame], dict[str, Floats]]
    ) -> dict[str, Floats]:
        """Predict the rows of open days, on the arrays' last axis, and nothing for the others."""
        terms = self._calendar_terms()
        if not (terms and terms.closures and (closed := terms.closures.mark(plan)).any()):
            return predict(plan)
        rows = plan[~closed]
        if closed.all():  # A row of an open day still shows the shapes, and checks the plan.
            rows = plan.head(1).assign(period=terms.calendar.periods([0]))
        found = {}
        for name, values in predict(rows.reset_index(drop=True)).items():
            found[name] = np.zeros((*values.shape[:-1], len(plan)))
            found[name][..., ~closed] = values[..., : (~closed).sum()]
        return found

    def _off_the_shelf(self, plan: pd.DataFrame, found: dict[str, Floats]) -> dict[str, Floats]:
        """Sell nothing where ``available`` is 0, if the model cannot say where the buyers go."""
        if "available" not in plan or "available" in self.planned_columns():
            return found
        if (absent := plan["available"].to_numpy() == 0).any():
            warnings.warn(
                f"Nothing is sold in {describe_rows(plan[absent])}, where available is 0. This "
                "model has no estimate of what the other products gain.",
                stacklevel=users_level(),
            )
        return {name: np.where(absent, 0.0, values) for name, values in found.items()}

    def _examined(self) -> Self:
        """Return a new fit with the checks that every model of its kind gets."""
        return self

    def covers(self, rows: pd.DataFrame) -> np.ndarray:
        """Find the rows that can be predicted, among those of series that were in the sales."""
        return np.ones(len(rows), bool)

    def _failures(self) -> list[str]:
        return [check.detail for check in self._record.checks if check.status == "failed"]

    def _named(self, table: pd.DataFrame) -> pd.DataFrame:
        return named(table, self._record.conventions.names)

    def _flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        return table if self.converged else table.assign(converged=False)
