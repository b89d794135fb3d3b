"""What a saved `HouseholdStoreLogit` holds, and how older files are brought up to date."""

from endcap.core.saved import RECORD, SHARED
from endcap.estimators.mixed_logit.draws import Draws
from endcap.estimators.mixed_logit.mixing import Mixing
from endcap.estimators.mixed_logit.terms import Term
from endcap.models.household_store.estimate import Estimate
from endcap.models.household_store.record import HouseholdStoreRecord, PanelCounts
from endcap.models.household_store.settings import Settings
from endcap.models.household_store.shelf import Shelf
from endcap.models.household_store.utility import Utility
from endcap.storage import Format

FORMAT = Format(
    HouseholdStoreRecord,
    {
        **SHARED,
        HouseholdStoreRecord: f"{RECORD} settings utility estimate parameter_draws taste_draws "
        "calendar sales market_sizes size_column units_factor shelf panel "
        "marks_unestimated",
        Settings: "attributes drivers random correlated instruments method estimator "
        "classes draws zero_sales sales_dates",
        Utility: "attributes drivers mixing quantities",
        Term: "column level unit logged",
        Mixing: "terms correlated classes",
        Estimate: "parameters covariance mean_utilities log_likelihood detrended flat",
        Draws: "basis weights",
        Shelf: "offers mean_utilities market_sizes periods noise_variances",
        PanelCounts: "households trips choices purchases",
    },
)
