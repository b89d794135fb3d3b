"""Maximum likelihood, where the errors are in log sales."""

from dataclasses import replace
from itertools import count

import numpy as np

from endcap._arrays import Floats
from endcap.core.diagnostics import Check
from endcap.errors import DataError
from endcap.inference.maximise import Maximum
from endcap.kernels.execution import Execution
from endcap.models.promotion_logit.cells import Cells
from endcap.models.promotion_logit.demand import Demand, angle_of
from endcap.models.promotion_logit.estimate import Estimate, RhoStatus, sandwich
from endcap.models.promotion_logit.identification import within
from endcap.models.promotion_logit.likelihood import Likelihood
from endcap.models.promotion_logit.sample import Sample
from endcap.models.promotion_logit.search import Search
from endcap.models.promotion_logit.settings import Settings

# In standard errors: where a search stops, without and with random tastes, and what must hold.
_PLAIN_TOLERANCE, _RANDOM_TOLERANCE, _CONVERGED = 1e-5, 5e-3, 0.05
_FIRST_SPREAD, _USUAL_EVALUATIONS, _FEWEST_MIXED_CELLS = 0.3, 250, 30


class SalesErrors:
    """Fits the plain logit, then the tastes at ρ = 1, where shares are cheapest, and then ρ."""

    def __init__(
        self, sample: Sample, settings: Settings, normals: Floats, execution: Execution
    ) -> None:
        self._sample, self._settings, self._normals = sample, settings, normals
        self._report, self._evaluations = execution.report, count(1)
        self._execution = replace(execution, report=Execution().report)
        cells = sample.cells
        self._doubtful = cells.mixed_brands >= 2
        self._in_stages = settings.rho == "two_stage" and bool(self._doubtful.any())
        self._first = cells.only(~self._doubtful) if self._in_stages else cells
        partial = self._first["share"][self._first.observed & (self._first["share"] < 1)]
        varies = len(partial) >= _FEWEST_MIXED_CELLS and len(np.unique(partial.round(3))) > 3
        self._variance_terms = 3 if settings.heteroskedastic and varies else 1

    def fit(self, starts: int, seed: int) -> tuple[Estimate, list[Check]]:
        """Return the estimate, and the check that it is a maximum."""
        search = self._search(self._first, self._normals)
        demand, rho = search.likelihood.demand, self._settings.rho
        free = np.arange(search.likelihood.size) != demand.angle
        tolerance = _RANDOM_TOLERANCE if len(self._normals) else _PLAIN_TOLERANCE
        climbs = [search.climb(start, free, tolerance) for start in self._starts(starts, seed)]
        best, profile = max(climbs, key=lambda climb: climb.value), None

        status: RhoStatus = "unused"
        second = (
            self._search(self._sample.cells.only(self._doubtful), self._normals)
            if self._in_stages
            else None
        )
        if not isinstance(rho, str):
            status, best.point[demand.angle] = "fixed", angle_of(rho)
            best = search.climb(best.point, free, tolerance)
        elif second:
            corner = Maximum(best.point, second.objective(best.point)[0], 0, 0)
            found, profile = second.with_rho(corner, np.zeros_like(free), tolerance)
            status, best = "interior", best._replace(point=found.point)
        elif self._doubtful.any():
            status, (best, profile) = "interior", search.with_rho(best, free, tolerance)
        if profile:
            status = "boundary"
        free[demand.angle] = status == "interior"

        bread, scores = self._equations(search, second, best.point)
        bread *= np.outer(free, free)
        meat = self._sample.cells.newey_west(scores, self._settings.newey_west_lags)
        whole = self._search(self._sample.cells, self._normals).likelihood
        residuals, prior = whole.residuals(best.point), np.diag(search.prior)
        covariance = sandwich(bread + prior, meat + prior, len(residuals))
        rmse = float(np.sqrt(np.mean(residuals**2)))
        estimate = Estimate(
            best.point, covariance, status, profile, whole(best.point)[0], len(residuals), rmse
        )
        return estimate, [
            Check.required(
                "largest_slope",
                best.steepness,
                best.steepness <= _CONVERGED,
                f"The search ended {best.steepness:.1e} standard errors from a maximum.",
                "Use fewer random tastes, correlated=False or a smaller spread_prior.",
            )
        ]

    def _search(self, cells: Cells, normals: Floats) -> Search:
        def tick() -> None:
            done = next(self._evaluations)
            self._report(done / (done + _USUAL_EVALUATIONS))

        settings = self._settings
        demand = Demand(self._sample.utility, cells, normals, settings.is_mixture, self._execution)
        return Search(Likelihood(demand, self._variance_terms), settings.spread_prior, tick)

    def _starts(self, starts: int, seed: int) -> list[Floats]:
        """Begin from least squares on the log shares, and then from the plain logit."""
        cells, utility = self._first, self._sample.utility
        search = self._search(cells, np.zeros((len(self._normals), 1)))
        likelihood, demand = search.likelihood, search.likelihood.demand
        seen, terms = cells.observed, len(utility.terms)
        y = (likelihood.targets - np.log(cells["share"] * cells["items"]))[seen]
        x, groups = demand.design[:, :terms].toarray()[seen], utility.effect_of(cells.table)[seen]
        slopes = np.linalg.lstsq(within(x, groups), y)[0]
        effects = np.bincount(groups, y - x @ slopes) / np.bincount(groups)
        spread = np.var(y - x @ slopes - effects[groups])
        if not spread > 1e-20:
            raise DataError("The sales never vary apart from the model's terms. Check the units.")

        point = np.zeros(likelihood.size)
        point[demand.linear], point[demand.angle] = np.append(slopes, effects), angle_of(1)
        point[likelihood.variance.start] = np.log(spread)
        if not len(self._normals):
            return [point]
        free = np.ones(likelihood.size, bool)
        free[demand.root] = free[demand.angle] = False
        points = np.tile(search.climb(point, free, _RANDOM_TOLERANCE).point, (starts, 1))
        points[:, demand.root] = np.random.default_rng(seed).normal(
            0, 0.5, (starts, len(demand.entries))
        )
        points[0, demand.root] = _FIRST_SPREAD * (demand.entries[:, 0] == demand.entries[:, 1])
        return list(points)

    def _equations(
        self, search: Search, second: Search | None, point: Floats
    ) -> tuple[Floats, Floats]:
        """Return the estimating equations' slopes, and their values by week.

        With two stages, ρ's equation comes from the second and all others from the first.
        """
        bread, scores = search.likelihood.information(point), search.likelihood.scores(point)
        if second is None:
            return bread, scores
        angle, cells = search.likelihood.demand.angle, self._sample.cells
        doubtful = np.bincount(cells.week, self._doubtful) > 0
        stacked = np.zeros((len(doubtful), len(point)))
        stacked[~doubtful] = scores
        stacked[doubtful, angle] = second.likelihood.scores(point)[:, angle]
        bread[angle] = second.likelihood.information(point)[angle]
        return bread, stacked
