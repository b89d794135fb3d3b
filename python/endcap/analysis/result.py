"""What `analyze` returns, and the files that it writes."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from endcap.analysis import account
from endcap.data import SalesPanel
from endcap.models import AssortmentResults
from endcap.planning import PricePlan, PromotionReview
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

    def write(self, folder: PathLike, *, report: bool = True) -> list[str]:
        """Write the tables, the model and the report, and return the files' names.

        Parameters
        ----------
        folder : path
            It is made if need be. Other files in it are left alone.
        report : bool
            Whether to write report.html.
        """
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
        if report:
            self.fit.report(target / "report.html")
        return [*names, "model.endcap", *["report.html"] * report]

    def summary(self) -> Summary:
        """Give the findings, how much of the sales they cover, and what needs care."""
        described = self.fit.summary()
        facts = {"Data": described.facts["Data"], **account.elasticity_facts(self.overview)}
        facts |= account.decision_facts(self.review, self.price_plan)
        notes = [*account.cautions(self.overview), *self.skipped, *described.notes]
        tables = account.tables(self.overview)
        return Summary("Analysis", facts, tables, notes, self.fit.warning, self.fit.names)
