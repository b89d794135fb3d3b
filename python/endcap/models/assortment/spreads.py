"""The variances of each product's markets and shocks, and the shocks that a category shares."""

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.inference.groups import generalised_inverse, group_sums
from endcap.inference.shrinkage import leaning
from endcap.kernels.assortment.records import DEPARTURES, DISPERSION, WHITE, DemandPass
from endcap.models.assortment.priors import COMMON_SHOCK, SPREADS
from endcap.models.assortment.series import offsets_of

_NONE = 1e-10  # a variance that switches its part off
_LEAST, _MOST_DISPERSION = 1e-6, 20
# The degrees of freedom that a default, the file's and a category's value count for.
_WEIGHTS = 2, 4, 6
_FEWEST_PRODUCTS, _DAMPING = 3, 0.8


class Spreads:
    """Each product's seven spreads, which lean on its category's.

    A product in one market has no departures, and its white shocks are part of its dispersion.
    """

    def __init__(self, categories: Integers, markets: Integers) -> None:
        self._categories = categories
        self._rising: Flags | None = None
        self._used = np.ones((len(markets), len(SPREADS)), bool)
        self._used[markets == 1, :DEPARTURES] = self._used[markets == 1, WHITE] = False
        self.values = np.where(self._used, SPREADS**2, _NONE)

    def update(self, found: DemandPass) -> None:
        """Estimate them anew from a pass's evidence."""
        squares, freedom = np.moveaxis(found.evidence * self._used[..., None], -1, 0)
        sums = [group_sums(values, self._categories) for values in (squares, freedom)]
        file = leaning(sums[0].sum(axis=0), sums[1].sum(axis=0), SPREADS**2, _WEIGHTS[0])
        # Counts that are steadier than Poisson's give a negative dispersion.
        category = leaning(sums[0], sums[1], file.clip(min=_LEAST), _WEIGHTS[1]).clip(min=_LEAST)
        own = leaning(squares, freedom, category[self._categories], _WEIGHTS[2])
        own = own.clip(np.maximum(self.values / 10, _LEAST), self.values * 10)
        own[:, DISPERSION] = own[:, DISPERSION].clip(max=_MOST_DISPERSION)
        own = np.where(self._used, own, _NONE)
        rising = own > self.values
        # With heavy tails the dispersion overshoots, so a step that turns back goes half way.
        self.values = (
            np.where(rising != self._rising, np.sqrt(own * self.values), own)
            if self._rising is not None
            else own
        )
        self._rising = rising


class CommonShocks:
    """The shock of each of C categories in each period, shrunk toward none."""

    def __init__(self, categories: Integers, calendar: Floats) -> None:
        self._starts = offsets_of(categories)[:-1]
        self._dated = np.column_stack([np.ones(len(calendar)), calendar])
        self._shared = np.bincount(categories)[:, None] >= _FEWEST_PRODUCTS
        self.values = np.zeros((len(self._starts), len(calendar)))
        self.variances = np.full(len(self._starts), COMMON_SHOCK**2)

    def update(self, found: DemandPass, lifts: Floats, spreads: bool) -> None:
        """Take a step, leaving alone what the calendar and the category's ``lifts`` (C, T) explain.

        Those have coefficients of their own, which would otherwise creep against the shocks.
        """
        scores, own = (np.add.reduceat(v, self._starts) for v in (found.scores, found.curvatures))
        curvatures = own + 1 / self.variances[:, None]
        steps = (scores - self.values / self.variances[:, None]) / curvatures
        values = self.values + _DAMPING * steps
        dated = np.broadcast_to(self._dated, (*values.shape, self._dated.shape[1]))
        columns = np.concatenate([dated, lifts[..., None]], axis=2)
        weighted = columns.mT * curvatures[:, None]
        explained = generalised_inverse(weighted @ columns) @ (weighted @ values[..., None])
        self.values = self._shared * (values - (columns @ explained)[..., 0])
        if spreads:
            free = max(1 - columns.shape[2] / columns.shape[1], 0)
            freedom = free * (self._shared * own / curvatures).sum(axis=1)
            self.variances = leaning(
                (self.values**2).sum(axis=1), freedom, np.array(COMMON_SHOCK**2), _WEIGHTS[0]
            )
