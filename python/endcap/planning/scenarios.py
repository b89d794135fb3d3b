"""Runs a baseline and a changed plan through a model's own predictions."""

import warnings
from collections.abc import Callable, Sequence
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.forecaster import Forecaster
from endcap.core.inputs import SERIES, SUPPORT, locate
from endcap.core.today import Today, costs_of
from endcap.data import SalesPanel
from endcap.data.sources import Source
from endcap.errors import DataError, check_count, listing, users_level
from endcap.inference.intervals import check_level
from endcap.planning.caution import suspect_notes, unestimated
from endcap.planning.change_tables import as_records
from endcap.planning.changes import Change, Changes, apply, read_changes
from endcap.planning.outcome import Measures, Outcome

DRAWS = 200

_LONGEST_WINDOW = 2_000
_MOST_SHAPLEY_DRIVERS = 6


def simulate(
    fit: Forecaster,
    changes: Changes,
    baseline: Source | SalesPanel | None,
    periods: int,
    level: float | None,
) -> Outcome:
    """Do the work of `Results.simulate`."""
    today = fit.today
    wanted = read_changes(as_records(changes, fit.reader), today.behaviour)
    if baseline is None:
        window = _default_window(today, wanted, check_count("periods", periods, 1))
    else:
        window = _given_window(today, fit.reader.plan(baseline))
    plan = with_later_periods(today, window)
    padding = np.zeros(len(plan) - len(window), bool)
    placed = [(c, np.append(c.rows(window, today.behaviour.calendar), padding)) for c in wanted]
    drivers = list(dict.fromkeys(name for change in wanted for name in change.drivers))
    if "cost" in drivers:  # A cost that only the changes give is the baseline's too.
        given = apply(plan, placed, ["cost"]).groupby(SERIES)["cost"].transform("first")
        plan["cost"] = np.where(np.isnan(costs_of(plan)), given, costs_of(plan))

    def by_driver() -> dict[str, Measures]:
        return _contributions(drivers, lambda some: measures(fit, apply(plan, placed, some), 0))

    scenario = apply(plan, placed, drivers)
    outcome = compare(fit, plan, scenario, level, by_driver)
    for caution in fit.cautions(for_model(scenario)):
        warnings.warn(caution, stacklevel=users_level())
        outcome.notes.append(caution)
    return outcome


def with_later_periods(today: Today, window: pd.DataFrame) -> pd.DataFrame:
    """Add the periods in which a plan is still felt, and mark them as ``later``."""
    if not today.behaviour.carryover:
        return window.assign(later=False)
    times = window["time"].max() + 1 + np.arange(today.behaviour.carryover)
    after = today.plan(times, window["market"].unique())
    if "cost" in window:
        costs = after[SERIES].join(window.groupby(SERIES)["cost"].last(), on=SERIES)["cost"]
        after["cost"] = costs.fillna(pd.Series(costs_of(after)))
    return pd.concat([window.assign(later=False), after.assign(later=True)], ignore_index=True)


def measures(fit: Forecaster, plan: pd.DataFrame, draws: int) -> Measures:
    """Return a plan's units, revenue and margin, each (1 + draws, rows)."""
    return measured(plan, fit.expected(for_model(plan), draws))


def measured(plan: pd.DataFrame, units: Floats) -> Measures:
    """Add the revenue and the margin to a plan's units."""
    price = plan["price"].to_numpy()
    return {"units": units, "revenue": units * price, "margin": units * (price - costs_of(plan))}


def for_model(plan: pd.DataFrame) -> pd.DataFrame:
    """Take planning's own columns off a plan."""
    return plan.drop(columns=["time", "later"], errors="ignore")


def compare(
    fit: Forecaster,
    baseline: pd.DataFrame,
    scenario: pd.DataFrame,
    level: float | None,
    by_driver: Callable[[], dict[str, Measures]] = dict,
) -> Outcome:
    """Predict two plans with the same rows, under the same draws of the parameters."""
    level = None if level is None else check_level(level)
    before, after = (measures(fit, plan, DRAWS if level else 0) for plan in (baseline, scenario))
    return outcome_of(fit, baseline, scenario, before, after, level, by_driver)


def outcome_of(
    fit: Forecaster,
    baseline: pd.DataFrame,
    scenario: pd.DataFrame,
    before: Measures,
    after: Measures,
    level: float | None,
    by_driver: Callable[[], dict[str, Measures]] = dict,
) -> Outcome:
    """Set two plans' predictions side by side, with notes on what to bear in mind."""
    notes = _range_notes(fit.today, baseline, scenario)
    if (unknown := np.isnan(after["margin"][0])).all():
        del before["margin"], after["margin"]
        notes.append("There is no margin, because the costs are unknown. Add cost to the changes.")
    elif unknown.any():
        products = listing(baseline["product"][unknown].unique())
        notes.append(f"The costs of {products} are unknown, and so are margins that include them.")
    drivers = list(fit.today.behaviour.drivers)
    moved = baseline[drivers] != scenario[drivers]
    changed = moved.any(axis=1).groupby([baseline[key] for key in SERIES]).transform("any")
    notes += suspect_notes(fit, moved, scenario["product"])
    lacking = unestimated(scenario, changed.to_numpy(), before["units"], after["units"])
    if lacking.any():
        notes.append(
            f"The model has no estimate of what this does to the sales of "
            f"{listing(scenario['product'][lacking].unique())}. Sums count it as nothing."
        )
    rows = scenario.assign(changed=changed, unestimated=lacking)
    return Outcome(rows, before, after, level, by_driver, notes, fit.warning, fit.names)


