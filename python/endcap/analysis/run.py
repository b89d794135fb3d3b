"""`analyze`."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from endcap.analysis.result import Analysis
from endcap.core.inputs import whole_rows
from endcap.data import SalesPanel, read_sales
from endcap.data.sources import Source
from endcap.errors import DataError, SpecificationError
from endcap.models import AssortmentModel
from endcap.planning import optimize_prices, review_promotions

MOST_CHANGE = 0.1

T = TypeVar("T")


def analyze(
    source: Source | SalesPanel,
    *,
    options: Mapping[str, Any] | None = None,
    fit_options: Mapping[str, Any] | None = None,
    **reading: Any,
) -> Analysis:
    """Read a sales file, and find every product's elasticities and every promotion's return.

    Where the sales have costs, it also plans prices: each within 10% of today's, at today's price
    index.

    Parameters
    ----------
    source : path, data frame or SalesPanel
        As for `read_sales`.
    options : mapping, optional
        For `AssortmentModel`, as in ``{"holidays": "GB"}``.
    fit_options : mapping, optional
        For its ``fit``, as in ``{"threads": 2}``.
    **reading
        Any option of `read_sales`, such as ``products=`` for a table of names and categories.

    Examples
    --------
    >>> analysis = ec.analyze(ec.datasets.simulate_retailer(products=20, markets=5).sales)
    >>> len(analysis.overview)
    20
    >>> analysis.write(getfixture("tmp_path"))[:2]
    ['overview.csv', 'elasticities.csv']
    """
    sales = read_sales(source, **reading)
    fit = AssortmentModel(whole_rows(sales), **options or {}).fit(**fit_options or {})
    skipped: list[str] = []

    def attempt(what: str, step: Callable[[], T]) -> T | None:
        """Let a step that these sales cannot support say why, and keep the rest."""
        try:
            return step()
        except (DataError, SpecificationError) as error:
            skipped.append(f"There is no {what}. {error}")
            return None

    review, plan = attempt("review of promotions", lambda: review_promotions(fit)), None
    if "cost" in sales.frame:
        plan = attempt(
            "price plan",
            lambda: optimize_prices(
                fit, max_change=MOST_CHANGE, price_index=1.0, hold_uncosted=True
            ),
        )
    else:
        skipped.append("There is no price plan, because the sales have no cost column.")
    return Analysis(sales, fit, fit.overview(), review, plan, skipped)
