"""What a fitted `AssortmentModel` tells."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.behaviour import Behaviour
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.evidence import Evidence
from endcap.core.inputs import SERIES, SUPPORT
from endcap.core.promotion_grid import PromotionGrid
from endcap.core.today import Labels, resolve
from endcap.core.update import newer_rows
from endcap.data import SalesPanel
from endcap.data.parse.labels import as_label
from endcap.data.sources import Source
from endcap.errors import DataError, SpecificationError, check_choice, listing
from endcap.inference.intervals import check_level
from endcap.models.assortment import extension, tables
from endcap.models.assortment.attribution import TermAttribution
from endcap.models.assortment.contents import contents_of
from endcap.models.assortment.distribution import Target
from endcap.models.assortment.effects import Effects
from endcap.models.assortment.families import price_families
from endcap.models.assortment.forecast import Forecast, fitted_sales, plan_cautions
from endcap.models.assortment.grading import ProductEvidence, lingering_check
from endcap.models.assortment.lasting import RegularDemand
from endcap.models.assortment.promotion_response import TermResponse
from endcap.models.assortment.record import AssortmentRecord
from endcap.models.assortment.responses import Responses
from endcap.models.assortment.series import RECORDED
from endcap.models.results import Results
from endcap.planning import Backtest
from endcap.planning.changes import promotion_levels
from endcap.planning.goals import check_amount
from endcap.storage import PathLike


class AssortmentResults(Results[AssortmentRecord]):
    """The result of `AssortmentModel.fit`."""

    model = "AssortmentModel"

    def elasticities(
        self,
        level: float = 0.95,
        *,
        by: Literal["product", "market"] = "product",
        cross: bool = False,
    ) -> pd.DataFrame:
        """Return the per cent by which sales move for one per cent more of a price.

        ``promo_price`` is for a fifth off, without support, in all markets at once: ``immediate``
        in that period, and ``cumulative`` with the dip after it. ``regular_price`` is for a lasting
        change.

        Parameters
        ----------
        level : float
            The intervals' coverage.
        by : {"product", "market"}
            ``"market"`` gives each product's elasticities in each of its markets.
        cross : bool
            Add each product's elasticities to the prices of the others in its category.

        Returns
        -------
        DataFrame
            With the columns of `Results.elasticities`.
        """
        check_choice("by", by, ("product", "market"))
        if by == "market" and cross:
            raise SpecificationError("Cross elasticities are by product. Leave out by or cross.")
        level = check_level(level)
        if by == "market":
            return self._graded(Effects(self._record, True).own(level))
        parts = [self._elasticities(level), *([self._effects.cross(level)] if cross else [])]
        return self._graded(pd.concat(parts, ignore_index=True))

    def lifts(
        self, level: float = 0.95, *, by: Literal["product", "market"] = "product"
    ) -> pd.DataFrame:
        """Return the share by which support in all markets raises units at the regular price.

        Parameters
        ----------
        level : float
            The intervals' coverage.
        by : {"product", "market"}
            ``"market"`` gives each product's lifts in each of its markets.

        Returns
        -------
        DataFrame
            ``product``, ``support``, ``lift``, ``lower`` and ``upper``.
        """
        check_choice("by", by, ("product", "market"))
        return self._shown(Effects(self._record, by == "market").lifts(check_level(level)))

    def diversion(self) -> pd.DataFrame:
        """Say where the extra units of each product come from, when it alone is a fifth off.

        Returns
        -------
        DataFrame
            By ``product``, four shares that add up to one: ``own_brand``, ``other_brands``,
            ``later_periods`` (the dip) and ``category_growth``.
        """
        return self._shown(self._effects.sources())

    def price_families(self) -> pd.DataFrame:
        """List the products whose prices move together, so that the data cannot tell them apart.

        Returns
        -------
        DataFrame
            ``product`` and its ``family``, which is named after its best seller.
        """
        families = self._families()
        return self._shown(
            pd.DataFrame({"product": list(families), "family": list(families.values())}, dtype=str)
        )

    def responses(self, level: float = 0.95) -> pd.DataFrame:
        """Say what every product would sell under some standard offers, if it alone had them.

        The offers are discounts of up to 40% with each kind of support, and lasting changes of 5%
        and 10%. Each is for all markets, in an ordinary period at today's regular prices.

        Parameters
        ----------
        level : float
            The coverage of the intervals of ``units``.

        Returns
        -------
        DataFrame
            By ``product``, ``regular_change``, ``discount`` and ``support``: its mean ``price``,
            ``units`` with ``lower`` and ``upper``, ``revenue`` and ``margin``. Then the changes in
            those three for its rivals (``others_units`` and so on) and for its later periods
            (``later_units``). ``seen`` is false beyond the product's past offers.

        Examples
        --------
        >>> sales = ec.datasets.simulate_retailer(products=20, markets=5).sales
        >>> table = ec.AssortmentModel(sales).fit().responses().query("support == 'display'")
        >>> table.groupby("discount")["units"].sum().is_monotonic_increasing
        True
        """
        supports = promotion_levels(self._behaviour())
        return self._shown(Responses(self._record).table(supports, check_level(level)))

    def report(self, path: PathLike, *, backtest: Backtest | None = None) -> None:
        """Write the page of `Analysis.write`, without a price plan.

        Parameters
        ----------
        path : path
            Of the HTML file.
        backtest : Backtest, optional
            The result of `backtest`, to show how well the model forecasts.
        """
        from endcap.report.assortment.page import write_page

        contents = contents_of(self, self._overview).with_review(self).with_change(self)
        write_page(contents.with_backtest(backtest), path)

    def predict(
        self,
        plan: Source | SalesPanel,
        level: float | None = 0.95,
        *,
        target: Target = "mean",
        given_sale: bool = False,
    ) -> pd.DataFrame:
        """Predict the sales that go with planned prices and promotions.

        Parameters
        ----------
        plan : path or data frame
            A sales table without ``units``. The products and markets that it leaves out stay at
            their regular prices, without support.
        level : float or None
            The coverage of the intervals, which are for the counts themselves. ``None`` skips them.
        target : {"mean", "median", "percentage"}
            Means add up without bias. The median has the least absolute error in each row, and
            ``"percentage"`` the least percentage error.
        given_sale : bool
            Predict rows that are known to have sold something, to compare with a file that has no
            row where nothing sold.

        Returns
        -------
        DataFrame
            The plan's keys, in its row order, with ``units``, ``lower`` and ``upper``.
        """
        check_choice("target", target, get_args(Target))
        return self._predicted(
            plan, level, partial(self._predict, target=target, given_sale=given_sale)
        )

    def predict_recorded(self, plan: pd.DataFrame, level: float | None) -> pd.DataFrame:
        """Predict a plan of the rows that a file holds, which may be only those with a sale."""
        history = self._record.history
        zeros = history.sources[history.columns["units"] == 0]
        return self.predict(
            plan, level, given_sale=bool(2 * (zeros != RECORDED).sum() > len(zeros))
        )

    def update(self, sales: Source | SalesPanel, **options: Any) -> Self:
        """Return this fit with newer sales in its history, so that forecasts start from them.

        The levels follow those sales, and no elasticity is estimated again.

        Parameters
        ----------
        sales : path, data frame or SalesPanel
            The newer sales. They may be headed as the fitted ones were.
        **options
            Those of `read_sales`.
        """
        record, history = self._record, self._record.history
        panel = self._reader.sales(sales, **options)
        rows, notes = newer_rows(
            panel, history.calendar, history.markets, self.covers, record.drivers, False
        )
        return type(self)(replace(extension.with_rows(record, rows), notes=[*record.notes, *notes]))

    def with_product(
        self,
        product: str,
        *,
        price: float,
        brand: str | None = None,
        category: str | None = None,
        markets: Labels | None = None,
    ) -> Self:
        """Return this fit with a product on further shelves, to forecast its launch.

        A new product gets the mean effects and the mean revenue of its brand's products, or else
        of its category's, with wide intervals. `update` then learns its level from its first sales.
        What a launch takes from other products is not estimated.

        Parameters
        ----------
        product : str
            A new code, or that of a product to list in further markets.
        price : float
            Its regular price.
        brand, category : str, optional
            Of a new product. The category is needed if the sales have several.
        markets : str or sequence of str, optional
            By default, all that sell its category.
        """
        record, history, code = self._record, self._record.history, as_label(product)
        known = history.products.set_index("product")
        if code in known.index:
            brand, category = known.loc[code, "brand"], known.loc[code, "category"]  # type: ignore[assignment]
        categories = known["category"].unique().tolist()
        if category is None and len(categories) > 1:
            raise SpecificationError(
                f"Name the category of {code}, one of {listing(categories, 20)}."
            )
        category = categories[0] if category is None else resolve(category, "category", categories)
        labels = {"product": code, "brand": as_label(brand or ""), "category": category}
        given = [markets] if isinstance(markets, str | int) else markets
        where = None if given is None else np.array([self._market(name) for name in given])
        grown = extension.with_product(record, labels, _positive("price", price), where)
        lent = [
            (code, driver) for driver in ("promo_price", "regular_price") if code not in known.index
        ]
        note = f"Listed {code} after the fit, without what it takes from other products."
        return type(self)(
            replace(grown, borrowed=(*(record.borrowed or ()), *lent), notes=[*record.notes, note])
        )

    def with_market(self, market: str, *, like: str | None = None, size: float = 1.0) -> Self:
        """Return this fit with one more market, to forecast a new store.

        Parameters
        ----------
        market : str
            Its code.
        like : str, optional
            The market whose products, prices and sales it starts from. By default it has every
            product that is on sale, and sells each as its middling market does.
        size : float
            A multiple of those sales.
        """
        record, code = self._record, as_label(market)
        if code in record.history.markets:
            raise DataError(
                f"The model already has the market {code!r}. Give the new one its own code."
            )
        source = None if like is None else self._market(like)
        grown = extension.with_market(record, code, source, _positive("size", size))
        return type(self)(replace(grown, notes=[*record.notes, f"Opened {code} after the fit."]))

    def covers(self, rows: pd.DataFrame) -> Flags:
        """Find the rows of products that sold in their markets."""
        return self._record.history.match(rows) >= 0

    def _market(self, label: object) -> int:
        markets = self._record.history.markets
        return markets.index(resolve(label, "market", markets))

    @cached_property
    def _effects(self) -> Effects:
        return Effects(self._record)

    @cached_property
    def _revenue(self) -> Floats:
        history = self._record.history
        revenue = np.nan_to_num(history.columns["units"]) * history.columns["price"]
        return history.by_product(history.by_series(revenue))

    @cached_property
    def _leaders(self) -> np.ndarray:
        return price_families(self._record.history, self._revenue)

    def _families(self) -> dict[str, str]:
        names, leaders = self._record.history.products["product"].to_numpy(), self._leaders
        members = np.flatnonzero(np.bincount(leaders)[leaders] > 1)
        members = members[np.argsort(leaders[members], kind="stable")]
        return dict(zip(names[members], names[leaders[members]], strict=True))

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        return self._flagged(self._named(table))

    def _behaviour(self) -> Behaviour:
        record = self._record
        carryover = len(record.terms.stock_weights)
        return Behaviour(record.history.calendar, record.drivers, carryover, by_store=True)

    def _attribution(self) -> TermAttribution:
        return TermAttribution(self._record)

    def _lasting(self, rows: pd.DataFrame) -> RegularDemand:
        return RegularDemand(self._record, rows)

    def _promotion_response(self, grid: PromotionGrid) -> TermResponse:
        usual = grid.spread(self.forecaster.expected(grid.baseline, 0)[0])
        return TermResponse(self._record, grid, usual)

    def _calendar_terms(self) -> CalendarTerms:
        return self._record.terms.time

    def _sales(self) -> pd.DataFrame:
        history = self._record.history
        return history.frame(history.stocked)[0]

    def _shelves(self) -> pd.DataFrame:
        history = self._record.history
        last = {name: values[history.offsets[1:] - 1] for name, values in history.columns.items()}
        last |= {name: self._record.terms.centres[name] for name in SUPPORT if name in last}
        table = history.labels().assign(**last, listed=history.listed).drop(columns="units")
        return table.assign(price=table["regular_price"]).sort_values(SERIES, ignore_index=True)

    def _fitted(self) -> pd.DataFrame:
        return fitted_sales(self._record)

    def _expected(self, plan: pd.DataFrame, draws: int) -> Floats:
        return Forecast.of(self._record, plan).with_draws(draws)

    def _predict(
        self,
        plan: pd.DataFrame,
        level: float | None,
        target: Target = "mean",
        given_sale: bool = False,
    ) -> dict[str, Floats]:
        forecast = Forecast.of(self._record, plan)
        units = forecast.units
        if level is None and target == "mean" and not given_sale:
            return {"units": units}
        sales = forecast.distribution()._replace(given_sale=given_sale)
        if given_sale:
            units = sales.expected()
        if target != "mean":
            units = sales.quantile(0.5) if target == "median" else sales.best_for_percentages()
        if level is None:
            return {"units": units}
        lower, upper = (sales.quantile((1 + side * level) / 2) for side in (-1, 1))
        return {"units": units, "lower": lower.clip(max=units), "upper": upper.clip(min=units)}

    def _cautions(self, plan: pd.DataFrame) -> list[str]:
        return plan_cautions(self._record, plan)

    def _elasticities(self, level: float) -> pd.DataFrame:
        table, unsold = self._effects.own(level), self._record.unsold[["product"]]
        if unsold.empty:
            return table
        blank = unsold.assign(with_respect_to=unsold["product"])
        blank = blank.merge(table[["driver", "horizon"]].drop_duplicates(), how="cross")
        return pd.concat([table, blank], ignore_index=True)

    def _weighed(self, histories: Mapping[str, ProductEvidence]) -> AssortmentRecord:
        """Return the record with its grades, given each product's own data."""
        own = self._effects.own(0.95, drift=False)  # Drift is no borrowing.
        evidence = Evidence.given(self._behaviour(), own, histories, "regular_price")
        later = self._effects.sources()["later_periods"].to_numpy()
        checks = [*self._record.checks, *evidence.checks(), lingering_check(later, self._revenue)]
        return replace(self._record, checks=checks, borrowed=evidence.borrowed())

    def _examined(self) -> Self:
        return self  # The fit grades it, while it still has each product's own evidence.

    def _products(self) -> pd.DataFrame:
        record = self._record
        table = pd.concat([record.history.products.assign(revenue=self._revenue), record.unsold])
        table = table.fillna({"revenue": 0}).replace({"category": ""}, np.nan).set_index("product")
        lifts = self._effects.lifts(0.95)
        for support in SUPPORT:
            table[f"{support}_lift"] = lifts[lifts["support"] == support].set_index("product")[
                "lift"
            ]
        return table

    def _params(self) -> pd.DataFrame:
        return tables.params(self._record)

    def _facts(self) -> dict[str, str]:
        return tables.facts(self._record, self._overview)

    @cached_property
    def _overview(self) -> pd.DataFrame:
        return self.overview()

    def _tables(self) -> dict[str, pd.DataFrame]:
        return tables.summaries(self._overview, self._effects.sources())


def _positive(option: str, value: float) -> float:
    if not check_amount(option, value):
        raise SpecificationError(f"{option} must be above zero.")
    return float(value)
