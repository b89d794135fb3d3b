"""The simulated likelihood of a `MixedLogit`, in its means and then its mixing parameters."""

from dataclasses import dataclass

import numpy as np

from endcap._arrays import Floats
from endcap.estimators.mixed_logit.mixing import Mixing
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
