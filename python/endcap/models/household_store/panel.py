"""The likelihood of the households' choices, given mean utilities and the panel's parameters.

With quantities, a trip buys w / step units of its best product, where w is that product's surplus
over buying nothing and step = price / φ. With odds S of buying, utility V, and a and b the least
and the most surplus that give q packs, a purchase has the chance

    e^V (e^−a − e^−b) / ((1 + S e^−a) (1 + S e^−b)),

and a continuous quantity has the density e^V e^−b step / (1 + S e^−b)².
"""

from copy import copy
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.estimators.mixed_logit.draws import Draws
from endcap.inference.groups import group_sums
from endcap.kernels.choice.panel_logit import trip_likelihood, trip_scores
from endcap.kernels.choice.records import TasteMoves, TripLikelihood, Visits
from endcap.models.household_store.demand import Demand
from endcap.models.household_store.occasions import Occasions


class Evaluation(NamedTuple):
    """The log-likelihood and its slopes."""

    value: float
    by_utility: Floats  # (cells,)
    by_parameter: Floats  # with the mean utilities held


class Panel:
    """A panel's choices among a demand's cells."""

    def __init__(self, demand: Demand, occasions: Occasions) -> None:
        self.demand, self._count = demand, len(occasions.names)
        bought = occasions.cells >= 0
        self._buyers, self._cells = occasions.households[bought], occasions.cells[bought]
        self._quantities = occasions.quantities[bought]
        self._choices = np.bincount(self._cells, minlength=len(demand.prices))

        # A visit's threshold is the spending that marks it, over φ.
        spending, is_packs = np.zeros(len(occasions)), demand.utility.quantities == "packs"
        visits = pd.DataFrame({"household": occasions.households, "week": occasions.weeks})
        if demand.utility.has_quantities:
            prices = demand.prices[self._cells]
            spending[bought] = self._quantities * prices
            lower = visits[bought].assign(spending=(self._quantities - is_packs) * prices)
            visits = pd.concat([visits.assign(spending=spending), lower])
        else:
            visits = visits.assign(spending=spending)
        grouped = visits.groupby(list(visits.columns)).size().reset_index(name="count")
        self._visits = Visits(
            np.searchsorted(grouped["household"], np.arange(self._count + 1)),
            grouped["week"].to_numpy(),
            grouped["count"].to_numpy(float),
            grouped["spending"].to_numpy(),
            self._summed(demand.features[self._cells]),
        )

    def on(self, draws: Draws) -> Self:
        """Return the same panel with other draws."""
        other = copy(self)
        other.demand = self.demand.on(draws)
        return other

    def evaluate(self, parameters: Floats, utilities: Floats) -> Evaluation:
        """Return the log-likelihood with its slopes."""
        demand, moves = self.demand, self.demand.moves(parameters)
        found = self._run(parameters, utilities, moves)
        by_utility = found.utility_slopes + self._choices
        slopes = self._numerators(moves, found).sum(axis=0) + found.move_slopes.sum(axis=0)
        if demand.utility.mixing.classes:
            slopes += by_utility @ demand.features @ demand.recentring(parameters)
        value = found.log_likelihoods.sum() + self._choices @ utilities
        if demand.utility.has_quantities:
            logs, by_step = self._quantity_factors(parameters)
            value += logs.sum()
            slopes = np.append(slopes, -by_step.sum() - found.threshold_slopes.sum())
        return Evaluation(float(value), by_utility, slopes)

    def scores(self, parameters: Floats, utilities: Floats, utility_slopes: Floats) -> Floats:
        """Return each household's gradient in any parameters, of which the panel's come last.

        ``utility_slopes`` has a column for each: how it moves the mean utilities.
        """
        demand, moves = self.demand, self.demand.moves(parameters)
        count = utility_slopes.shape[1]
        own = count - len(parameters) + np.arange(len(moves.rows))
        padded = TasteMoves(np.full(count, -1), np.zeros((count, demand.basis.shape[1])))
        padded.rows[own], padded.directions[own] = moves
        shifts = utility_slopes.copy()
        shifts[:, own] += demand.features @ demand.recentring(parameters)

        market, visits = demand.at(parameters, utilities), self._visits_at(parameters)
        scores = trip_scores(market, visits, padded, shifts, demand.execution)
        scores += self._summed(shifts[self._cells])
        found = self._run(parameters, utilities, moves)
        scores[:, own] += self._numerators(moves, found)
        if demand.utility.has_quantities:
            by_step = self._summed(self._quantity_factors(parameters)[1][:, None])[:, 0]
            scores[:, -1] -= by_step + found.threshold_slopes
        return scores

    def posterior_means(self, parameters: Floats, utilities: Floats, values: Floats) -> Floats:
        """Average each row of values, one for each draw, given each household's choices."""
        moves = TasteMoves(np.full(len(values), -1), values)
        return self._run(parameters, utilities, moves).direction_means

    def _run(self, parameters: Floats, utilities: Floats, moves: TasteMoves) -> TripLikelihood:
        market = self.demand.at(parameters, utilities)
        return trip_likelihood(market, self._visits_at(parameters), moves, self.demand.execution)

    def _visits_at(self, parameters: Floats) -> Visits:
        thresholds = self._visits.thresholds / self.demand.quantity_scale(parameters)
        return self._visits._replace(thresholds=thresholds)

    def _numerators(self, moves: TasteMoves, found: TripLikelihood) -> Floats:
        """Return each household's slopes through what it bought and through the draws' weights."""
        bought = np.column_stack([self._visits.bought, np.ones(self._count)])
        return np.asarray(bought[:, moves.rows] * found.direction_means)

    def _quantity_factors(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return the log of the factor that no draw changes, and its slope in ln step."""
        steps = self.demand.prices[self._cells] / self.demand.quantity_scale(parameters)
        if self.demand.utility.quantities == "continuous":
            surplus = self._quantities * steps
            return np.log(steps) - surplus, 1 - surplus
        least, width = (self._quantities - 1) * steps, -np.expm1(-steps)
        return np.log(width) - least, steps * np.exp(-steps) / width - least

    def _summed(self, values: Floats) -> Floats:
        return group_sums(values, self._buyers, self._count)
