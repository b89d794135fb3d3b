"""How tastes depart from their means: normally, or by latent class."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Flags, Floats, Integers
from endcap.errors import SpecificationError, check_count, listing
from endcap.estimators.mixed_logit.terms import Term, factors_of, names_of

_FIRST_SPREAD = 0.5
_STARTS_WITH_CLASSES = 5


def check_mixing(random: Sequence[str], correlated: Sequence[str], classes: int | None) -> None:
    """Refuse options that describe no distribution."""
    if stray := [n for n in correlated if not {n, n.partition("[")[0]} & set(random)]:
        raise SpecificationError(f"correlated has {listing(stray)}. Name them in random too.")
    if classes is not None:
        check_count("classes", classes, 2)
        if not random:
            raise SpecificationError("classes needs random, to say what differs among them.")
        if correlated:
            raise SpecificationError("Classes imply their own correlations. Leave correlated out.")


@dataclass(frozen=True)
class Mixing:
    """A draw's tastes are ``root @ basis``, less their mean.

    With normal tastes the basis is standard normal and the root is triangular. With classes, each
    draw is a class, and the root holds the others' departures from the first. The parameters are
    the root's free entries, followed by those classes' log odds against the first.
    """

    terms: tuple[Term, ...]
    correlated: tuple[int, ...]  # positions among the terms
    classes: int | None

    @classmethod
    def of(cls, terms: Sequence[Term], correlated: Sequence[str], classes: int | None) -> Self:
        """Correlate the terms whose name, or whose column, is listed."""
        if lost := set(correlated) - {name for t in terms for name in (t.name, t.column)}:
            raise SpecificationError(
                f"correlated has {listing(sorted(lost))}, but the random terms are "
                f"{listing(names_of(terms), 20)}."
            )
        block = (t for t, term in enumerate(terms) if {term.name, term.column} & set(correlated))
        return cls(tuple(terms), tuple(block), None if classes is None else int(classes))

    @property
    def entries(self) -> Integers:
        """The row and column of each free entry of the root."""
        rows = range(len(self.terms))
        if self.classes:
            pairs = [(t, c) for c in range(self.classes - 1) for t in rows]
        else:
            pairs = [(t, t) for t in rows] + [(t, s) for s, t in combinations(self.correlated, 2)]
        return np.array(pairs, np.int64).reshape(-1, 2)

    @property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.entries) + (self.classes or 1) - 1

    @property
    def is_simulated(self) -> bool:
        """Whether the integral over tastes needs draws."""
        return bool(self.terms) and not self.classes

    def exact_basis(self) -> Floats:
        """Return the basis where no draws are needed."""
        return np.eye(self.classes or 1)[1:]

    def starts(self, count: int | None, seed: int) -> list[Floats]:
        """Return starting values. Normal tastes first start as independent; the rest is random."""
        usual = _STARTS_WITH_CLASSES if self.classes else 1
        count = usual if count is None else check_count("starts", count, 1)
        points = np.random.default_rng(seed).normal(0, 2 * _FIRST_SPREAD, (count, self.size))
        points[:, len(self.entries) :] = 0
        if not self.classes:
            points[:, len(self.terms) :] /= 4
            points[0] = _FIRST_SPREAD * (np.arange(self.size) < len(self.terms))
        return list(points if self.terms else points[:1])

    def root(self, parameters: NDArray[Any]) -> NDArray[Any]:
        """Return the root, a row a term."""
        width, entries = self.classes - 1 if self.classes else len(self.terms), self.entries
        root = np.zeros((len(self.terms), width), parameters.dtype)
        root[entries[:, 0], entries[:, 1]] = parameters[: len(entries)]
        return root

    def weights(self, parameters: NDArray[Any], draws: int) -> NDArray[Any]:
        """Return the draws' shares of the households."""
        if not self.classes:
            return np.full(draws, 1 / draws)
        logs = np.append(0, parameters[len(self.entries) :])
        odds = np.exp(logs - logs.real.max()) + 1e-200
        return np.asarray(odds / odds.sum())

    def centre(self, parameters: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the mean of ``root @ basis``, and its slopes in the parameters."""
        count = len(self.terms)
        if not self.classes:
            return np.zeros(count), np.zeros((count, self.size))
        root, shares = self.root(parameters), self.weights(parameters, self.classes)[1:]
        mean = root @ shares
        return mean, np.hstack([np.kron(shares, np.eye(count)), (root - mean[:, None]) * shares])

    def tastes(self, parameters: NDArray[Any], basis: Floats) -> NDArray[Any]:
        """Return each draw's departures from the mean tastes, (terms, draws)."""
        return np.asarray(self.root(parameters) @ basis - self.centre(parameters)[0][:, None])

    def covariance(self, parameters: NDArray[Any]) -> NDArray[Any]:
        """Return the tastes' covariance, in the user's units."""
        root = self.root(parameters)
        if self.classes:
            weights = self.weights(parameters, self.classes)
            root = self.tastes(parameters, self.exact_basis()) * np.sqrt(weights)
        root = root * factors_of(self.terms)[:, None]
        return np.asarray(root @ root.T)

    def covariance_table(self, parameters: Floats) -> pd.DataFrame:
        """Label that covariance."""
        names = names_of(self.terms)
        return pd.DataFrame(self.covariance(parameters), names, names)

    def class_names(self, parameters: NDArray[Any]) -> dict[str, int]:
        """Number the classes from the largest to the smallest, and give each one's position."""
        shares = self.weights(parameters, self.classes).real if self.classes else np.empty(0)
        order = np.argsort(-shares, kind="stable")
        return {f"class[{rank}]": int(c) for rank, c in enumerate(order, 1)}

    def named(self, terms: Sequence[Term], point: NDArray[Any]) -> dict[str, Any]:
        """Name the means of ``terms`` and the parameters after them, in the user's units."""
        means = {term.name: term.factor * mean for term, mean in zip(terms, point, strict=False)}
        parameters = point[len(terms) :][: self.size]
        names, covariance = names_of(self.terms), self.covariance(parameters)
        spreads = np.sqrt(covariance.diagonal() + 1e-200)
        found = means | {f"sd.{n}": spread for n, spread in zip(names, spreads, strict=True)}
        for s, t in combinations(self.correlated, 2):
            found[f"corr.{names[s]}.{names[t]}"] = covariance[s, t] / (spreads[s] * spreads[t])
        for label, c in self.class_names(parameters).items():
            found[f"share.{label}"] = self.weights(parameters, 0)[c]
            shifts = self.tastes(parameters, self.exact_basis())[:, c] * factors_of(self.terms)
            for name, shift in zip(names, shifts, strict=True):
                found[f"{label}.{name}"] = means.get(name, 0) + shift
        return found

    def from_named(self, values: Mapping[str, float]) -> Floats:
        """Undo `named`. A negative spread mirrors its draws."""
        names, factors = names_of(self.terms), factors_of(self.terms)
        if self.classes:
            labels = [f"class[{c + 1}]" for c in range(self.classes)]
            tastes = np.array([[values[f"{c}.{name}"] for name in names] for c in labels]) / factors
            logs = np.log([values[f"share.{label}"] for label in labels])
            return np.append(tastes[1:] - tastes[0], logs[1:] - logs[0])
        correlation = np.eye(len(names))
        for s, t in combinations(self.correlated, 2):
            correlation[s, t] = correlation[t, s] = values[f"corr.{names[s]}.{names[t]}"]
        spreads = np.array([values[f"sd.{name}"] for name in names]) / factors
        lower = np.linalg.cholesky(correlation + 1e-14 * np.eye(len(names)))
        root = np.abs(spreads)[:, None] * lower * np.copysign(1, spreads)
        return np.asarray(root[self.entries[:, 0], self.entries[:, 1]])

    def spread_flags(self, before: int, after: int) -> Flags:
        """Mark the entries of a normal root, with other parameters before and after them."""
        return np.pad(np.full(self.size, self.is_simulated), (before, after))

    def describe(self, draws: int) -> str:
        """Say what the distribution is, for a summary."""
        if not self.terms:
            return "the same for all households"
        kind = f"{self.classes} latent classes" if self.classes else f"normal on {draws:,} draws"
        return f"{len(self.terms)} random, {kind}"

    def posterior_table(
        self, parameters: Floats, means: Mapping[str, float], moments: tuple[Floats, Floats]
    ) -> pd.DataFrame:
        """Describe households, given posterior means of the basis and of ``(root @ basis)²``."""
        basis, squares = moments
        names, factors = names_of(self.terms), factors_of(self.terms)
        shifts = basis @ self.root(parameters).T
        usual = np.array([means.get(name, 0.0) for name in names])
        tastes = usual + (shifts - self.centre(parameters)[0]) * factors
        spreads = np.sqrt((squares - shifts**2).clip(min=0)) * factors
        table = pd.DataFrame(
            np.hstack([tastes, spreads]), columns=[*names, *(f"sd.{name}" for name in names)]
        )
        chances = np.column_stack([(1 - basis.sum(axis=1)).clip(min=0), basis])
        return table.assign(**{n: chances[:, c] for n, c in self.class_names(parameters).items()})
