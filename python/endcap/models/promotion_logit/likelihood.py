"""The likelihood of normal errors in log sales, whose variance depends on the share of stores."""

import numpy as np

from endcap._arrays import Floats
from endcap.models.promotion_logit.covariance import Equations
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
        precisions = self._precisions(parameters)
        log_shares, by_utility, others = self.demand.scores(parameters, self.targets, precisions)
        squares = precisions * (self.targets - log_shares) ** 2
        value = (np.log(precisions[self.observed] / (2 * np.pi)).sum() - squares.sum()) / 2
        by_variance = ((squares - 1) * self.observed / 2) @ self._powers
        linear = by_utility @ self.demand.design
        return float(value), np.concatenate([linear, others.sum(axis=0), by_variance])

    def equations(self, parameters: Floats, prior: Floats) -> Equations:
        """Return what the maximum solves: a row for each cell's mean, then one for its variance."""
        from scipy import sparse

        log_shares, slopes = self.demand.jacobian(parameters)
        roots = np.sqrt(self._precisions(parameters))
        errors = roots * (self.targets - log_shares)
        blocks = [slopes.multiply(roots[:, None]), self._powers * self.observed[:, None] / 2**0.5]
        weighted = sparse.csr_array(sparse.block_diag(blocks))
        errors = np.append(errors, (errors**2 - 1) / 2**0.5)
        return Equations(weighted, weighted, errors, np.tile(self.demand.cells.times, 2), prior)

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
