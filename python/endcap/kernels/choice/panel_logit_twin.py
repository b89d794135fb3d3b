"""The twin of ``panel_logit.cpp``."""

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.choice.records import ChoicePanel, PanelLogit, PanelTastes


def normalise_logs(logs: Floats) -> tuple[Floats, Floats]:
    """Return the log of the sum of exponentials over the first axis, and each one's share."""
    top = logs.max(axis=0)
    terms = np.exp(np.maximum(logs - top, -300))
    total = terms.sum(axis=0)
    return top + np.log(total), terms / total


def panel_logit(panel: ChoicePanel, tastes: PanelTastes) -> PanelLogit:
    """Evaluate one household at a time, with all its alternatives and draws at once."""
    households = range(len(panel.household_offsets) - 1)
    fields = zip(*(_household(panel, tastes, h) for h in households), strict=True)
    return PanelLogit(*map(np.array, fields))


def _household(panel: ChoicePanel, tastes: PanelTastes, h: int) -> tuple[Floats, ...]:
    begin, end = panel.household_offsets[h : h + 2]
    offsets = panel.set_offsets[begin : end + 1]
    features = panel.features[offsets[0] : offsets[-1]]
    starts, sizes = offsets[:-1] - offsets[0], np.diff(offsets)
    chosen = starts + panel.chosen[begin:end]

    basis = tastes.basis[h % len(tastes.basis)]
    shifts = tastes.root @ basis
    utilities = (features @ tastes.means)[:, None] + features[:, : len(shifts)] @ shifts
    utilities -= np.maximum.reduceat(utilities, starts).repeat(sizes, axis=0)
    terms = np.exp(utilities)
    totals = np.add.reduceat(terms, starts)
    log_chances = (utilities[chosen] - np.log(totals)).sum(axis=0)
    log_likelihood, posterior = normalise_logs(tastes.log_weights + log_chances)

    residuals = -terms / totals.repeat(sizes, axis=0)
    residuals[chosen] += 1
    slopes = features.T @ residuals
    rows, columns = tastes.entries.T
    scores = np.vstack([slopes, slopes[rows] * basis[columns]]) @ posterior
    return log_likelihood, scores, basis @ posterior, shifts**2 @ posterior
