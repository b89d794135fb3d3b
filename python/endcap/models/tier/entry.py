"""How `TierModel` joins Endcap: which data suit it, and how its files are saved."""

from dataclasses import replace

from endcap.core.registry import Entry, register
from endcap.core.suitability import Verdict, several_categories, split_sales, verdict
from endcap.data import SalesPanel, TripPanel
from endcap.data.profile import Profile
from endcap.errors import DataError, SpecificationError
from endcap.models.tier.model import TierModel
from endcap.models.tier.results import TierResults
from endcap.models.tier.saved import FORMAT

_PERIODS, _SECTIONS = 24, 6


def _judge(profile: Profile, trips: TripPanel | None) -> Verdict:
    sales = profile.sales
    if "distribution" not in sales.frame:
        return Verdict(False, "it needs a distribution column, as from summing stores to regions")
    if not (stocked := sales.frame["distribution"] != 0).any():
        return Verdict(False, "distribution is 0 in every row")
    fittable = profile if stocked.all() else Profile(replace(sales, frame=sales.frame[stocked]))
    series = fittable.series
    usable = series["price_moves"] & series["distribution_moves"]
    sections = int((usable & (series["usable"] >= _PERIODS)).sum())
    found = verdict(
        [
            split_sales(profile),
            several_categories(profile),
            None if series["distribution_moves"].any() else "distribution never changes",
            f"it needs {_SECTIONS} series of {_PERIODS} periods in which price and "
            f"distribution both change, and has {sections}"
            if sections < _SECTIONS
            else None,
        ],
        f"price and distribution both change in {sections:,} series",
    )
    if found.supported:
        try:
            TierModel(sales)
        except (DataError, SpecificationError) as error:
            return Verdict(False, f"it refuses these sales ({str(error).rstrip('.')})")
    return found


def _with_distribution(sales: SalesPanel) -> SalesPanel:
    if "distribution" in sales.frame or len(sales.markets) == 1:
        return sales
    sales = sales.aggregate()
    sales.notes.append("To keep regions apart, pass --regions with the column that names them.")
    return sales


register(
    Entry(
        TierModel,
        TierResults,
        FORMAT,
        "tier",
        _judge,
        preference=20,
        prepare=_with_distribution,
        figure="endcap.models.tier.plots:fitted_and_actual",
    )
)
