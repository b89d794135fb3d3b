"""What a saved `HierarchicalECM` holds, and how older files are brought up to date."""

from typing import Any

import numpy as np

from endcap.core.history import LASTING, History
from endcap.core.saved import RECORD, SHARED
from endcap.models.hierarchical_ecm.drivers import Drivers
from endcap.models.hierarchical_ecm.first_level import FirstLevel
from endcap.models.hierarchical_ecm.moderators import Moderators
from endcap.models.hierarchical_ecm.priors import ECMPriors
from endcap.models.hierarchical_ecm.record import HierarchicalECMRecord, SecondLevel, Settings
from endcap.models.hierarchical_ecm.seasons import Seasons
from endcap.models.hierarchical_ecm.system_history import SystemHistory
from endcap.storage import Format


def _from_version_1(record: dict[str, Any]) -> None:
    """Call systems shelves, and gather the calendar's terms."""
    history, drivers, seasons = record["history"], record["drivers"], record["seasons"]
    history["series"] = history.pop("brands").rename(columns={"system": "shelf"})
    time = {"calendar": history["calendar"], "periods_per_year": seasons.pop("periods_per_year")}
    del drivers["periods_per_year"]
    drivers["time"] = time | {"trend": drivers.pop("trend")}
    holidays = {
        f"holiday[{name}{when}]": positions + shift
        for name, positions in seasons.pop("holidays").items()
        for when, shift in ((" before", -1), ("", 0), (" after", 1))
    }
    seasons["terms"] = time | {"holidays": holidays}
    _hold_at_their_means(history, drivers)


def _hold_at_their_means(history: dict[str, Any], drivers: dict[str, Any]) -> None:
    """Keep version 1's rule for the covariates that now last: unknown values are the mean."""
    centres = drivers["centres"][:, 4:].swapaxes(0, 1)
    means = {n: x for n, x in zip(drivers["covariates"], centres, strict=False) if n in LASTING}
    if not means:
        return
    # One more period at the front stands for all the time before the history.
    history["start"] -= 1
    for name, values in history["columns"].items():
        longer = np.pad(values, ((0, 0), (1, 0), (0, 0)), constant_values=np.nan)
        if name in means:
            np.copyto(longer, means[name][:, None], where=np.isnan(longer))
        history["columns"][name] = longer
    history["assumed"] = means


FORMAT = Format(
    HierarchicalECMRecord,
    {
        **SHARED,
        HierarchicalECMRecord: f"{RECORD} settings history drivers seasons mean_log_units rows "
        "first_level second_level mixing",
        Settings: "priors sampler warmup thin seed",
        ECMPriors: "coefficients other_effects spread spread_scale spread_freedom dynamics",
        SystemHistory: SHARED[History],
        Drivers: "covariates time scales centres moved second_lag",
        Seasons: "count phases terms included",
        FirstLevel: "own cross constants adjustment covariance",
        SecondLevel: "prices moderators coefficients spreads two_step market_spreads correlations",
        Moderators: "values free by_market",
    },
    {1: _from_version_1},
)
