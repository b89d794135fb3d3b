"""The negative binomial distribution of future sales: its limits, and its best point forecasts."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from endcap._arrays import Floats

Target: TypeAlias = Literal["mean", "median", "percentage"]

_LARGE_COUNT = 1e4  # beyond which a count is as good as continuous


class SalesDistribution(NamedTuple):
    """Some rows' purchases, each of ``unit`` units, with the variance ``mean + mean² / shape``."""

    mean: Floats
    shape: Floats
    unit: Floats
    given_sale: bool = False  # whether each row is known to have sold something

    @property
    def unseen(self) -> Floats:
        """The chance of selling nothing, if that is ruled out."""
        return np.asarray(self.given_sale * np.exp(-self.shape * np.log1p(self.mean / self.shape)))

    def expected(self) -> Floats:
        """Return the mean units."""
        return np.asarray(self.mean * self.unit / (1 - self.unseen))

    def quantile(self, share: float) -> Floats:
        """Return the least units that each row stays within, with this chance."""
        from scipy.special import gammaincinv, nbdtrik

        mean, shape, unseen = self.mean, self.shape, self.unseen
        shares = unseen + (1 - unseen) * share
        found, small = np.empty(len(mean)), mean < _LARGE_COUNT
        found[~small] = (mean / shape)[~small] * gammaincinv(shape[~small], shares[~small])
        counts = nbdtrik(shares[small], shape[small], (shape / (shape + mean))[small])
        found[small] = np.ceil(counts - 1e-9).clip(min=int(self.given_sale))
        return np.asarray(found * self.unit)

    def best_for_percentages(self) -> Floats:
        """Return about the median when each outcome weighs one over itself, and is at least one.

        For a log-normal outcome that is the mean times ``exp(-1.5 * its log variance)``.
        """
        variance = np.log1p(1 / self.shape + 1 / self.mean)
        return np.asarray((self.mean * np.exp(-1.5 * variance)).clip(min=1) * self.unit)
