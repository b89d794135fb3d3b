"""The optimiser's curse: a plan favours the offers whose effects happen to be overestimated.

Ito, Yabe and Fujimaki (2018) measure it by perturbing the estimates and planning again. What the
perturbed estimates then promise, beyond what the real ones say of the same plan, is about what the
real estimates promise beyond the truth.
"""

import numpy as np

from endcap._arrays import Floats
from endcap.planning.calendars.ledger import Ledger, Options
from endcap.planning.calendars.schedule import Limits

_DRAWS, _HALVINGS = 20, 30
_CONTENDERS = 3  # each product's best offers; errors seldom lift another to the top


def optimism(ledger: Ledger, singles: Options, limits: Limits) -> float:
    """Return by how much the best calendar's estimated gain is expected to be too high.

    The errors are much the same in every period, so a draw only chooses how often to make each
    offer, at its gain and spend in a middling period.
    """
    gains, spends = (np.median(values, axis=2) for values in singles)
    known, horizon = ledger.response.known, ledger.grid.horizon
    _, price = _counts(gains[None], spends, limits, horizon)
    ranks = _ranks(np.where(known, gains - price * spends, -np.inf))
    contenders = known & (ranks < _CONTENDERS)
    drawn = ledger.drawn_gains(contenders, _DRAWS) * contenders
    if len(drawn) < 2:
        return 0.0
    errors = drawn - drawn.mean(axis=0)
    # Each error serves twice, once with its sign changed, so that luck in the draws cancels.
    errors = np.concatenate([errors, -errors])
    counts, _ = _counts((gains + errors) * contenders, spends, limits, horizon)
    return max(float((counts * errors).sum(axis=(1, 2)).mean()), 0.0)


def _counts(gains: Floats, spends: Floats, limits: Limits, horizon: int) -> tuple[Floats, Floats]:
    """Choose how often to make each offer, (draws, J, O), with fractions to use up the budget.

    Also return the price of money at which each draw's choice keeps to the budget.
    """
    each, places = -(-horizon // limits.spacing), limits.at_once * horizon
    by_rank = (places - each * np.arange(len(spends))).clip(0, each)

    def at(price: Floats) -> tuple[Floats, Floats]:
        net = gains - price[:, None, None] * spends
        best, counts = net.max(axis=2), np.zeros(gains.shape)
        times = by_rank[_ranks(best)] * (best > 0)
        np.put_along_axis(counts, net.argmax(axis=2)[..., None], times[..., None], axis=2)
        return counts, np.tensordot(counts, spends)

    low = np.zeros(len(gains))
    if (at(low)[1] <= limits.budget).all():
        return at(low)[0], low
    returns = np.divide(gains, spends, out=np.zeros(gains.shape), where=spends > 0)
    high = 2 * returns.max(axis=(1, 2))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        over = at(middle)[1] > limits.budget
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    (more, dearer), (fewer, cheaper) = at(low), at(high)
    share = ((limits.budget - cheaper) / (dearer - cheaper).clip(min=1e-12)).clip(0, 1)
    return fewer + share[:, None, None] * (more - fewer), high


def _ranks(values: Floats) -> np.ndarray:
    """Rank each row's values, the largest first."""
    return np.argsort(np.argsort(-values, axis=1), axis=1)
