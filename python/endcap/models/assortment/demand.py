"""The estimated demand: from regressors to mean units."""

from dataclasses import dataclass

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.assortment.demand import rival_terms
from endcap.kernels.assortment.records import DEPARTURES, Design, SeriesRows, Shelves
from endcap.kernels.execution import Execution
from endcap.models.assortment.series import SalesSeries
from endcap.models.assortment.terms import RIVALS, Terms


@dataclass(frozen=True, eq=False)
class Demand:
    """The coefficients of J products, and of their N series."""

    coefficients: Floats  # (J, Q): the constant, the K terms' and the calendar's
    departures: Floats  # (N, 4), in the first four of those
    levels: Floats  # (N,), the log of its product's unit times its market's size

    def slopes(self, product: Integers, series: Integers | slice, count: int) -> Floats:
        """Return some series' constants in full, and their slopes in the first terms."""
        slopes = self.coefficients[product, : 1 + count]
        slopes[:, :DEPARTURES] += self.departures[series]
        slopes[:, 0] += self.levels[series]
        return slopes

    def add_rivals(
        self,
        laid_out: tuple[SeriesRows, Shelves],
        terms: Terms,
        product: Integers,
        series: Integers | slice,
        execution: Execution,
    ) -> None:
        """Write the rivals' regressors into the rows' design."""
        slopes = self.slopes(product, series, terms.lifting)
        found = rival_terms(*laid_out, slopes[:, 1:], np.exp(slopes[:, 0]), execution)
        laid_out[0].design[-len(RIVALS) :] = found

    def log_means(
        self, part: SalesSeries, series: Integers | slice, design: Design, dated: Floats
    ) -> Floats:
        """Return some rows' log means without the shocks. ``dated`` is the calendar, (T, P)."""
        slopes = self.slopes(part.product, series, len(design))
        logs = part.by_row(slopes[:, 0])
        by_row = np.repeat(slopes[:, 1:].T.astype(np.float32), part.lengths, axis=1)
        for slope, values in zip(by_row, design, strict=True):
            logs += slope * values
        seasons = self.coefficients[part.product_range, 1 + len(design) :] @ dated.T
        return np.asarray(logs + seasons.ravel()[part.cells])
