"""What a saved `HierarchicalECM` holds, and how older files are brought up to date."""

from endcap.core.saved import RECORD, SHARED
from endcap.models.hierarchical_ecm.drivers import Drivers
from endcap.models.hierarchical_ecm.first_level import FirstLevel
from endcap.models.hierarchical_ecm.history import History
from endcap.models.hierarchical_ecm.moderators import Moderators
from endcap.models.hierarchical_ecm.priors import ECMPriors
from endcap.models.hierarchical_ecm.record import HierarchicalECMRecord, SecondLevel, Settings
from endcap.models.hierarchical_ecm.seasons import Seasons
from endcap.storage import Format

FORMAT = Format(
    HierarchicalECMRecord,
    {
        **SHARED,
        HierarchicalECMRecord: f"{RECORD} settings history drivers seasons mean_log_units rows "
        "first_level second_level mixing",
        Settings: "priors sampler warmup thin seed",
        ECMPriors: "coefficients other_effects spread spread_scale spread_freedom dynamics",
        History: "brands calendar start columns",
        Drivers: "covariates trend periods_per_year scales centres moved second_lag",
        Seasons: "count periods_per_year phases holidays included",
        FirstLevel: "own cross constants adjustment covariance",
        SecondLevel: "prices moderators coefficients spreads two_step market_spreads correlations",
        Moderators: "values free by_market",
    },
)
