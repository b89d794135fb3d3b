"""The models that Endcap has. The command line, ``check``, batches and `load` find them here."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from endcap import storage
from endcap.core.suitability import Suitability, Verdict
from endcap.data import SalesPanel, TripPanel
from endcap.data.profile import Profile
from endcap.errors import DataError


def _as_they_are(sales: SalesPanel) -> SalesPanel:
    return sales


@dataclass(frozen=True, eq=False)
class Entry:
    """One model, as the rest of Endcap meets it."""

    model: type[Any]
    results: type[Any]  # made from a record; its attribute ``model`` names it in saved files
    saved: storage.Format
    key: str | None = None  # its name after --model, if it has one
    # Whether some data suit it. Of those that they suit, the lowest preference is chosen.
    judge: Callable[[Profile, TripPanel | None], Verdict] | None = None
    preference: int = 100
    needs_trips: bool = False
    one_category: bool = False  # whether all its products must compete
    # For a file as it comes: how many best sellers to keep, how to pick them, and any other step.
    most_products: int | None = None
    best_sellers: Callable[[SalesPanel, int], SalesPanel] = SalesPanel.top
    prepare: Callable[[SalesPanel], SalesPanel] = _as_they_are
    # Names the function "module:name" that draws a fit's figure, so that Matplotlib loads late.
    figure: str | None = None
    figure_in_report: bool = True


_ENTRIES: dict[str, Entry] = {}


def register(entry: Entry) -> None:
    """Make a model known."""
    _ENTRIES[entry.results.model] = entry


def entries() -> list[Entry]:
    """List them all, the most preferred first."""
    return sorted(_ENTRIES.values(), key=lambda entry: entry.preference)


def by_key() -> dict[str, Entry]:
    """Return those that the command line can name."""
    return {entry.key: entry for entry in entries() if entry.key}


def entry_of(kind: type) -> Entry:
    """Find the entry of a model's class, or of its results'."""
    for base in kind.__mro__:
        for entry in _ENTRIES.values():
            if base in (entry.model, entry.results):
                return entry
    raise LookupError(f"{kind.__name__} is not registered.")


def assess(sales: SalesPanel, trips: TripPanel | None = None) -> Suitability:
    """Judge each model, and choose the one that uses the most of what the data hold.

    Examples
    --------
    >>> assess(ec.datasets.simulate_stores().sales).chosen
    'var'
    """
    profile = Profile(sales)
    judges = {key: entry.judge for key, entry in by_key().items() if entry.judge}
    if not profile.series["price_moves"].any():
        return Suitability(dict.fromkeys(judges, Verdict(False, "no price ever changes")))
    return Suitability({key: judge(profile, trips) for key, judge in judges.items()})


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
    model, record = storage.read(path, partial(_format_of, path))
    return _ENTRIES[model].results(record)


def pack(model: str, record: object) -> NDArray[np.uint8]:
    """Return the bytes that a fit would save, so that another model's record can hold it."""
    file = io.BytesIO()
    storage.write_to(file, model, record, _ENTRIES[model].saved)
    return np.frombuffer(file.getvalue(), np.uint8)


def unpack(packed: NDArray[np.uint8]) -> Any:
    """Open what `pack` returned."""
    name = "The fit within this one"
    model, record = storage.read_from(io.BytesIO(packed.data), name, partial(_format_of, name))
    return _ENTRIES[model].results(record)


def _format_of(path: storage.PathLike, model: str) -> storage.Format:
    if model not in _ENTRIES:
        raise DataError(f"{path} holds a {model}, which this Endcap lacks. Upgrade Endcap.")
    return _ENTRIES[model].saved
