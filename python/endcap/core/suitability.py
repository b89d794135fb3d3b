"""Which models some data can support, and why.

The thresholds are rules of thumb for a useful fit. Each model makes its own, exact checks.
"""

from dataclasses import dataclass

from endcap.data import SalesPanel
from endcap.data.profile import Profile
from endcap.data.trips import TRIP, TripPanel
from endcap.errors import DataError, counted
from endcap.models.sales_var.products import usable_products

_FEWEST_IN_A_ROW, _FEWEST_PERIODS = 8, 20
_ECM_PERIODS, _ECM_SERIES = 40, 4
_TIER_PERIODS, _TIER_SECTIONS = 24, 6
_SPLIT = "the sales are split by promotion, and it needs one row a product and period"


@dataclass(frozen=True)
class Verdict:
    """Whether the data support a model, with the reason as a phrase."""

    supported: bool
    reason: str


@dataclass(frozen=True)
class Suitability:
    """A verdict on each model, by its name on the command line, and the best one, if any."""

    verdicts: dict[str, Verdict]
    chosen: str | None

    def choose(self) -> tuple[str, str]:
        """Return the best model and a sentence that says why, or raise a `DataError`."""
        if self.chosen is None:
            reasons: dict[str, list[str]] = {}
            for name, verdict in self.verdicts.items():
                reasons.setdefault(verdict.reason, []).append(name)
            causes = (f"For {', '.join(names)}: {reason}." for reason, names in reasons.items())
            raise DataError(" ".join(["No model suits these data.", *causes]))
        return self.chosen, f"Chose the model {self.chosen}: {self.verdicts[self.chosen].reason}."


def assess(sales: SalesPanel, trips: TripPanel | None = None) -> Suitability:
    """Judge each model, and choose the one that uses the most of what the data hold.

    Examples
    --------
    >>> assess(ec.datasets.simulate_stores().sales).chosen
    'var'
    """
    profile = Profile(sales)
    verdicts = {
        "var": _var(profile),
        "promo-logit": _promotion_logit(profile),
        "household-store": _household_store(profile, trips),
        "ecm": _ecm(profile),
        "tier": _tier(profile),
    }
    if not profile.series["price_moves"].any():
        verdicts = dict.fromkeys(verdicts, Verdict(False, "no price ever changes"))
    preferred = ("household-store", "tier", "var", "ecm", "promo-logit")
    return Suitability(verdicts, next((m for m in preferred if verdicts[m].supported), None))


def _several_categories(profile: Profile) -> str | None:
    if (count := len(profile.categories)) > 1:
        return f"it is for rival products, so select one of the {count} categories"
    return None


def _verdict(objections: list[str | None], support: str) -> Verdict:
    objection = next(filter(None, objections), None)
    return Verdict(objection is None, objection or support)


def _too_short(found: int, needed: int, what: str) -> str | None:
    return f"it needs {needed} {what}, and the most is {found}" if found < needed else None


def _var(profile: Profile) -> Verdict:
    series = profile.series[profile.series["price_moves"]]
    run = int(series["run"].to_numpy().max(initial=0))
    pooled = int(series.groupby("product")["usable"].sum().to_numpy().max(initial=0))
    verdict = _verdict(
        [
            _SPLIT if profile.split else None,
            _several_categories(profile),
            _too_short(run, _FEWEST_IN_A_ROW, "periods in a row with sales and a price"),
            _too_short(pooled, _FEWEST_PERIODS, "rows of a product over all markets"),
        ],
        f"one category in {counted(profile.markets, 'market')}, with changing prices and up to "
        f"{run} periods in a row",
    )
    if verdict.supported and not usable_products(profile.sales, 1).products:
        return Verdict(False, "no product has enough periods and price changes for its lags")
    return verdict


def _promotion_logit(profile: Profile) -> Verdict:
    frame = profile.sales.frame
    support = frame[frame.columns.intersection(["feature", "display"])]
    if profile.split:
        promoted, partial = bool((frame["promotion"] != "none").any()), False
    else:
        promoted = bool((support > 0).any(axis=None))
        partial = bool(((support > 0) & (support < 1)).any(axis=None))
    brands = frame["brand" if "brand" in frame else "product"].nunique()
    return _verdict(
        [
            None if promoted else "it needs a feature or display, or sales split by promotion",
            "feature or display is a share of stores, and the sales are not split by it"
            if partial
            else None,
            "the sales are split by promotion, but have no acv"
            if profile.split and ("acv" not in frame or frame["acv"].isna().all())
            else None,
            _several_categories(profile),
            None if brands > 1 else "it needs two brands or more to choose between",
            _too_short(profile.periods * profile.markets, _FEWEST_PERIODS, "market-periods"),
        ],
        f"{counted(brands, 'brand')} "
        + ("split by promotion, with shares of ACV" if profile.split else "with store promotions"),
    )


def _household_store(profile: Profile, trips: TripPanel | None) -> Verdict:
    if trips is None:
        return Verdict(False, "it needs households' trips as well as the sales")
    frame, sales = trips.frame, profile.sales.frame
    listed = frame["product"].isin(sales["product"].unique())
    bought = listed.groupby([frame[key] for key in TRIP]).any()
    ours, theirs = sales["period"], frame["period"]
    overlap = ours.dtype.kind == theirs.dtype.kind and theirs.between(ours.min(), ours.max()).any()
    households = frame["household"].nunique()
    return _verdict(
        [
            _SPLIT if profile.split else None,
            _several_categories(profile),
            None if bought.any() else "no trip bought a product that the sales have",
            "it needs the trips that bought nothing too" if bought.all() else None,
            None if overlap else "no trip falls in the periods of the sales",
            None if households > 1 else "it needs more than one household",
        ],
        f"{counted(len(bought), 'trip')} of {counted(households, 'household')} beside the sales",
    )


def _ecm(profile: Profile) -> Verdict:
    series = profile.series[profile.series["price_moves"]]
    long = series[series["usable"] >= _ECM_PERIODS]
    most = int(series["usable"].to_numpy().max(initial=0))
    return _verdict(
        [
            _SPLIT if profile.split else None,
            _too_short(most, _ECM_PERIODS, "periods with sales and a price"),
            f"it pools {_ECM_SERIES} series or more, and has {len(long)} that are long enough"
            if len(long) < _ECM_SERIES
            else None,
        ],
        f"{len(long):,} series of {_ECM_PERIODS} periods or more"
        + (f" in {len(profile.categories)} categories" if len(profile.categories) > 1 else ""),
    )


def _tier(profile: Profile) -> Verdict:
    if "distribution" not in profile.sales.frame:
        return Verdict(False, "it needs a distribution column, as from summing stores to regions")
    series = profile.series
    usable = series["price_moves"] & series["distribution_moves"]
    sections = int((usable & (series["usable"] >= _TIER_PERIODS)).sum())
    return _verdict(
        [
            _SPLIT if profile.split else None,
            _several_categories(profile),
            None if series["distribution_moves"].any() else "distribution never changes",
            f"it needs {_TIER_SECTIONS} series of {_TIER_PERIODS} periods in which price and "
            f"distribution both change, and has {sections}"
            if sections < _TIER_SECTIONS
            else None,
        ],
        f"price and distribution both change in {sections:,} series",
    )
