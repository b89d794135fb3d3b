"""The model's answer to a calendar of promotions, for a whole category at once."""

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.core.promotion_grid import PromotionGrid
from endcap.core.promotion_response import Added
from endcap.inference.groups import group_sums
from endcap.kernels.assortment.records import SeriesRows, Shelves
from endcap.kernels.assortment.rival_terms_twin import LARGEST_LOG_LIFT, LEAST_LEFT, rival_terms
from endcap.models.assortment.forecast import Forecast
from endcap.models.assortment.record import AssortmentRecord
from endcap.models.assortment.series import offsets_of
from endcap.models.assortment.terms import RIVALS


class TermResponse:
    """A `PromotionResponse` from the model's terms, on a grid that has whole shelves.

    An offer's effects on its own product add up in logs. Rivals feel it only in its own period,
    through their two regressors. ``usual`` is the baseline's units, (J, M, W).
    """

    def __init__(self, record: AssortmentRecord, grid: PromotionGrid, usual: Floats) -> None:
        self._record, self._grid, self._usual, self.known = record, grid, usual, grid.wanted
        history, terms = record.history, record.terms
        self._lags = 1 + len(terms.stock_weights)
        plain = Forecast.of(record, grid.plan(grid.empty(), self._lags))
        cells = product, market, _ = tuple(index[: len(plain.units)] for index in grid.cells)

        self._codes = np.zeros(grid.shape[0], np.int64)  # the history's numbers for the products
        self._codes[product] = history.product[plain.series]
        self._category, self._brand = (
            codes[self._codes] for codes in (history.categories, history.rival_brands)
        )
        self._thetas = np.array([record.coefficient(name)[self._codes] for name in RIVALS])
        own = len(terms.names) - len(RIVALS)
        slopes = np.zeros((*grid.shape[:2], 1 + own))
        slopes[product, market] = record.demand.slopes(self._codes[product], plain.series, own)
        self._stocked = grid.prices[..., 0] > 0
        self._sizes = np.exp(slopes[..., 0]) * self._stocked
        self._totals = np.array([_sums(self._sizes, g) for g in (self._brand, self._category)])

        # What each offer adds to its product's own regressors, (J, O, M, lags, K).
        shape = *grid.wanted.shape, grid.shape[1], self._lags, own
        self._moves = np.zeros(shape, np.float32)
        for offer in np.flatnonzero(grid.wanted.any(axis=0)):
            calendar = grid.empty()
            calendar[:, 0] = offer
            moves = Forecast.of(record, grid.plan(calendar, self._lags)).design - plain.design
            self._moves[product, offer, market, cells[2]] = moves[:own].T
        self._effects = np.einsum("jomlk,jmk->joml", self._moves, slopes[..., 1:])
        # The log of the lift that rivals feel, (J, O, M).
        lifting, standing = slice(terms.lifting), np.zeros((*grid.shape[:2], own))
        standing[product, market] = plain.design[:own].T  # These are the same in every period.
        regressors = (standing[:, None] + self._moves[..., 0, :])[..., lifting]
        self._felt = np.vecdot(regressors, slopes[:, None, :, 1:][..., lifting])

        shelf = (self._category[:, None] * grid.shape[1] + np.arange(grid.shape[1])).ravel()
        brands = np.repeat(self._brand, grid.shape[1])
        order = np.lexsort((brands, shelf))
        self._shelves = Shelves(order, offsets_of(shelf[order]), brands, self._stocked.ravel())
        self._calendar, self._plain = grid.empty(), self._rival_terms(grid.empty()[:, 0])
        self._rivals = np.repeat(self._plain[..., None], grid.horizon, axis=3)
        self._own_units, self._left = usual.copy(), np.ones(grid.shape)

    def units(self, calendar: Integers) -> Floats:
        """See `PromotionResponse`. Only what differs from the last calendar is worked out."""
        changed = calendar != self._calendar
        for product in np.flatnonzero(changed.any(axis=1)):
            logs = np.zeros(self._grid.shape[1:])
            for step in np.flatnonzero(calendar[product]):
                logs[:, step : step + self._lags] += self._effects[product, calendar[product, step]]
            self._own_units[product] = self._usual[product] * np.exp(logs)
        for step in np.flatnonzero(changed.any(axis=0)):
            self._rivals[..., step] = rivals = self._rival_terms(calendar[:, step])
            self._left[..., step] = np.exp(
                (self._thetas[..., None] * (rivals - self._plain)).sum(0)
            )
        self._calendar = calendar.copy()
        return self._own_units * self._left

    def added(self, calendar: Integers, product: int, worth: Floats) -> Added:
        """See `PromotionResponse`."""
        units, planned = self.units(calendar), slice(self._grid.horizon)
        offers, (rivals, kinds) = np.flatnonzero(self.known[product]), self._rivals_of(product)
        found = Added(*np.zeros((2, len(self._grid.depths), self._grid.horizon)))
        effects = self._effects[product, offers]
        later = np.lib.stride_tricks.sliding_window_view(
            units[product] * worth[product], self._lags, axis=1
        )
        found.worth[offers] = np.einsum("oml,mtl->ot", np.expm1(effects), later)
        sold = (units[product] * self._grid.prices[product])[:, planned]
        found.takings[offers] = np.exp(effects[..., 0]) @ sold

        moves = self._rival_moves(product, offers, self._rivals[kinds, rivals])
        moves *= self._thetas[kinds, rivals, None, None].astype(np.float32)
        values = (units[rivals] * worth[rivals])[..., planned].astype(np.float32)
        found.worth[offers] += np.einsum("oimt,imt->ot", np.exp(moves, out=moves) - 1, values)
        return found

    def alone(self, offers: Flags, draws: int) -> Added:
        """See `PromotionResponse`."""
        grid, first = self._grid, self._grid.first_open(self._usual)
        errors = np.array([self._record.draws(int(code), draws) for code in self._codes])
        errors = np.pad(errors, ((0, 0), (1, 0), (0, 0)))  # (J, 1 + draws, K)
        plain = Forecast.of(self._record, grid.plan(grid.empty(), first + self._lags))
        usual = grid.spread(plain.with_draws(draws)) * (self._usual > 0)
        values = (usual * grid.worth)[..., first : first + self._lags]
        sold = usual[..., first] * grid.prices[..., first]
        found = Added(*np.zeros((2, 1 + draws, *offers.shape)))
        for product in np.flatnonzero(offers.any(axis=1)).tolist():
            own, (rivals, kinds) = np.flatnonzero(offers[product]), self._rivals_of(product)
            logs = self._moves[product, own] @ errors[product, :, : -len(RIVALS)].T
            lifts = np.expm1(logs + self._effects[product, own, ..., None])
            kept = np.einsum("omld,dml->do", lifts, values[:, product])
            takings = np.einsum("omd,dm->do", 1 + lifts[:, :, 0], sold[:, product])

            moves = self._rival_moves(product, own, self._plain[kinds, rivals, :, None])[..., 0]
            thetas = self._thetas[kinds, rivals] + errors[rivals, :, kinds - len(RIVALS)].T
            losses = np.expm1(thetas[:, None, :, None] * moves)
            taken = np.einsum("doim,dim->do", losses, values[..., 0][:, rivals])
            found.worth[:, product, own], found.takings[:, product, own] = kept + taken, takings
        return found

    def _rival_terms(self, offers: Integers) -> Floats:
        """Return the rivals' regressors in a period with these offers, (2, J, M)."""
        felt = self._felt[np.arange(len(offers)), offers].astype(np.float32).reshape(1, -1)
        count = felt.size
        rows = SeriesRows(np.arange(count + 1), np.zeros(count, np.int64), felt, 1)
        # The twin, because for a single period the kernel's thread costs more than its sums.
        found = rival_terms(rows, self._shelves, np.ones((count, 1)), self._sizes.ravel())
        return found.reshape(len(RIVALS), *self._sizes.shape).astype(float)

    def _rivals_of(self, product: int) -> tuple[Integers, Integers]:
        """Return a product's rivals, and through which of their regressors each feels it."""
        rivals = np.flatnonzero(self._category == self._category[product])
        rivals = rivals[rivals != product]
        return rivals, (self._brand[rivals] != self._brand[product]).astype(np.int64)

    def _rival_moves(self, product: int, offers: Integers, standing: Floats) -> np.ndarray:
        """Return how offers move the ``standing`` regressors, (offers, rivals, M, periods)."""
        rivals, kinds = self._rivals_of(product)
        lifts = np.exp(self._felt[product].clip(-LARGEST_LOG_LIFT, LARGEST_LOG_LIFT))
        gains = self._sizes[product] * (lifts[offers] - lifts[0])
        totals = self._totals[kinds, rivals]
        shares = np.divide(1, totals, out=np.zeros(totals.shape), where=totals > 0)
        reach = (np.exp(standing) * shares[..., None]).astype(np.float32)
        moves = gains[:, None, :, None].astype(np.float32) * reach
        moves += 1  # NumPy's log and exp are several times as fast as its log1p and expm1.
        np.log(np.maximum(moves, LEAST_LEFT, out=moves), out=moves)
        return np.asarray(np.negative(moves, out=moves))


def _sums(values: Floats, groups: Integers) -> Floats:
    """Give each product the sum of its group's values."""
    codes = np.unique(groups, return_inverse=True)[1]
    return group_sums(values, codes)[codes]
