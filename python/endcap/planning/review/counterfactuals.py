"""The causes of past sales in any model, found by predicting the history without each of them."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.attribution import Attribution, Errors, Grid, Rows, by_event, ratio
from endcap.core.forecaster import Forecaster
from endcap.core.inputs import SUPPORT
from endcap.data.prepare.lasting_price import reach_of, step_levels
from endcap.data.prepare.regular_price import DEFAULT_SMOOTHING
from endcap.errors import SpecificationError

# Promotions this many periods apart are taken out in one prediction, as if they did not meet.
_APART = 13
_ABSURD = 5  # times the sales
_MOST_DRAWS, _ROUNDING = 100, 1e-9


class _Losses(NamedTuple):
    """The share that each promotion took from each sale; both are cells of the flattened grid."""

    source: Integers
    loser: Integers
    share: Floats


def attribution_of(fit: Forecaster) -> Attribution:
    """Return a model's own account of its history, or else work one out from its predictions."""
    return fit.attribution() or Counterfactuals(fit)


class Counterfactuals(Attribution):
    """An account that needs only `Forecaster.expected`. It suits a few products in a category."""

    def __init__(self, fit: Forecaster) -> None:
        self._fit, self.notes, calendar = fit, [], fit.behaviour.calendar
        sales = fit.sales.sort_values(["product", "market", "period"], ignore_index=True)
        self._plan, self._units = sales.drop(columns="units"), sales["units"].to_numpy(float)
        self._product = sales.groupby("product").ngroup().to_numpy(np.int64)
        self._series = np.asarray(sales.groupby(["product", "market"]).ngroup(), np.int64)
        self._market, markets = pd.factorize(sales["market"], sort=True)
        times = calendar.index(sales["period"])
        self._time = times - times.min()
        labels = sales.reindex(columns=["product", "brand", "category"]).groupby("product").first()
        products, length = labels.reset_index().assign(unit=0.0), int(self._time.max()) + 1
        self.grid = Grid(products, list(markets), calendar, int(times.min()), length)
        self._cell = self._product * length + self._time

        price = sales["price"].to_numpy(float)
        if "regular_price" in sales:
            regular = sales["regular_price"].to_numpy(float)
        else:
            regular = step_levels(
                price, self._series, reach_of(DEFAULT_SMOOTHING, calendar.per_year)
            )
            self.notes.append(
                "The model has no regular price, so it was estimated as the steps that are left "
                "without the dips."
            )
        self._regular = np.fmax(regular, price)
        # What each driver would be without promotions. Support that never changed is not one.
        self._plain = {"price": self._regular}
        for name in SUPPORT:
            if name in fit.behaviour.drivers:
                shares = sales[name].groupby(self._series)
                constant = shares.transform("min") == shares.transform("max")
                self._plain[name] = np.where(constant, sales[name], 0.0)
            elif name in sales and sales[name].nunique() > 1:
                self.notes.append(f"The model has no effect for the {name}, so it is left out.")
        if "price" not in fit.behaviour.drivers:
            raise self._refusal("has no estimate of what a discount does")

    def causes(self) -> Iterator[Rows]:
        """Take each product's causes out in turn, and then all products' together."""
        steps = {name: {name: self._plain[name]} for name in SUPPORT if name in self._plain}
        steps["discounts"] = {"price": self._regular}
        usual = self._usual(self._regular)
        steps["regular_price"] = {"price": usual}
        if "regular_price" in self._plan:
            steps["regular_price"]["regular_price"] = self._usual(self._plan["regular_price"])
        others = set(self._fit.behaviour.drivers) - {"price", "regular_price", *SUPPORT}
        shared = {
            cause: {name: self._usual(self._plan[name]) for name in names if name in self._plan}
            for cause, names in (
                ("distribution", others & {"distribution"}),
                ("covariates", others - {"distribution", "available"}),
            )
        }

        effects = {cause: np.zeros(len(self._units)) for cause in steps}
        for product, shelf in self._products():
            own, before = self._product[shelf] == product, self._expected[shelf]
            changes: dict[str, Floats] = {}
            for cause, step in steps.items():
                changes |= step
                after = self._predict(shelf, own, changes)[0]
                effects[cause][shelf[own]], before = _log_ratio(before, after)[own], after

        every, changes = np.arange(len(self._units)), dict(self._plain)
        plain = self._predict(every, True, changes)[0]
        own_promotions = sum(effects[cause] for cause in steps if cause != "regular_price")
        effects["rival_promotions"] = _log_ratio(self._expected, plain) - own_promotions
        for cause, step in {"rival_prices": steps["regular_price"], **shared}.items():
            changes |= step
            after = self._predict(every, True, changes)[0]
            effects[cause], plain = _log_ratio(plain, after), after
        effects["rival_prices"] -= effects["regular_price"]
        effects["calendar"] = _log_ratio(plain, np.ones(1))
        yield self._rows(effects)

    def promotions(self) -> Iterator[Rows]:
        """Yield all the rows at once."""
        yield self._rows({"own": self._traced[0]})

    def dips(self) -> Iterator[Floats]:
        """Yield what each promotion took from its product's later periods."""
        source, loser, share = self._traced[1]
        for lag in range(1, self._fit.behaviour.carryover + 1):
            yield self._table(loser, share * (loser - source == lag))

    def lost_to_rivals(self) -> Floats:
        """Sum the losses by who bore them."""
        return self._table(self._traced[2].loser, self._traced[2].share)

    def taken(self, baseline: Floats) -> Floats:
        """Sum the losses by who caused them."""
        source, loser, share = self._traced[2]
        return self._table(source, share * baseline.ravel()[loser])

    @property
    def unestimated(self) -> tuple[str, ...]:
        """Name the losses that no promotion ever caused."""
        losses = zip(("later", "cannibalised"), self._traced[1:], strict=True)
        return tuple(name for name, found in losses if not len(found.share))

    def errors(self, events: Integers, baseline: Floats, draws: int) -> Errors:
        """Take out all of a product's events, and charge each period's error to the latest."""
        count, found = int(events.max()) + 1, None
        for product, shelf in self._products():
            during = events[product] >= 0
            if not during.any():
                continue
            own = self._product[shelf] == product
            cells, rows = np.unique(self._cell[shelf], return_inverse=True)
            actual, plain = (
                np.array([np.bincount(rows, values) for values in units], float)
                for units in (
                    self._predict(shelf, False, {}, draws),
                    self._predict(shelf, own & during[self._time[shelf]], self._plain, draws),
                )
            )
            loser, time = np.divmod(cells, self.grid.length)
            kind = np.where(loser == product, np.where(during[time], 0, 1), 2)
            shares = np.where(kind == 0, _log_ratio(actual, plain), ratio(plain, actual))
            errors = (shares[1:] - shares[0]) * baseline.ravel()[cells]
            if found is None:
                found = np.zeros((len(Errors._fields), count, len(errors)))
            latest = np.maximum.accumulate(events[product])[time]
            places = np.where(latest < 0, -1, kind * count + latest)
            for draw, values in enumerate(errors):
                found[..., draw] += by_event(places, values, len(found) * count).reshape(-1, count)
        assert found is not None
        return Errors(*found)

    @cached_property
    def _expected(self) -> Floats:
        return np.asarray(self._predict(np.arange(len(self._units)), False, {})[0])

    @cached_property
    def _promoted(self) -> Flags:
        changed = [self._plan[name].to_numpy() != plain for name, plain in self._plain.items()]
        return np.asarray(np.any(changed, axis=0))

    @cached_property
    def _traced(self) -> tuple[Floats, _Losses, _Losses]:
        """The rows' own lifts, the losses of later periods, and those of other products."""
        length, carryover = self.grid.length, self._fit.behaviour.carryover
        lifts, apart = np.zeros(len(self._units)), min(carryover + 1, _APART)
        found = [_Losses(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        for product, shelf in self._products():
            time, actual = self._time[shelf], self._expected[shelf]
            own = self._product[shelf] == product
            cells, rows = np.unique(self._cell[shelf], return_inverse=True)
            for phase in range(apart):
                removed = own & self._promoted[shelf] & (time % apart == phase)
                if not removed.any():
                    continue
                plain = self._predict(shelf, removed, self._plain)[0]
                during = np.isin(np.arange(length), time[removed])
                lifted = own & during[time]
                lifts[shelf[lifted]] = _log_ratio(actual, plain)[lifted]
                shares = ratio(
                    np.bincount(rows, (plain - actual) * ~lifted), np.bincount(rows, actual)
                )
                latest = np.maximum.accumulate(np.where(during, np.arange(length), -1))
                source = latest[cells % length]
                felt = (source >= 0) & (cells % length - source <= carryover)
                felt &= np.abs(shares) > _ROUNDING
                found.append(_Losses(product * length + source[felt], cells[felt], shares[felt]))
        losses = _Losses(*map(np.concatenate, zip(*found, strict=True)))
        same = losses.source // length == losses.loser // length
        later, rivals = (_Losses(*(part[kept] for part in losses)) for kept in (same, ~same))
        return lifts, later, rivals

    def _products(self) -> Iterator[tuple[int, Integers]]:
        """Yield each product, with the rows of all that it may compete with."""
        for shelf in self._shelves:
            for product in np.unique(self._product[shelf]).tolist():
                yield product, shelf

    @cached_property
    def _shelves(self) -> list[Integers]:
        """The rows of each category, unless the model lets one category's prices move another."""
        every = np.arange(len(self._units))
        codes = pd.factorize(self.grid.products["category"], use_na_sentinel=False)[0][
            self._product
        ]
        if codes.any():
            first = codes == codes[self._promoted.argmax()]
            if np.allclose(
                self._predict(every, first, self._plain)[0, ~first], self._expected[~first]
            ):
                return [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
        return [every]

    def _predict(
        self, rows: Integers, changed: Flags | bool, values: dict[str, Floats], draws: int = 0
    ) -> Floats:
        plan = self._plan.take(rows).reset_index(drop=True)
        columns = {n: np.where(changed, new[rows], plan[n]) for n, new in values.items()}
        try:
            with np.errstate(over="ignore"):
                units = self._fit.expected(plan.assign(**columns), min(draws, _MOST_DRAWS))
        except SpecificationError as error:
            reason = str(error).partition(". ")[0].rstrip(".")
            raise self._refusal(
                f"cannot predict its history without promotions. {reason}"
            ) from None
        if not units[0].sum() < _ABSURD * np.nansum(self._units[rows]):
            raise self._refusal("explodes when it predicts its own history")
        return np.where(np.isinf(units), np.nan, units)

    def _refusal(self, reason: str) -> SpecificationError:
        return SpecificationError(
            f"This {self._fit.model} {reason}. Fit an AssortmentModel to these sales instead."
        )

    def _usual(self, values: Floats | pd.Series) -> Floats:
        """Return each series' median, which leaves a driver that never moved exactly as it was."""
        return (
            pd.Series(np.asarray(values)).groupby(self._series).transform("median").to_numpy(float)
        )

    def _table(self, cells: Integers, values: Floats) -> Floats:
        size = len(self.grid.products) * self.grid.length
        return np.bincount(cells, values, size).astype(float).reshape(self.grid.shape)

    def _rows(self, effects: dict[str, Floats]) -> Rows:
        plan, kept = self._plan, np.isfinite(self._units)
        columns = {"units": self._units, "regular_price": self._regular}
        columns |= {name: plan[name].to_numpy(float) for name in ("price", "cost") if name in plan}
        columns |= {
            n: plan[n].to_numpy(float) - self._plain[n] for n in SUPPORT if n in self._plain
        }
        return Rows(
            self.grid,
            self._product[kept],
            self._market[kept],
            self._time[kept],
            {name: values[kept] for name, values in columns.items()},
            kept[kept],
            self._expected[kept],
            {name: values[kept] for name, values in effects.items()},
        )


def _log_ratio(above: Floats, below: Floats) -> Floats:
    """Return zero where either is, as on a day when the shops were closed."""
    found = ratio(above, below, 1)
    return np.log(np.where(found > 0, found, 1))
