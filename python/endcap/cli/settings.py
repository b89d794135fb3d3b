"""``--set``, which passes any option to a model or to its fit."""

import ast
import json
import re
import shlex
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from endcap.cli.console import pairs
from endcap.errors import SpecificationError, listing

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", help="An option of the model or its fit, as in lags=1. Repeatable."),
]

_OF_THE_FIT = "fit."  # before a name that the model has too
_LITERAL = r"""'[^']*'|"[^"]*"|\[[^]]*\]|\{[^}]*\}|\([^)]*\)|-?\w+(?:\.\d+)?"""


def split_settings(model: type[Any], given: Settings) -> tuple[dict[str, Any], dict[str, Any]]:
    """Share the settings out between a model's class and its ``fit``."""
    ours, theirs = _options(model.__init__), _options(model.fit)
    options, fit_options = {}, {}
    for name, text in pairs("--set", given, "lags=1", first=True).items():
        if name in ours:
            options[name] = _value(text)
        elif (plain := name.removeprefix(_OF_THE_FIT)) in theirs:
            fit_options[plain] = _value(text)
        else:
            raise SpecificationError(
                f"The options do not suit {model.__name__}: it has no {name!r}. "
                f"--set takes {listing(dict.fromkeys([*ours, *theirs]), 40)}."
            )
    return options, fit_options


def as_settings(model: type[Any], text: str) -> str:
    """Reword the model's options that some advice names as in Python, such as ``zeros='fill'``."""

    def flag(match: re.Match[str]) -> str:
        value = "VALUE" if match[2] is None else _value(match[2])
        setting = f"{match[1]}={value if isinstance(value, str) else match[2]}"
        return f"--set {shlex.quote(setting)}"

    names = "|".join([*_options(model.__init__), *_options(model.fit)])
    return re.sub(rf"(?<!--set )(?<!--column )(?<![\w(])({names})=({_LITERAL})?", flag, text)


def _options(function: Any) -> list[str]:
    found = signature(function).parameters.values()
    return [parameter.name for parameter in found if parameter.kind is Parameter.KEYWORD_ONLY]


def _value(text: str) -> Any:
    """Read JSON or a Python literal; anything else is text."""
    for read in (json.loads, ast.literal_eval):
        try:
            return read(text)
        except (ValueError, SyntaxError):
            continue
    return text
