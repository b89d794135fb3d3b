"""The instruments of the second stage, and how well they stand in for price."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.diagnostics import Check
from endcap.errors import listing
from endcap.inference.instruments import WEAK_F, copies_regressor, describe_copy, describe_weak
from endcap.inference.rank import independent_basis, independent_columns, is_left
from endcap.inference.two_stage import FirstStage, partial_out
from endcap.models.household_store.shocks import Lasting, Layout, Shocks


@dataclass(frozen=True, eq=False)
class Regressors:
    """The second stage's terms, with price apart, and the columns that may stand in for it."""

    layout: Layout
    others: Floats  # (cells, terms - 1)
    price: Floats  # (cells, 1), as it enters utility
    paid: Floats  # (cells, 1), in the user's units
    instruments: pd.DataFrame  # with no columns under least squares

    @property
    def instrumented(self) -> Flags:
        """Mark the rows that have every instrument."""
        return np.asarray(self.instruments.notna().all(axis=1))

    def exogenous(self, avoided: Lasting) -> Floats:
        """Clear the other terms of what lasts. Those that are nothing else stay as they are."""
        cleared = self.layout.without(avoided, self.others)
        moves = independent_columns(cleared, (self.others**2).sum(axis=0))
        return np.where(moves, cleared, self.others)

    def own_parts(self, values: Floats, avoided: Lasting, rows: Flags | None = None) -> Floats:
        """Return what neither the other terms nor what lasts explain, among some rows."""
        others, left = (self.layout.without(avoided, v, rows) for v in (self.others, values))
        left = partial_out(left, others[:, is_left(others, self.others)])
        return np.asarray(left * is_left(left, np.nan_to_num(values)))


@dataclass(frozen=True, eq=False)
class Instruments:
    """An orthonormal basis of the instruments, in which those for price come last.

    Instruments that are cleared of the series' levels, as in Hausman and Taylor (1981), take the
    drivers' effects from changes over time alone, and leave the attributes their own.
    """

    regressors: Regressors
    avoided: Lasting
    names: list[str]  # of the instruments that add something
    basis: Floats

    @classmethod
    def of(cls, regressors: Regressors, lasting: Lasting) -> Self | None:
        """Avoid as much of what lasts as leaves an instrument; None if none is ever left."""
        table, rows = regressors.instruments, regressors.instrumented
        given = table.to_numpy(float) if table.shape[1] else regressors.price
        for avoided in reversed(list(Lasting)[: lasting + 1]):
            own = regressors.own_parts(given, avoided, rows)
            kept = independent_columns(own)
            if kept.any() and regressors.own_parts(regressors.price, avoided, rows).any():
                columns = np.hstack([regressors.exogenous(avoided), own[:, kept]])
                names = list(table.columns[kept[: table.shape[1]]])
                return cls(regressors, avoided, names, independent_basis(columns).vectors)
        return None

    def checks(self, lasting: Lasting, products: Sequence[str]) -> list[Check]:
        """Judge the instruments. Weak ones cast doubt on every product's price elasticity."""
        regressors, names = self.regressors, listing(self.names)
        price = regressors.own_parts(regressors.price, self.avoided, regressors.instrumented)[:, 0]
        stage = FirstStage(price, self.basis[:, -len(self.names) :])
        shocks = Shocks(regressors.layout, stage.residuals, self.basis, lasting, self.avoided)
        strength, closest = stage.robust_f(shocks.covariance), self._closest_fit()
        weak = Check.doubting(
            "first_stage_f",
            [] if strength >= WEAK_F else [(product, "price") for product in products],
            f"The first-stage F of the instruments ({names}) is {strength:,.1f}.",
            f"{describe_weak(self.names)} Name a stronger one, or use method='ols'.",
        )
        share = f"The instruments explain {stage.partial_r2:.1%} of the price's remaining variance."
        return [
            replace(weak, value=strength),
            Check("partial_r2", stage.partial_r2, "ok", share),
            Check.advisory(
                "instrument_copies_price",
                closest,
                not copies_regressor(closest),
                f"Up to {closest:.1%} of the changes in price can be read off {names}.",
                f"{describe_copy('the price')} Name a cost that is not booked as a share of the "
                "price, or use method='ols'.",
            ),
        ]

    def _closest_fit(self) -> float:
        """Return the best partial R² within series. Logs find a margin that differs by product."""
        regressors, rows = self.regressors, self.regressors.instrumented
        given, best = regressors.instruments[self.names].to_numpy(float), 0.0
        forms = [given, np.log(np.where(given > 0, given, 1.0))]
        prices = np.hstack([regressors.paid, np.log(regressors.paid)])
        for avoided in {self.avoided, Lasting.LEVEL}:
            left = regressors.own_parts(prices, avoided, rows)
            for form in forms:
                own = regressors.own_parts(form, avoided, rows)
                best = max(best, *(FirstStage(price, own).partial_r2 for price in left.T))
        return best
