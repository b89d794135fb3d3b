"""One group's work. It runs on a worker, and writes nothing that outlasts it."""

import hashlib
import json
import os
import tempfile
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from endcap.batch.slices import Group, Reader
from endcap.config import __version__
from endcap.core.registry import entry_of
from endcap.errors import ConvergenceWarning, DataError, SpecificationError
from endcap.kernels.execution import Execution
from endcap.models import Results


@dataclass(frozen=True)
class Recipe:
    """What is done to every group."""

    model: type
    options: Mapping[str, Any]
    fit_options: Mapping[str, Any]
    top: int | None

    def digest(self) -> str:
        """Sum up all that can change a result, apart from the sales."""
        fitting = {k: v for k, v in self.fit_options.items() if k not in ("threads", "progress")}
        options = {
            k: Path(v) if k == "trips" and isinstance(v, str) else v
            for k, v in self.options.items()
        }
        facts = __version__, self.model.__name__, _plain(options), _plain(fitting), self.top
        return digest(json.dumps(facts).encode())


@dataclass(frozen=True)
class Finished:
    """What came of a job. Without a model, it was skipped or, given a message, it failed."""

    group: Group
    message: str = ""
    seconds: float = 0.0
    fingerprint: str = ""
    model: bytes = b""
    elasticities: pd.DataFrame | None = None


@dataclass(frozen=True)
class Job:
    """A group, and the fingerprint of its earlier fit, if that is whole."""

    group: Group
    read: Reader
    recipe: Recipe
    recipe_digest: str
    earlier: str | None

    def __call__(self) -> Finished:
        """Fit the group unless nothing has changed. No error leaves here."""
        started = time.perf_counter()
        try:
            with (
                Execution().running(""),
                warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
            ):
                return self._fit(started)
        except Exception as error:
            return failure(self.group, error, time.perf_counter() - started)

    def _fit(self, started: float) -> Finished:
        sales, recipe = self.read(), self.recipe
        fingerprint = digest((self.recipe_digest + _plain(sales.frame)).encode())
        if fingerprint == self.earlier:
            return Finished(self.group)
        if recipe.top is not None:
            sales = entry_of(recipe.model).best_sellers(sales, recipe.top)
        model = recipe.model(sales, **recipe.options)
        fit = model.fit(**{"threads": 1, "progress": False, **recipe.fit_options})
        with tempfile.TemporaryDirectory() as folder:
            fit.save(path := Path(folder) / "model")
            saved = path.read_bytes()
        table = fit.elasticities() if isinstance(fit, Results) else None
        return Finished(
            self.group, fit.warning, time.perf_counter() - started, fingerprint, saved, table
        )


def failure(group: Group, error: BaseException, seconds: float = 0.0) -> Finished:
    """Report an error, with its class unless it is about the input."""
    expected = isinstance(error, DataError | SpecificationError)
    return Finished(group, str(error) if expected else f"{type(error).__name__}: {error}", seconds)


def digest(content: bytes) -> str:
    """Return a fingerprint."""
    return hashlib.sha256(content).hexdigest()


def _plain(value: Any) -> Any:
    """Write an option so that equal ones look alike in any process; a file counts by content."""
    value = getattr(value, "frame", value)
    match value:
        case pd.DataFrame() | pd.Series():
            table = pd.DataFrame(value)
            rows = pd.util.hash_pandas_object(table).to_numpy().tobytes()
            return digest(repr(list(table.columns)).encode() + rows)
        case os.PathLike() if Path(value).is_file():
            return digest(Path(value).read_bytes())
        case Mapping():
            return sorted([str(key), _plain(item)] for key, item in value.items())
        case list() | tuple() | np.ndarray():
            return [_plain(item) for item in value]
    return repr(value)
