"""The ``endcap`` command."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import endcap as ec
from endcap.errors import counted
from endcap.models import Results
from endcap.report.files import write_results, write_table

app = typer.Typer(
    help="Price and promotion elasticities from retail scanner data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_BAD_INPUT, _NOT_CONVERGED = 1, 3
# A VAR grows with the square of its products, and loses every period that any of them lacks.
_VAR_PRODUCTS = 6


class Model(StrEnum):
    """The models that ``--model`` names."""

    VAR = "var"
    PROMO_LOGIT = "promo-logit"


def _option(text: str, panel: str | None = None, **settings: Any) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, **settings)


@app.command()
def fit(
    file: Annotated[Path, typer.Argument(help="Sales: CSV, gzip or Parquet.", metavar="FILE")],
    *,
    model: Annotated[Model, _option("The model to fit.")],
    out: Annotated[Path, _option("The folder for the results.", metavar="DIR")],
    seed: Annotated[int, _option("For the random draws.", min=0)] = 0,
    threads: Annotated[int | None, _option("All cores by default.", min=1)] = None,
    products: Annotated[Path | None, _option("A table with a row a product.", "Reading")] = None,
    markets: Annotated[Path | None, _option("A table with a row a market.", "Reading")] = None,
    column: Annotated[
        list[str] | None,
        _option("Your header for a column, as in display=deal. Repeatable.", "Reading"),
    ] = None,
    dayfirst: Annotated[
        bool | None,
        typer.Option(
            "--dayfirst/--monthfirst", help="How to read 01/02/2024.", rich_help_panel="Reading"
        ),
    ] = None,
    decimal: Annotated[str | None, _option("The decimal mark: . or ,", "Reading")] = None,
    encoding: Annotated[str | None, _option("The text files' encoding.", "Reading")] = None,
    category: Annotated[str | None, _option("Keep this category.", "Selecting")] = None,
    top: Annotated[
        int | None, _option("Keep this many products, by revenue.", "Selecting", min=1)
    ] = None,
) -> None:
    """Fit a model, and write elasticities.csv, summary.txt and model.endcap."""
    with _plain_messages():
        _check_folder(out)
        sales = ec.read_sales(
            file,
            columns=_mapping(column or []),
            products=products,
            markets=markets,
            dayfirst=dayfirst,
            decimal=decimal,
            encoding=encoding,
        )
        if category is not None:
            sales = sales.select(category=category)
        if top is not None:
            sales = sales.top(top)
        chosen: Any
        match model:
            case Model.VAR:
                chosen = ec.SalesVAR(sales if top else _best_sellers(_one_category(sales)))
            case Model.PROMO_LOGIT:
                chosen = ec.PromotionLogit(sales if top else _one_category(sales))
        results = chosen.fit(seed=seed, threads=threads)
        names = write_results(results, out)
        typer.echo(results.summary())
        _finish(results, out, names)


@app.command()
def demo(
    *,
    out: Annotated[Path, _option("The folder for the results.", metavar="DIR")] = Path(
        "demo-results"
    ),
    seed: Annotated[int, _option("For the simulation and the bootstrap.", min=0)] = 1,
) -> None:
    """Fit a simulated category, and print its elasticities beside the truth."""
    with _plain_messages():
        _check_folder(out)
        simulation = ec.datasets.simulate_stores(seed=seed)
        results = ec.SalesVAR(simulation.sales).fit(seed=seed)
        table = simulation.truth.merge(results.elasticities())
        own = table[table["product"] == table["with_respect_to"]]
        shown = own.set_index(["product", "driver", "horizon"])[
            ["truth", "estimate", "lower", "upper"]
        ]
        covered = table["truth"].between(table["lower"], table["upper"])
        typer.echo(f"Simulated data: {results.summary().facts['Data']}")
        typer.echo(f"Instruction set: {ec.kernels.instruction_set()}\n")
        typer.echo(f"Own elasticities, with 95% intervals\n{shown.round(2).to_string()}\n")
        typer.echo(f"{covered.sum()} of {len(table)} own and cross intervals hold the truth.")

        names = write_results(results, out)
        write_table(simulation.sales.frame, out / "simulated_sales.csv")
        os.environ.setdefault("MPLBACKEND", "agg")
        results.plot().savefig(out / "responses.png", dpi=120)
        _finish(results, out, [*names, "simulated_sales.csv", "responses.png"])


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Show errors and warnings about the input as sentences, without a traceback."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_: typer.echo(f"Warning: {message}", err=True)
        try:
            yield
        except (ec.DataError, ec.SpecificationError, OSError) as error:
            typer.echo(f"Error: {error}", err=True)
            raise typer.Exit(_BAD_INPUT) from None


def _check_folder(folder: Path) -> None:
    """Refuse, before the work rather than after it, a folder that cannot be written."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise OSError(f"Cannot write to {folder}: {nearest} is not a writable folder.")


def _mapping(pairs: list[str]) -> dict[str, str]:
    if malformed := [pair for pair in pairs if "=" not in pair]:
        raise ec.SpecificationError(f"--column takes name=header, not {malformed[0]!r}.")
    return dict(pair.split("=", 1) for pair in pairs)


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


def _finish(results: Results[Any], folder: Path, names: list[str]) -> None:
    typer.echo(f"\nWrote {', '.join(names)} to {folder}")
    if not results.converged:
        raise typer.Exit(_NOT_CONVERGED)
