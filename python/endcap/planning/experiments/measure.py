"""Measures what a price test did."""

import math
from datetime import date

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.forecaster import Forecaster, Plannable, forecaster_of
from endcap.core.inputs import SUPPORT
from endcap.core.today import Labels
from endcap.data import SalesPanel
from endcap.errors import check_count, counted, listing
from endcap.inference.intervals import check_level
from endcap.planning.experiments.comparison import (
    LEAST_PRICE_GAP,
    Comparison,
    Groups,
    Period,
    spans,
)
from endcap.planning.experiments.design import PriceTestDesign
from endcap.planning.experiments.prediction import Prediction, predict
from endcap.planning.experiments.randomisation import Estimate, rejects
from endcap.planning.experiments.result import PriceTestResult
from endcap.planning.experiments.shifts import shifts
from endcap.planning.experiments.strata import Strata
from endcap.planning.experiments.totals import Totals

_TREND = "trend in units before the test"
_LEAST_SUPPORT_GAP = 0.02  # of the product-periods; less cannot move sales by much
_CLEAR = 0.01  # a p-value, low enough that several checks together seldom raise a false alarm
_UNNAMED = (
    "No test markets were named, so each market's own change of price is taken as if it were "
    "random. If prices were set for whole zones, or followed local demand, the interval is too "
    "narrow and the estimate may be biased."
)


def measure_test(
    sales: SalesPanel,
    *,
    products: Labels | None,
    start: Period,
    end: Period | None = None,
    markets: Groups | PriceTestDesign = None,
    strata: Strata = None,
    before: int | None = None,
    gap: int = 0,
    fit: Plannable | None = None,
    temporary: bool | None = None,
    level: float = 0.95,
    draws: int = 1999,
    seed: int | None = 0,
) -> PriceTestResult:
    """Measure a price test's effect and elasticity, with randomisation intervals.

    Each market's sales in the test are divided by its own before the test, and the test markets'
    ratios are compared with the controls'. An interval holds every effect that shuffling the
    markets does not reject, so it needs no model of demand or of its noise.

    Parameters
    ----------
    sales : SalesPanel
        The test and control markets, before and during the test.
    products : str, int, several of them, or None for all
        The products whose prices changed. Their units are summed.
    start, end : period
        The first and last periods of the test. By default it runs to the end of the sales.
    markets : labels, PriceTestDesign or DataFrame, optional
        The test markets, with all others as controls; or a design, or its ``markets`` table. By
        default each market's actual change of price is used.
    strata : str or mapping, optional
        Compare markets only within these groups: a column such as ``"zone"``, a mapping from
        market to group, or ``"prices"`` for those that charged the same prices before the test.
    before : int, optional
        The number of earlier periods to compare with; by default the design's, or a quarter.
    gap : int
        The number of periods to skip just before `start`, while prices were being changed.
    fit : a fitted model, optional
        Its elasticity for the same changes of price is set beside the test's.
    temporary : bool, optional
        Whether the `fit` is to take the change as a discount. By default it does if the sales
        have a regular price which moved less than half as far as the price.
    level : float
        The intervals' coverage.
    draws : int
        The number of shuffles. It is raised if it is too few for the `level`.
    seed : int or None
        For the shuffles.

    Returns
    -------
    PriceTestResult

    Raises
    ------
    DataError
        If there are too few markets for any result to be significant, no periods before the
        test, or neither named markets nor a difference in prices.

    Examples
    --------
    >>> rows = ec.datasets.simulate_stores(products=1).sales.frame.drop(columns="revenue")
    >>> tested = ["001", "004", "007", "010", "013", "016", "019", "022", "025"]
    >>> rows.loc[rows["market"].isin(tested) & (rows["period"] >= "2024-10-05"), "units"] *= 2
    >>> sales = ec.read_sales(rows)
    >>> ec.measure_test(sales, products="A", start="2024-10-05", markets=tested).p_value < 0.01
    True
    """
    level = check_level(level)
    draws = check_count("draws", draws, 1)
    model = None if fit is None else forecaster_of(fit)
    if isinstance(markets, PriceTestDesign):
        design: PriceTestDesign = markets
        markets, before = design.markets, design.before if before is None else before
    totals = Totals.of(sales, products)
    earlier, during = spans(totals, start, end, before, gap)
    test = Comparison.of(
        totals, earlier, during, markets, strata, level=level, draws=draws, seed=seed
    )
    notes = [*test.notes, *[_UNNAMED] * (not test.named)]

    effects = _effects(test, totals, "tested products", notes)
    if "category" in totals.rows:
        shelf = sales.frame["product"][
            sales.frame["category"].isin(totals.rows["category"].unique())
        ]
        if len(wider := {*shelf.unique(), *totals.products}) > len(totals.products):
            effects += _effects(test, Totals.of(sales, wider), "whole category", notes)

    price_gap = test.gap(test.prices.overall)
    found = _elasticity(test, price_gap, notes)
    elasticities = [("test", *found[:3])]
    if model is not None and not math.isnan(found.value):
        expected = _predicted(model, test, totals, temporary, notes)
        elasticities.append(("model", *expected[:3]))
        notes += _agreement(found, expected)

    checks = _checks(test, totals, notes)
    failed = checks["check"][~checks["passed"]]
    warning = (
        f"The markets also differed in their {' and '.join(failed)}, so the effect may not be "
        "that of the price alone."
    )
    return PriceTestResult(
        pd.DataFrame(effects, columns=["scope", "measure", "effect", "lower", "upper", "p_value"]),
        pd.DataFrame(elasticities, columns=["source", "elasticity", "lower", "upper"]),
        checks,
        _by_market(test),
        _by_period(test, totals),
        math.expm1(price_gap),
        _facts(test, totals),
        notes,
        warning * bool(len(failed)),
    )


