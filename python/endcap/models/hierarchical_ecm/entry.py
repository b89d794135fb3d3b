"""How `HierarchicalECM` joins Endcap: which data suit it, and how its files are saved."""

from endcap.core.registry import Entry, register
from endcap.core.suitability import (
    Verdict,
    split_sales,
    too_short,
    verdict,
)
from endcap.data import TripPanel
from endcap.data.profile import Profile
from endcap.models.hierarchical_ecm.model import HierarchicalECM
from endcap.models.hierarchical_ecm.results import HierarchicalECMResults
from endcap.models.hierarchical_ecm.saved import FORMAT

_PERIODS, _SERIES = 40, 4


def _judge(profile: Profile, trips: TripPanel | None) -> Verdict:
    series = profile.series[profile.series["price_moves"]]
    long = series[series["usable"] >= _PERIODS]
    most = int(series["usable"].to_numpy().max(initial=0))
    return verdict(
        [
            split_sales(profile),
            too_short(most, _PERIODS, "periods with sales and a price"),
            f"it pools {_SERIES} series or more, and has {len(long)} that are long enough"
            if len(long) < _SERIES
            else None,
        ],
        f"{len(long):,} series of {_PERIODS} periods or more"
        + (f" in {len(profile.categories)} categories" if len(profile.categories) > 1 else ""),
    )


register(
    Entry(
        HierarchicalECM,
        HierarchicalECMResults,
        FORMAT,
        "ecm",
        _judge,
        preference=40,
        figure="endcap.models.hierarchical_ecm.plots:histograms",
    )
)
