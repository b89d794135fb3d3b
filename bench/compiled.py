"""Compiles a C++ file of this folder as the kernels are compiled, and loads it."""

import ctypes
import os
import subprocess
import tempfile
from importlib.metadata import distribution
from pathlib import Path

import endcap as ec

_HERE = Path(__file__).parent
_FLAGS = "-std=c++20 -O2 -DNDEBUG -fno-tree-vectorize -fpeel-loops -ffp-contract=fast -w"


def compiled(source: str) -> ctypes.CDLL:
    """Build for the instruction set that the kernels are using."""
    eigen = distribution("cmeel-eigen").locate_file("cmeel.prefix/include/eigen3")
    level = ec.kernels.instruction_set()
    flags = [*_FLAGS.split(), "-shared", "-fPIC", "-fvisibility-inlines-hidden"]
    flags += [f"-I{eigen}", f"-I{_HERE.parent / 'cpp'}", *[f"-march={level}"] * ("x86" in level)]
    with tempfile.TemporaryDirectory() as folder:
        built = f"{folder}/library.so"
        command = [os.environ.get("CXX", "c++"), *flags, _HERE / source, "-o", built]
        subprocess.run(command, check=True)
        return ctypes.CDLL(built)
