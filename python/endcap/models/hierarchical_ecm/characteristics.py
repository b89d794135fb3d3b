"""The moderators of the paper's Appendix B, measured on the sales."""

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.inputs import SUPPORT
from endcap.models.hierarchical_ecm.system_history import SystemHistory

# A price index below this is a promotion; the margin keeps exactly 5% off from rounding either way.
_PROMOTED = 0.95 + 1e-9


def measure(history: SystemHistory, complete: Flags) -> pd.DataFrame:
    """Return a row for each brand, over the periods that its system has complete.

    A value that is undefined, like the depth of promotions that never ran, is NaN.
    """
    used = complete[..., None] & history.present[:, None]
    columns = {name: np.where(used, values, 0) for name, values in history.columns.items()}
    units, price, regular = columns["units"], columns["price"], columns["regular_price"]

    def over_time(values: Floats | Flags) -> Floats:
        return np.asarray(values.mean(axis=1, where=complete[..., None]))

    def over_brands(values: Floats | Flags) -> Floats:
        return np.asarray(values.sum(axis=-1, keepdims=True))

    with np.errstate(divide="ignore", invalid="ignore"):
        shares = over_time(units / over_brands(units))
        mean_regular = over_brands(regular) / history.sizes[:, None, None]
        gap = regular.max(2, keepdims=True) - regular.min(
            2, keepdims=True, where=used, initial=np.inf
        )
        promoted = price / regular <= _PROMOTED
        frequency = over_time(over_brands(promoted) > 0)
        depths = np.log(regular / price).sum(axis=1, where=promoted) / promoted.sum(axis=1)
        depth = over_brands(np.nan_to_num(depths)) / np.isfinite(depths).sum(1, keepdims=True)
        category = {
            "budget_share": _share_of_market(history, over_time(over_brands(units * price))),
            "market_concentration": over_brands(np.where(shares > 0, shares * np.log(shares), 0)),
            "price_dispersion": over_time(gap) / over_time(mean_regular),
            "promotion_frequency": frequency,
            "promotion_depth": depth,
        }
        brand = {
            "relative_promotion_frequency": over_time(promoted) / frequency,
            "relative_promotion_depth": depths / depth,
        }
        for name in SUPPORT:
            if name in columns:
                anyone = over_time(1 - (1 - columns[name]).prod(axis=2, keepdims=True))
                category[f"{name}_frequency"] = anyone
                brand[f"relative_{name}_frequency"] = over_time(columns[name]) / anyone
        brand |= {"brand_size": shares, "price_segment": over_time(regular / mean_regular)}
    found = category | brand
    return pd.DataFrame(
        {name: np.broadcast_to(found[name], shares.shape)[history.places] for name in found}
    )


def _share_of_market(history: SystemHistory, revenue: Floats) -> Floats:
    markets = pd.factorize(history.series.drop_duplicates("shelf")["market"])[0]
    return np.asarray(revenue / np.bincount(markets, revenue[:, 0])[markets, None])
