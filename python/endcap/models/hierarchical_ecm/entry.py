"""How `HierarchicalECM` joins Endcap: which data suit it, and how its files are saved."""

from endcap.core.registry import Entry, register
from endcap.core.suitability import Verdict, split_sales, too_short, verdict
from endcap.data import TripPanel
from endcap.data.profile import Profile
from endcap.errors import DataError
from endcap.models.hierarchical_ecm.model import HierarchicalECM
from endcap.models.hierarchical_ecm.results import HierarchicalECMResults
from endcap.models.hierarchical_ecm.saved import FORMAT

_PERIODS, _SERIES = 40, 4


def _judge(profile: Profile, trips: TripPanel | None) -> Verdict:
    series = profile.series[profile.series["price_moves"]]
    long = series[series["usable"] >= _PERIODS]
    most = int(series["usable"].to_numpy().max(initial=0))
    objections = [
        split_sales(profile),
        too_short(most, _PERIODS, "periods with sales and a price"),
        _too_few(len(long), "are long enough"),
    ]
    if not any(objections):
        try:
            fitted = HierarchicalECM(profile.sales, moderators=())._systems.history.series
        except DataError as error:
            cause = str(error).partition(". ")[0].rstrip(".")
            return Verdict(False, cause[0].lower() + cause[1:])
        long = long.merge(fitted, on=["market", "product"])
        objections.append(_too_few(len(long), "vary and sell in enough consecutive periods"))
    return verdict(
        objections,
        f"{len(long):,} series of {_PERIODS} periods or more"
        + (f" in {len(profile.categories)} categories" if len(profile.categories) > 1 else ""),
    )


def _too_few(count: int, which: str) -> str | None:
    objection = f"it pools {_SERIES} series or more, and has {count} that {which}"
    return objection if count < _SERIES else None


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
