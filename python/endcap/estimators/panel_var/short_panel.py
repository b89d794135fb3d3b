"""The bias that a unit's own intercept gives the lag coefficients when periods are few."""

import numpy as np

from endcap.estimators.panel_var.estimate import Estimate

_LEAST_BIAS = 0.04

ADVICE = (
    "Effects that last are understated, and more units do not help. Use a longer history if there "
    "is one."
)


def short_panel_bias(found: Estimate) -> tuple[float, bool, str]:
    """Return the largest bias of a series' persistence, whether it matters, and a sentence.

    It is about ``−(1 + ρ) / T`` (Nickell, "Biases in Dynamic Models with Fixed Effects"), and
    matters where it passes the standard error, which falls with the units while the bias does not.
    """
    design, k = found.design, len(found.design.records.endog)
    lags = found.fit.coefficients[1 : 1 + design.lags * k].reshape(design.lags, k, k)
    persistence = float(np.clip(lags.sum(axis=0).diagonal().max(), -1, 1))
    periods = len(design.rows) / len(design.counts)
    absent = found.estimator.pooling == "constant" or not design.lags
    bias = 0.0 if absent else (1 + persistence) / periods
    sentence = (
        f"With {periods:.0f} periods for each {design.records.unit}, short-panel bias lowers a "
        f"series' coefficient on its own past by about {bias:.2f}."
    )
    return -bias, bias > max(_LEAST_BIAS, len(design.rows) ** -0.5), sentence
