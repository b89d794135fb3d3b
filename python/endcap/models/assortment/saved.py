"""What a saved `AssortmentModel` holds."""

from endcap.core.saved import RECORD, SHARED
from endcap.models.assortment.demand import Demand
from endcap.models.assortment.levels import Levels
from endcap.models.assortment.record import AssortmentRecord
from endcap.models.assortment.series import SalesSeries
from endcap.models.assortment.terms import Terms
from endcap.models.assortment.uncertainty import Uncertainty
from endcap.storage import Format

FORMAT = Format(
    AssortmentRecord,
    {
        **SHARED,
        AssortmentRecord: f"{RECORD} history terms demand uncertainty levels known unsold zeros "
        "seed passes",
        SalesSeries: "calendar start periods products markets product market first offsets columns "
        "sources",
        Terms: "names time end scales centres",
        Demand: "coefficients departures levels",
        Uncertainty: "own shared drift markets alone prior",
        Levels: "spreads shocks usual recent doubt series series_doubt",
    },
)
