"""How `HouseholdStoreLogit` joins Endcap: which data suit it, and how its files are saved."""

from endcap.core.registry import Entry, register
from endcap.core.suitability import (
    Verdict,
    several_categories,
    split_sales,
    verdict,
)
from endcap.data import TripPanel
from endcap.data.profile import Profile
from endcap.data.trips import TRIP
from endcap.errors import counted
from endcap.models.household_store.model import HouseholdStoreLogit
from endcap.models.household_store.results import HouseholdStoreLogitResults
from endcap.models.household_store.saved import FORMAT


def _judge(profile: Profile, trips: TripPanel | None) -> Verdict:
    if trips is None:
        return Verdict(False, "it needs households' trips as well as the sales")
    frame, sales = trips.frame, profile.sales.frame
    listed = frame["product"].isin(sales["product"].unique())
    bought = listed.groupby([frame[key] for key in TRIP]).any()
    ours, theirs = sales["period"], frame["period"]
    overlap = ours.dtype.kind == theirs.dtype.kind and theirs.between(ours.min(), ours.max()).any()
    households = frame["household"].nunique()
    return verdict(
        [
            split_sales(profile),
            several_categories(profile),
            None if bought.any() else "no trip bought a product that the sales have",
            "it needs the trips that bought nothing too" if bought.all() else None,
            None if overlap else "no trip falls in the periods of the sales",
            None if households > 1 else "it needs more than one household",
        ],
        f"{counted(len(bought), 'trip')} of {counted(households, 'household')} beside the sales",
    )


register(
    Entry(
        HouseholdStoreLogit,
        HouseholdStoreLogitResults,
        FORMAT,
        "household-store",
        _judge,
        preference=10,
        needs_trips=True,
        one_category=True,
        figure="endcap.models.household_store.plots:effects",
    )
)
