"""Finds the modules of a suite, runs them, prints their tables and stores them as JSON."""

import argparse
import importlib
import json
import pkgutil
import platform
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import pandas as pd

from endcap.config import configuration

RESULTS = Path(__file__).parent / "results"

_mode = argparse.Namespace(quick=False)


def quick() -> bool:
    """Say whether this run takes only each module's first table, and times each job once."""
    return bool(_mode.quick)


@dataclass(frozen=True)
class Table:
    """Measured figures, and the target that they meet or miss, if they have one."""

    title: str
    rows: pd.DataFrame
    target: str = ""
    met: bool = True

    def __str__(self) -> str:
        body = self.rows.to_string(float_format="{:.4g}".format, na_rep="")
        verdict = f"{'Met' if self.met else 'MISSED'}: {self.target}\n" if self.target else ""
        return f"{self.title}\n{body}\n{verdict}"

    def to_dict(self) -> dict[str, object]:
        """Return the table in plain JSON types."""
        rows = json.loads(self.rows.reset_index().to_json(orient="records"))
        return {"title": self.title, "rows": rows, "target": self.target, "met": bool(self.met)}


def main(suite: str) -> int:
    """Run the modules named on the command line, or all; the status is 1 if a target is missed."""
    known = [
        module.name
        for module in pkgutil.iter_modules([str(Path(__file__).parent / suite)])
        if not module.name.startswith("_")
    ]
    parser = argparse.ArgumentParser(prog=f"python -m bench.{suite}")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}; all by default")
    if suite == "speed":
        parser.add_argument(
            "--quick", action="store_true", help="each module's first table, briefly"
        )
    names = parser.parse_args(namespace=_mode).names or known
    if unknown := set(names) - set(known):
        parser.error(f"there is no {', '.join(unknown)}; choose from {', '.join(known)}")

    RESULTS.mkdir(exist_ok=True)
    machine, all_met = {"processor": _processor(), **configuration()}, True
    print(", ".join(f"{name}: {value}" for name, value in machine.items()), end="\n\n")
    for name in names:
        tables = []
        module = importlib.import_module(f"bench.{suite}.{name}")
        for table in islice(module.run(), 1 if quick() else None):
            print(table, flush=True)
            tables.append(table.to_dict())
            all_met &= bool(table.met)
        record = json.dumps({"machine": machine, "tables": tables}, indent=1)
        (RESULTS / f"{suite}-{name}.json").write_text(record + "\n")
    return 0 if all_met else 1


def _processor() -> str:
    if (source := Path("/proc/cpuinfo")).exists():
        for line in source.read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor()
