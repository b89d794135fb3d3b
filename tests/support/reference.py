"""Writes docs/reference.md from the package: ``python tests/support/reference.py``."""

import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

import endcap as ec
from endcap import batch, estimators, models, planning

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"
OPENING = """\
# Reference

These are the names that every later release supports, with `import endcap as ec`. `help()` on any
of them explains its options and gives an example. With the attributes of what they return, they are
the whole public interface.
`python tests/support/reference.py` writes this page from the code.
"""


def call(name, thing):
    try:
        signature = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing)
    except ValueError:
        return name
    kept = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{inspect.Signature(kept)}".replace("'", '"')


def gist(thing):
    first = " ".join(inspect.getdoc(thing).partition("\n\n")[0].split())
    return re.sub("`+", "`", first)


def members(kind, without=()):
    for name, member in inspect.getmembers(kind):
        inherited = any(getattr(base, name, None) is member for base in (*without, Exception))
        if name.startswith("_") or inherited or not getattr(member, "__doc__", None):
            continue
        if isinstance(member, property | cached_property):
            yield f"- `.{name}`: {gist(member)}"
        elif inspect.isfunction(member):
            yield f"- `.{call(name, member)}`: {gist(member)}"


def exported(module, prefix):
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.isfunction(thing):
            yield f"- `{call(prefix + name, thing)}`: {gist(thing)}"
        elif inspect.isclass(thing):
            made = hasattr(thing, "fit") or name in ("ECMPriors", "Limits")
            yield f"- `{call(prefix + name, thing) if made else prefix + name}`: {gist(thing)}"
            yield from (f"  {line}" for line in members(thing))


def results():
    for module in (models, estimators, planning, batch):
        for name in module.__all__:
            kind = getattr(module, name)
            if inspect.isclass(kind) and name not in ec.__all__:
                fields = [
                    f"`.{f}`" for f in getattr(kind, "__dataclass_fields__", ()) if f[0] != "_"
                ]
                yield f"- `{name}`: {gist(kind)}" + f" It has {', '.join(fields)}." * bool(fields)
                shared = [models.Results] if models.Results in kind.__mro__[1:] else []
                yield from (f"  {line}" for line in members(kind, shared))


def page():
    sections = {
        "Models and functions": exported(ec, "ec."),
        "What they return": results(),
        "Simulators and data": exported(ec.datasets, "ec.datasets."),
        "Kernels": exported(ec.kernels, "ec.kernels."),
    }
    parts = [OPENING]
    for heading, lines in sections.items():
        wrapped = (
            textwrap.fill(
                line,
                100,
                subsequent_indent=" " * (line.index("-") + 2),
                break_on_hyphens=False,
                break_long_words=False,
            )
            for line in lines
        )
        parts.append(f"## {heading}\n\n" + "\n".join(wrapped) + "\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