def _default_window(today: Today, changes: list[Change], periods: int) -> pd.DataFrame:
    named = [time for change in changes for time in change.times(today.behaviour.calendar)]
    first = min(named, default=today.end)
    last = max([*named, first + periods - 1])
    if first < today.sales["time"].min() or last - min(first, today.end) > _LONGEST_WINDOW:
        raise DataError(
            f"The changes reach before the data, or over {_LONGEST_WINDOW:,} periods past them. "
            "Check their periods."
        )
    return today.plan(np.arange(first, last + 1))


def _given_window(today: Today, given: pd.DataFrame) -> pd.DataFrame:
    """Lay a user's plan over the default one, which supplies what it leaves out."""
    if "acv" in given and "promotion" in given:
        raise DataError("A baseline has one row a product, with feature and display as shares.")
    if (
        "available" not in today.behaviour.drivers
        and (given.get("available", pd.Series()) == 0).any()
    ):
        warnings.warn(
            "The baseline's column available is ignored, because this model has no estimate of "
            "what follows when a product leaves the shelf.",
            stacklevel=users_level(),
        )
    given = given[~today.behaviour.calendar.is_closed(given["period"])]
    for key in SERIES:
        known = np.unique(today.shelves[key])
        given = given.assign(**{key: known[locate(given, key, list(known))]})
    keys = [*SERIES, "time"]
    given = given.assign(time=today.behaviour.calendar.index(given["period"])).set_index(keys)
    default = today.plan(np.unique(given.index.get_level_values("time")))
    default = default.merge(given.reset_index()[["market", "time"]].drop_duplicates()).set_index(
        keys
    )

    shelves = given[[]].join(today.shelves.set_index(SERIES), on=SERIES).drop(columns="listed")
    unsupported = dict.fromkeys((name for name in SUPPORT if name in default), 0.0)
    stated = given[given.columns.intersection([*default.columns, "cost"])]
    rows = stated.combine_first(default.reindex(given.index).assign(**unsupported))
    window = pd.concat([rows.combine_first(shelves), default.drop(given.index, errors="ignore")])
    return window.reset_index().sort_values(["time", *SERIES], ignore_index=True)


def _contributions(
    drivers: list[str], run: Callable[[Sequence[str]], Measures]
) -> dict[str, Measures]:
    """Split a change among its drivers by Shapley's rule, so that the parts add up to it.

    Beyond a few drivers there are too many orders to average, and the user's own is taken.
    """
    count = len(drivers)
    if count > _MOST_SHAPLEY_DRIVERS:
        steps = [run(drivers[:n]) for n in range(count + 1)]
        pairs = zip(drivers, steps, steps[1:], strict=False)
        return {name: {m: after[m] - before[m] for m in after} for name, before, after in pairs}
    found = {
        frozenset(some): run(some) for n in range(count + 1) for some in combinations(drivers, n)
    }

    def part(name: str, measure: str) -> Floats:
        others = [some for some in found if name not in some]
        gains = [found[some | {name}][measure] - found[some][measure] for some in others]
        weights = [1 / comb(count - 1, len(some)) for some in others]
        return np.asarray(np.average(gains, axis=0, weights=weights))

    return {name: {m: part(name, m) for m in found[frozenset()]} for name in drivers}


def _range_notes(today: Today, baseline: pd.DataFrame, scenario: pd.DataFrame) -> list[str]:
    notes = []
    for name in (
        "price",
        "regular_price",
        "distribution",
        *SUPPORT * (not today.behaviour.by_store),
    ):
        if name in today.behaviour.drivers and (moved := scenario[name] != baseline[name]).any():
            seen = today.observed_range(name).reindex(scenario["product"]).to_numpy()
            outside = moved & ~scenario[name].between(seen[:, 0] - 1e-9, seen[:, 1] + 1e-9)
            # A lasting change is told once, under the regular price.
            if name == "price" and "regular_price" in today.behaviour.drivers:
                lasting = scenario["regular_price"] != baseline["regular_price"]
                outside &= ~lasting | ~np.isclose(scenario[name], scenario["regular_price"])
            if outside.any():
                products = listing(scenario["product"][outside].unique())
                notes.append(f"The {name} of {products} leaves its observed range: take care.")
    return notes
