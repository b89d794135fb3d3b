"""The sales made ready for the sampler, and the chains' starting points."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data import Calendar
from endcap.errors import DataError, counted, listing
from endcap.kernels.ecm_records import EcmPosterior, EcmState, pack_systems
from endcap.models.hierarchical_ecm.design import Block, blocks_of
from endcap.models.hierarchical_ecm.drivers import Drivers
from endcap.models.hierarchical_ecm.history import History
from endcap.models.hierarchical_ecm.moderators import Moderators
from endcap.models.hierarchical_ecm.priors import ECMPriors
from endcap.models.hierarchical_ecm.seasons import Holidays, Seasonality, Seasons
from endcap.models.hierarchical_ecm.two_step import SeparateFits, second_step

_EXPLOSIVE = 0.9999
_PINNED = 1e16  # the prior precision that holds a coefficient at zero


@dataclass(frozen=True, eq=False)
class Systems:
    """Every system's cross-products, with its estimates when it is fitted alone."""

    history: History
    drivers: Drivers
    seasons: Seasons
    blocks: list[Block]
    separate: list[SeparateFits]  # one for each block

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        calendar: Calendar,
        regressors: tuple[tuple[str, ...], bool, Seasonality, Holidays],
        other_effects: float,
        notes: list[str],
    ) -> Self:
        """Prepare screened rows, leaving out the brand most to blame where a system explodes.

        ``regressors`` are the covariates, the trend, the seasonality and the holidays.
        """
        covariates, trend, seasonality, holidays = regressors
        history = History.of(frame, calendar, covariates)
        drivers = Drivers.of(history, covariates, trend)
        found, complete = drivers.describe(history), history.complete(covariates)
        seasons = Seasons.of(history, complete, len(covariates), (seasonality, holidays), found)
        blocks = blocks_of(history, drivers, seasons, other_effects)
        systems = cls(history, drivers, seasons, blocks, [SeparateFits.of(b.group) for b in blocks])

        explosive = systems.in_order([fits.largest_roots for fits in systems.separate]) > _EXPLOSIVE
        if explosive.any():
            drifting = np.zeros_like(history.present)
            drifting[explosive, np.nanargmax(systems.unit_roots()[explosive], axis=1)] = True
            names, rows = history.names(drifting), history.rows_of(frame, ~drifting)
            reason = (
                f"{counted(len(names), 'product')} whose sales are not stationary, but move away "
                f"from any equilibrium: {listing(names)}. Try trend=True, or a shorter history."
            )
            if not rows.any():
                raise DataError(f"There is nothing to fit but {reason}")
            notes.append(f"Left out {reason}")
            return cls.of(frame[rows], calendar, regressors, other_effects, notes)
        if gaps := int(sum((block.group.start_counts - 1).sum() for block in blocks)):
            found.append(f"After {counted(gaps, 'gap')}, a system starts again from equilibrium.")
        notes += found
        return systems

    def in_order(self, parts: list[Floats]) -> Floats:
        """Join arrays with a row for each of a block's systems, in the history's order."""
        systems = np.concatenate([block.systems for block in self.blocks])
        return np.asarray(np.concatenate(parts)[np.argsort(systems)])

    def by_slot(self, parts: list[Floats]) -> Floats:
        """Do the same for arrays whose last axis is the brands, which is filled up with NaN."""
        most = self.history.present.shape[1]
        gaps = (np.full((*part.shape[:-1], most - part.shape[-1]), np.nan) for part in parts)
        return self.in_order([np.concatenate(pair, -1) for pair in zip(parts, gaps, strict=True)])

    def unit_roots(self) -> Floats:
        """Return each brand's unit-root statistic, (C, I)."""
        return self.by_slot([fits.unit_root for fits in self.separate])

    def two_step(self, moderators: Moderators) -> Floats:
        """Regress the separate fits' own effects on the moderators."""
        pooled, (systems, slots) = self.drivers.pooled, self.history.places
        parts = [
            fits.effects[:, len(block.group.precisions) :].reshape(
                len(block.systems), 2, len(pooled), -1
            )
            for block, fits in zip(self.blocks, self.separate, strict=True)
        ]
        own = np.moveaxis(self.by_slot(parts)[systems, :, :, slots], 0, -1)
        moved = self.drivers.moved[systems, :, slots].T[pooled]
        return second_step(own, moderators.design(), moved, moderators.free)

    def posterior(self, moderators: Moderators, priors: ECMPriors) -> EcmPosterior:
        """Add the second level and the priors."""
        design = np.zeros((*self.history.present.shape, len(moderators.terms)))
        design[self.history.places] = moderators.design()
        precisions = np.where(moderators.free, priors.coefficients**-2.0, _PINNED)
        groups = [block.with_moderators(design).group for block in self.blocks]
        return EcmPosterior(groups, np.tile(precisions, (2, 1)), priors._spread_prior())

    def starts(self, moderators: Moderators, chains: int, seed: int) -> EcmState:
        """Scatter the chains around the separate fits, so that their agreement means something."""
        centre = np.nan_to_num(self.two_step(moderators)[0]).clip(-5, 5)
        k, states = centre.shape[1], []
        for chain in range(chains):
            random = np.random.default_rng([seed, chain])
            coefficients = (centre + random.standard_normal(centre.shape)) * moderators.free
            spreads = np.exp(random.uniform(-3, 2, (2, k, 1))) * np.eye(k)
            parts = []
            for effects, adjustment, covariance, _ in self.separate:
                identity, shape = np.eye(adjustment.shape[-1]), (len(effects), 1, 1)
                damped = (adjustment + identity) * random.uniform(0.5, 1, shape) - identity
                parts.append((effects, damped, covariance * random.uniform(1, 2, shape)))
            states.append((coefficients.reshape(2 * k, -1), spreads, pack_systems(parts)))
        return EcmState(*map(np.array, zip(*states, strict=True)))
