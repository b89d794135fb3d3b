"""What a saved `PromotionLogit` holds, and how older files are brought up to date."""

from endcap.core.saved import RECORD, SHARED
from endcap.models.promotion_logit.estimate import Estimate
from endcap.models.promotion_logit.record import PromotionLogitRecord
from endcap.models.promotion_logit.settings import Settings
from endcap.models.promotion_logit.shelf import Shelf
from endcap.models.promotion_logit.utility import Utility
from endcap.storage import Format

FORMAT = Format(
    PromotionLogitRecord,
    {
        **SHARED,
        PromotionLogitRecord: f"{RECORD} settings utility estimate normals shelf item_variance "
        "elasticities log_lifts promotions",
        Settings: "stores random correlated spread_prior draws level trend covariates "
        "rho copula promotion_order errors instruments heteroskedastic "
        "newey_west_lags",
        Utility: "effects terms levels price_levels price_unit times assortments trend"
        " covariates taste_terms taste_brands correlated covariate_units "
        "effect_bases level_bases",
        Estimate: "parameters covariance rho_status rho_profile log_likelihood "
        "observations rmse lags",
        Shelf: "calendar listings history covariates size_column",
    },
)
