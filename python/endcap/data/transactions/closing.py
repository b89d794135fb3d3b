"""Turn the ledger of a whole file into a table of sales, with notes that account for each unit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from endcap.data.parse.column_types import type_labels, type_numbers
from endcap.data.raw_table import SINGLE_MARKET, Table
from endcap.data.transactions.entering import Clerk
from endcap.data.transactions.fees import is_fee
from endcap.data.transactions.ledger import quantity, sum_by
from endcap.data.transactions.returns import net_returns
from endcap.data.transactions.spans import Spans
from endcap.data.transactions.usual_price import CELL, SERIES, usual_prices
from endcap.errors import DataError, counted, listing

OTHER_MARKETS = "other"

# A market is thin if the products that it sells, weighed by their lines, sell there in under this
# share of the periods. It takes a few such markets for pooling to be worth their names.
_THIN_SHARE, _FEWEST_THIN = 0.25, 5


def close(clerk: Clerk, source: Table) -> Table:
    """Return the typed sums of the lines that came from `source`."""
    if clerk.spans is None or not clerk.ledger.codes["product"].labels.size:
        raise _nothing_left(clerk, source)
    closing = _Closing(clerk, clerk.spans, [], clerk.ledger.sales.total())
    closing.name_the_never_sold()
    returns = closing.drop_fees(clerk.ledger.returns.total())
    offered = closing.sums.sort_values("lines").drop_duplicates("product", keep="last")
    closing.net(returns)
    closing.drop_partial_periods()
    if closing.sums.empty:
        raise _nothing_left(clerk, source)
    closing.keep_unsold(offered)
    closing.pool_thin_markets()
    return closing.table(source)


def _nothing_left(clerk: Clerk, source: Table) -> DataError:
    fault = f"No sale is left among the lines of {source.origin}."
    return DataError(" ".join([fault, *clerk.ledger.account.notes()]))


@dataclass
class _Closing:
    """The steps that need the whole file. `sums` has a row for each cell and price."""

    clerk: Clerk
    spans: Spans
    notes: list[str]
    sums: pd.DataFrame
    prices: pd.Series | None = None  # of the products with no sale left

    def name_the_never_sold(self) -> None:
        """Say which products have no row, since none of their lines is a sale."""
        sold = self.clerk.ledger.codes["product"].labels[self.sums["product"].unique()]
        if never := sorted(self.clerk.products.difference(sold)):
            self.notes.append(
                f"Left out {counted(len(never), 'product')} with no line that is a sale: "
                f"{listing(never, 3)}."
            )

    def drop_fees(self, returns: pd.DataFrame) -> pd.DataFrame:
        """Leave out the products that are named as fees, and return the others' returns."""
        ledger = self.clerk.ledger
        if "fees" in self.clerk.options.keep:
            return returns
        columns = [*map(ledger.commonest, self.clerk.roles.names)]
        names = pd.concat([*columns, pd.Series(ledger.codes["product"].labels)]).astype(str)
        names = names[names.str.contains("[A-Za-z]{3}")]
        # A code such as TIP-01 counts only where the product has no name.
        names = names[~names.index.duplicated()]
        fees = names[np.array([is_fee(name) for name in names.tolist()], bool)]
        sold, back = (rows[rows["product"].isin(fees.index)] for rows in (self.sums, returns))
        ledger.account.leave_out(
            f"of fees, postage and the like: {listing(map(repr, fees.unique()), 12)}",
            sold["lines"].sum() + back["lines"].sum(),
            sold["units"].sum() - back["units"].sum(),
            remedy="To count them as products, pass keep='fees'.",
        )
        self.sums = self.sums.drop(sold.index)
        return returns.drop(back.index)

    def net(self, returns: pd.DataFrame) -> None:
        """Take the returns off the sales, and leave out those that match none."""
        if returns.empty:
            return
        sums, undone = net_returns(self.sums, returns)
        self.sums = sums[sums["units"] > 1e-9]
        if undone.any():
            self.notes.append(
                f"Took {quantity(undone.sum())} of returns and cancellations off the latest sales "
                "of the same product at the same price."
            )
        spare = returns["units"] - undone
        lines = np.ceil(spare / returns["largest"] - 1e-9).sum()
        self.clerk.ledger.account.leave_out("of returns that match no sale", lines, -spare.sum())

    def drop_partial_periods(self) -> None:
        """Leave out a first or last period that the file has in part, unless it has no other."""
        partial = self.spans.partial(self._days())
        rows = self.sums["period"].isin(partial)
        shown = " and ".join(pd.Index(self.spans.labels(np.array(partial, np.int64))).astype(str))
        if rows.any() and (rows.all() or "partial" in self.clerk.options.keep):
            self.notes.append(f"Kept the periods that the file has only in part: {shown}.")
        elif rows.any():
            self.clerk.ledger.account.leave_out(
                f"of periods that the file has only in part: {shown}",
                self.sums["lines"][rows].sum(),
                self.sums["units"][rows].sum(),
                remedy="To count them, pass keep='partial'.",
            )
            self.sums = self.sums[~rows]

    def keep_unsold(self, offered: pd.DataFrame) -> None:
        """Give a product whose sales were all left out or returned a row without units.

        `offered` has a row of each product's sales as they were read.
        """
        unsold = offered[~offered["product"].isin(self.sums["product"])]
        self.prices = (unsold["revenue"] / unsold["units"]).set_axis(unsold["product"])
        if len(unsold):
            periods = unsold["period"].clip(self.sums["period"].min(), self.sums["period"].max())
            rows = unsold[CELL].assign(period=periods).reindex(columns=unsold.columns, fill_value=0)
            self.sums = pd.concat([self.sums, rows], ignore_index=True)
            self.notes.append(
                f"Gave {counted(len(unsold), 'product')} with no sale left a row without units."
            )

    def pool_thin_markets(self) -> None:
        """Join the markets that sell too seldom to show their own prices."""
        markets = self.clerk.ledger.codes["market"]
        if "markets" in self.clerk.options.keep or len(markets.labels) < _FEWEST_THIN:
            return
        series = self.sums.groupby(SERIES).agg(lines=("lines", "sum"), sold=("period", "nunique"))
        lines = series["lines"].groupby("market").sum()
        sold = (series["lines"] * series["sold"]).groupby("market").sum() / lines
        thin = sold.index[sold < _THIN_SHARE * self.sums["period"].nunique()]
        if len(thin) < _FEWEST_THIN:
            return
        # A few markets that are barely thicker than the rest would only split the sales.
        if lines[thin].sum() > lines.sum() / 2:
            thin = sold.index
        label = SINGLE_MARKET if len(thin) == len(sold) else OTHER_MARKETS
        self.notes.append(
            f"Joined {counted(len(thin), 'market')} into one called {label!r}, since a product "
            f"sells there in few periods: {listing(markets.labels[thin], 3)}. To tell them apart, "
            "pass keep='markets'."
        )
        pool = markets.of(pd.Series([label]))[0]
        market = self.sums["market"].mask(self.sums["market"].isin(thin), pool)
        self.sums = sum_by(self.sums.assign(market=market), [*CELL, "step"])

    def table(self, source: Table) -> Table:
        """Return a row for each cell."""
        clerk, ledger = self.clerk, self.clerk.ledger
        frame = self._measures().reset_index()
        if clerk.discounts is None and "regular_price" not in source.headers:
            frame = frame.drop(columns="regular_price", errors="ignore")
        for header, key in clerk.roles.attributes.items():
            frame[header] = ledger.commonest(header).reindex(frame[key]).to_numpy()
        for key, codes in ledger.codes.items():
            frame[key] = pd.Categorical.from_codes(frame[key], codes.labels)
        periods, days, spans = frame["period"], self._days().index.to_numpy(), self.spans
        if spans.stand_for_periods(days):
            periods = periods.map(pd.Series(days, spans.starts(days)))
            spans = replace(spans, days_known=False)
        frame["period"] = spans.labels(periods.to_numpy())
        frame = frame.rename(columns={"promotion": "promoted"})

        headers = {name: header for name, header in source.headers.items() if name in frame}
        table = replace(source, frame=frame, headers=headers, notes=[*source.notes], summed=True)
        type_numbers(table, clerk.options)
        table.notes += [self._summary(spans, frame), *clerk.notes, *ledger.account.notes()]
        table.notes += [*self.notes, *self._column_notes()]
        type_labels(table)
        return table

    def _days(self) -> pd.Series:
        return self.clerk.ledger.days.total().set_index("day")["lines"].sort_index()

    def _measures(self) -> pd.DataFrame:
        unpriced = self.sums["units"].where(self.sums["step"].isna(), 0)
        cells = self.sums.assign(unpriced=unpriced).groupby(CELL).sum()
        priced = cells["units"] - cells["unpriced"]
        frame = cells[["units"]].assign(
            price=(cells["revenue"] / priced.where(priced > 0)).round(10)
        )
        frame["revenue"] = cells["revenue"] + frame["price"] * cells["unpriced"]
        if (unsold := cells["units"] == 0).any() and self.prices is not None:
            frame.loc[unsold, "price"] = self.prices[frame.index[unsold].get_level_values(1)].array
            frame.loc[unsold, "revenue"] = 0.0
        if unpriced.any():
            self.notes.append(
                f"Valued {quantity(unpriced.sum())} in lines without a price at their period's "
                "average price, where it has one."
            )
        for name in (column[4:] for column in cells.columns if column.startswith("sum:")):
            weights = cells[f"weight:{name}"]
            frame[name] = (cells[f"sum:{name}"] / weights.where(weights > 0)).round(10)
        if "average" not in self.clerk.options.keep and len(usual := usual_prices(self.sums)):
            frame["price"] = usual.reindex(frame.index).fillna(frame["price"])
            products = counted(usual.index.get_level_values("product").nunique(), "product")
            self.notes.append(
                f"Larger orders pay less, so the price of {products} is the period's most usual "
                "one for an order of ordinary size; revenue is what was paid. For the average "
                "price, which overstates elasticities, pass keep='average'."
            )
        return frame

    def _summary(self, spans: Spans, frame: pd.DataFrame) -> str:
        account = self.clerk.ledger.account
        advice = " For other periods, pass period='day' or period='month'."
        open_choice = spans.dated and spans.days_known and not self.clerk.options.period
        return (
            f"Summed {counted(account.lines, 'transaction line')} to {spans}, and kept "
            f"{quantity(frame['units'].sum())} of the {quantity(account.units)} in them."
            f"{advice if open_choice else ''}"
        )

    def _column_notes(self) -> list[str]:
        roles, discounts = self.clerk.roles, self.clerk.discounts
        notes = [str(discounts)] if discounts else []
        if roles.flags:
            flags = listing(map(repr, roles.flags))
            notes.append(f"Gave each period the share of its lines that have {flags}.")
        if dropped := [h for h in roles.dropped if not (discounts and h in discounts.headers)]:
            notes.append(f"Dropped the columns that describe single lines: {listing(dropped, 12)}.")
        return notes