def _effects(
    test: Comparison, totals: Totals, scope: str, notes: list[str]
) -> list[tuple[object, ...]]:
    windows = test.before, test.during
    measures, filled = totals.measures(range(test.before.start, test.during.stop))
    if filled:
        notes.append(
            f"In {counted(filled, 'row')} of the {scope}, a missing price or cost was taken to be "
            "the product's mean."
        )
    dose, found = test.chance.assignment, []
    for name, values in measures.items():
        then, now = (values[test.kept][:, span].sum(axis=1) for span in windows)
        if name != "units" and not ((then > 0).all() and (now >= 0).all()):
            notes.append(
                f"The {name} of the {scope} is unknown or negative in some markets, "
                "so its change cannot be given as a share."
            )
            continue
        estimate = test.chance.estimate(test.growth(totals, windows, values), dose)
        shares = np.expm1(test.gap(dose) * np.array(estimate[:3]))
        found.append((scope, name, *shares, estimate.p_value))
    return found


def _elasticity(test: Comparison, price_gap: float, notes: list[str]) -> Estimate:
    """Use the assignment as an instrument for the prices that the markets really charged."""
    chance, dose = test.chance, test.prices.overall
    moved = abs(price_gap) >= LEAST_PRICE_GAP
    if test.named and not (
        moved and rejects(chance.p_value(dose, test.units.weight), chance.level)
    ):
        notes.append(
            "The test markets' prices did not clearly move against the controls', so there is "
            "no elasticity, and nothing to set a model beside."
        )
        return Estimate(*[math.nan] * 4)
    # A market that sold nothing shows no price, and leaving it out would hide its loss.
    by_group = pd.Series(dose).groupby(test.higher).transform("mean").to_numpy()
    return chance.estimate(test.units, np.where(np.isnan(dose), by_group, dose))


