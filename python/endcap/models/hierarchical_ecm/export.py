"""The posterior in ArviZ's format."""

from typing import Any

import numpy as np

from endcap.models.hierarchical_ecm.record import HierarchicalECMRecord
from endcap.models.hierarchical_ecm.tables import brand_keys


def to_arviz(record: HierarchicalECMRecord) -> Any:
    """Return an ``xarray.DataTree`` with the groups ``posterior`` and ``posterior_brands``."""
    try:
        from arviz_base import dict_to_dataset
        from xarray import DataTree
    except ImportError as error:
        raise ImportError("Export to ArviZ needs: pip install arviz-base") from error

    second, (systems, slots) = record.second_level, record.history.places
    names, draws = second.parameters()
    posterior = dict_to_dataset(dict(zip(names, np.moveaxis(draws, 2, 0), strict=True)))

    keys, own, effects = brand_keys(record), record.first_level.own, {}
    for name in (name for name in names if name.startswith("sd.")):
        price, horizon = name.split(".")[1:]
        values = own[
            :, systems, int(horizon != "immediate"), record.drivers.names.index(price), slots
        ]
        effects[f"{price}.{horizon}"] = values.astype(float).reshape(len(draws), -1, len(keys))
    labels = keys["product"] + " in " + keys["market"] if "market" in keys else keys["product"]
    dimensions = {name: ["product"] for name in effects}
    brands = dict_to_dataset(effects, coords={"product": list(labels)}, dims=dimensions)  # type: ignore[arg-type]
    return DataTree.from_dict({"posterior": posterior, "posterior_brands": brands})
