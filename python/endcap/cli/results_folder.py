"""The files that a fit leaves in its folder."""

from pathlib import Path
from typing import Any

from endcap.models import Results
from endcap.report.files import write_table
from endcap.storage import replacing


def write_results(fit: Results[Any], folder: Path, report: bool = True) -> list[str]:
    """Write a fit's files into a folder, and return their names."""
    fit.save(folder / "model.endcap")
    write_table(fit.elasticities(), folder / "elasticities.csv")
    with replacing(folder / "summary.txt") as file:
        file.write(f"{fit.summary()}\n".encode())
    if report:
        fit.report(folder / "report.html")
    return ["model.endcap", "elasticities.csv", "summary.txt", *["report.html"] * report]