def _predicted(
    model: Forecaster, test: Comparison, totals: Totals, temporary: bool | None, notes: list[str]
) -> Prediction:
    if temporary is None and "regular_price" in totals.rows:
        regular = shifts(totals, "regular_price", test.before, test.during).overall[test.kept]
        temporary = test.gap(regular) / test.gap(test.prices.overall) < 0.5
    changes = np.nan_to_num([test.gap(column) for column in test.prices.by_product.T])
    expected = predict(
        model,
        totals.calendar,
        pd.DataFrame({"change": changes, "share": test.prices.shares}, totals.products),
        markets=test.labels.index,
        periods=len(test.during),
        temporary=bool(temporary),
        level=test.chance.level,
    )
    kind = "a discount" if temporary else "a new regular price"
    notes += [f"{model.model} was asked about the same changes, as {kind}.", *expected.notes]
    last, start = model.sales["period"].max(), totals.calendar.periods([test.during.start])[0]
    if isinstance(last, date) == isinstance(start, date) and last >= start:
        notes.append("The model was fitted to the test's periods too, so this is no fair trial.")
    return expected


def _agreement(test: Estimate, model: Prediction) -> list[str]:
    """Compare the two, each with the half of its interval that faces the other."""
    if math.isnan(model.elasticity):
        return []
    above = model.elasticity > test.value
    own = (test.upper if above else test.lower) - test.value
    other = np.nan_to_num((model.lower if above else model.upper) - model.elasticity)
    if abs(model.elasticity - test.value) <= math.hypot(own, other):
        return ["The model and the test agree within their uncertainty."]
    return ["The model and the test differ by more than their uncertainty."]


def _checks(test: Comparison, totals: Totals, notes: list[str]) -> pd.DataFrame:
    chance, half, rows = test.chance, len(test.before) // 2, []
    trend = test.growth(totals, (test.before[:half], test.before[half:]), None) if half else None
    if trend is not None and not math.isnan(chance.slope(trend.ratio, trend.weight)):
        value, _, _, p_value = chance.estimate(trend, chance.assignment)
        difference = math.expm1(value * test.gap(chance.assignment))
        rows.append((_TREND, difference, p_value, not rejects(p_value, chance.level)))
    else:
        notes.append("There are too few periods with sales before the test to check their trend.")
    for name in (name for name in SUPPORT if name in totals.rows):
        moved = shifts(totals, name, test.before, test.during).overall[test.kept]
        if not math.isnan(difference := test.gap(moved)):
            p_value = chance.p_value(moved, test.units.weight)
            differs = abs(difference) >= _LEAST_SUPPORT_GAP and p_value <= _CLEAR
            rows.append((f"change in {name}", difference, p_value, not differs))
    table = pd.DataFrame(rows, columns=["check", "difference", "p_value", "passed"])
    return table.astype({"passed": bool})


def _by_market(test: Comparison) -> pd.DataFrame:
    ratio, weight = test.units
    prices = test.prices.overall
    columns = {
        "market": test.labels.index,
        "group": np.where(test.higher, *(("test", "control") if test.named else ("up", "down"))),
        "stratum": test.labels.to_numpy(),
        "price_change": np.expm1(prices - pd.Series(prices).mean()),
        "units_change": ratio / (np.average(ratio, weights=weight) or np.nan) - 1,
    }
    return pd.DataFrame(columns)


def _by_period(test: Comparison, totals: Totals) -> pd.DataFrame:
    times = range(test.before.start, test.during.stop)
    relative: Floats = totals.against_chain(times, test.before)[test.kept]
    differences = np.array([test.gap(column) for column in relative.T])
    lower = pd.DataFrame(relative[~test.higher]).mean().replace(0, np.nan)
    phases = [
        "before" if t in test.before else "test" if t in test.during else "gap" for t in times
    ]
    columns = {"period": totals.calendar.periods(times), "phase": phases}
    return pd.DataFrame(columns).assign(difference=differences / lower)


def _facts(test: Comparison, totals: Totals) -> dict[str, str]:
    higher, lower = int(test.higher.sum()), int((~test.higher).sum())
    markets = f"{higher} whose prices rose against the other {lower}"
    if test.named:
        markets = f"{higher} tested and {counted(lower, 'control')}"
    strata = test.labels.nunique()
    return {
        "Products": listing(totals.products, 3),
        "Periods": f"{totals.describe(test.during)}, against {totals.describe(test.before)}",
        "Markets": markets + f", within {strata} strata" * (strata > 1),
        "Intervals": f"{test.chance.level:.0%}, from {len(test.chance.others):,} shuffles",
    }
