"""How `PromotionLogit` joins Endcap: which data suit it, and how its files are saved."""

from endcap.core.inputs import SUPPORT
from endcap.core.registry import Entry, register
from endcap.core.suitability import (
    FEWEST_ROWS,
    Verdict,
    several_categories,
    too_short,
    verdict,
)
from endcap.data import TripPanel
from endcap.data.profile import Profile
from endcap.errors import DataError, counted
from endcap.models.promotion_logit.model import PromotionLogit
from endcap.models.promotion_logit.results import PromotionLogitResults
from endcap.models.promotion_logit.saved import FORMAT


def _judge(profile: Profile, trips: TripPanel | None) -> Verdict:
    frame = profile.sales.frame
    support = frame[frame.columns.intersection(list(SUPPORT))]
    if profile.split:
        promoted, partial = bool((frame["promotion"] != "none").any()), False
    else:
        promoted = bool((support > 0).any(axis=None))
        partial = bool(((support > 0) & (support < 1)).any(axis=None))
    brands = frame["brand" if "brand" in frame else "product"].nunique()
    found = verdict(
        [
            None if promoted else "it needs a feature or display, or sales split by promotion",
            "feature or display is a share of stores, and the sales are not split by it"
            if partial
            else None,
            "the sales are split by promotion, but have no acv"
            if profile.split and ("acv" not in frame or frame["acv"].isna().all())
            else None,
            several_categories(profile),
            None if brands > 1 else "it needs two brands or more to choose between",
            too_short(profile.periods * profile.markets, FEWEST_ROWS, "market-periods"),
        ],
        f"{counted(brands, 'brand')} "
        + ("split by promotion, with shares of ACV" if profile.split else "with store promotions"),
    )
    if found.supported:
        try:
            PromotionLogit(profile.sales)
        except DataError as error:
            reason = str(error).removesuffix(".")
            return Verdict(False, reason[0].lower() + reason[1:])
    return found


register(
    Entry(
        PromotionLogit,
        PromotionLogitResults,
        FORMAT,
        "promo-logit",
        _judge,
        preference=50,
        one_category=True,
        figure="endcap.models.promotion_logit.plots:effects",
    )
)
