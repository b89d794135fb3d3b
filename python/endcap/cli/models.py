"""The models that the commands fit, each with the defaults that suit a file as it comes."""

from enum import StrEnum
from typing import Any

import typer

import endcap as ec
from endcap.cli.reading import Reading
from endcap.cli.trips import TripOptions
from endcap.errors import counted

# A VAR grows with the square of its products, and loses every period that any of them lacks.
_VAR_PRODUCTS = 6


class Model(StrEnum):
    """The models that ``--model`` names."""

    VAR = "var"
    PROMO_LOGIT = "promo-logit"
    HOUSEHOLD_STORE = "household-store"
    ECM = "ecm"
    TIER = "tier"


def build(model: Model, sales: ec.SalesPanel, reading: Reading, trips: TripOptions) -> Any:
    """Set a model up. Products that the user has picked are taken as they are."""
    picked = reading.top is not None
    if model is not Model.HOUSEHOLD_STORE:
        trips.refuse()
    match model:
        case Model.VAR:
            return ec.SalesVAR(sales if picked else _best_sellers(_one_category(sales)))
        case Model.PROMO_LOGIT:
            return ec.PromotionLogit(sales if picked else _one_category(sales))
        case Model.HOUSEHOLD_STORE:
            return trips.model(sales if picked else _one_category(sales), reading)
        case Model.ECM:
            return ec.HierarchicalECM(sales)
        case Model.TIER:
            return ec.TierModel(_with_distribution(sales))


def _with_distribution(sales: ec.SalesPanel) -> ec.SalesPanel:
    if "distribution" in sales.frame or len(sales.markets) == 1:
        return sales
    sales = sales.aggregate()
    sales.notes.append("To keep regions apart, pass --regions with the column that names them.")
    typer.echo(" ".join(sales.notes[-2:]), err=True)
    return sales


def _one_category(sales: ec.SalesPanel) -> ec.SalesPanel:
    if len(sales.categories) > 1:
        raise ec.SpecificationError(
            f"The sales cover {len(sales.categories)} categories, and this model is for products "
            f"that compete. Pass --category with one of: {', '.join(sales.categories)}."
        )
    return sales


def _best_sellers(sales: ec.SalesPanel) -> ec.SalesPanel:
    if (count := len(sales.products)) > _VAR_PRODUCTS:
        sales = sales.top(_VAR_PRODUCTS)
        sales.notes.append(
            f"Kept the {_VAR_PRODUCTS} best sellers of {counted(count, 'product')}. "
            f"Pass --top {count} for all of them."
        )
        typer.echo(sales.notes[-1], err=True)
    return sales
