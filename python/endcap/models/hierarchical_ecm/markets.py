"""The posterior when brands sell in several markets.

A brand's own effects in a market vary around its mean effects θ, and those around the moderators'
prediction. The markets are sampled first, under a wide prior on θ, which gives each brand's
likelihood. Taken as normal, and widened by the errors that markets share, that is all the level of
brands needs. Each market's draws then follow its brand's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.inference.robust_covariance import widening
from endcap.kernels.ecm.records import EcmPosterior
from endcap.models.hierarchical_ecm.brand_level import WIDE, BrandLikelihood, covariances
from endcap.models.hierarchical_ecm.moderators import Moderators
from endcap.models.hierarchical_ecm.priors import ECMPriors
from endcap.models.hierarchical_ecm.sampling import PINNED, Draws, Run, State, scattered
from endcap.models.hierarchical_ecm.sharing import Sharing
from endcap.models.hierarchical_ecm.system_history import SystemHistory
from endcap.models.hierarchical_ecm.systems import Systems

# A sweep's cost grows with the cube of a part's brands. Parts end with a category where they can.
_ENOUGH_BRANDS, _MOST_BRANDS = 12, 32
_BRAND_THIN = 2  # The brands' sweeps are cheap.


def sample_markets(systems: Systems, moderators: Moderators, priors: ECMPriors, run: Run) -> Draws:
    """Sample the markets and then the brands, and bring the two together."""
    history, sharing = systems.history, Sharing.of(systems)
    parts, done, states = [], 0.0, _Markets(systems, run)
    for number, chosen in enumerate(_partition(history), start=1):
        step = _step(run, number, done, chosen.mean())
        part, drawn = _Part.of(systems, moderators, priors, chosen, step)
        states.take(chosen, drawn)
        parts.append(part)
        done += chosen.mean()

    size = parts[0].means.shape[2]
    count = history.product_codes.max() + 1
    likelihood = BrandLikelihood(np.zeros((count, size, size)), np.zeros((count, size)))
    for part in parts:
        for total, term in zip(likelihood, part.likelihood, strict=True):
            total[part.products] += term
    own = states.own()
    shared = _shared_covariance(systems, sharing, own)
    brands = _sample_brands(systems, moderators, priors, likelihood.blurred(shared), run)

    effects = brands.states[0][0]
    errors = likelihood.draw_errors(shared, effects, np.random.default_rng([run.seed, run.chains]))
    for part in parts:
        states.follow(part, effects[:, part.products], errors[:, part.products])
    states.correlate(sharing)

    if moderators.by_market:
        slopes = _market_slopes(history, parts, own.mean(axis=0))
        brands.coefficients[..., moderators.of_markets] = slopes
    weights = [max(len(part.brands) - len(part.products), 1e-9) for part in parts]
    variances = np.average([part.variances for part in parts], axis=0, weights=weights)
    return Draws(*brands[:2], states.states, states.acceptance, np.sqrt(variances))


@dataclass(frozen=True, eq=False)
class _Part:
    """What some systems, sampled together, say of their P products' E mean effects."""

    brands: Integers  # positions among the history's
    products: Integers  # (P,)
    design: Floats  # (brands, P + M): the product's dummy, then moderators about the product's mean
    likelihood: BrandLikelihood
    means: Floats  # (N, P, E), the draws of θ that go with those of the systems
    slopes: Floats  # (chains, draws, 2, K, M), on the markets' moderators
    variances: Floats  # (chains, draws, 2, K), between markets

    @classmethod
    def of(
        cls, systems: Systems, moderators: Moderators, priors: ECMPriors, chosen: Flags, run: Run
    ) -> tuple[Self, Draws]:
        """Sample the chosen systems."""
        history, k = systems.history, len(systems.drivers.pooled)
        brands = np.flatnonzero(chosen[history.places[0]])
        products, codes = np.unique(history.product_codes[brands], return_inverse=True)
        dummies, count = np.eye(len(products))[codes], len(products)
        local = moderators.design()[brands][:, moderators.of_markets]
        local -= dummies @ (dummies.T @ local / dummies.sum(axis=0)[:, None])
        design = np.hstack([dummies, local])

        free = moderators.free[:, moderators.of_markets]
        precisions = np.where(free, priors.coefficients**-2.0, PINNED)
        precisions = np.hstack([np.full((k, count), WIDE**-2), precisions])
        groups = systems.groups(design, chosen, priors)
        posterior = EcmPosterior(groups, np.tile(precisions, (2, 1)), priors._spread_prior())
        centre = np.zeros((2, *precisions.shape))
        drawn = run.sample(
            posterior, scattered(centre, systems.states(chosen), priors, run.chains, run.seed)
        )

        means = drawn.coefficients[..., :count].reshape(run.chains, -1, 2 * k, count).mT
        moved = np.tile(dummies.T @ systems.moved()[brands] > 0, 2).astype(float)
        likelihood = BrandLikelihood.of(means.reshape(-1, count, 2 * k), moved)
        rest = run.with_systems(means), drawn.coefficients[..., count:].copy()
        return cls(brands, products, design, likelihood, *rest, drawn.variances()), drawn


