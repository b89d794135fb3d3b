"""From a sales panel to the cells and terms of one fit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import SUPPORT, describe_rows
from endcap.core.market_size import WEEK, MarketSize, market_sizes, size_column
from endcap.data import SalesPanel
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.models.promotion_logit.brand_weeks import Cells
from endcap.models.promotion_logit.identification import StillPriceError, identified_utility
from endcap.models.promotion_logit.offers import as_offers, brands_of, observed_offers
from endcap.models.promotion_logit.settings import Settings
from endcap.models.promotion_logit.utility import Utility

_RESERVED = {"time", "level", "part", "week", "items", "share", "assortment", "market_size"}
_PLANNED = {"row", "window", "listing"}
_BUILT_IN = {"price", "units", "revenue", "acv", "period", *SUPPORT}


@dataclass(frozen=True, eq=False)
class Sample:
    """All the offers, and the cells that are fitted."""

    offers: pd.DataFrame
    cells: Cells
    utility: Utility
    notes: list[str]
    sold: pd.DataFrame  # the market, time and brand of every row that has sales
    size_column: str | None
    calendar_terms: CalendarTerms
    confounded: bool  # whether the price effect holds that of the promotions too

    @classmethod
    def of(
        cls, sales: SalesPanel, terms: CalendarTerms, settings: Settings, market_size: MarketSize
    ) -> Self:
        """Check the sales against the settings, noting all that is left out."""
        extra = settings.covariates + settings.instruments
        if taken := {*_RESERVED, *_PLANNED, *_BUILT_IN, *terms.names}.intersection(extra):
            raise SpecificationError(f"The model has its own {min(taken)!r}. Rename or drop it.")
        notes, frame = list(sales.notes), sales.frame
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
        sizes, column = _sizes(offers, market_size, notes)
        offers = offers.assign(market_size=sizes)
        never = offers.groupby(["market", "brand"])["units"].transform("sum") == 0
        if never.any():
            notes.append(
                f"Left out {describe_rows(offers[never])} of brands that never sold there."
            )
            offers = offers[~never]

        units = offers["units"].fillna(0).to_numpy()
        dated = terms.columns(offers["time"].to_numpy())
        offers = offers.assign(units=units, **dated).reset_index(drop=True)
        controls = (*settings.covariates, *dated)
        sold = rows.loc[rows["units"] > 0, ["market", "brand"]]
        sold = sold.assign(time=sales.calendar.index(rows["period"][sold.index]))
        try:
            found = _identified(offers, settings, controls, notes)
            return cls(*found, sold, column, terms, confounded=False)
        except StillPriceError:
            if offers["level"].nunique() == 1:
                raise
        notes.append("Dropped the promotions, since prices change only together with them.")
        found = _identified(offers.assign(level=0), settings, controls, notes)
        return cls(*found, sold, column, terms, confounded=True)


def _sizes(
    offers: pd.DataFrame, market_size: MarketSize, notes: list[str]
) -> tuple[pd.Series, str | None]:
    """Return the market sizes and their column. Traffic that was not asked for must be usable."""
    if market_size is None and "traffic" in offers:
        weeks = offers.groupby(WEEK)
        traffic, sold = weeks["traffic"].max(), weeks["units"].sum()
        traffic = traffic.fillna(traffic.groupby("market").transform("mean"))
        if (unusable := traffic.isna() | ((traffic <= sold) & (sold > 0))).any():
            notes.append(
                "Did not take traffic as the market size: it is unknown, or not above the "
                f"category's sales, in {counted(int(unusable.sum()), 'market-period')}."
            )
            offers = offers.drop(columns="traffic")
    return market_sizes(offers, market_size, notes), size_column(offers, market_size)


def _identified(
    offers: pd.DataFrame, settings: Settings, controls: tuple[str, ...], earlier: list[str]
) -> tuple[pd.DataFrame, Cells, Utility, list[str]]:
    """Choose the terms, and keep the offers and cells that they can describe."""
    notes, averaged = list(earlier), ["market_size", *controls, *settings.instruments]
    cells, position = Cells.of(offers, offers["units"].to_numpy(), settings.ranks, averaged)
    first_stage = cells
    if settings.rho in ("avoid", "two_stage"):
        first_stage = _without_doubt(cells, settings, notes)
    utility = identified_utility(
        first_stage, settings.random, settings.correlated, settings.trend, controls, notes
    )

    has_effect = utility.effect_of(cells.table) >= 0
    known = has_effect[position] & utility.knows(offers, offers["level"].to_numpy())
    lost = ~has_effect[position] | (~known & (offers["units"] > 0).to_numpy())
    whole = np.bincount(cells.week[position], lost)[cells.week] == 0
    if lost.any():
        notes.append(
            f"Left out the weeks of {describe_rows(offers[lost])}, whose brand or promotion only "
            "sold beside a mixed brand."
        )
    kept = whole & ((cells.mixed_brands < 2) | (settings.rho != "avoid"))
    return offers[known], cells.only(kept), utility, notes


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
