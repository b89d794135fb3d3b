"""Maximum likelihood, where the errors are in log sales."""

from dataclasses import replace
from itertools import count

import numpy as np

from endcap._arrays import Floats
from endcap.core.diagnostics import Check
from endcap.errors import DataError
from endcap.inference.groups import demeaned
from endcap.inference.maximise import Maximum
from endcap.kernels.execution import Execution
from endcap.models.promotion_logit.brand_weeks import Cells
from endcap.models.promotion_logit.covariance import Equations, inside
from endcap.models.promotion_logit.demand import Demand, angle_of, rho_of
from endcap.models.promotion_logit.estimate import Estimate, RhoStatus
from endcap.models.promotion_logit.likelihood import Likelihood
from endcap.models.promotion_logit.sample import Sample
from endcap.models.promotion_logit.search import Search, profile_interval
from endcap.models.promotion_logit.settings import Settings

# In standard errors: where a search stops, without and with random tastes, and what must hold.
_PLAIN_TOLERANCE, _RANDOM_TOLERANCE, _CONVERGED = 1e-5, 5e-3, 0.05
# Zero is a stationary point of every spread, so a small start can sink there and miss a wide one.
_FIRST_SPREADS = 0.3, 1.5
_USUAL_EVALUATIONS, _FEWEST_MIXED_CELLS = 500, 30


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
        self.fitted = cells.observed & ~(self._doubtful & self._in_stages)
        partial = self._first["share"][self._first.observed & (self._first["share"] < 1)]
        varies = len(partial) >= _FEWEST_MIXED_CELLS and len(np.unique(partial.round(3))) > 3
        self._variance_terms = 3 if settings.heteroskedastic and varies else 1

    def fit(self, starts: int, seed: int) -> tuple[Estimate, list[Check]]:
        """Return the estimate, and the check that it is a maximum."""
        search = self._search(self._first, self._normals)
        demand, rho = search.likelihood.demand, self._settings.rho
        free = np.arange(search.likelihood.size) != demand.angle
        tolerance = _RANDOM_TOLERANCE if len(self._normals) else _PLAIN_TOLERANCE
        climbs = [search.highest_peak(at, free, tolerance) for at in self._starts(starts, seed)]
        best, drop = max(climbs, key=lambda climb: climb.value), None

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
            found, drop = second.with_rho(corner, np.zeros_like(free), tolerance)
            status, best = "interior", best._replace(point=found.point)
        elif self._doubtful.any():
            status, (best, drop) = "interior", search.with_rho(best, free, tolerance)

        whole = self._search(self._sample.cells, self._normals)
        lags, profile = self._settings.newey_west_lags, None
        if drop:
            status, end, near = (
                "boundary",
                round(rho_of(best.point[demand.angle])),
                best.point.copy(),
            )
            near[demand.angle] = angle_of(inside(end))
            factor = self._equations(whole, near).overstatement(demand.angle, lags, self._in_stages)
            profile = profile_interval(drop, end, factor)
        free[demand.angle] = status == "interior"
        covariances = self._equations(whole, best.point).holding(~free).covariances(lags)
        residuals = whole.likelihood.residuals(best.point)
        estimate = Estimate(
            best.point,
            covariances.robust,
            status,
            profile,
            whole.likelihood(best.point)[0],
            len(residuals),
            float(np.sqrt(np.mean(residuals**2))),
            covariances.lags,
        )
        return estimate, [
            Check.required(
                "largest_slope",
                best.steepness,
                best.steepness <= _CONVERGED,
                f"The search ended {best.steepness:.1e} standard errors from a maximum.",
                "Fit fewer products, or pass fewer random tastes or correlated=False.",
            )
        ]

    def _search(self, cells: Cells, normals: Floats) -> Search:
        def tick() -> None:
            done = next(self._evaluations)
            self._report(done / (done + _USUAL_EVALUATIONS))

        settings = self._settings
        demand = Demand(self._sample.utility, cells, normals, settings.is_mixture, self._execution)
        return Search(Likelihood(demand, self._variance_terms), settings.spread_prior, tick)

    def _starts(self, starts: int, seed: int) -> list[list[Floats]]:
        """Give each search its starts: least squares on the log shares, or else the plain logit."""
        cells, utility = self._first, self._sample.utility
        search = self._search(cells, np.zeros((len(self._normals), 1)))
        likelihood, demand = search.likelihood, search.likelihood.demand
        seen, terms = cells.observed, len(utility.terms)
        y = (likelihood.targets - np.log(cells["share"] * cells["items"]))[seen]
        x, groups = demand.design[:, :terms].toarray()[seen], utility.effect_of(cells.table)[seen]
        slopes = np.linalg.lstsq(demeaned(x, groups), y)[0]
        effects = np.bincount(groups, y - x @ slopes) / np.bincount(groups)
        spread = np.var(y - x @ slopes - effects[groups])
        if not spread > 1e-20:
            raise DataError("The sales never vary apart from the model's terms. Check the units.")

        point = np.zeros(likelihood.size)
        point[demand.linear], point[demand.angle] = np.append(slopes, effects), angle_of(1)
        point[likelihood.variance.start] = np.log(spread)
        if not len(self._normals):
            return [[point]]
        free = np.ones(likelihood.size, bool)
        free[demand.root] = free[demand.angle] = False
        plain = search.climb(point, free, _RANDOM_TOLERANCE).point
        diagonal = demand.entries[:, 0] == demand.entries[:, 1]
        drawn = np.random.default_rng(seed).normal(0, 0.5, (starts, len(diagonal)))
        points = np.tile(plain, (starts + 1, 1))
        points[:, demand.root] = np.vstack([np.outer(_FIRST_SPREADS, diagonal), drawn[1:]])
        return [list(points[:2]), *([at] for at in points[2:])]

    def _equations(self, whole: Search, point: Floats) -> Equations:
        """With two stages, ρ's equation comes from the second and all others from the first."""
        from scipy import sparse

        equations = whole.likelihood.equations(point, whole.prior)
        if not self._in_stages:
            return equations
        entries = sparse.coo_array(equations.instruments, copy=True)
        is_angle = entries.col == whole.likelihood.demand.angle
        entries.data *= np.tile(self._doubtful, 2)[entries.row] == is_angle
        return replace(equations, instruments=sparse.csr_array(entries))
