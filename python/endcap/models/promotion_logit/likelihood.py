"""The likelihood of normal errors in log sales, whose variance depends on the share of stores."""

import numpy as np

from endcap._arrays import Floats
from endcap.models.promotion_logit.demand import Demand

VARIANCE_TERMS = ("log_variance[const]", "log_variance[share]", "log_variance[share_squared]")


def variance_design(shares: Floats, terms: int) -> Floats:
    """Return the first powers of the cells' shares of stores."""
    return np.asarray(np.vander(shares, terms, increasing=True), dtype=np.float64)


class Likelihood:
    """Its parameters are the demand's, then those of the log variance."""

    def __init__(self, demand: Demand, variance_terms: int) -> None:
        cells, self.demand = demand.cells, demand
        self.variance = slice(demand.size, demand.size + variance_terms)
        self.size, self.observed = self.variance.stop, cells.observed
        self.targets = np.log(np.where(self.observed, cells["units"] / cells["market_size"], 1))
        self._powers = variance_design(cells["share"], variance_terms)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient."""
        value, by_utility, others, by_variance = self._evaluate(parameters)
        linear = by_utility @ self.demand.design
        return value, np.concatenate([linear, others.sum(axis=0), by_variance.sum(axis=0)])

    def scores(self, parameters: Floats) -> Floats:
        """Split the gradient by week: (W, size)."""
        _, by_utility, others, by_variance = self._evaluate(parameters)
        by_week, ones = self.demand.cells.by_week, np.ones(len(by_utility))
        return np.hstack(
            [by_week(self.demand.design, by_utility), others, by_week(by_variance, ones)]
        )

    def information(self, parameters: Floats) -> Floats:
        """Return Fisher's information, in which the means and the variances are apart."""
        slopes, means = self.demand.jacobian(parameters)[1], slice(self.demand.size)
        weighted = slopes.multiply(self._precisions(parameters)[:, None])
        found, powers = np.zeros((self.size, self.size)), self._powers[self.observed]
        found[means, means] = (slopes.T @ weighted).toarray()
        found[self.variance, self.variance] = powers.T @ powers / 2
        return found

    def residuals(self, parameters: Floats) -> Floats:
        """Return the errors in log sales of the cells that have sales."""
        return np.asarray((self.targets - self.demand.log_shares(parameters))[self.observed])

    def _precisions(self, parameters: Floats) -> Floats:
        log_variances = (self._powers @ parameters[self.variance]).clip(-60, 60)
        return np.asarray(np.exp(-log_variances) * self.observed)

    def _evaluate(self, parameters: Floats) -> tuple[float, Floats, Floats, Floats]:
        precisions = self._precisions(parameters)
        log_shares, by_utility, others = self.demand.scores(parameters, self.targets, precisions)
        squares = precisions * (self.targets - log_shares) ** 2
        value = (np.log(precisions[self.observed] / (2 * np.pi)).sum() - squares.sum()) / 2
        by_variance = self._powers * ((squares - 1) * self.observed / 2)[:, None]
        return float(value), by_utility, others, by_variance
