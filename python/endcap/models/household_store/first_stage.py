"""The instruments of the second stage, and how well they stand in for price."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.diagnostics import Check
from endcap.errors import listing
from endcap.estimators.mixed_logit.terms import independent
from endcap.inference.instruments import copies_regressor
from endcap.models.household_store.shocks import Lasting, Layout, Shocks

_WEAK_F = 10
_NOTHING_LEFT = 1e-6  # of a column's length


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
        moves = _is_left(cleared, self.others)
        moves[moves] = independent(cleared[:, moves])
        return np.where(moves, cleared, self.others)

    def own_parts(self, values: Floats, avoided: Lasting, rows: Flags | None = None) -> Floats:
        """Return what neither the other terms nor what lasts explain, among some rows."""
        others, left = (self.layout.without(avoided, v, rows) for v in (self.others, values))
        others = others[:, _is_left(others, self.others)]
        left = left - others @ np.linalg.lstsq(others, left, rcond=1e-9)[0]
        return np.asarray(left * _is_left(left, np.nan_to_num(values)))


@dataclass(frozen=True, eq=False)
class FirstStage:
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
            kept = independent(own)
            if kept.any() and regressors.own_parts(regressors.price, avoided, rows).any():
                basis = np.linalg.qr(np.hstack([regressors.exogenous(avoided), own[:, kept]]))[0]
                return cls(regressors, avoided, list(table.columns[kept[: table.shape[1]]]), basis)
        return None

    def checks(self, lasting: Lasting, products: Sequence[str]) -> list[Check]:
        """Judge the instruments. Weak ones cast doubt on every product's price elasticity."""
        regressors, own = self.regressors, self.basis[:, -len(self.names) :]
        price = regressors.own_parts(regressors.price, self.avoided, regressors.instrumented)[:, 0]
        effects = own.T @ price
        shocks = Shocks(regressors.layout, price - own @ effects, self.basis, lasting, self.avoided)
        strength = wald(effects, shocks.covariance(own)) / len(effects)
        explained, closest = effects @ effects / (price @ price), self._closest_fit()
        names, is_strong = listing(self.names), strength >= _WEAK_F
        weak = Check.doubting(
            "first_stage_f",
            [] if is_strong else [(product, "price") for product in products],
            f"The first-stage F of the instruments ({names}) is {strength:,.1f}.",
            f"Under {_WEAK_F} they are weak instruments, so the price effect and its interval are "
            "unreliable. Name a stronger one, or use method='ols'.",
        )
        share = f"The instruments explain {explained:.1%} of the price's remaining variance."
        return [
            Check(weak.name, strength, weak.status, weak.detail, weak.suspects),
            Check("partial_r2", float(explained), "ok", share),
            Check.advisory(
                "instrument_copies_price",
                closest,
                not copies_regressor(closest),
                f"Up to {closest:.1%} of the changes in price can be read off {names}.",
                "Such an instrument is the price itself, as when cost is booked as a share of it. "
                "The estimates are those of least squares, with any bias that it has. Name "
                "another instrument, or use method='ols'.",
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
                fitted = np.linalg.qr(own[:, independent(own)])[0].T @ left
                best = max(best, *(fitted**2).sum(axis=0) / ((left**2).sum(axis=0) + 1e-300))
        return best


def wald(values: Floats, covariance: Floats) -> float:
    """Return the squared length of some values, in standard errors."""
    return float(values @ np.linalg.pinv(covariance + 1e-20 * np.eye(len(values))) @ values)


def _is_left(left: Floats, whole: Floats) -> Flags:
    return np.asarray(np.linalg.norm(left, axis=0) > _NOTHING_LEFT * np.linalg.norm(whole, axis=0))
