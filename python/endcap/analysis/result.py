"""What `analyze` returns, and the files that it writes."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from endcap.analysis import account
from endcap.data import SalesPanel
from endcap.models import AssortmentResults
from endcap.models.assortment.contents import contents_of
from endcap.planning import Backtest, PricePlan, PromotionReview
from endcap.report.assortment.contents import Contents
from endcap.report.files import write_table
from endcap.storage import PathLike
from endcap.summary import Summarised, Summary


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Summarised):
    """All that `analyze` found. Print it for a short account.

    Attributes
    ----------
    sales : SalesPanel
        As they were read.
    fit : AssortmentResults
        For forecasts, scenarios and further plans.
    overview : DataFrame
        A row for each product, as `Results.overview` gives it.
    review : PromotionReview or None
    price_plan : PricePlan or None
    skipped : list of str
        Why either of those is missing.
    """

    sales: SalesPanel
    fit: AssortmentResults
    overview: pd.DataFrame
    review: PromotionReview | None
    price_plan: PricePlan | None
    skipped: list[str]

    @property
    def promotions(self) -> pd.DataFrame | None:
        """A row for each past promotion, or None if there was none to review."""
        return None if self.review is None else self.review.events

    @property
    def prices(self) -> pd.DataFrame | None:
        """Each product's planned price, or None without costs."""
        return None if self.price_plan is None else self.price_plan.prices.reset_index()

    def write(
        self,
        folder: PathLike,
        *,
        report: bool = True,
        workbook: bool = True,
        backtest: Backtest | None = None,
    ) -> list[str]:
        """Write the tables, the model, the report and the workbook, and return the files' names.

        Parameters
        ----------
        folder : path
            It is made if need be. Other files in it are left alone.
        report : bool
            Whether to write report.html.
        workbook : bool
            Whether to write results.xlsx, which takes some seconds for thousands of products.
        backtest : Backtest, optional
            The result of `backtest`, for both to show how well the model forecasts.
        """
        contents = self._contents.with_backtest(backtest) if report or workbook else None
        tables = {
            "overview.csv": self.overview,
            "elasticities.csv": self.fit.elasticities(),
            "promotions.csv": self.promotions,
            "prices.csv": self.prices,
        }
        names, target = [], Path(folder)
        for name, table in tables.items():
            if table is not None:
                write_table(table, target / name)
                names.append(name)
        self.fit.save(target / "model.endcap")
        names.append("model.endcap")
        if contents and report:
            from endcap.report.assortment.page import write_page

            write_page(contents, target / "report.html")
            names.append("report.html")
        if contents and workbook:
            from endcap.report.assortment.workbook import write_workbook

            write_workbook(contents, target / "results.xlsx")
            names.append("results.xlsx")
        return names

    def summary(self) -> Summary:
        """Give the findings, how much of the sales they cover, and what needs care."""
        described = self.fit.summary()
        facts = self._facts(described.facts["Data"])
        notes = [*account.cautions(self.overview), *self.skipped, *described.notes]
        if self.price_plan is not None and self.price_plan.warning:
            notes.insert(0, self.price_plan.warning)
        tables = account.tables(self.overview)
        return Summary("Analysis", facts, tables, notes, self.fit.warning, self.fit.names)

    def _facts(self, data: str) -> dict[str, str]:
        facts = {"Data": data, **account.elasticity_facts(self.overview)}
        return facts | account.decision_facts(self.review, self.price_plan)

    @cached_property
    def _contents(self) -> Contents:
        own = contents_of(self.fit, self.overview)
        return replace(
            own,
            facts=self._facts(own.facts["Data"]),
            cautions=account.cautions(self.overview),
            review=self.review,
            plan=self.price_plan,
            skipped=self.skipped,
        ).with_change(self.fit)
