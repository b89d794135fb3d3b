"""How `AssortmentModel` joins Endcap: which data suit it, and how its files are saved."""

from endcap.core.inputs import whole_rows
from endcap.core.registry import Entry, register
from endcap.core.suitability import Verdict
from endcap.data import TripPanel
from endcap.data.profile import Profile
from endcap.errors import counted
from endcap.models.assortment.model import AssortmentModel
from endcap.models.assortment.results import AssortmentResults
from endcap.models.assortment.saved import FORMAT


def _judge(profile: Profile, trips: TripPanel | None) -> Verdict:
    if not (profile.sales.frame["units"] > 0).any():
        return Verdict(False, "nothing was ever sold")
    products = counted(len(profile.sales.products), "product")
    return Verdict(True, f"it takes all {products}, with their gaps and slow sellers")


register(
    Entry(
        AssortmentModel,
        AssortmentResults,
        FORMAT,
        "assortment",
        _judge,
        preference=90,
        prepare=whole_rows,
        figure="endcap.models.assortment.plots:elasticities",
    )
)
