"""Fills the pages' templates."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from endcap.config import __version__
from endcap.storage import PathLike, replacing


def write_template(
    name: str, path: PathLike, filters: Mapping[str, Callable[..., str]], /, **values: Any
) -> None:
    """Write a page. All text is escaped, unless the template says otherwise."""
    environment = Environment(
        loader=PackageLoader("endcap.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, **filters}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template(name).render(version=__version__, **values)
    with replacing(path) as file:
        file.write(page.encode(errors="replace"))


def number(value: float, style: str = "z.2f") -> str:
    """Write a number with a true minus sign, or nothing if it is unknown."""
    return format(value, style).replace("-", "−") if math.isfinite(value) else ""
