"""``endcap demo``."""

import os
from pathlib import Path
from typing import Annotated

import typer

import endcap as ec
from endcap.cli.analyze import deliver_analysis
from endcap.cli.console import Folder, Seed, check_folder, finish, option, plain_messages
from endcap.cli.results_folder import write_results
from endcap.report.files import write_table


def demo(
    *,
    out: Folder = Path("demo-results"),
    seed: Seed = 1,
    retailer: Annotated[bool, option("Run analyze on a whole simulated retailer.")] = False,
) -> None:
    """Fit simulated sales, and print their elasticities beside the truth."""
    with plain_messages():
        check_folder(out)
        (_retailer if retailer else _category)(out, seed)


def _retailer(out: Path, seed: int) -> None:
    simulation, file = ec.datasets.simulate_retailer(seed=seed), out / "simulated_sales.csv"
    write_table(simulation.sales.frame, file)
    typer.echo(f"Simulated a retailer. This is: endcap analyze {file} --out {out}\n")
    found = ec.analyze(file, fit_options={"seed": seed})
    names = deliver_analysis(found, out)
    table = simulation.truth.merge(found.fit.elasticities()).query("horizon == 'immediate'")
    covered = table["truth"].between(table["lower"], table["upper"]).sum()
    typer.echo(
        f"\nThe true discount elasticities average {table['truth'].mean():.2f}, and the estimates "
        f"{table['estimate'].mean():.2f}. {covered} of {len(table)} intervals hold the truth."
    )
    finish(out, [*names, file.name], found.fit.converged)


def _category(out: Path, seed: int) -> None:
    simulation = ec.datasets.simulate_stores(seed=seed)
    results = ec.SalesVAR(simulation.sales).fit(seed=seed)
    table = simulation.truth.merge(results.elasticities())
    own = table[table["product"] == table["with_respect_to"]]
    shown = own.set_index(["product", "driver", "horizon"])[["truth", "estimate", "lower", "upper"]]
    covered = table["truth"].between(table["lower"], table["upper"])
    typer.echo(f"Simulated data: {results.summary().facts['Data']}")
    typer.echo(f"Instruction set: {ec.kernels.instruction_set()}\n")
    typer.echo(f"Own elasticities, with 95% intervals\n{shown.round(2).to_string()}\n")
    typer.echo(f"{covered.sum()} of {len(table)} own and cross intervals hold the truth.")

    names = write_results(results, out)
    write_table(simulation.sales.frame, out / "simulated_sales.csv")
    os.environ.setdefault("MPLBACKEND", "agg")
    results.plot().savefig(out / "responses.png", dpi=120)
    finish(out, [*names, "simulated_sales.csv", "responses.png"], results.converged)
