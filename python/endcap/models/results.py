"""The questions that every fitted scanner model answers."""

from abc import abstractmethod
from copy import copy
from dataclasses import replace
from functools import cached_property
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
import pandas as pd

from endcap import storage
from endcap._arrays import Floats
from endcap.core.attribution import Attribution
from endcap.core.behaviour import Behaviour
from endcap.core.evidence import Evidence
from endcap.core.forecaster import Forecaster
from endcap.core.grades import graded
from endcap.core.inputs import KEYS
from endcap.core.lasting import Lasting
from endcap.core.overview import overview, product_facts
from endcap.core.promotion_grid import PromotionGrid
from endcap.core.promotion_response import PromotionResponse
from endcap.core.reader import Reader
from endcap.core.registry import entry_of
from endcap.core.update import updated
from endcap.data import SalesPanel
from endcap.data.sources import Source
from endcap.inference.intervals import MEASURES, check_level
from endcap.models.fitted import Fitted, R
from endcap.planning.changes import Changes
from endcap.planning.outcome import Outcome
from endcap.planning.scenarios import simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LISTED = 20


class Results(Fitted[R]):
    """A fitted scanner model.

    A model supplies `_behaviour`, `_sales` and `_expected`, from which its `forecaster` is made.
    """

    _dynamic: ClassVar[bool] = False  # whether forecasts start from its record's ``history``

    @property
    def params(self) -> pd.DataFrame:
        """Each parameter's ``estimate`` and ``std_error``, by name."""
        return self._flagged(self._params().rename_axis("parameter"))

    def elasticities(self, level: float = 0.95) -> pd.DataFrame:
        """Return the per cent by which sales move for one per cent more of each driver.

        Parameters
        ----------
        level : float
            The intervals' coverage.

        Returns
        -------
        DataFrame
            ``product``, ``with_respect_to``, ``driver``, ``horizon``, ``estimate``, ``std_error``,
            ``lower`` and ``upper``, with further keys where the model has them. ``evidence`` is
            ``own``, ``borrowed``, ``suspect`` or ``none``, and ``reason`` says why. If the sales
            name their products, ``name`` follows ``product``.
        """
        return self._graded(self._elasticities(check_level(level)))

    def overview(self, level: float = 0.95) -> pd.DataFrame:
        """Return a row for each product, best sellers first, with the same columns in every model.

        Returns
        -------
        DataFrame
            ``product``, ``name``, ``category`` and ``revenue_share``. Then ``promo_elasticity``,
            the immediate one to a discount without support, with ``promo_lower``, ``promo_upper``
            and ``promo_evidence``; the same four for ``regular_``, a lasting change; and
            ``display_lift`` and ``feature_lift``, as shares of the units at today's price. A model
            with one price effect gives it as both.

        Examples
        --------
        >>> fit = ec.SalesVAR(ec.datasets.simulate_stores().sales).fit(draws=50)
        >>> fit.overview().set_index("product")["promo_elasticity"].round().to_dict()["A"]
        -2.0
        """
        table = overview(self._products(), self.elasticities(level), self._record.conventions)
        return self._flagged(table)

    def fitted(self) -> pd.DataFrame:
        """Return the ``units`` and the ``fitted`` sales of each market, product and period."""
        table = self._fitted()[[*KEYS, "units", "fitted"]]
        return self._flagged(self._named(table.reset_index(drop=True)))

    def simulate(
        self,
        changes: Changes = (),
        *,
        baseline: Source | SalesPanel | None = None,
        periods: int = 1,
        level: float | None = 0.95,
    ) -> Outcome:
        """Work out what some changes do to volume, revenue and margin.

        Parameters
        ----------
        changes : mapping, list of mappings, data frame or path
            Each picks rows by ``product``, ``market``, ``period``, ``brand``, ``tier`` or
            ``category`` (all, where it names none), and sets drivers, as in ``price=1.99`` and
            ``display=1``, or moves them by a share, as in ``price_change=-0.1``.
        baseline : path or data frame, optional
            The plan that they change. By default it is today's, without promotions.
        periods : int
            How many periods after the data that default covers, at least.
        level : float or None
            The intervals' coverage. ``None`` skips them, which is faster.

        Raises
        ------
        SpecificationError
            If the model has no estimate for a driver.

        Examples
        --------
        >>> fit = ec.SalesVAR(ec.datasets.simulate_stores().sales).fit(draws=100)
        >>> outcome = fit.simulate({"product": "A", "price_change": -0.1, "display": 1})
        >>> outcome.sources.index.tolist()
        ['own brand', 'rivals', 'later periods', 'category growth']
        """
        return simulate(self.forecaster, changes, baseline, periods, level)

    def update(self, sales: Source | SalesPanel, **options: Any) -> Self:
        """Return this fit with newer sales in its history, so that forecasts start from them.

        Nothing is estimated again. A model whose forecasts ignore past sales returns itself.

        Parameters
        ----------
        sales : path, data frame or SalesPanel
            The newer sales. They may be headed as the fitted ones were.
        **options
            Those of `read_sales`.
        """
        panel, record = self._reader.sales(sales, **options), cast(Any, self._record)
        if not self._dynamic:
            return self
        history, notes = updated(record.history, panel, self._behaviour().drivers)
        return type(self)(replace(record, history=history, notes=[*record.notes, *notes]))

    def report(self, path: storage.PathLike) -> None:
        """Write one self-contained HTML page with the findings, the checks and a what-if panel."""
        from endcap.report.page import write_page

        write_page(self, path, entry_of(type(self)).figure_in_report)

    def plot(self) -> "Figure":
        """Draw the main findings, and return the Matplotlib figure."""
        from endcap.report import figures, style

        own = entry_of(type(self)).figure
        figure: Figure = (
            resolve_name(own)(self) if own else figures.own_elasticities(self.elasticities())
        )
        if not self.converged:
            figure.suptitle(
                f"{figure.get_suptitle()}\nThe fit did not converge", color=style.WARNING
            )
        return figure

    @cached_property
    def forecaster(self) -> Forecaster:
        """All that scenarios, plans and the report know of the fit."""

        def expected(plan: pd.DataFrame, draws: int) -> Floats:
            found = self._on_open_days(plan, lambda rows: {"units": self._expected(rows, draws)})
            return found["units"]

        return Forecaster(
            self.model,
            self._behaviour(),
            self._sales(),
            expected,
            self._cautions,
            self.elasticities,
            self._record.checks,
            self._record.borrowed is not None,
            self.warning,
            self._reader,
            self._shelves,
            self._families,
            self._attribution,
            self._lasting,
            self._promotion_response,
        )

    @cached_property
    def _reader(self) -> Reader:
        behaviour = self._behaviour()
        return Reader(self._record.conventions, behaviour.drivers, behaviour.calendar)

    def planned_columns(self) -> list[str]:
        """Name the columns that move a plan's predictions."""
        return [name for name in self._behaviour().drivers if name != "regular_price"]

    @abstractmethod
    def _params(self) -> pd.DataFrame: ...

    @abstractmethod
    def _elasticities(self, level: float) -> pd.DataFrame: ...

    @abstractmethod
    def _behaviour(self) -> Behaviour: ...

    @abstractmethod
    def _sales(self) -> pd.DataFrame:
        """Return the fitted sales by market, period and the model's own products, with drivers."""

    @abstractmethod
    def _expected(self, plan: pd.DataFrame, draws: int) -> Floats:
        """Return a checked plan's mean units, (1 + draws, rows): at the estimate, then at draws.

        Every call uses the same draws of the parameters. A fit may have fewer than are asked for.
        """

    def _fitted(self) -> pd.DataFrame:
        """Return ``units`` and their ``fitted`` values, by market, product and period."""
        sales = self._sales()
        return sales.assign(fitted=self._expected(sales.drop(columns="units"), 0)[0])

    def _products(self) -> pd.DataFrame:
        """Return what the overview says of each product besides its elasticities."""
        return product_facts(self.forecaster)

    def _shelves(self) -> pd.DataFrame | None:
        """Return `Today.shelves`, if they need not be read off the sales."""
        return None

    def _families(self) -> dict[str, str]:
        """Name the family of each product whose price moves with others'."""
        return {}

    def _attribution(self) -> Attribution | None:
        """Return an account of the past sales, if it need not be found by prediction."""
        return None

    def _lasting(self, rows: pd.DataFrame) -> Lasting | None:
        """Return these rows' demand under lasting prices, if its slopes have a closed form."""
        return None

    def _promotion_response(self, grid: PromotionGrid) -> PromotionResponse | None:
        """Return the model's own answer to calendars of promotions, if it has a quick one."""
        return None

    def _examined(self) -> Self:
        record = self._record
        with np.errstate(over="ignore", invalid="ignore"):  # A fit may explode, and says so.
            sales = self._fitted()
            if "price" not in sales:
                sales = self._sales().merge(sales[[*KEYS, "fitted"]], "left", KEYS)
            evidence = Evidence.of(self._behaviour(), self._elasticities(0.95), sales)
            checks = [*record.checks, *evidence.checks()]
            examined = copy(self)  # It keeps what has been worked out so far.
            examined._record = replace(record, checks=checks, borrowed=evidence.borrowed())
        return examined

    def _shown_tables(self) -> dict[str, pd.DataFrame]:
        tables = self._tables()
        if any(check.suspects for check in self._record.checks):
            table = self.elasticities().query(
                "product == with_respect_to and evidence == 'suspect'"
            )
            flags = table.groupby(["product", "driver"], sort=False)[["reason"]].first()
            if len(flags):
                heading = "Suspect elasticities: do not act on these"
                if len(flags) > _MOST_LISTED:
                    heading += f" (the first {_MOST_LISTED} of {len(flags):,}; see elasticities())"
                return {heading: flags.head(_MOST_LISTED)} | tables
        return tables

    def _cautions(self, plan: pd.DataFrame) -> list[str]:
        """Say what makes the predictions of a checked plan misleading, if anything does."""
        return []

    def _graded(self, elasticities: pd.DataFrame) -> pd.DataFrame:
        if (borrowed := self._record.borrowed) is not None:
            elasticities = graded(elasticities, self._record.checks, borrowed)
        return self._flagged(self._named(elasticities))


def own_elasticities(elasticities: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Pick the rows on a product's own drivers, for a summary."""
    own = elasticities[elasticities["product"] == elasticities["with_respect_to"]]
    return own.set_index(keys)[MEASURES]
