"""A batch's folder. Only the process that started the batch writes to it."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from endcap.batch.job import Finished, digest
from endcap.batch.slices import Group
from endcap.storage import replacing


def file_name(group: Group) -> str:
    """Name a group's files: readable, and distinct on every file system whatever the label."""
    readable = re.sub(r"[^a-z0-9]+", "-", " ".join(group).lower())[:40].strip("-")
    return f"{readable or 'group'}-{digest(json.dumps(group).encode())[:10]}"


@dataclass(frozen=True)
class Folder:
    """Holds each group's model and elasticities, and a receipt that is written after them."""

    root: Path

    def model(self, group: Group) -> Path:
        """Return the path of a group's saved model."""
        return self.root / "models" / f"{file_name(group)}.endcap"

    def keep(self, finished: Finished) -> None:
        """Write a group's results."""
        group, table = finished.group, finished.elasticities
        files = {self.model(group): finished.model}
        files[self._part(group, "parquet")] = (
            pd.DataFrame() if table is None else table
        ).to_parquet()
        receipt = {
            "group": group,
            "fingerprint": finished.fingerprint,
            "message": finished.message,
            "files": [digest(content) for content in files.values()],
        }
        for path, content in (
            files | {self._part(group, "json"): json.dumps(receipt).encode()}
        ).items():
            with replacing(path) as file:
                file.write(content)

    def receipt(self, group: Group) -> dict[str, Any]:
        """Return a group's receipt, or nothing if its files are not the ones that it describes."""
        try:
            found: dict[str, Any] = json.loads(self._part(group, "json").read_bytes())
            paths = self.model(group), self._part(group, "parquet")
            return found if found["files"] == [digest(path.read_bytes()) for path in paths] else {}
        except (OSError, ValueError, LookupError, TypeError):
            return {}

    def elasticities(self, group: Group) -> pd.DataFrame:
        """Read a group's elasticities."""
        return pd.read_parquet(self._part(group, "parquet"))

    def _part(self, group: Group, suffix: str) -> Path:
        return self.root / "parts" / f"{file_name(group)}.{suffix}"
