"""The brands, categories and file that products' coefficients lean on, by empirical Bayes."""

from collections.abc import Sequence

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.inference.groups import demeaned, group_sums
from endcap.inference.shrinkage import Layer, leaning
from endcap.kernels.assortment.records import DemandPass
from endcap.models.assortment.priors import FIXED, MOST_DIVERTED, MOST_RATIO, USUAL_RATIO, priors_of
from endcap.models.assortment.series import offsets_of
from endcap.models.assortment.terms import DISCOUNT, LEADING, REGULAR, RIVALS

_WEIGHT = 3  # the degrees of freedom that a parent's variance counts for
_FIRST_GUESS, _CLEAR_DISCOUNT = -1.5, -0.2
_PROJECTIONS = 3
_WEAKENING = 1.0  # the prior variance of the effect of dominance


class SecondLevel:
    """The prior of J products' coefficients, but for their constants.

    A product with a large ``dominance``, its shares of its brand and category added up, has less to
    take from the others. How far that weakens its discounts is estimated over the whole file.

    Attributes
    ----------
    means, variances : (J, Q - 1) arrays
    """

    def __init__(
        self, names: Sequence[str], brands: Integers, categories: Integers, dominance: Floats
    ) -> None:
        self._priors = priors = priors_of(names)
        self._brands, self._categories = brands, categories
        self._dominance, self._weakening = demeaned(dominance, categories), 0.0
        self._starts = offsets_of(brands)[:-1]
        self._brand_categories = categories[self._starts]
        self._rivals = [names.index(name) for name in RIVALS]
        self._brand_means = np.tile(priors.means, (len(self._starts), 1))
        self._brand_means[:, DISCOUNT] = _FIRST_GUESS
        self.brand_variances = priors.brand[: len(LEADING)]
        self._category_variances = priors.category
        self.means = self._brand_means[brands]
        self._ties = np.full(len(brands), USUAL_RATIO * _FIRST_GUESS)
        self.means[:, REGULAR] += self._ties
        self.variances = np.tile(priors.product, (len(brands), 1))
        self.ratios = np.full(len(brands), USUAL_RATIO)

    def update(self, found: DemandPass, spreads: bool) -> Floats:
        """Move the means, and the variances too for ``spreads``. Return the products' new means."""
        own, covariances = found.coefficients[:, 1:], found.covariances[:, 1:, 1:]
        precisions, size = 1 / self.variances[self._starts], own.shape[1]
        evidence = np.empty((len(precisions), size, size + 1))
        known = evidence[..., :-1]
        known[:] = np.add.reduceat(covariances, self._starts)
        known *= -precisions[:, None] * precisions[..., None]
        known[:, range(size), range(size)] += np.bincount(self._brands)[:, None] * precisions
        evidence[..., -1] = np.vecdot(known, self._brand_means[:, None])
        evidence[..., -1] += np.add.reduceat(own - self.means, self._starts) * precisions

        self._brand = Layer(evidence, self.brand_variances)
        self._category = Layer(
            self._brand.evidence(self._brand_categories), self._category_variances
        )
        everything = np.zeros(self._categories[-1] + 1, np.int64)
        self._file = Layer(self._category.evidence(everything), self._priors.file)
        file = self._file.means(self._priors.means)
        free = self._category.means(file)
        categories = self._bounded(free)
        self._brand_means = self._brand.means(categories[self._brand_categories])

        def moved(means: Floats) -> Floats:
            return np.asarray(
                own + np.vecdot(covariances, ((means - self.means) / self.variances)[:, None])
            )

        means = self._brand_means[self._brands]
        means[:, REGULAR] += self._ties
        means[:, DISCOUNT] += self._weakening * self._dominance
        means[:, DISCOUNT] += self._weaken(moved(means) - means, covariances)
        means[:, REGULAR] += self._retie(categories, moved(means)[:, DISCOUNT])
        own, self.means = moved(means), means
        if spreads:
            self._update_variances(own, covariances, categories, free - file)
        return own

    def diversions(self) -> Floats:
        """Return each category's coefficient on the other brands."""
        return np.asarray(self.means[offsets_of(self._categories)[:-1], self._rivals[-1]])

    def errors(self, found: DemandPass, count: int) -> tuple[Floats, Floats]:
        """Split the errors of the first coefficients into each product's own and its category's.

        Returns their covariance and their loadings on the category's shocks, (J, count, count).
        """
        covariances, brand = found.covariances[:, 1 : 1 + count, 1:], self._brand
        from_file = self._category.passed_down(np.linalg.cholesky(self._file.covariances))
        roots = np.linalg.cholesky(self._category.covariances + from_file @ from_file.mT)
        follows = covariances / self.variances[:, None]
        shared = follows @ brand.passed_down(roots[self._brand_categories])[self._brands]
        by_brand = follows[..., : len(LEADING)]
        own = covariances[..., :count] + by_brand @ brand.covariances[self._brands] @ by_brand.mT
        own += shared[..., count:] @ shared[..., count:].mT
        shared = shared[..., :count].copy()

        # What the regular-price effect takes from the discount's, it takes with its errors.
        tied = (self.ratios * follows[:, REGULAR, REGULAR])[:, None]
        for rows in (shared, own, own.mT):
            rows[:, REGULAR] += tied * rows[:, DISCOUNT]
        return own, shared

    def _weaken(self, departures: Floats, covariances: Floats) -> Floats:
        """Take a Newton step in the effect of dominance, and return what it adds to the means."""
        variances, dominance = self.variances[:, DISCOUNT], self._dominance
        weights = (1 - covariances[:, DISCOUNT, DISCOUNT] / variances) / variances
        score = dominance @ (departures[:, DISCOUNT] / variances) - self._weakening / _WEAKENING
        step = float(score / (weights @ dominance**2 + 1 / _WEAKENING))
        self._weakening += step
        return np.asarray(step * dominance)

    def _retie(self, categories: Floats, discounts: Floats) -> Floats:
        """Tie each regular-price effect to the discount's, in its category's ratio."""
        before, usual = self._ties, categories[self._categories, DISCOUNT]
        regular = categories[self._categories, REGULAR] + USUAL_RATIO * usual
        self.ratios = (regular / usual.clip(max=_CLEAR_DISCOUNT)).clip(0, MOST_RATIO)
        self._ties = USUAL_RATIO * usual + self.ratios * (discounts - usual)
        return np.asarray(self._ties - before)

    def _bounded(self, means: Floats) -> Floats:
        """Keep the diversions possible, and move the other coefficients as they then would."""
        means, covariances = means.copy(), self._category.covariances
        for k in self._rivals * _PROJECTIONS:
            shares = means[:, self._rivals].clip(0, MOST_DIVERTED)
            allowed = shares[:, self._rivals.index(k)] / shares.sum(axis=1).clip(min=1)
            means += covariances[:, k] * ((allowed - means[:, k]) / covariances[:, k, k])[:, None]
        means[:, self._rivals] = means[:, self._rivals].clip(0, MOST_DIVERTED)
        return means

    def _update_variances(
        self, own: Floats, covariances: Floats, categories: Floats, departures: Floats
    ) -> None:
        """Apply MacKay's rule at each level, allowing for what the parent's mean has used up."""
        priors, leading = self._priors, slice(len(LEADING))

        def freedom(left: Floats, variances: Floats, parents: Floats) -> Floats:
            share = (1 - left / variances).clip(min=0)
            return np.asarray(share * (1 - share * parents / variances).clip(min=0))

        file, category, brand = (
            np.linalg.diagonal(layer.covariances)
            for layer in (self._file, self._category, self._brand)
        )
        category_freedom = freedom(category, self._category_variances, file).sum(axis=0)
        above = (category + (category / self._category_variances) ** 2 * file)[
            self._brand_categories
        ]
        brand_freedom = freedom(brand, self.brand_variances, above[:, leading]).sum(axis=0)
        above[:, leading] = brand + (brand / self.brand_variances) ** 2 * above[:, leading]
        left = freedom(np.linalg.diagonal(covariances), self.variances, above[self._brands])

        squares, left = (group_sums(v, self._categories) for v in ((own - self.means) ** 2, left))
        usual = leaning(squares.sum(axis=0), left.sum(axis=0), priors.product, _WEIGHT)
        variances = np.where(
            priors.product > FIXED**2, leaning(squares, left, usual, _WEIGHT), FIXED**2
        )
        self.variances = variances[self._categories]
        apart = (self._brand_means - categories[self._brand_categories])[:, leading]
        self.brand_variances = leaning(
            (apart**2).sum(axis=0), brand_freedom, priors.brand[leading], _WEIGHT
        )
        self._category_variances = leaning(
            (departures**2).sum(axis=0), category_freedom, priors.category, _WEIGHT
        )
