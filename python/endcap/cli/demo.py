"""``endcap demo``."""

import os
from pathlib import Path

import typer

import endcap as ec
from endcap.cli.console import Folder, Seed, check_folder, finish, plain_messages
from endcap.cli.results_folder import write_results
from endcap.report.files import write_table


def demo(*, out: Folder = Path("demo-results"), seed: Seed = 1) -> None:
    """Fit a simulated category, and print its elasticities beside the truth."""
    with plain_messages():
        check_folder(out)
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
        finish(out, [*names, "simulated_sales.csv", "responses.png"], results.converged)
