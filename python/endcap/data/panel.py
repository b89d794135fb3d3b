"""The checked sales table that every model takes."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from endcap.data.calendar import Calendar
from endcap.data.choices import Selection, labels_of, selected_rows
from endcap.data.origin import Origin
from endcap.data.parse.column_names import in_order
from endcap.data.parse.product_names import product_names
from endcap.data.prepare.aggregate import Length, aggregate
from endcap.data.prepare.brands import aggregate_brands
from endcap.data.prepare.flags import find_flags, joined, suspicion
from endcap.data.prepare.promotions import split_by_promotion
from endcap.data.prepare.regular_price import DEFAULT_SMOOTHING, Shape, fill_regular_price
from endcap.data.prepare.tiers import price_tiers
from endcap.errors import check_count, counted, listing


@dataclass(frozen=True, eq=False, repr=False)
class SalesPanel:
    """Sales by market, product and period, as `read_sales` returns them.

    Methods return new panels and leave this one as it is.

    Attributes
    ----------
    frame : pandas.DataFrame
        The tidy table, sorted by market, product and period.
    calendar : Calendar
        The calendar of the table as it was read; selections keep it.
    notes : list of str
        All that was changed or left out, with counts and example rows.
    origin : Origin
        The source's own headers, with which a fit reads plans.

    Examples
    --------
    >>> from endcap.data import read_sales
    >>> table = pd.DataFrame({"week": 1, "product": ["a", "b"], "units": [5, 9], "price": 2.0})
    >>> read_sales(table).top(1).products
    ['b']
    """

    frame: pd.DataFrame
    calendar: Calendar
    notes: list[str]
    origin: Origin = field(default_factory=Origin)

    @property
    def products(self) -> list[str]:
        """The products, sorted."""
        return labels_of(self.frame, "product")

    @property
    def markets(self) -> list[str]:
        """The markets, sorted."""
        return labels_of(self.frame, "market")

    @property
    def categories(self) -> list[str]:
        """The categories, sorted; empty if the table has none."""
        return labels_of(self.frame, "category")

    @property
    def names(self) -> dict[str, str]:
        """Each product's name by its code; empty if the table and its lookup give none."""
        if (names := self.origin.names) is None:
            return product_names(self.frame)
        return {code: names[code] for code in self.products if code in names} if names else {}

    def select(
        self, *, product: Selection = None, market: Selection = None, category: Selection = None
    ) -> Self:
        """Keep some products, markets or categories.

        Parameters
        ----------
        product, market, category : str, int or several of them, optional
            The values to keep. A row must match every option that is given.

        Raises
        ------
        DataError
            If a value is unknown, or no row is left.
        """
        options = {"product": product, "market": market, "category": category}
        keep = selected_rows(self.frame, options)
        return replace(self, frame=self.frame[keep].reset_index(drop=True), notes=list(self.notes))

    def top(self, n: int) -> Self:
        """Keep the `n` products with the most revenue, or all if there are no more than `n`."""
        revenue = self.frame.groupby("product")["revenue"].sum()
        return self.select(product=revenue.nlargest(check_count("n", n, 1)).index)

    def aggregate(
        self, *, by: str | None = None, periods: Length = 1, weights: str | None = None
    ) -> Self:
        """Sum stores to regions and periods to longer ones, and measure weighted distribution.

        Parameters
        ----------
        by : str, optional
            The column that names each store's region; ``"market"`` keeps the markets apart. By
            default all form one market.
        periods : int, "month" or "quarter"
            How many periods make a new one, which is named after its first. One that a region has
            only in part is left out.
        weights : str, optional
            The column with each store's size. By default its revenue in this panel in that period,
            so aggregate before selecting products.

        Returns
        -------
        SalesPanel
            With ``distribution``: the turnover of the stores that sold the product over that of
            all open stores. Prices and costs are averaged over units, other numbers over turnover.

        Examples
        --------
        >>> rows = {"store": [1, 2, 2], "product": ["a", "a", "b"], "units": [30, 5, 5]}
        >>> sales = ec.read_sales(pd.DataFrame(rows).assign(week=1, price=2.0))
        >>> sales.aggregate().frame[["product", "units", "distribution"]]
          product  units  distribution
        0       a   35.0          1.00
        1       b    5.0          0.25
        """
        frame, calendar, notes = aggregate(self.frame, self.calendar, by, periods, weights)
        return replace(self, frame=frame, calendar=calendar, notes=[*self.notes, *notes])

    def aggregate_brands(self, *, by: str = "brand", size: str | None = None) -> Self:
        """Sum SKUs to one product for each brand and category.

        Prices, costs and support are averaged with static weights: each SKU's share of its brand's
        volume in that market over the whole history. So a brand's price does not move when shoppers
        switch between its SKUs. A SKU without a price in a period counts at its nearest regular
        price (or else its median price), without support.

        Parameters
        ----------
        by : str
            The column that names the brands. A name found in several categories becomes one
            product in each, called ``"CATEGORY: NAME"``.
        size : str, optional
            A numeric column with each SKU's content. Units are then volumes, and prices per volume.

        Examples
        --------
        >>> skus = pd.DataFrame({"product": [*"aabb"], "brand": "x", "period": [1, 2, 1, 2]})
        >>> sales = ec.read_sales(skus.assign(units=[10, 20, 5, 5], price=[2.0, 1.0, 4.0, 4.0]))
        >>> sales.aggregate_brands().frame[["product", "period", "units", "price"]]
          product  period  units  price
        0       x       1   15.0   2.50
        1       x       2   25.0   1.75
        """
        frame, notes = aggregate_brands(self.frame, by=by, size=size)
        return replace(self, frame=frame, notes=[*self.notes, *notes])

    def with_tiers(self, count: int = 3) -> Self:
        """Put each category's products into price tiers, by their usual price for their size.

        Parameters
        ----------
        count : int
            The most tiers; a small category gets fewer, so that a tier has about two products or
            more. Three are ``value``, ``mid`` and ``premium``. Any earlier ``tier`` is replaced.

        Examples
        --------
        >>> rows = {"product": list("abcd"), "size": ["1 kg", "900 g", "8 oz", "200 g"]}
        >>> sales = ec.read_sales(pd.DataFrame(rows).assign(week=1, units=9, price=2.0))
        >>> sales.with_tiers().frame["tier"].tolist()
        ['value', 'value', 'premium', 'premium']
        """
        tiers, notes = price_tiers(self.frame, check_count("count", count, 1))
        frame = self.frame.assign(tier=self.frame["product"].map(tiers))
        return replace(self, frame=frame[in_order(frame.columns)], notes=[*self.notes, *notes])

    def split_by_promotion(self, *, by: str | None = None, weights: str | None = None) -> Self:
        """Sum store rows to chain totals for each promotion level, as data vendors report them.

        Parameters
        ----------
        by : str, optional
            The column that names each store's chain or region. By default all form one market.
        weights : str, optional
            The column with each store's size, for ``acv``. By default its mean revenue per period
            in this panel.

        Returns
        -------
        SalesPanel
            With ``promotion``, and ``acv``: the share of the open stores that had the product at
            that level. Covariates are not carried over.

        Examples
        --------
        >>> sales = ec.datasets.simulate_stores().sales.split_by_promotion()
        >>> sorted(sales.frame["promotion"].unique())
        ['display', 'feature', 'feature_display', 'none']
        """
        frame, notes = split_by_promotion(self.frame, by, weights)
        return replace(self, frame=frame, notes=[*self.notes, *notes])

    def with_promotion_flags(self, keep: Iterable[str] = ()) -> Self:
        """Use columns that look like promotion flags as the display or feature that is lacking.

        Several flags of one kind are joined by their maximum. A flag that only marks the price
        cuts is passed over, since it would take their effect away from the price.

        Parameters
        ----------
        keep : iterable of str
            Columns to leave alone, such as a model's covariates.

        Examples
        --------
        >>> rows = {"week": [1, 2, 3], "product": "a", "units": [5, 9, 5], "on_promo": [0, 1, 0]}
        >>> sales = ec.read_sales(pd.DataFrame(rows).assign(price=2.0))
        >>> sales.with_promotion_flags().frame["display"].tolist()
        [0.0, 1.0, 0.0]
        """
        flags, _ = find_flags(self.frame, [keep] if isinstance(keep, str) else list(keep))
        if not flags:
            return self
        frame = self.frame.assign(**{slot: joined(self.frame, flags[slot]) for slot in flags})
        # The command line rewords the advice that follows.
        suggested = tuple(suspicion(headers) for headers in find_flags(self.frame)[0].values())
        notes = [note for note in self.notes if not note.startswith(suggested)] + [
            f"Took {' or '.join(map(repr, headers))} for the {slot}, which the sales lack."
            for slot, headers in flags.items()
        ]
        origin = replace(self.origin, flags={**self.origin.flags, **flags})
        return replace(self, frame=frame[in_order(frame.columns)], notes=notes, origin=origin)

    def with_regular_price(
        self,
        *,
        smoothing: float = DEFAULT_SMOOTHING,
        seasonal: bool = False,
        shape: Shape = "smooth",
    ) -> Self:
        """Estimate the regular price in the rows that have none.

        Each product's price in each market is smoothed by a cubic spline in which prices above
        the curve weigh ten times those below. It follows lasting changes but not temporary cuts.
        The column ``regular_price_estimated`` marks those rows, so that a backtest smooths anew.

        Parameters
        ----------
        smoothing : float
            The bandwidth in weeks, whatever the calendar. Raise it if promotions run for long,
            and lower it if regular prices change often.
        seasonal : bool
            Whether to fit up to 13 seasonal levels with the spline, so that a price that falls
            at the same time every year counts as regular.
        shape : {"smooth", "steps"}
            ``"steps"`` keeps lasting changes sharp, as shelf prices are: it only fills each dip
            of up to twice `smoothing` weeks with the lower of the prices on its two sides.

        Examples
        --------
        >>> from endcap.data import read_sales
        >>> table = pd.DataFrame({"week": range(21), "product": "a", "units": 9, "price": 2.0})
        >>> table.loc[10, "price"] = 1.5
        >>> frame = read_sales(table).with_regular_price().frame
        >>> print(frame["regular_price"][10].round(1))
        2.0
        """
        if "regular_price" in self.frame and self.frame["regular_price"].notna().all():
            return self
        frame, notes = fill_regular_price(self.frame, self.calendar, smoothing, seasonal, shape)
        notes = [*self.notes, *(note for note in notes if note not in self.notes)]
        return replace(self, frame=frame[in_order(frame.columns)], notes=notes)

    def __repr__(self) -> str:
        periods = self.frame["period"].drop_duplicates().sort_values().astype(str)
        sizes = (
            counted(len(self.frame), "row"),
            counted(len(self.products), "product"),
            counted(len(self.markets), "market"),
            f"{counted(len(periods), 'period')} from {periods.iloc[0]} to {periods.iloc[-1]}",
        )
        lines = [f"SalesPanel: {', '.join(sizes)}", f"Columns: {listing(self.frame.columns, 15)}"]
        if self.categories:
            lines.append(f"Categories: {listing(self.categories)}")
        if self.notes:
            lines.append(f"{counted(len(self.notes), 'note')} in .notes")
        return "\n".join(lines)
