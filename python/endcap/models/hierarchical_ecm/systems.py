"""The sales made ready for the sampler, and the chains' starting points."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.calendar_terms import CalendarTerms
from endcap.errors import DataError, counted, listing
from endcap.kernels.ecm.records import EcmGroup, EcmPosterior, EcmState
from endcap.models.hierarchical_ecm.design import Block, blocks_of
from endcap.models.hierarchical_ecm.drivers import Drivers
from endcap.models.hierarchical_ecm.dynamics_prior import DynamicsPrior, dynamics_priors
from endcap.models.hierarchical_ecm.moderators import Moderators
from endcap.models.hierarchical_ecm.priors import ECMPriors
from endcap.models.hierarchical_ecm.sampling import PINNED, State, scattered
from endcap.models.hierarchical_ecm.seasons import Seasons
from endcap.models.hierarchical_ecm.second_lag import needs_second_lag
from endcap.models.hierarchical_ecm.system_history import SystemHistory
from endcap.models.hierarchical_ecm.two_step import SeparateFits, second_step

SecondLag: TypeAlias = bool | Literal["auto"]

_EXPLOSIVE = 0.9999


class Regressors(NamedTuple):
    """The options that choose the equations' terms."""

    covariates: tuple[str, ...]
    second_lag: SecondLag
    seasons: int
    time: CalendarTerms
    automatic: tuple[str, ...]  # which of "seasons" and "holidays" were left to the model


@dataclass(frozen=True, eq=False)
class Systems:
    """Every system's cross-products, with its estimates when it is fitted alone."""

    history: SystemHistory
    drivers: Drivers
    seasons: Seasons
    blocks: list[Block]
    separate: list[SeparateFits]  # one for each block

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        regressors: Regressors,
        other_effects: float,
        notes: list[str],
    ) -> Self:
        """Prepare screened rows, leaving out the brand most to blame where a system explodes."""
        covariates, second_lag, count, time, automatic = regressors
        history = SystemHistory.of_systems(frame, time.calendar, covariates)
        drivers = Drivers.of(history, covariates, time.trend, bool(second_lag))
        found, complete = drivers.describe(history), history.complete(covariates)
        seasons = Seasons.of(history, covariates, count, time, automatic, found)
        blocks = blocks_of(history, drivers, seasons, other_effects)
        if second_lag == "auto" and needs_second_lag(blocks, len(drivers.names) - 1):
            found.append(
                "What follows a discount fades at another pace than demand shocks do, so the model "
                "has a second lag of the discount."
            )
        elif second_lag == "auto":
            drivers = Drivers.of(history, covariates, time.trend, False)
            blocks = blocks_of(history, drivers, seasons, other_effects)
        systems = cls(history, drivers, seasons, blocks, [SeparateFits.of(b.group) for b in blocks])

        explosive = systems.in_order([fits.largest_roots for fits in systems.separate]) > _EXPLOSIVE
        if explosive.any():
            drifting = np.zeros_like(history.present)
            drifting[explosive, np.nanargmax(systems.unit_roots()[explosive], axis=1)] = True
            names, rows = history.names(drifting), ~drifting[history.places][history.find(frame)]
            reason = (
                f"{counted(len(names), 'product')} whose sales are not stationary, but move away "
                f"from any equilibrium: {listing(names)}."
            )
            if rows.any():
                notes.append(f"Left out {reason}")
                return cls.of(frame[rows], regressors, other_effects, notes)
            if time.trend:
                raise DataError(f"There is nothing to fit but {reason} Try a shorter history.")
            notes.append("The sales are not stationary as they are, so each brand has a trend.")
            trending = regressors._replace(time=replace(time, trend=True))
            return cls.of(frame, trending, other_effects, notes)
        follows = history.transitions(covariates, time.closures)[1]
        if gaps := int((complete & ~follows).sum()) - len(complete):
            found.append(f"After {counted(gaps, 'gap')}, the next period serves only as a lag.")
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

    def moved(self) -> Flags:
        """Tell which of the K pooled prices moved for each brand, (brands, K)."""
        systems, slots = self.history.places
        return self.drivers.moved[systems, :, slots][:, self.drivers.pooled]

    def own(self, effects: list[Floats]) -> Floats:
        """Pick the pooled ones, (brands, ..., 2, K), from each block's effects, (C, ..., P)."""
        parts = [
            x[..., len(block.group.precisions) :].reshape(
                *x.shape[:-1], 2, len(self.drivers.pooled), -1
            )
            for block, x in zip(self.blocks, effects, strict=True)
        ]
        return self.by_slot(parts)[self.history.places[0], ..., self.history.places[1]]

    def two_step(self, moderators: Moderators) -> Floats:
        """Regress the separate fits' own effects on the moderators, by product or by market."""
        own = np.moveaxis(self.own([fits.effects for fits in self.separate]), 0, -1)
        data, local = (own, moderators.design(), self.moved().T), moderators.of_markets
        found = second_step(*data, moderators.free & ~local, self.history.product_codes)
        if local.any():
            markets = pd.factorize(self.history.series["market"])[0]
            terms = moderators.free & (local | (np.arange(len(local)) == 0))
            found[..., local] = second_step(*data, terms, markets)[..., local]
        return found

    def groups(self, design: Floats, chosen: Flags, priors: ECMPriors) -> list[EcmGroup]:
        """Make the chosen systems ready for the sampler, given their brands' moderators."""
        moderators = np.zeros((*self.history.present.shape, design.shape[1]))
        moderators[self.history.present & chosen[:, None]] = design
        return [
            block.for_sampler(moderators, chosen, prior)
            for block, prior in zip(self.blocks, self.priors_on_dynamics(priors), strict=True)
            if chosen[block.systems].any()
        ]

    def priors_on_dynamics(self, priors: ECMPriors) -> list[DynamicsPrior]:
        """Return the prior on Π for each block."""
        return dynamics_priors(
            [block.equations for block in self.blocks], priors.dynamics == "flat"
        )

    def states(self, chosen: Flags | None = None) -> list[State]:
        """Return the separate fits of the chosen systems, by default of all."""
        states = []
        for block, fits in zip(self.blocks, self.separate, strict=True):
            rows = np.ones(len(block.systems), bool) if chosen is None else chosen[block.systems]
            if rows.any():
                states.append((fits.effects[rows], fits.adjustment[rows], fits.covariance[rows]))
        return states

    def posterior(self, moderators: Moderators, priors: ECMPriors) -> EcmPosterior:
        """Add the second level and the priors, for brands that each sell in one market."""
        precisions = np.where(moderators.free, priors.coefficients**-2.0, PINNED)
        groups = self.groups(moderators.design(), np.ones(len(self.history.sizes), bool), priors)
        return EcmPosterior(groups, np.tile(precisions, (2, 1)), priors._spread_prior())

    def starts(
        self, moderators: Moderators, chains: int, seed: int, priors: ECMPriors | None = None
    ) -> EcmState:
        """Scatter that posterior's chains around the separate fits."""
        return scattered(
            self.two_step(moderators)[0], self.states(), priors or ECMPriors(), chains, seed
        )
