import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "python" / "endcap"
# A module may import from its own layer and from those after it.
LAYERS = [
    {"cli", "batch", "report"},
    {"planning"},
    {"models", "datasets"},
    {"estimators", "storage"},
    {"inference", "data", "config"},
    {"kernels"},
    {"errors", "summary", "_arrays"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


@pytest.mark.parametrize("part", [name for name in sorted(DEPTH) if list(PACKAGE.glob(f"{name}*"))])
def test_imports_run_one_way(part):
    upward = [
        f"{file.relative_to(PACKAGE)} imports {node.module}"
        for file in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
        for node in ast.parse(file.read_text("utf-8")).body
        if isinstance(node, ast.ImportFrom) and node.module.startswith("endcap.")
        if DEPTH[node.module.split(".")[1]] < DEPTH[part]
    ]
    assert upward == []
