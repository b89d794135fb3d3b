"""The mixed logit for a panel of choices in a long table."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from endcap._arrays import Floats
from endcap.errors import (
    ConvergenceWarning,
    DataError,
    SpecificationError,
    check_count,
    users_level,
)
from endcap.estimators.frames import as_frame, as_names
from endcap.estimators.mixed_logit.choices import ChoiceSets, Keys, choice_panel, label_columns
from endcap.estimators.mixed_logit.draws import own_draws
from endcap.estimators.mixed_logit.likelihood import PanelLikelihood
from endcap.estimators.mixed_logit.mixing import Mixing, check_mixing
from endcap.estimators.mixed_logit.results import MixedLogitResults, Specification
from endcap.estimators.mixed_logit.search import best_climb, climb, polished, rough_draws
from endcap.estimators.mixed_logit.terms import factors_of
from endcap.estimators.mixed_logit.weights import Weights, weighted_rows
from endcap.inference.robust_covariance import precision
from endcap.kernels.execution import Backend, Execution, resolve_seed


class MixedLogit:
    """A logit whose coefficients differ among households and stay with each.

    Household h values an alternative with terms x at ``x'β_h`` plus a Gumbel error. The β_h are
    normal, or take one value in each of a few latent classes.

    Parameters
    ----------
    frame : data frame
        A row for each alternative of each choice set. Sets may differ in size and content.
    household, choice_set, alternative : str
        The columns that identify a row. Choice sets need only be distinct within a household.
    chosen : str
        The column that is 1 or true in one row of each set.
    fixed, random : sequence of str
        The columns whose coefficients are the same for all, and those whose coefficients vary.
        ``alternative``, and any column of labels, gives a dummy for each level but the first.
    correlated : sequence of str
        Those of ``random`` that share a full covariance matrix. The others are independent.
    draws : int or array_like
        Halton draws for each household; or your own standard normal draws, shaped (households,
        random terms, draws), with the households sorted, or (random terms, draws) for all.
    classes : int, optional
        Let the random coefficients differ among this many latent classes instead.
    weights : str, optional
        A column of sampling weights, the same in all of a household's rows. A weight of 2 counts a
        household twice in the estimates, and 0 leaves it out. The standard errors are those of a
        weighted sample, and do not depend on the weights' unit.

    Examples
    --------
    >>> choices = ec.datasets.simulate_choices(households=300).frame
    >>> keys = dict(household="household", choice_set="trip", alternative="product")
    >>> model = ec.MixedLogit(
    ...     choices, **keys, chosen="chosen", fixed=["display"], random=["price", "quality"]
    ... )
    >>> model.fit().params.index.tolist()
    ['price', 'quality', 'display', 'sd.price', 'sd.quality']
    """

    def __init__(
        self,
        frame: Any,
        *,
        household: str,
        choice_set: str,
        alternative: str,
        chosen: str,
        fixed: Sequence[str] = (),
        random: Sequence[str] = (),
        correlated: Sequence[str] = (),
        draws: int | ArrayLike = 500,
        classes: int | None = None,
        weights: str | None = None,
    ) -> None:
        fixed, random, correlated = map(as_names, (fixed, random, correlated))
        check_mixing(random, correlated, classes)
        if not (columns := [*random, *fixed]):
            raise SpecificationError("Name the columns that explain choices in fixed or random.")
        keys = Keys(household, choice_set, alternative)
        spare_keys = [key for key in dict.fromkeys(keys) if key not in columns]
        if not isinstance(weights, str | None):
            raise SpecificationError(
                f"weights must name a column, not be a {type(weights).__name__}. Add the weights "
                "to the table, on all of each household's rows."
            )
        weighting = [] if weights is None else [weights]
        whole = as_frame(frame, [*spare_keys, chosen, *columns, *weighting])
        table = whole if weights is None else weighted_rows(whole, weights, household)
        labels = label_columns(table, [*columns, chosen], alternative)
        sets = ChoiceSets(table, keys, [*columns, chosen], labels)
        self._panel, terms = choice_panel(sets, columns, chosen)
        mixing = Mixing.of([term for term in terms if term.column in random], correlated, classes)
        levels = {name: sorted(sets.frame[name].unique()) for name in labels if name != chosen}
        self._specification = Specification(keys, tuple(terms), levels, mixing)
        self._households = pd.Index(sets.households, name=household)
        left_out = whole[household].nunique() - len(sets.households)
        self._weights = Weights.of(table, weights, sets, left_out)
        self._draws = self._checked(draws)

    def fit(
        self,
        *,
        starts: int | None = None,
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> MixedLogitResults:
        """Maximise the simulated likelihood.

        Parameters
        ----------
        starts : int, optional
            Searches, of which the best is kept: by default one, or five with classes.
        seed : int or None
            For those starts, and for scrambling the draws of more than ten tastes.
        threads, progress, backend
            As for `PanelVAR.fit`.
        """
        execution, seed = Execution.of(threads, backend, progress), resolve_seed(seed)
        mixing, count = self._specification.mixing, len(self._specification.terms)
        tastes = mixing.starts(starts, seed)
        with execution.running("Fitting") as running:
            rough = fine = self._likelihood(seed, execution)
            if mixing.is_simulated:
                few = fine.basis[..., : rough_draws(fine.basis.shape[2])]
                rough = replace(fine, basis=few.copy())
            plain = replace(fine, mixing=Mixing((), (), None), basis=np.empty((1, 0, 1)))
            means = climb(plain, np.zeros(count), tolerance=0.1).point
            points = [np.append(means, taste) for taste in tastes]
            found = best_climb(rough, fine, points, running.report, fine.best_signs)
            errors = precision(
                fine, found.point, mixing.spread_flags(count, 0), self._weights.design_effect
            )
            found = polished(fine, found, errors)
            results = MixedLogitResults(
                self._specification, fine, found, errors, self._households, self._weights
            )
        if not results.converged:
            warnings.warn(results.summary().warning, ConvergenceWarning, stacklevel=users_level())
        return results

    def log_likelihood(
        self, params: Mapping[str, float] | pd.Series, *, seed: int | None = 0
    ) -> float:
        """Evaluate the simulated log-likelihood at values that are named as in a fit's ``params``.

        A negative spread mirrors that taste's draws. A fit reports its spreads without their
        signs; negate those in its ``mirrored`` to get its own value.
        """
        terms, mixing = self._specification.terms, self._specification.mixing
        values = {str(name): float(value) for name, value in params.items()}
        try:
            means = np.array([values[term.name] for term in terms]) / factors_of(terms)
            point = np.append(means, mixing.from_named(values))
        except KeyError as error:
            raise SpecificationError(f"params has no value for {error}.") from None
        except np.linalg.LinAlgError:
            raise SpecificationError("No distribution has the correlations in params.") from None
        likelihood = self._likelihood(resolve_seed(seed), Execution.of(None, "native", False))
        return self._weights.mean * likelihood(point)[0]

    def _checked(self, draws: int | ArrayLike) -> int | Floats:
        if not np.ndim(draws):
            return check_count("draws", draws, 2)
        given, mixing = np.array(draws, float, ndmin=3), self._specification.mixing
        shape = len(self._households), len(mixing.terms)
        if given.shape[:-1] not in (shape, (1, shape[1])) or not given.size or mixing.classes:
            raise SpecificationError(
                f"draws must be for normal tastes, shaped ({shape[0]}, {shape[1]}, draws) or "
                f"({shape[1]}, draws), not {np.shape(draws)}."
            )
        if not np.isfinite(given).all():
            raise DataError("draws must be finite.")
        return given

    def _likelihood(self, seed: int, execution: Execution) -> PanelLikelihood:
        mixing, draws = self._specification.mixing, self._draws
        if not mixing.is_simulated:
            draws = mixing.exact_basis()[None]
        elif isinstance(draws, int):
            sizes = len(self._households), len(mixing.terms), draws
            draws = own_draws(*sizes, seed, execution.backend)
        return PanelLikelihood(self._panel, mixing, draws, execution, self._weights.relative)
