"""Opens saved models."""

from typing import Any

from endcap import storage
from endcap.models.fitted import Fitted
from endcap.errors import DataError
from endcap.models.results import Results


def load(path: storage.PathLike) -> Any:
    """Open a file that a fit's ``save`` wrote. Nothing in the file is run as code.

    Returns
    -------
    Results
        Of the class that was saved.

    Raises
    ------
    DataError
        If the file is damaged, is no saved model, or needs a newer Endcap.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "stores.endcap"
    >>> ec.SalesVAR(ec.datasets.simulate_stores().sales).fit(draws=50).save(path)
    >>> ec.load(path).converged
    True
    """
    kinds: list[type[Fitted[Any]]] = [*Fitted.__subclasses__(), *Results.__subclasses__()]
    classes = {kind.model: kind for kind in kinds if "model" in vars(kind)}

    def record_type(model: str) -> type:
        if model not in classes:
            raise DataError(f"{path} holds a {model}, which this Endcap lacks. Upgrade Endcap.")
        return classes[model]._record_type

    model, record = storage.read(path, record_type)
    return classes[model](record)
