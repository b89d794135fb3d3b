"""The models that the commands fit, each with the defaults that suit a file as it comes."""

from enum import StrEnum
from typing import Any

import typer

import endcap as ec
from endcap.cli.reading import Reading
from endcap.cli.trips import TripOptions
from endcap.core.suitability import assess
from endcap.errors import counted
from endcap.models.sales_var.products import fits, usable_products

# A VAR grows with the square of its products, and loses every period that any of them lacks.
VAR_PRODUCTS = 6
_MOST_ADVISED = 10  # products in one VAR; more take minutes
_OTHERS = "To fit others, name a few that compete, each with --product."


class Model(StrEnum):
    """The models that ``--model`` names."""

    VAR = "var"
    PROMO_LOGIT = "promo-logit"
    HOUSEHOLD_STORE = "household-store"
    ECM = "ecm"
    TIER = "tier"


CLASSES = {
    Model.VAR: ec.SalesVAR,
    Model.PROMO_LOGIT: ec.PromotionLogit,
    Model.HOUSEHOLD_STORE: ec.HouseholdStoreLogit,
    Model.ECM: ec.HierarchicalECM,
    Model.TIER: ec.TierModel,
}


def build(model: Model | None, sales: ec.SalesPanel, reading: Reading, trips: TripOptions) -> Any:
    """Set up the model, or the one that suits the data. Products that the user picked all stay."""
    picked = reading.top is not None or bool(reading.product)
    if model not in (None, Model.HOUSEHOLD_STORE):
        trips.refuse()
    visits = trips.read(reading) if trips.trips or model is Model.HOUSEHOLD_STORE else None
    if model is None:
        model = _choose(sales, visits)
        if model is not Model.HOUSEHOLD_STORE:
            trips.refuse()
    match model:
        case Model.VAR:
            return ec.SalesVAR(sales if picked else _best_sellers(_one_category(sales)))
        case Model.PROMO_LOGIT:
            return ec.PromotionLogit(sales if picked else _one_category(sales))
        case Model.HOUSEHOLD_STORE:
            assert visits is not None
            return trips.model(sales if picked else _one_category(sales), visits)
        case Model.ECM:
            return ec.HierarchicalECM(sales)
        case Model.TIER:
            return ec.TierModel(_with_distribution(sales))


def _choose(sales: ec.SalesPanel, trips: ec.TripPanel | None) -> Model:
    suitability = assess(sales, trips)
    verdict = suitability.verdicts[Model.HOUSEHOLD_STORE]
    if trips is not None and not verdict.supported:
        raise ec.DataError(
            f"Only the model household-store uses --trips, but {verdict.reason}. "
            "Leave them out to fit the sales alone."
        )
    name, reason = suitability.choose()
    sales.notes.append(reason)
    typer.echo(f"{reason} Pass --model for another.", err=True)
    return Model(name)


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
    choice, count = usable_products(sales, VAR_PRODUCTS), len(sales.products)
    chosen = choice.of(sales)
    if 0 < len(choice.products) < count - len(choice.passed_over):
        everything = count <= _MOST_ADVISED and fits(sales, sales.products)
        chosen.notes.append(
            f"Kept the {len(choice.products)} best sellers of {counted(count, 'product')}. "
            + (f"Pass --top {count} for all of them." if everything else _OTHERS)
        )
    for note in chosen.notes[len(sales.notes) :]:
        typer.echo(note, err=True)
    return chosen
