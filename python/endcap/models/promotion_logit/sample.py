"""From a sales panel to the cells and terms of one fit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap.core.inputs import check_covariates, describe_rows
from endcap.core.market_size import MarketSize, market_sizes
from endcap.data import SalesPanel
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.models.promotion_logit.cells import Cells
from endcap.models.promotion_logit.identification import identified_utility, too_few_cells
from endcap.models.promotion_logit.offers import WEEK, as_offers, brands_of, observed_offers
from endcap.models.promotion_logit.settings import Settings
from endcap.models.promotion_logit.utility import Utility

_RESERVED = {"time", "level", "part", "week", "items", "share", "assortment", "market_size", "row"}
_BUILT_IN = {"price", "units", "revenue", "acv", "period", "feature", "display"}


@dataclass(frozen=True, eq=False)
class Sample:
    """All the offers, and the cells that are fitted."""

    offers: pd.DataFrame
    cells: Cells
    utility: Utility
    notes: list[str]

    @classmethod
    def of(cls, sales: SalesPanel, settings: Settings, market_size: MarketSize) -> Self:
        """Check the sales against the settings, noting all that is left out."""
        notes, frame = list(sales.notes), sales.frame
        extra = check_covariates(frame, settings.covariates + settings.instruments)
        if taken := (_RESERVED | _BUILT_IN).intersection(extra):
            raise SpecificationError(f"The model has its own {min(taken)!r}. Rename or drop it.")
        if len(sales.categories) > 1:
            notes.append(f"Treated {listing(sales.categories)} as one category of rival products.")

        rows = frame.assign(brand=brands_of(frame, settings.level, notes))
        offers = observed_offers(as_offers(rows, sales.calendar, notes), extra, notes)
        if settings.stores == "disaggregated" and (partial := offers["part"] < 1).any():
            raise DataError(
                "A feature or display is partial, and the sales are not split by promotion, in "
                f"{describe_rows(offers[partial].drop_duplicates([*WEEK, 'product']))}. Use split "
                "data or store rows, or pass stores='representative'."
            )
        offers = offers.assign(market_size=market_sizes(offers, market_size, notes))
        never = offers.groupby(["market", "brand"])["units"].transform("sum") == 0
        if never.any():
            notes.append(
                f"Left out {describe_rows(offers[never])} of brands that never sold there."
            )
            offers = offers[~never]

        units = offers["units"].fillna(0).to_numpy()
        offers = offers.assign(units=units).reset_index(drop=True)
        cells, position = Cells.of(offers, units, settings.ranks, ["market_size", *extra])
        first_stage = cells
        if settings.rho in ("avoid", "two_stage"):
            first_stage = _without_doubt(cells, settings, notes)
        utility = identified_utility(
            first_stage,
            settings.random,
            settings.correlated,
            settings.trend,
            settings.covariates,
            notes,
        )
        parameters = len(utility.names) + len(utility.root_entries) + 1
        if first_stage.observed.sum() <= parameters:
            raise too_few_cells(int(first_stage.observed.sum()), parameters)

        known = utility.effect_of(cells.table) >= 0
        whole = np.bincount(cells.week, ~known)[cells.week] == 0
        if not whole.all():
            lost = listing(cells.table["brand"][~known].unique())
            notes.append(f"Left out the weeks with {lost}, which only sold beside a mixed brand.")
        kept = whole & ((cells.mixed_brands < 2) | (settings.rho != "avoid"))
        return cls(offers[known[position]], cells.only(kept), utility, notes)


def _without_doubt(cells: Cells, settings: Settings, notes: list[str]) -> Cells:
    """Keep the weeks whose store types follow from the marginals alone."""
    clear = cells.mixed_brands < 2
    weeks, doubtful = len(np.unique(cells.week)), len(np.unique(cells.week[~clear]))
    if not (clear & cells.observed).any():
        raise DataError(
            f"rho={settings.rho!r} needs weeks with at most one brand at several promotion levels, "
            "and there are none. Use rho='estimate'."
        )
    use = "Left out" if settings.rho == "avoid" else "Used only for rho"
    notes.append(
        f"{use} {doubtful:,} of {counted(weeks, 'market-period')}, in which two or more brands "
        "have several promotion levels."
    )
    return cells.only(clear)
