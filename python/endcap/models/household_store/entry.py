"""How `HouseholdStoreLogit` joins Endcap: which data suit it, and how its files are saved."""

from endcap.core.registry import Entry, register
from endcap.core.suitability import (
    Verdict,
    several_categories,
    split_sales,
    too_short,
    verdict,
)
from endcap.data import SalesPanel, TripPanel
from endcap.data.profile import Profile
from endcap.data.raw_table import SINGLE_MARKET
from endcap.data.trips import TRIP
from endcap.errors import DataError, SpecificationError, counted
from endcap.models.household_store.model import HouseholdStoreLogit
from endcap.models.household_store.results import HouseholdStoreLogitResults
from endcap.models.household_store.saved import FORMAT
from endcap.models.household_store.settings import SalesDates

_FEWEST_PERIODS = 3


def _judge(profile: Profile, trips: TripPanel | None) -> Verdict:
    if trips is None:
        return Verdict(False, "it needs households' trips as well as the sales")
    frame, sales = trips.frame, profile.sales.frame
    listed = frame["product"].isin(sales["product"].unique())
    bought = listed.groupby([frame[key] for key in TRIP]).any()
    ours, theirs = sales["period"], frame["period"]
    overlap = ours.dtype.kind == theirs.dtype.kind and theirs.between(ours.min(), ours.max()).any()
    households = frame["household"].nunique()
    unplaced = profile.markets > 1 and (frame["market"] == SINGLE_MARKET).all()
    found = verdict(
        [
            split_sales(profile),
            several_categories(profile),
            None if bought.any() else "no trip bought a product that the sales have",
            "it needs the trips that bought nothing too" if bought.all() else None,
            None if overlap else "no trip falls in the periods of the sales",
            None if households > 1 else "it needs more than one household",
            f"the trips need a market column, as the sales have {profile.markets:,} markets"
            if unplaced
            else None,
            too_short(profile.periods, _FEWEST_PERIODS, "periods"),
        ],
        f"{counted(len(bought), 'trip')} of {counted(households, 'household')} beside the sales",
    )
    return _tried(profile.sales, trips, found) if found.supported else found


def _tried(sales: SalesPanel, trips: TripPanel, hoped: Verdict) -> Verdict:
    """Set the model up, without the term for each product that would make it large."""
    try:
        sales.calendar.index(trips.frame["period"].drop_duplicates())
        dates: SalesDates | None = None
    except DataError:
        dates = "start"
        hoped = Verdict(
            True,
            f"{hoped.reason}; the trips have their own dates, so endcap fit needs "
            "--sales-dates start or --sales-dates end",
        )
    try:
        HouseholdStoreLogit(
            sales, trips, attributes=(), drivers="auto", method="ols", sales_dates=dates
        )
    except (DataError, SpecificationError) as error:
        return Verdict(False, f"it refuses these data: {str(error).removesuffix('.')}")
    return hoped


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
