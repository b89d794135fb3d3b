"""Why sales changed between two spans."""

import pandas as pd

from endcap.core.forecaster import Forecaster
from endcap.errors import check_choice
from endcap.planning.review.result import in_figures
from endcap.summary import Summarised, Summary

CAUSES = (
    "regular_price",
    "discounts",
    "feature",
    "display",
    "distribution",
    "launches",
    "delistings",
    "markets",
    "rivals",
    "covariates",
    "calendar",
    "length",
    "unexplained",
)
_SHOWN = 10


class ChangeExplanation(Summarised):
    """A change in sales, split among its causes, as `explain_change` returns it.

    The causes are:

    - ``regular_price``, ``discounts`` (with the dip after them), ``feature`` and ``display``: the
      product's own.
    - ``distribution``: the markets and periods in which it was on the shelf, and its share of
      their stores. ``launches`` and ``delistings`` are its coming to all markets or leaving them.
    - ``markets``: whole markets that opened, closed or have no records.
    - ``rivals``: the other products' prices and promotions.
    - ``covariates``: the model's further drivers.
    - ``calendar``: seasons, holidays, and the trend if the model has one.
    - ``length``: what one span gains by having more periods.
    - ``unexplained``: the rest, such as changes of taste, other retailers and chance.

    Attributes
    ----------
    measure : str
        ``units`` or ``revenue``.
    before, after : float
        The sales of each span.
    notes : list of str
        What to bear in mind, such as products whose effects are suspect.
    """

    def __init__(
        self,
        fit: Forecaster,
        table: pd.DataFrame,
        measure: str,
        facts: dict[str, str],
        notes: list[str],
    ) -> None:
        self._fit, self._table, self._facts = fit, table, facts
        self.measure, self.notes = measure, notes
        self.before, self.after = float(table["before"].sum()), float(table["after"].sum())

    @property
    def causes(self) -> pd.Series:
        """Each cause's part in the change of all the products together."""
        return self._table[list(CAUSES)].sum().rename_axis("cause").rename(self.measure)

    @property
    def products(self) -> pd.DataFrame:
        """Each product's sales ``before`` and ``after``, their ``change``, and a column a cause."""
        return self._fit.flagged(self._table.copy())

    def by(self, *keys: str) -> pd.DataFrame:
        """Sum the products' table.

        Parameters
        ----------
        *keys : str
            Any of ``product``, ``brand`` and ``category``. Without one, it gives the total.
        """
        table, columns = self._table, ["before", "after", "change", *CAUSES]
        for key in keys:
            check_choice("A key", key, table.columns.intersection(["product", "brand", "category"]))
        if not keys:
            return self._fit.flagged(table[columns].sum().to_frame().T)
        groups = table.groupby(list(dict.fromkeys(keys)), dropna=False)
        return self._fit.flagged(groups[columns].sum().reset_index())

    def summary(self) -> Summary:
        """Show the main tables, as text or in a notebook."""

        def share(value: float) -> str:
            return f"{value / self.before:+z.1%}" if self.before else ""

        change, size = self.after - self.before, max(self.before, self.after)
        write, signed = in_figures(size), in_figures(size, "+")
        facts = self._facts | {
            self.measure.capitalize(): f"{write(self.before)} to {write(self.after)}",
            "Change": f"{signed(change)} {share(change)}",
        }
        causes = self.causes[self.causes.abs() > 1e-9 * size]
        table = self._table.set_index("product")
        movers = table.loc[table["change"].abs().nlargest(_SHOWN).index]
        parts = movers[list(CAUSES)]
        largest = {
            "change": movers["change"].map(signed),
            "largest_cause": parts.abs().idxmax(axis=1),
            "its_part": parts.apply(lambda row: signed(max(row, key=abs)), axis=1),
            "evidence": movers["evidence"],
        }
        tables = {
            "By cause": pd.DataFrame(
                {self.measure: causes.map(signed), "share_of_before": causes.map(share)}
            ),
            "The products that changed most": pd.DataFrame(largest),
        }
        fit = self._fit
        return Summary("Change in sales", facts, tables, self.notes, fit.warning, fit.names)
