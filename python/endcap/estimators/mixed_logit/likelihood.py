"""The simulated likelihood of a `MixedLogit`, in its means and then its mixing parameters."""

from dataclasses import dataclass

import numpy as np

from endcap._arrays import Floats
from endcap.estimators.mixed_logit.mixing import Mixing
from endcap.inference.maximise import Maximum
from endcap.inference.search import best_mirror
from endcap.kernels.choice.panel_logit import panel_logit
from endcap.kernels.choice.records import ChoicePanel, PanelLogit, PanelTastes
from endcap.kernels.execution import Execution


@dataclass(frozen=True)
class PanelLikelihood:
    """The random terms are the panel's first."""

    panel: ChoicePanel
    mixing: Mixing
    basis: Floats  # (sets of draws, columns of the root, draws)
    execution: Execution
    weights: Floats  # of the households, with a mean of one

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient."""
        found = self.evaluate(point)
        return float(found.log_likelihoods.sum()), found.scores.sum(axis=0)

    def scores(self, point: Floats) -> Floats:
        """Return each household's gradient."""
        return self.evaluate(point).scores

    def evaluate(self, point: Floats) -> PanelLogit:
        """Run the kernel, and weight each household's log-likelihood and score."""
        found = self._unweighted(point)
        return found._replace(
            log_likelihoods=self.weights * found.log_likelihoods,
            scores=self.weights[:, None] * found.scores,
        )

    def best_signs(self, point: Floats) -> Floats:
        """Mirror each simulated taste in turn, and keep it so if a Newton step promises more."""
        if not (mixing := self.mixing).is_simulated:
            return point
        factors = np.append(np.full(len(point) - mixing.size, -1), mixing.entries[:, 1])
        tastes, start = range(len(mixing.terms)), self._promise(point)
        return best_mirror(start, factors, tastes, lambda image, _: self._promise(image)).point

    def _promise(self, point: Floats) -> Maximum:
        values, scores = self.evaluate(point)[:2]
        gradient = scores.sum(axis=0)
        curvature = scores.T / self.weights @ scores + np.eye(len(point))  # Weighted once.
        value = values.sum() + gradient @ np.linalg.solve(curvature, gradient) / 2
        return Maximum(point, float(value), np.inf, 1)

    def _unweighted(self, point: Floats) -> PanelLogit:
        mixing, count = self.mixing, len(self.mixing.terms)
        means, parameters = np.split(point.copy(), [self.panel.features.shape[1]])
        centre, centre_slopes = mixing.centre(parameters)
        weights = mixing.weights(parameters, self.basis.shape[2])
        means[:count] -= centre
        tastes = PanelTastes(
            means, mixing.root(parameters), mixing.entries, self.basis, np.log(weights)
        )
        found = panel_logit(self.panel, tastes, self.execution)
        if not mixing.classes:
            return found
        scores = np.hstack([found.scores, found.basis_means - weights[1:]])
        scores[:, len(means) :] -= scores[:, :count] @ centre_slopes
        return found._replace(scores=scores)
