"""Describes the public interface as plain data: ``python tests/support/released.py FILE``.

Run it at each release to add a file to ``tests/released``. Those files are never rewritten.
"""

import inspect
import json
import sys
from pathlib import Path

import typer

import endcap as ec
from endcap import batch, estimators, models, planning
from endcap.cli import app


def parameters(thing):
    """List each as its name, with * before if it must be named and = after if it has a default."""
    try:
        found = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing).parameters
    except ValueError:
        return []
    marks = {"KEYWORD_ONLY": "*", "VAR_KEYWORD": "**", "VAR_POSITIONAL": "..."}
    return [
        marks.get(p.kind.name, "") + p.name + "=" * (p.default is not p.empty)
        for p in found.values()
        if p.name != "self"
    ]


def described(name, thing, made):
    if not inspect.isclass(thing):
        yield name, parameters(thing) if inspect.isfunction(thing) else []
        return
    yield name, parameters(thing) if made else []
    for field in getattr(thing, "__dataclass_fields__", ()):
        yield from [(f"{name}.{field}", [])] * (not field.startswith("_"))
    for attribute, member in inspect.getmembers(thing):
        if not attribute.startswith("_") and not hasattr(Exception, attribute):
            yield f"{name}.{attribute}", parameters(member) if inspect.isfunction(member) else []


def interface():
    """Map every public name, and every command, to its parameters or its flags."""
    found = {}
    for prefix, module in (("ec", ec), ("ec.datasets", ec.datasets), ("ec.kernels", ec.kernels)):
        for name in module.__all__:
            thing = getattr(module, name)
            made = hasattr(thing, "fit") or name in ("ECMPriors", "Limits")
            found.update(described(f"{prefix}.{name}", thing, made))
    for module in (models, estimators, planning, batch):
        for name in set(module.__all__) - set(ec.__all__):
            if inspect.isclass(kind := getattr(module, name)):
                found.update(described(name, kind, made=False))
    for name, command in typer.main.get_command(app).commands.items():
        found[f"endcap {name}"] = [
            "*" * flag.startswith("-") + flag + "=" * (not option.required)
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
        ]
    return dict(sorted(found.items()))


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(given)}" for name, given in interface().items())
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