class _Markets:
    """The draws of every system, as they are gathered and adjusted."""

    def __init__(self, systems: Systems, run: Run) -> None:
        self._systems = systems
        count = run.chains * (run.schedule.draws // run.schedule.system_thin)
        self.states: list[State] = [
            (np.empty((count, *a.shape)), np.empty((count, *b.shape)), np.empty((count, *c.shape)))
            for a, b, c in systems.states()
        ]
        self.acceptance = [np.empty((len(b.systems), run.chains, 2)) for b in systems.blocks]

    def take(self, chosen: Flags, drawn: Draws) -> None:
        """Keep the draws of some systems."""
        rows = [(b, chosen[block.systems]) for b, block in enumerate(self._systems.blocks)]
        rows = [(b, some) for b, some in rows if some.any()]
        for (b, some), state, shares in zip(rows, drawn.states, drawn.acceptance, strict=True):
            self.acceptance[b][some] = shares
            for whole, values in zip(self.states[b], state, strict=True):
                whole[:, some] = values

    def own(self) -> Floats:
        """Return each brand's own effects in its market, (N, brands, E)."""
        own = self._systems.own([effects.swapaxes(0, 1) for effects, _, _ in self.states])
        return own.reshape(*own.shape[:2], -1).swapaxes(0, 1)

    def follow(self, part: _Part, means: Floats, errors: Floats) -> None:
        """Move each equation's effects to where they lie given new draws of θ, (N, P, E).

        The markets' sales show θ plus the shared ``errors``, which their own effects then lose.
        """
        history, old = self._systems.history, part.means
        regressions = np.linalg.pinv((old - old.mean(axis=0)).swapaxes(0, 1))
        codes = np.searchsorted(part.products, history.product_codes)
        brands, size = np.isin(np.arange(len(codes)), part.brands), old.shape[2]
        for block, (effects, _, _) in zip(self._systems.blocks, self.states, strict=True):
            for brand in np.flatnonzero(brands & np.isin(history.places[0], block.systems)):
                position = np.searchsorted(block.systems, history.places[0][brand])
                columns = np.flatnonzero(block.layout.brand == history.places[1][brand])
                values, p = effects[:, position, columns], codes[brand]
                gain = regressions[p] @ (values - values.mean(axis=0))
                values += (means[:, p] - old[:, p]) @ gain
                values[:, -size:] += errors[:, p] @ gain[:, -size:] - errors[:, p]
                effects[:, position, columns] = values

    def correlate(self, sharing: Sharing) -> None:
        """Let cross effects and those of support err together too, as their sums show."""
        history, drivers = self._systems.history, self._systems.drivers
        products = np.zeros(history.present.shape, np.int64)
        products[history.places] = history.product_codes
        keys, masks = [], []
        for block in self._systems.blocks:
            (horizon, driver, brand, cause), rows = block.layout, block.systems[:, None]
            unpooled = (driver >= 0) & (np.arange(len(driver)) < len(block.group.precisions))
            masks.append(unpooled & drivers.moved[rows, driver, cause])
            labels = np.broadcast_arrays(
                products[rows, brand], driver, horizon, products[rows, cause]
            )
            keys.append(np.stack(labels, axis=-1)[masks[-1]])
        pairs = [(state[0], mask) for state, mask in zip(self.states, masks, strict=True)]
        if ends := np.cumsum([len(some) for some in keys]).tolist() * any(map(len, keys)):
            draws = np.hstack([effects[:, mask] for effects, mask in pairs])
            found = np.hsplit(sharing.correlated(draws, np.vstack(keys)), ends[:-1])
            for (effects, mask), values in zip(pairs, found, strict=True):
                effects[:, mask] = values


def _partition(history: SystemHistory) -> Iterator[Flags]:
    """Split the systems, which are in the order of their categories, into parts of few products."""
    by_system = np.split(history.product_codes, history.sizes.cumsum()[:-1])
    labels, seen = np.zeros(len(by_system), np.int64), set[int]()
    for system, products in enumerate(by_system):
        limit = _ENOUGH_BRANDS if seen.isdisjoint(products) else _MOST_BRANDS
        if seen and len(seen.union(products)) > max(limit, len(seen)):
            labels[system:] += 1
            seen.clear()
        seen.update(products)
    return (labels == label for label in range(labels[-1] + 1))


def _step(run: Run, number: int, done: float, share: float) -> Run:
    """Give a part its own random numbers, and its share of the progress."""
    seed = int(np.random.SeedSequence([run.seed, number]).generate_state(1)[0])
    report = run.execution.report
    execution = replace(run.execution, report=lambda x: report(min(done + share * x, 1.0)))
    return replace(run, seed=seed, execution=execution)


def _shared_covariance(systems: Systems, sharing: Sharing, own: Floats) -> Floats:
    """Return what sharing adds to the covariance of each product's mean error, (P, E, E)."""
    products, moved = systems.history.product_codes, np.tile(systems.moved(), 2)
    sums = np.zeros((products.max() + 1, len(own), own.shape[2]))
    np.add.at(sums, products, (own * moved).swapaxes(0, 1))
    pooled = 2 * systems.drivers.pooled
    weights = np.sqrt(sharing.inflation[:, pooled] - 1) / sharing.markets[:, pooled]
    return covariances(sums.swapaxes(0, 1) * weights)


def _sample_brands(
    systems: Systems, moderators: Moderators, priors: ECMPriors, seen: BrandLikelihood, run: Run
) -> Draws:
    first = np.unique(systems.history.product_codes, return_index=True)[1]
    free = moderators.free & ~moderators.of_markets
    precisions = np.tile(np.where(free, priors.coefficients**-2.0, PINNED), (2, 1))
    group = seen.as_systems(moderators.design()[first] * ~moderators.of_markets)
    centre = np.where(free, systems.two_step(moderators)[0], np.nan)
    schedule = run.schedule._replace(thin=_BRAND_THIN * run.schedule.thin)
    step = replace(_step(run, 0, 1, 0), schedule=schedule)
    start = scattered(centre, [seen.state()], priors, run.chains, step.seed)
    return step.sample(EcmPosterior([group], precisions, priors._spread_prior()), start)


def _market_slopes(history: SystemHistory, parts: list[_Part], own: Floats) -> Floats:
    """Pool the parts' draws, and widen them as far as a market's brands depart together."""
    weights = np.array([1 / part.slopes.var(axis=(0, 1)) for part in parts])[:, None, None]
    draws = (weights * [part.slopes for part in parts]).sum(axis=0) / weights.sum(axis=0)
    centre = draws.mean(axis=(0, 1))
    slopes = centre.reshape(own.shape[1], -1)
    scores = np.zeros((len(own), *slopes.shape))
    for part in parts:
        means = np.vstack([part.means.mean(axis=0), slopes.T])
        departures = own[part.brands] - part.design @ means
        scores[part.brands] = departures[..., None] * part.design[:, None, len(part.products) :]
    markets = np.unique(history.series["market"].to_numpy(str), return_inverse=True)[1]
    sums = np.zeros((markets.max() + 1, *slopes.shape))
    np.add.at(sums, markets, scores)
    freedom = max(len(sums) - 1 - slopes.shape[1], 1)
    inflation = (sums**2).sum(axis=0) / (scores**2).sum(axis=0).clip(min=1e-24)
    factors = np.sqrt(inflation * len(sums) / freedom * widening(freedom)).clip(min=1)
    return np.asarray(centre + factors.reshape(centre.shape) * (draws - centre))
