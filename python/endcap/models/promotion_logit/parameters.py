"""The table of parameters, in the user's units."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.models.promotion_logit.demand import rho_of
from endcap.models.promotion_logit.estimate import Estimate
from endcap.models.promotion_logit.likelihood import VARIANCE_TERMS
from endcap.models.promotion_logit.utility import Utility

# Below this, in units of utility, a spread is at its boundary and has no Wald error.
LEAST_SPREAD = 0.01


def taste_root(utility: Utility, estimate: Estimate) -> Floats:
    """Return the lower triangular root of the tastes' covariance."""
    root, entries = np.zeros((len(utility.taste_names),) * 2), utility.root_entries
    root[*entries.T] = estimate.parameters[len(utility.names) :][: len(entries)]
    return root


def parameter_table(utility: Utility, estimate: Estimate) -> pd.DataFrame:
    """List the mean effects, the tastes, ρ and the error variance, then the brands' effects."""
    values, errors = estimate.parameters, np.sqrt(estimate.covariance.diagonal().clip(min=0))
    pairs = list(zip(values, errors, strict=True))
    terms, linear = len(utility.terms), len(utility.names)
    angle = linear + len(utility.root_entries)

    rows = dict(zip(utility.terms, pairs, strict=False)) | _tastes(utility, estimate)
    if estimate.rho_status != "unused":
        error = abs(np.sin(2 * values[angle])) * errors[angle]
        rho = round(rho_of(values[angle]), 12)
        rows["rho"] = rho, error if estimate.rho_status == "interior" else np.nan
    rows |= dict(zip(VARIANCE_TERMS, pairs[angle + 1 :], strict=False))
    rows |= dict(zip(utility.names[terms:], pairs[terms:linear], strict=True))

    table = pd.DataFrame(list(rows.values()), list(rows), ["estimate", "std_error"])
    per_price = [name for name in rows if name.startswith("price[") or name == "sd.price"]
    table.loc[per_price] /= utility.price_unit
    for name in table.index.intersection(list(utility.covariates)):
        table.loc[name] /= utility.units[name]
    return table


def _tastes(utility: Utility, estimate: Estimate) -> dict[str, tuple[float, float]]:
    """Turn the root into standard deviations and correlations, by the delta method."""
    names, entries, root = utility.taste_names, utility.root_entries, taste_root(utility, estimate)
    block = slice(len(utility.names), len(utility.names) + len(entries))
    spreads = np.linalg.norm(root, axis=1).clip(min=1e-300)
    directions = root / spreads[:, None]

    def error(*slopes_by_row: tuple[int, Floats]) -> float:
        if any(spreads[row] < LEAST_SPREAD for row, _ in slopes_by_row):
            return np.nan
        slopes = np.zeros_like(root)
        for row, slope in slopes_by_row:
            slopes[row] = slope
        gradient = slopes[*entries.T]
        return float(np.sqrt(max(gradient @ estimate.covariance[block, block] @ gradient, 0)))

    rows = {f"sd.{name}": (spreads[i], error((i, directions[i]))) for i, name in enumerate(names)}
    for i, j in entries[entries[:, 0] != entries[:, 1]]:
        correlation = directions[i] @ directions[j]
        slopes = [
            (a, (directions[b] - correlation * directions[a]) / spreads[a])
            for a, b in ((i, j), (j, i))
        ]
        rows[f"corr[{names[j]}, {names[i]}]"] = correlation, error(*slopes)
    return rows
