"""The package's layers, which docs/architecture.md describes."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "python"
# A part imports only from itself and from the rows below its own.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"__init__"},
    {"analysis", "batch", "datasets"},
    {"models"},
    {"report"},
    {"planning"},
    {"core"},
    {"estimators", "storage"},
    {"inference", "data", "config"},
    {"kernels"},
    {"errors", "summary", "_arrays"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
TREES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in (SOURCE / "endcap").rglob("*.py")
}
MODELS = {
    name.split(".")[2]
    for name in TREES
    if name.startswith("endcap.models.") and name.endswith(".entry")
}
NAMED_TUPLE = {"_asdict", "_fields", "_make", "_replace"}


def part(module):
    return module.split(".")[1]


def model_of(module):
    folder = module.split(".")[2:3]
    return folder[0] if part(module) == "models" and MODELS.issuperset(folder) else None


def nodes(node, typing):
    """Walk a tree, with or without what is there for type checkers alone."""
    yield node
    if typing or not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from nodes(child, typing)


def imports(module, typing=True):
    """Yield each of our modules that one imports, at its top or lazily, with the name taken."""
    for node in nodes(TREES[module], typing):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                base = node.module if isinstance(node, ast.ImportFrom) else alias.name
                if (SOURCE / f"{base}.{alias.name}".replace(".", "/")).with_suffix(".pyi").exists():
                    continue  # It is compiled.
                known = (
                    f"{base}.{alias.name}",
                    f"{base}.{alias.name}.__init__",
                    base,
                    f"{base}.__init__",
                )
                if target := next((name for name in known if name in TREES), None):
                    yield target, alias.name


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_imports_run_downward():
    assert {part(module) for module in TREES} == set(DEPTH)
    upward = [
        (module, target)
        for module in TREES
        for target, _ in imports(module)
        if part(target) != part(module) and DEPTH[part(target)] <= DEPTH[part(module)]
    ]
    assert upward == []


def test_no_imports_form_a_circle():
    graph = {module: {target for target, _ in imports(module, typing=False)} for module in TREES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES)


def test_no_model_imports_another():
    assert len(MODELS) >= 6
    crossing = [
        (module, target)
        for module in TREES
        for target, _ in imports(module)
        if part(module) == part(target) == "models" and module != "endcap.models.__init__"
        if model_of(target) not in (None, model_of(module)) or target == "endcap.models.__init__"
    ]
    assert crossing == []


def defined(modules):
    """Gather the names that some modules give to functions, fields and their own attributes."""
    names = set()
    for node in (node for module in modules for node in ast.walk(TREES[module])):
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(getattr(node, "id", None) or node.attr)
    return names


@pytest.mark.parametrize("package", sorted(DEPTH))
def test_private_names_stay_in_their_package(package):
    modules = [module for module in TREES if part(module) == package]
    ours = defined(modules) | NAMED_TUPLE
    used = [
        (module, node.attr)
        for module in modules
        for node in ast.walk(TREES[module])
        if isinstance(node, ast.Attribute) and is_private(node.attr) and node.attr not in ours
    ]
    used += [
        (module, name) for module in modules for _, name in imports(module) if is_private(name)
    ]
    assert used == []
