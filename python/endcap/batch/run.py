"""`fit_many`."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any

import pandas as pd

from endcap.batch.folder import Folder
from endcap.batch.job import Finished, Job, Recipe
from endcap.batch.slices import Group, slices
from endcap.batch.workers import connect, locally, on_dask
from endcap.core.registry import load
from endcap.data import SalesPanel
from endcap.data.parse.labels import as_label
from endcap.data.sources import Source
from endcap.errors import DataError, SpecificationError, check_count, counted
from endcap.estimators.frames import as_names
from endcap.kernels.execution import Execution, available_threads
from endcap.models.specification import Specification
from endcap.report.files import write_table
from endcap.storage import PathLike
from endcap.summary import Summarised, Summary

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Summarised):
    """What `fit_many` did.

    Attributes
    ----------
    status : DataFrame
        By group: ``status`` (``fitted``, ``skipped`` or ``failed``), ``converged``, ``seconds``,
        the saved model's ``file``, and a ``message``.
    elasticities : DataFrame
        Those of every group that has a current fit, with its keys and ``converged``.
    """

    folder: Path
    status: pd.DataFrame
    elasticities: pd.DataFrame

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of `status` for the groups that failed."""
        return self.status[self.status["status"] == "failed"]

    def load(self, *group: object) -> Any:
        """Open a group's fit, given its label for each key."""
        files: dict[Any, str] = dict(
            zip(
                self.status.index.to_frame().itertuples(index=False),
                self.status["file"],
                strict=True,
            )
        )
        if not (file := files.get(tuple(map(as_label, group)))):
            raise DataError(
                f"This batch has no fit for {', '.join(map(repr, group))}. See .status."
            )
        return load(self.folder / file)

    def summary(self) -> Summary:
        """Count the groups, and list those that need attention."""
        counts = self.status["status"].value_counts()
        facts = {"Groups": ", ".join(f"{count:,} {name}" for name, count in counts.items())}
        troubled = self.status["message"][self.status["message"] != ""]
        return Summary("Batch", facts, {}, [f"{group}: {text}" for group, text in troubled.items()])


def fit_many(
    source: Source | SalesPanel,
    model: type[Specification],
    *,
    out: PathLike,
    by: str | Sequence[str] = "category",
    options: Mapping[str, Any] | None = None,
    fit_options: Mapping[str, Any] | None = None,
    top: int | None = None,
    reading: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: bool = True,
) -> Batch:
    """Fit a model to each group of the sales, and save them all in a folder.

    A group that fails is reported, and the rest go on. Run again, it skips each group whose sales
    and options are the same, so an interrupted batch resumes.

    Parameters
    ----------
    source : path, data frame or SalesPanel
        As for `read_sales`. Of a Parquet file or folder that has the columns ``by``, each worker
        reads its own rows. Anything else is read here.
    model : class
        Such as ``ec.SalesVAR`` or ``ec.AutoForecast``.
    out : path
        The folder for ``elasticities.csv``, ``status.csv`` and the saved ``models``.
    by : str or sequence of str
        The columns that make a group.
    options, fit_options, reading : mapping, optional
        For the model, for its ``fit`` and for `read_sales`.
    top : int, optional
        Keep this many products in each group, by revenue.
    workers : int, optional
        Local processes, by default one a core. With 1, the fits run in this process.
    scheduler : str, optional
        The address of a Dask scheduler to use instead.
    client : distributed.Client, optional
        Or a client of one.
    progress : bool
        Show a bar, on a terminal only.

    Examples
    --------
    >>> sales, out = ec.datasets.simulate_stores(markets=2).sales, getfixture("tmp_path")
    >>> batch = ec.fit_many(sales, ec.SalesVAR, by="market", top=1, out=out, workers=1)
    >>> batch.status["status"].to_dict()
    {'001': 'fitted', '002': 'fitted'}
    """
    keys, folder = as_names(by), Folder(Path(out).expanduser())
    if not keys or sum(choice is not None for choice in (workers, scheduler, client)) > 1:
        raise SpecificationError(
            "Name a column in by, and at most one of workers, scheduler and client."
        )
    count = available_threads() if workers is None else check_count("workers", workers, 1)
    recipe = _recipe(model, dict(options or {}), dict(fit_options or {}), top)
    (folder.root / "models").mkdir(parents=True, exist_ok=True)
    readers, recipe_digest = slices(source, keys, dict(reading or {})), recipe.digest()
    receipts = {group: folder.receipt(group) for group in readers}
    jobs = [
        Job(g, read, recipe, recipe_digest, receipts[g].get("fingerprint"))
        for g, read in readers.items()
    ]

    rows: dict[Group, dict[str, Any]] = {}
    with ExitStack() as stack:
        client = client if scheduler is None else stack.enter_context(connect(scheduler))
        running = stack.enter_context(
            Execution(progress=progress).running(f"Fitting {counted(len(jobs), 'group')}")
        )
        for finished in locally(jobs, count) if client is None else on_dask(jobs, client):
            rows[finished.group] = row = _record(folder, finished, receipts[finished.group])
            _log.info("%s: %s. %s", ", ".join(finished.group), row["status"], row["message"])
            running.report(len(rows) / len(jobs))

    status = pd.DataFrame([dict(zip(keys, g, strict=True)) | rows[g] for g in readers])
    tables = [
        folder.elasticities(g).assign(
            **dict(zip(keys, g, strict=True)), converged=rows[g]["converged"]
        )
        for g in readers
        if rows[g]["file"]
    ]
    combined = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(keys))
    combined = combined[[*keys, *combined.columns.drop(list(keys))]]
    write_table(combined, folder.root / "elasticities.csv")
    write_table(status, folder.root / "status.csv")
    return Batch(folder.root, status.set_index(list(keys)), combined)


def _recipe(
    model: Any, options: dict[str, Any], fit_options: dict[str, Any], top: int | None
) -> Recipe:
    """Refuse here what would fail in every group."""
    if not (isinstance(model, type) and issubclass(model, Specification)):
        raise SpecificationError(f"model must be a class such as ec.SalesVAR, not {model!r}.")
    for method, given in (("__init__", options), ("fit", fit_options)):
        try:
            signature(getattr(model, method)).bind(
                *[None] * (2 if method == "__init__" else 1), **given
            )
        except TypeError as error:
            raise SpecificationError(
                f"The options do not suit {model.__name__}: {error}."
            ) from None
    return Recipe(model, options, fit_options, None if top is None else check_count("top", top, 1))


def _record(folder: Folder, finished: Finished, receipt: Mapping[str, Any]) -> dict[str, Any]:
    """Keep a job's results, and describe it."""
    if finished.model:
        folder.keep(finished)
        status, message = "fitted", finished.message
    elif finished.message:
        status, message = (
            "failed",
            finished.message + " Its earlier model is still there." * bool(receipt),
        )
    else:
        status, message = "skipped", receipt["message"]
    file = (
        ""
        if status == "failed"
        else folder.model(finished.group).relative_to(folder.root).as_posix()
    )
    seconds = round(finished.seconds, 3)
    return {
        "status": status,
        "converged": not message,
        "seconds": seconds,
        "file": file,
        "message": message,
    }
