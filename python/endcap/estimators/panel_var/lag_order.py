"""Information criteria for the number of lags."""

import numpy as np
import pandas as pd

from endcap.estimators.panel_var.design import Design, Records
from endcap.estimators.panel_var.identification import require_identified
from endcap.kernels.var.chow_twin import eliminate, total_scatter
from endcap.kernels.var.records import Pooling

_MOST_LAGS = 6


def lag_criteria(records: Records, pooling: Pooling, max_lags: int | None) -> pd.DataFrame:
    """Compare orders 1 to ``max_lags`` by least squares, on the rows that the longest can use."""
    k = len(records.endog)
    require_identified(Design.of(records, 1), pooling, np.ones((k + len(records.exog), k), bool))
    design = Design.of(records, max_lags or _affordable_lags(records, pooling))
    moments, rows = design.moments, len(design.rows)
    total = total_scatter(moments)
    if pooling == "constant":
        scatter, intercepts = total[None], 1
    elif pooling == "fixed":
        scatter, intercepts = moments.scatter.sum(axis=0, keepdims=True), len(moments.counts)
    else:
        scatter, intercepts = moments.scatter, len(moments.counts)

    penalties = {"schwarz": np.log(rows), "akaike": 2.0, "hannan_quinn": 2 * np.log(np.log(rows))}
    criteria = {}
    for lags in range(1, design.lags + 1):
        used = np.ones(len(design.regressors), bool)
        used[lags * k : design.lags * k] = False
        residuals, added = eliminate(scatter, used, np.diag(total))
        parameters = intercepts + added.sum()
        fit = np.linalg.slogdet(residuals.sum(axis=0) / rows)[1]
        if rows - parameters < k:
            fit = np.nan
        criteria[lags] = [fit + each * k * parameters / rows for each in penalties.values()]
    return pd.DataFrame.from_dict(criteria, orient="index", columns=list(penalties)).rename_axis(
        "lags"
    )


def _affordable_lags(records: Records, pooling: Pooling) -> int:
    """Find the longest order that keeps half the rows, and three rows for each coefficient."""
    most_rows = len(records.rows_with(1))
    for lags in range(_MOST_LAGS, 1, -1):
        rows = records.rows_with(lags)
        units = len(np.unique(records.units[rows]))
        slopes = lags * len(records.endog) + len(records.exog)
        parameters = units + slopes * (units if pooling in ("unit", "random") else 1)
        if len(rows) >= max(most_rows / 2, 3 * parameters):
            return lags
    return 1
