"""Prints the path of the newest Python on this machine that can make a virtual environment."""

import os
import re
import subprocess
import sys
from pathlib import Path


def candidates() -> list[Path]:
    """List the interpreters on the path, and those that pyenv keeps."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    found = (path for folder in folders for path in folder.glob("python3.*"))
    return [Path(sys.executable), *(p for p in found if re.fullmatch(r"python3\.\d+", p.name))]


def version(python: Path) -> tuple[int, ...]:
    """Return an interpreter's version, or nothing if it does not run."""
    program = "import ensurepip, sys; print(*sys.version_info[:3])"
    answer = subprocess.run([python, "-c", program], capture_output=True, text=True)
    return tuple(map(int, answer.stdout.split())) if answer.returncode == 0 else ()


if __name__ == "__main__":
    sys.stdout.write(f"{max(candidates(), key=version)}\n")
