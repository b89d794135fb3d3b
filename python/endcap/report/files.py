"""The files that the command line writes."""

from pathlib import Path
from typing import Any

import pandas as pd

from endcap.models import Results
from endcap.storage import replacing


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in UTF-8, leaving any old one whole until the new one is."""
    with replacing(path) as file:
        table.to_csv(file, index=False, lineterminator="\n")


def write_results(fit: Results[Any], folder: Path) -> list[str]:
    """Write a fit's files into a folder, and return their names."""
    fit.save(folder / "model.endcap")
    write_table(fit.elasticities(), folder / "elasticities.csv")
    with replacing(folder / "summary.txt") as file:
        file.write(f"{fit.summary()}\n".encode())
    return ["model.endcap", "elasticities.csv", "summary.txt"]
