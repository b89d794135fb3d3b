"""What a fitted `MixedLogit` tells."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.errors import DataError, counted, listing
from endcap.estimators.frames import as_frame
from endcap.estimators.mixed_logit.choices import ChoiceSets, Keys
from endcap.estimators.mixed_logit.draws import shared_draws
from endcap.estimators.mixed_logit.likelihood import PanelLikelihood
from endcap.estimators.mixed_logit.mixing import Mixing
from endcap.estimators.mixed_logit.search import CONVERGED, parameter_table, spreads_at_zero
from endcap.estimators.mixed_logit.terms import Term, design
from endcap.estimators.mixed_logit.weights import Weights
from endcap.inference.maximise import Maximum
from endcap.inference.robust_covariance import Precision
from endcap.kernels.choice.market_demand import expected_units
from endcap.kernels.choice.records import MarketDemand
from endcap.kernels.execution import Execution
from endcap.summary import Summary

_PREDICTION_DRAWS = 2000
_ALWAYS_BUYS = 200  # A utility at which the demand kernel's no-purchase option is never taken.


class Specification(NamedTuple):
    """How a table becomes utilities."""

    keys: Keys
    terms: tuple[Term, ...]  # the random ones first
    levels: dict[str, list[str]]  # of each column of labels
    mixing: Mixing


class MixedLogitResults:
    """The result of `MixedLogit.fit`.

    Attributes
    ----------
    log_likelihood : float
        The sum over households, each times its weight if there are weights.
    nobs : int
        The number of choice sets.
    converged : bool
    mirrored : list of str
        The normal tastes whose draws the fit uses with the opposite sign.
    notes : list of str
        What deserves attention.
    """

    def __init__(
        self,
        specification: Specification,
        likelihood: PanelLikelihood,
        maximum: Maximum,
        precision: Precision,
        households: pd.Index,
        weights: Weights,
    ) -> None:
        self._specification, self._maximum, self._weights = specification, maximum, weights
        self._means, self._tastes = np.split(maximum.point, [len(specification.terms)])
        self._draws = likelihood.basis.shape[2]
        self._params = parameter_table(
            self._named, maximum.point, precision.covariance, precision.flat
        )
        posterior = likelihood.evaluate(maximum.point)
        self._households = specification.mixing.posterior_table(
            self._tastes,
            self._named(maximum.point),
            (posterior.basis_means, posterior.taste_squares),
        ).set_axis(households)

        self.log_likelihood, self.nobs = weights.mean * maximum.value, len(likelihood.panel.chosen)
        mixing = specification.mixing
        signs = zip(mixing.terms, self._tastes, strict=False)
        self.mirrored = [term.name for term, value in signs if value < 0 and mixing.is_simulated]
        self.converged, self.notes = bool(maximum.steepness <= CONVERGED), weights.notes()
        if flat := spreads_at_zero(self._params):
            self.notes.append(f"The spread is at zero, its boundary, for {listing(flat)}.")
        if precision.flat_directions:
            self.notes.append(
                f"The likelihood is flat in {counted(precision.flat_directions, 'direction')}, so "
                "some estimates and errors mean nothing. Use fewer terms or classes."
            )

    @property
    def params(self) -> pd.DataFrame:
        """Each parameter's ``estimate`` and ``std_error``, which is robust and by household.

        Means are named as their terms. They are followed by ``sd.<term>``, ``corr.<term>.<term>``,
        and with classes ``share.class[1]`` and ``class[1].<term>``, the largest class first.
        """
        return self._params.copy() if self.converged else self._params.assign(converged=False)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, counting choice sets. Lower is better.

        Weights are scaled to a mean of one for it, so that their unit cannot choose a model.
        """
        return float(len(self._maximum.point) * np.log(self.nobs) - 2 * self._maximum.value)

    @property
    def taste_covariance(self) -> pd.DataFrame:
        """The covariance of the random coefficients among households."""
        return self._specification.mixing.covariance_table(self._tastes)

    def household_tastes(self) -> pd.DataFrame:
        """Return each household's random coefficients, given its choices.

        Returns
        -------
        DataFrame
            By household: the posterior mean under each term's name, its standard deviation as
            ``sd.<term>``, and the chance of each ``class[k]``.
        """
        return self._households.copy()

    def predict(self, frame: Any) -> pd.Series:
        """Return each row's chance of being chosen by a household drawn from the population.

        Parameters
        ----------
        frame : data frame
            With the model's keys and terms; ``chosen`` is not needed.
        """
        keys, terms, levels, mixing = self._specification
        columns = list(dict.fromkeys(term.column for term in terms))
        table = as_frame(frame, list(dict.fromkeys([*keys, *columns])))
        sets = ChoiceSets(table, keys, columns, list(levels))
        for name, known in levels.items():
            if unknown := set(sets.frame[name].unique()) - set(known):
                raise DataError(f"The model was not fitted to {name} {listing(sorted(unknown))}.")

        count, basis = len(mixing.terms), mixing.exact_basis()
        weights = mixing.weights(self._tastes, basis.shape[1])
        if mixing.is_simulated:
            basis, weights = shared_draws(count, _PREDICTION_DRAWS, 0)
        features = sets.centred(design(sets.frame, terms))
        demand = MarketDemand(
            sets.set_offsets,
            features @ self._means + _ALWAYS_BUYS,
            features[:, :count],
            mixing.tastes(self._tastes, basis),
            weights,
            np.ones(len(features)),
            "none",
            np.empty((0, basis.shape[1])),
        )
        chances = np.empty(len(features))
        chances[sets.order] = expected_units(demand, Execution.of(None, "native", False))
        index = frame.index if isinstance(frame, pd.DataFrame) else None
        return pd.Series(chances, index, name="probability")

    def summary(self) -> Summary:
        """Describe the fit and its estimates, as text or in a notebook."""
        facts = {
            "Data": self._describe(),
            "Tastes": self._specification.mixing.describe(self._draws),
            "Fit": f"log-likelihood {self.log_likelihood:,.1f}, BIC {self.bic:,.1f}",
            "Errors": "robust, by household",
        }
        if (column := self._weights.column) is not None:
            facts["Weights"] = (
                f"{column}, in effect {self._weights.effective_households:,.0f} households"
            )
        warning = (
            f"The fit did not converge: a slope of {self._maximum.steepness:.2g} per standard "
            "error is left. Try more starts or fewer random coefficients."
        )
        tables = {"Parameters": self._params.rename_axis(None)}
        return Summary("MixedLogit", facts, tables, self.notes, "" if self.converged else warning)

    def __repr__(self) -> str:
        return f"<MixedLogit fit: {self._describe()}{'' if self.converged else '; NOT CONVERGED'}>"

    def _describe(self) -> str:
        return f"{counted(self.nobs, 'choice')} of {counted(len(self._households), 'household')}"

    def _named(self, point: NDArray[Any]) -> dict[str, Any]:
        return self._specification.mixing.named(self._specification.terms, point)
