"""What a saved `HouseholdStoreLogit` holds, and how older files are brought up to date."""

from typing import Any

from endcap.core.saved import RECORD, SHARED
from endcap.data import Calendar
from endcap.estimators.mixed_logit.draws import Draws
from endcap.estimators.mixed_logit.mixing import Mixing
from endcap.estimators.mixed_logit.terms import Term
from endcap.models.household_store.estimate import Estimate
from endcap.models.household_store.record import HouseholdStoreRecord, PanelCounts
from endcap.models.household_store.settings import Settings
from endcap.models.household_store.shelf import Shelf
from endcap.models.household_store.utility import Utility
from endcap.storage import Format

_RECENT_PERIODS = 13  # In version 1, a product that was in none of these had left the shelf.


def _from_version_1(record: dict[str, Any]) -> None:
    """Wrap the calendar, and keep the rivals that a plan leaves out at their mean drivers."""
    calendar, sales, offers = record.pop("calendar"), record["sales"], record["shelf"]["offers"]
    per_year = Calendar.from_dict(calendar).per_year
    record["time"] = {"calendar": calendar, "periods_per_year": per_year}
    ages = sales.groupby("market")["period"].rank("dense", ascending=False)
    listed = (ages <= _RECENT_PERIODS).groupby([sales["market"], sales["product"]]).any()
    means = offers.set_index(["market", "product"])
    drivers = [term["column"] for term in record["utility"]["drivers"]]
    record["assumed"] = {name: means[name].unstack().to_numpy(float) for name in drivers}
    record["assumed"]["available"] = listed.unstack(fill_value=False).to_numpy(float)


FORMAT = Format(
    HouseholdStoreRecord,
    {
        **SHARED,
        HouseholdStoreRecord: f"{RECORD} settings utility estimate parameter_draws taste_draws "
        "time sales market_sizes size_column units_factor shelf panel "
        "marks_unestimated assumed",
        Settings: "attributes drivers random correlated instruments method estimator "
        "classes draws zero_sales sales_dates",
        Utility: "attributes drivers mixing quantities calendar",
        Term: "column level unit logged",
        Mixing: "terms correlated classes",
        Estimate: "parameters covariance mean_utilities log_likelihood detrended flat",
        Draws: "basis weights",
        Shelf: "offers mean_utilities market_sizes periods noise_variances size_effects "
        "size_factors",
        PanelCounts: "households trips choices purchases",
    },
    {1: _from_version_1},
)
