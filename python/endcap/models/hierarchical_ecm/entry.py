"""How `HierarchicalECM` joins Endcap: which data suit it, and how its files are saved."""

from endcap.core.registry import Entry, register
from endcap.core.suitability import Verdict, split_sales, too_short, verdict
from endcap.data import SalesPanel, TripPanel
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
    found = verdict(
        [
            split_sales(profile),
            too_short(most, _PERIODS, "periods with sales and a price"),
            _too_few(len(long), "are long enough"),
        ],
        f"{len(long):,} series of {_PERIODS} periods or more"
        + (f" in {len(profile.categories)} categories" if len(profile.categories) > 1 else ""),
    )
    if not found.supported:
        return found
    # Markets are screened one by one, so a few that pass speak for a large panel.
    fullest = list(long["market"].value_counts().index[:_SERIES])
    if profile.markets > len(fullest) and not _refusal(profile.sales.select(market=fullest)):
        return found
    return verdict([_refusal(profile.sales)], found.reason)


def _refusal(sales: SalesPanel) -> str | None:
    """Set the model up, and object if it refuses the sales or keeps too little of them."""
    try:
        kept = HierarchicalECM(sales, moderators=())._systems.history.series
    except DataError as error:
        cause = str(error).partition(". ")[0].rstrip(".")
        return cause[0].lower() + cause[1:]
    return _too_few(len(kept), "vary and sell in enough consecutive periods")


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
