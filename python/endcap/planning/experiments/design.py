"""Chooses the markets of a price test, and says what it could find."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from endcap.core.forecaster import Plannable, forecaster_of
from endcap.core.today import Labels
from endcap.data import SalesPanel
from endcap.data.calendar import WEEKS_PER_YEAR
from endcap.errors import DataError, SpecificationError, check_count, counted, listing
from endcap.inference.intervals import check_level
from endcap.planning.experiments.power import Rehearsal, past_dates
from endcap.planning.experiments.prediction import predict
from endcap.planning.experiments.randomisation import can_reject
from endcap.planning.experiments.strata import Strata, stratum_labels
from endcap.planning.experiments.totals import Growth, Totals, periods_before
from endcap.summary import Summarised, Summary

_ASSUMED_ELASTICITY = -1.0
_LENGTHS = np.array([1, 2, 3, 4, 6, 8, 10, 13, 17, 26])  # in weeks
_FEW_SPANS = 3
_EFFECTS = np.geomspace(0.002, 2, 255)  # on log units, among which the smallest found is sought


@dataclass(frozen=True, eq=False, repr=False)
class PriceTestDesign(Summarised):
    """The markets of a price test, and its chance of finding the effect.

    Attributes
    ----------
    markets : DataFrame
        A row for each ``market``: its ``group`` (test or control), the ``stratum`` of markets it
        was matched with, and its mean ``units`` a period. `measure_test` takes this table.
    lengths : DataFrame
        For tests of several ``periods``: the ``power``, and the ``detectable_effect`` on units and
        ``detectable_elasticity``, which are the smallest that are found with the power wanted.
    products : list of str
    change, elasticity : float
        The change of price, and the elasticity that the power is for.
    periods, before : int
        The length of the test, and of the span that it is to be compared with.
    target, level : float
        The power wanted, and the coverage of the test's interval.
    notes : list of str
        What was assumed or left out.
    """

    markets: pd.DataFrame
    lengths: pd.DataFrame
    products: list[str]
    change: float
    elasticity: float
    periods: int
    before: int
    target: float
    level: float
    notes: list[str]

    @property
    def test_markets(self) -> list[str]:
        """The markets in which to change the prices."""
        return list(self.markets["market"][self.markets["group"] == "test"])

    @property
    def control_markets(self) -> list[str]:
        """The markets to leave as they are."""
        return list(self.markets["market"][self.markets["group"] == "control"])

    @property
    def power(self) -> float:
        """The chance that a test of the planned length finds the effect."""
        return float(self.lengths["power"][self.lengths["periods"] == self.periods].item())

    @property
    def periods_needed(self) -> int | None:
        """The shortest of the `lengths` that has the power wanted; None if none has."""
        enough = self.lengths["periods"][self.lengths["power"] >= self.target]
        return int(enough.min()) if len(enough) else None

    def summary(self) -> Summary:
        """Show the markets and the power, as text or in a notebook."""
        effect, needed = (1 + self.change) ** self.elasticity - 1, self.periods_needed
        longest = f"more than {self.lengths['periods'].max()} periods, if any length is enough"
        facts = {
            "Products": listing(self.products),
            "Price change": f"{self.change:+.1%} for {counted(self.periods, 'period')}",
            "Test markets": f"{len(self.test_markets)}: {listing(self.test_markets, 8)}",
            "Controls": f"{len(self.control_markets)}: {listing(self.control_markets, 8)}",
            "Effect sought": f"{effect:+.1%} in units, an elasticity of {self.elasticity:.2f}",
            "Power": f"{self.power:.0%}, with a {self.level:.0%} interval",
            f"For {self.target:.0%} power": counted(needed, "period") if needed else longest,
        }
        tables = {"By length of test": self.lengths.set_index("periods")}
        return Summary("Price test design", facts, tables, self.notes)


def design_test(
    sales: SalesPanel,
    *,
    products: Labels | None,
    change: float,
    periods: int,
    elasticity: float | None = None,
    fit: Plannable | None = None,
    temporary: bool = False,
    share: float = 0.5,
    strata: Strata = None,
    before: int | None = None,
    power: float = 0.8,
    level: float = 0.95,
    seed: int | None = 0,
) -> PriceTestDesign:
    """Pick matched test and control markets, and find the test's power and the periods it needs.

    Markets whose sales moved alike in the last year are put together, and chance decides which
    of them is tested. The power is the share of rehearsals on past sales, with the effect added,
    in which `measure_test` finds it.

    Parameters
    ----------
    sales : SalesPanel
        The history of all the markets that could take part.
    products : str, int, several of them, or None for all
        The products whose prices will change together.
    change : float
        The change of price as a share: -0.1 is a tenth off.
    periods : int
        The planned length of the test.
    elasticity : float, optional
        The elasticity of the products' total units that the test should be able to find. By
        default it is the `fit`'s, or else -1.
    fit : a fitted model, optional
        Supplies the elasticity.
    temporary : bool
        Whether the `fit` is to take the change as a discount, rather than a new regular price.
    share : float
        The share of the markets to test, at most a half.
    strata : str or mapping, optional
        Match markets only within these groups: a column such as ``"zone"``, a mapping from market
        to group, or ``"prices"`` for the markets that charge the same prices.
    before : int, optional
        The number of earlier periods that the test will be compared with; a quarter by default.
    power : float
        The power wanted.
    level : float
        The coverage of the test's interval.
    seed : int or None
        For the assignment and the rehearsals.

    Returns
    -------
    PriceTestDesign

    Raises
    ------
    DataError
        If there are too few markets for any result to be significant, or too short a history.

    Examples
    --------
    >>> sales = ec.datasets.simulate_stores().sales
    >>> design = ec.design_test(sales, products="A", change=0.1, periods=8)
    >>> len(design.test_markets), len(design.control_markets)
    (13, 13)
    """
    periods, level = check_count("periods", periods, 1), check_level(level)
    _check(change, elasticity, fit, share, power)
    totals = Totals.of(sales, products)
    count = periods_before(before, totals.calendar, totals.end - totals.first - periods)
    if count > totals.end - totals.first - periods:
        raise DataError(
            f"Rehearsing the test takes {count + periods} periods of history, and the sales have "
            f"{totals.end - totals.first}. Use a longer history, or lower periods= or before=."
        )
    recent = range(totals.end - count, totals.end)
    zones = pd.factorize(stratum_labels(totals, strata, recent))[0].astype(np.int64)
    random = np.random.default_rng(seed)
    final = Rehearsal.at(totals, recent, zones, share, level, random)
    if final is None or not can_reject(final.assignments[0].astype(float), final.blocks, level):
        usable = 0 if final is None else len(final.blocks)
        raise DataError(
            f"There are too few markets for a test: {usable} of {len(zones)} can be compared, "
            f"and no result in them could be significant at the {level:.0%} level. That takes "
            "at least 8 markets at 95%, half of them tested. Use sales by store"
            f"{', raise share=' * (share < 0.5)}{', leave out strata=' * (strata is not None)}, "
            "or lower level=."
        )
    notes = []
    if len(absent := totals.markets[~final.taking_part]):
        notes.append(
            f"Left out {counted(len(absent), 'market')} ({listing(absent)}) with no recent sales "
            "of these products, or with no other market in their stratum."
        )
    markets = _markets(totals, final)
    if fit is not None:
        sold = totals.within(recent).groupby("product")["units"].sum()
        moves = pd.DataFrame({"change": math.log1p(change), "share": sold / sold.sum()})
        elasticity, _, _, said = predict(
            forecaster_of(fit),
            totals.calendar,
            moves,
            markets=pd.Index(markets["market"]),
            periods=periods,
            temporary=temporary,
            level=level,
        )
        if math.isnan(elasticity):
            raise DataError(f"{said[-1]} Give elasticity= in the place of fit=.")
        notes += [*said, "The elasticity is the model's. Real tests often find a smaller one."]
    elif elasticity is None:
        elasticity = _ASSUMED_ELASTICITY
        notes.append("The elasticity of -1 is an assumption. Give your own, or a fitted model.")

    zones = np.where(final.taking_part, zones, -1)
    starts = past_dates(totals, count, periods)
    tried = (Rehearsal.at(totals, range(t - count, t), zones, share, level, random) for t in starts)
    if not (rehearsals := [rehearsal for rehearsal in tried if rehearsal is not None]):
        raise DataError(
            "These products have not sold for long enough to rehearse the test. Lower periods=."
        )
    if totals.end - rehearsals[0].before.stop < _FEW_SPANS * periods:
        notes.append("The history holds few spans of this length, so the power is a rough figure.")
    lengths = _lengths(totals, rehearsals, periods, math.log1p(change), elasticity, power)
    return PriceTestDesign(
        markets, lengths, totals.products, change, elasticity, periods, count, power, level, notes
    )


def _check(change: float, elasticity: object, fit: object, share: float, power: float) -> None:
    def within(value: object, low: float, high: float) -> bool:
        return isinstance(value, Real) and low < float(value) < high

    if not within(change, -1, 1) or not change:
        raise SpecificationError(
            f"change= is a share of the price, such as -0.1 for a tenth off, not {change!r}."
        )
    if elasticity is not None and fit is not None:
        raise SpecificationError("Give elasticity= or fit=, not both.")
    if elasticity is not None and not within(elasticity, -50, 50):
        raise SpecificationError(f"elasticity= is a number such as -1.5, not {elasticity!r}.")
    if not within(share, 0, 0.5 + 1e-9):
        raise SpecificationError(f"share= must be above 0 and at most 0.5, not {share!r}.")
    if not within(power, 0, 1):
        raise SpecificationError(f"power= must lie between 0 and 1, such as 0.8, not {power!r}.")


def _markets(totals: Totals, final: Rehearsal) -> pd.DataFrame:
    units, known = (
        cells[final.taking_part][:, final.before] for cells in (totals.units, totals.known)
    )
    columns = {
        "market": totals.markets[final.taking_part],
        "group": np.where(final.assignments[0], "test", "control"),
        "stratum": final.blocks + 1,
        "units": units.sum(axis=1) / known.sum(axis=1),
    }
    return pd.DataFrame(columns).sort_values(["stratum", "market"], ignore_index=True)


def _lengths(
    totals: Totals,
    rehearsals: list[Rehearsal],
    planned: int,
    change: float,
    elasticity: float,
    target: float,
) -> pd.DataFrame:
    """Find the power of tests of several lengths; `change` is that of the log price."""
    usual = np.ceil(_LENGTHS * totals.calendar.per_year / WEEKS_PER_YEAR - 1e-9).astype(int)
    sign, rows = math.copysign(1, change * (elasticity or -1)), []
    for periods in sorted({planned, *usual.tolist()}):
        fitting = [each for each in rehearsals if each.before.stop + periods <= totals.end]
        if 2 * len(fitting) < len(rehearsals):
            break
        runs = [(each, each.growth(totals, periods)) for each in fitting]

        def power(effect: float, runs: list[tuple[Rehearsal, Growth]] = runs) -> float:
            return float(np.mean([each.power(growth, effect) for each, growth in runs]))

        place = bisect_left(_EFFECTS, target, key=lambda size: power(sign * size))
        least = sign * _EFFECTS[place] if place < len(_EFFECTS) else math.nan
        rows.append((periods, power(elasticity * change), math.expm1(least), least / change))
    columns = ["periods", "power", "detectable_effect", "detectable_elasticity"]
    return pd.DataFrame(rows, columns=columns)
