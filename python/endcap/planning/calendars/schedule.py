"""Picks promotions under a budget and a spacing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.planning.calendars.ledger import Ledger, Options

_MOST_PASSES, _MOST_NODES = 6, 50
_GAP = 0.002  # how far the integer program may stop from its bound
_LEAST_STEP = 1e-7  # of the gain so far; anything less is rounding
_LEAST_PASS = 1e-3  # of that gain, for another pass to be worth its time
_TRIES_A_PASS, _LEAST_TRIES = 120, 3  # the moves that are valued in vain: in all, and by product
_NEARLY = 0.25  # of its own spend, by which a promotion may seem to pass the budget and be tried
_RIVALS_FOR_MONEY = 8  # the other products' promotions that may make way in the budget


class Limits(NamedTuple):
    """What a calendar must keep to."""

    budget: float
    spacing: int
    at_once: int


class Scheduler:
    """Solves the problem as if the ``singles`` added up, and then improves on the true values."""

    def __init__(self, ledger: Ledger, singles: Options, limits: Limits) -> None:
        self._ledger, self._limits, self._known = ledger, limits, ledger.response.known
        self._products = np.flatnonzero((singles.gains > 0).any(axis=(1, 2))).tolist()
        self._calendar = ledger.grid.empty()
        self._account = ledger.account(self._calendar)
        self._nothing = self._account.value
        # (J, O, T), each product's as they were when it was last looked at.
        self._gains, self._spends = singles.gains.copy(), singles.spends.copy()

    def best(self) -> Integers:
        """Return a calendar that no promising addition, removal or exchange improves."""
        calendar = _additive_best(self._gains, self._spends, self._limits)
        while (account := self._ledger.account(calendar)).spends.sum() > self._limits.budget:
            calendar[self._weakest(calendar, 1)] = 0  # Together they can spend more than apart.
        self._calendar, self._account = calendar, account
        tries = max(_TRIES_A_PASS // max(len(self._products), 1), _LEAST_TRIES)
        for _ in range(_MOST_PASSES):
            before = self._account.value
            for product in self._products:
                options = self._ledger.options(self._calendar, product)
                self._gains[product], self._spends[product] = options
                while any(map(self._take, self._moves(product, tries))):
                    pass
            if self._account.value - before <= _LEAST_PASS * (before - self._nothing):
                break
        return self._calendar if self._account.value > self._nothing else self._ledger.grid.empty()

    def _take(self, calendar: Integers) -> bool:
        account, value = self._ledger.account(calendar), self._account.value
        better = account.value - value > _LEAST_STEP * abs(value - self._nothing) + 1e-12 * abs(
            value
        )
        if taken := bool(better and account.spends.sum() <= self._limits.budget):
            self._calendar, self._account = calendar, account
        return taken

    def _held(self, calendar: Integers) -> Floats:
        """Return about what each promotion of a calendar gains, (J, T)."""
        return np.take_along_axis(self._gains, calendar[:, None], axis=1)[:, 0]

    def _weakest(self, calendar: Integers, count: int) -> tuple[Integers, Integers]:
        """Find the promotions that gain least for their money."""
        products, steps = np.nonzero(calendar)
        cells = products, calendar[products, steps], steps
        order = np.argsort(self._gains[cells] / self._spends[cells].clip(min=1e-12))[:count]
        return products[order], steps[order]

    def _moves(self, product: int, count: int) -> Iterator[Integers]:
        """Yield the calendars that promise most, of those in which a product has one new offer.

        Whatever clashes with the offer goes, and so may one more promotion. Offer 0 only removes.
        """
        calendar, limits, spends = self._calendar, self._limits, self._account.spends
        held, steps = self._held(calendar), np.arange(calendar.shape[1])
        others = np.where(np.arange(len(calendar))[:, None] == product, 0, calendar)
        full = np.count_nonzero(others, axis=0) >= limits.at_once
        beside = np.where(others > 0, held, np.inf).argmin(axis=0)

        # The D promotions that may go as well. The last stands for none.
        weak = self._weakest(others, _RIVALS_FOR_MONEY * bool(np.isfinite(limits.budget)))
        own = np.flatnonzero(calendar[product])
        extra = np.append(weak[0], np.full(len(own), product)), np.append(weak[1], own)
        near = np.abs(steps[:, None] - steps) < limits.spacing
        goes = np.where(
            (extra[0] == product)[:, None],
            near[extra[1]],
            full & (beside == extra[0][:, None]) & (steps == extra[1][:, None]),
        )

        def net(new: Floats, old: Floats) -> Floats:
            """Return the change under each move, (D + 1, O, T)."""
            change = new - near @ old[product] - full * old[beside, steps]
            change[0] = -old[product]
            return np.asarray(change - np.append(old[extra], 0)[:, None, None])

        over = net(self._spends[product], spends) - (limits.budget - spends.sum())
        possible = over <= _NEARLY * self._spends[product]
        possible[:-1] &= ~goes[:, None]
        possible[:, 1:] &= self._known[product, 1:, None]
        possible[:-1, 0], possible[-1, 0] = False, calendar[product] > 0
        possible[:, calendar[product, own], own] = False
        promise = net(self._gains[product], held)
        fitting = _least(-promise, possible & (over <= 0), count)
        # These may fit after all, since a promotion lowers what its rivals' promotions spend.
        nearly = _least(over, possible & (over > 0) & (promise > 0), count // 2)
        for move in (*fitting, *nearly):
            dropped, offer, step = np.unravel_index(move, promise.shape)
            moved = calendar.copy()
            if dropped < len(goes):
                moved[extra[0][dropped], extra[1][dropped]] = 0
            if offer:
                moved[product, near[step]] = 0
                if full[step]:
                    moved[beside[step], step] = 0
            moved[product, step] = offer
            yield moved


def _least(values: Floats, among: Flags, count: int) -> Integers:
    """Return the flat positions of the least values among some."""
    places = np.flatnonzero(among)
    return places[np.argsort(values.ravel()[places], kind="stable")[:count]]


def _additive_best(gains: Floats, spends: Floats, limits: Limits) -> Integers:
    """Solve the integer program in which each promotion has its gain and spend, (J, O, T)."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    count, _, horizon = gains.shape
    calendar, limited = np.zeros((count, horizon), np.int64), np.isfinite(limits.budget)
    gains = np.where(spends <= limits.budget, gains, 0)
    products, offers, steps = np.nonzero(_undominated(gains, spends * limited))
    if not len(steps):
        return calendar
    events = np.arange(len(steps))
    # A promotion counts in each run of `spacing` periods that holds it.
    starts = steps[:, None] - np.arange(min(limits.spacing, horizon))
    event, lag = np.nonzero(starts >= 0)
    apart = coo_array(
        (np.ones(len(event)), (products[event] * horizon + starts[event, lag], event))
    )
    constraints = [
        LinearConstraint(apart, ub=1),
        LinearConstraint(coo_array((np.ones(len(events)), (steps, events))), ub=limits.at_once),
    ]
    if limited:
        costs = spends[products, offers, steps] / (limits.budget or 1)
        constraints.append(LinearConstraint(costs[None], ub=1))
    found = milp(
        -gains[products, offers, steps] / gains.max(),
        constraints=constraints,
        integrality=np.ones(len(events), int),
        bounds=Bounds(0, 1),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": _GAP},
    )
    if found.x is not None:
        taken = found.x > 0.5
        calendar[products[taken], steps[taken]] = offers[taken]
    return calendar


def _undominated(gains: Floats, spends: Floats) -> Flags:
    """Mark the offers that gain something, and more than any cheaper one in their period."""
    order = np.lexsort((-gains, spends), axis=1)
    ranked = np.pad(np.take_along_axis(gains, order, axis=1), ((0, 0), (1, 0), (0, 0)))
    found = np.empty(gains.shape, bool)
    best_so_far = np.maximum.accumulate(ranked, axis=1)[:, :-1]
    np.put_along_axis(found, order, ranked[:, 1:] > best_so_far, axis=1)
    return found
