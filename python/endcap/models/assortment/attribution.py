"""The causes of past sales, read off the model's terms in one pass over the rows."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.core.attribution import (
    Attribution,
    Errors,
    Grid,
    Rows,
    by_event,
    delayed,
    owners_of,
    ratio,
)
from endcap.core.inputs import SUPPORT
from endcap.kernels.assortment.records import Design
from endcap.kernels.execution import Execution
from endcap.models.assortment.record import AssortmentRecord, full_design
from endcap.models.assortment.series import RECORDED, Part, offsets_of
from endcap.models.assortment.terms import DISCOUNT, REGULAR, RIVALS

_ROUNDING = 1e-9


class TermAttribution(Attribution):
    """An `AssortmentModel`'s account of its history."""

    def __init__(self, record: AssortmentRecord) -> None:
        history, terms = record.history, record.terms
        self._record, self.notes = record, []
        products = history.products.replace({"brand": "", "category": ""}, np.nan)
        self.grid = Grid(
            products, history.markets, history.calendar, history.start, history.periods
        )
        self._own = [
            k
            for k, name in enumerate(terms.names)
            if (k < terms.lifting and k != REGULAR) or name.startswith("chain_")
        ]
        self._stock = [k for k, name in enumerate(terms.names) if name == "stock"]
        self._rivals = [terms.names.index(name) for name in RIVALS]

        self._design = full_design(history, terms, record.demand)
        plain = np.zeros_like(self._design)
        plain[REGULAR] = self._design[REGULAR]
        laid_out = history.for_kernels(plain)
        record.demand.add_rivals(laid_out, terms, history.product, slice(None), Execution())
        # The part of the rivals' regressors that is due to their promotions, (2, n).
        self._pressure: Design = self._design[self._rivals] - plain[self._rivals]

    def causes(self) -> Iterator[Rows]:
        """Yield the rows, with each term's effect under the cause that it belongs to."""
        terms, history = self._record.terms, self._record.history
        for part in history.parts():
            effect, logs = self._effect_in(part), self._log_means(part)
            effects: dict[str, np.ndarray] = {}
            for k, name in enumerate(terms.names):
                if k in self._rivals:
                    causes = ["rival_prices"]
                elif k in self._own + self._stock:
                    causes = [word for word in name.split("_") if word in SUPPORT] or ["discounts"]
                else:
                    causes = [name if name in ("regular_price", "distribution") else "covariates"]
                for cause in causes:
                    effects[cause] = effects.get(cause, 0) + effect(k).astype(float) / len(causes)
            effects["calendar"] = logs - sum(effects.values())
            pressure = map(effect, self._rivals, self._pressure[:, part.rows])
            effects["rival_promotions"] = np.sum(list(pressure), axis=0)
            effects["rival_prices"] -= effects["rival_promotions"]
            yield from self._rows(part, np.exp(logs), effects)

    def promotions(self) -> Iterator[Rows]:
        """Yield the rows, with the effect of their own discount and support, and the chain's."""
        for part, (expected, own) in zip(self._record.history.parts(), self._lifts, strict=True):
            yield from self._rows(part, expected, {"own": own})

    def dips(self) -> Iterator[Floats]:
        """Share each period's dip among the discounts that are still in the cupboard."""
        return (shares * self._tables["dip"] for shares in self._shares_by_lag())

    def lost_to_rivals(self) -> Floats:
        """Return the shares lost to the brand's other products and to the other brands."""
        return np.asarray(sum(self._tables[name] for name in RIVALS))

    def taken(self, baseline: Floats) -> Floats:
        """Charge each loss to the rivals of that period, in proportion to what they gained."""
        return np.asarray(sum(self._charged(n, self._tables[n] * baseline) for n in RIVALS))

    def errors(self, events: Integers, baseline: Floats, draws: int) -> Errors:
        """Carry the errors of each product's slopes to its events, to first order."""
        owners, tables, names = owners_of(events), self._tables, self._record.terms.names
        count = len(owners)
        slopes = np.zeros((len(Errors._fields), count, len(names)))
        for k in self._own:
            slopes[0, :, k] = by_event(events, baseline * tables[f"mean {names[k]}"], count)
        for k in self._stock:
            for lag, shares in enumerate(self._shares_by_lag(), 1):
                source, stock = delayed(events, lag, -1), shares * baseline * tables["mean stock"]
                slopes[0, :, k] += by_event(source, stock * (source == events), count)
                slopes[1, :, k] -= by_event(source, stock * (source != events), count)
        for k, name in zip(self._rivals, RIVALS, strict=True):
            charged = self._charged(name, baseline * tables[f"mean {name}"])
            slopes[2, :, k] = -by_event(events, charged, count)

        found = np.empty((len(slopes), count, draws), np.float32)
        for first, last in pairwise(offsets_of(owners).tolist()):
            errors = self._record.draws(int(owners[first]), draws)
            found[:, first:last] = slopes[:, first:last] @ errors.T
        return Errors(*found)

    @cached_property
    def _lifts(self) -> list[tuple[Floats, Floats]]:
        """Each part's mean units, and the effect of its own promotions."""
        return [
            (np.exp(self._log_means(part)), np.asarray(sum(map(self._effect_in(part), self._own))))
            for part in self._record.history.parts()
        ]

    @cached_property
    def _tables(self) -> dict[str, Floats]:
        """The ``gain``, the shares lost, and the regressors' means over the markets, (J, T)."""
        names, tables = self._record.terms.names, dict[str, Floats]()
        for part, (expected, own) in zip(self._record.history.parts(), self._lifts, strict=True):
            sales, effect = part.sales, self._effect_in(part)
            plain = expected * np.exp(-own) * sales.stocked
            total = sales.by_period(plain)
            found = {"gain": (sales.by_period(expected * sales.stocked) - total).clip(min=0)}
            regressors = {names[k]: self._design[k, part.rows] for k in self._own + self._stock}
            regressors |= dict(zip(RIVALS, self._pressure[:, part.rows], strict=True))
            for name, values in regressors.items():
                found[f"mean {name}"] = ratio(sales.by_period(plain * values), total)
            # Each loss is put back on top of the last, so that together they make the whole.
            losses = {"dip": sum(map(effect, self._stock), np.float32(0))}
            losses |= {
                n: effect(k, regressors[n]) for n, k in zip(RIVALS, self._rivals, strict=True)
            }
            for name, loss in losses.items():
                lost = plain * np.expm1(-loss)
                found[name], plain = ratio(sales.by_period(lost), total), plain + lost
            for name, values in found.items():
                if name not in tables:
                    tables[name] = np.zeros(self.grid.shape)
                tables[name][sales.product_range] = values
        return tables

    def _shares_by_lag(self) -> Iterator[Floats]:
        terms = self._record.terms
        depth = -self._tables[f"mean {terms.names[DISCOUNT]}"]
        lags = list(enumerate(terms.stock_weights, 1))
        stock = np.asarray(sum(weight * delayed(depth, lag) for lag, weight in lags))
        inverse = ratio(np.ones(1), stock)
        return (weight * delayed(depth, lag) * inverse for lag, weight in lags)

    def _charged(self, rivals: str, losses: Floats) -> Floats:
        history, gain = self._record.history, self._tables["gain"]
        # A product's rivals are those of the wider group that are not in its narrower one.
        wide, narrow = history.categories, history.rival_brands
        if rivals == RIVALS[0]:
            wide, narrow = narrow, np.arange(len(narrow))

        def among_rivals(table: Floats) -> Floats:
            outer, inner = (np.add.reduceat(table, offsets_of(g)[:-1])[g] for g in (wide, narrow))
            return np.where(np.abs(outer - inner) > _ROUNDING * np.abs(outer), outer - inner, 0)

        return gain * among_rivals(ratio(losses, among_rivals(gain)))

    def _effect_in(self, part: Part) -> Callable[..., np.ndarray]:
        """Return the function from a term, and other values for it if any, to its effect."""
        sales, design = part.sales, self._design[:, part.rows]
        slopes = self._record.demand.slopes(sales.product, part.series, len(design))
        slopes = slopes[:, 1:].astype(np.float32)

        def effect(term: int, values: np.ndarray | None = None) -> np.ndarray:
            return np.asarray(
                sales.by_row(slopes[:, term]) * (design[term] if values is None else values)
            )

        return effect

    def _log_means(self, part: Part) -> Floats:
        record, (sales, series, rows) = self._record, part
        logs = record.demand.log_means(sales, series, self._design[:, rows], self._dated)
        return np.asarray(logs + sales.by_row(record.levels.usual[sales.product]))

    @cached_property
    def _dated(self) -> Floats:
        return self._record.terms.calendar(self.grid.start + np.arange(self.grid.length))

    def _rows(self, part: Part, expected: Floats, effects: dict[str, Floats]) -> Iterator[Rows]:
        sales = part.sales
        if not sales.stocked.any():
            return
        kept = slice(None) if sales.stocked.all() else sales.stocked
        names = sales.columns.keys() & {"units", "price", "regular_price", "cost"}
        columns = {name: sales.columns[name][kept] for name in names}
        for name in SUPPORT:  # As regressors, they lack any that the product always had.
            shares = self._design[self._record.terms.names.index(name), part.rows]
            columns[name] = shares[kept].astype(float)
        columns["regular_price"] = np.maximum(columns["regular_price"], columns["price"])
        yield Rows(
            self.grid,
            sales.by_row(sales.product)[kept],
            sales.by_row(sales.market)[kept],
            sales.times()[kept],
            columns,
            sales.sources[kept] == RECORDED,
            expected[kept],
            {name: values[kept] for name, values in effects.items()},
        )
