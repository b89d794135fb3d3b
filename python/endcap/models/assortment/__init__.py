"""An elasticity for every product and market of a sales file."""

from endcap.models.assortment.model import AssortmentModel
from endcap.models.assortment.results import AssortmentResults

__all__ = ["AssortmentModel", "AssortmentResults"]
