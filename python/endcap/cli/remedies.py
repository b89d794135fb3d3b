"""Reword the reader's advice, which is written for Python, as it is typed on the command line."""

import re
import shlex
from ast import literal_eval
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from endcap.errors import DataError, SpecificationError

_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_VALUE = rf"(?:{_TEXT}|\.\.\.)"
_OPTIONS = "decimal|encoding|sheet|layout|period|duplicates|keep|products?|markets?|category"
_COLUMNS = re.compile(rf"\bcolumns=\{{((?:'[\w:]+': {_VALUE}(?:, )?)+)\}}")
_LISTS = re.compile(rf"\b({_OPTIONS})=\[((?:{_VALUE}(?:, )?)+)\]")
_PLAIN = {
    r"limits=Limits\((\w+)=\.\.\.\)": r"--limit \1=N",
    r"\bdayfirst=True": "--dayfirst",
    r"\bdayfirst=False": "--monthfirst",
    r"read_trips\(file, sales=sales\)": "--trips FILE",
    r"with read_trips\b": "with --trips FILE",
    r"^columns (?=has|maps|uses)": "--column ",
    r"^(layout|decimal|period|duplicates|keep) (?=must be)": r"--\1 ",
    rf"(?<!--column )\b({_OPTIONS})=(?=['\"])": r"--\1 ",
    rf"(?<!--column )\b({_OPTIONS})=(?=[.,]( |$)| |$)": r"--\1",
}


def as_flags(message: str, column_flag: str = "--column") -> str:
    """Return an error or a note with flags in place of keyword arguments."""

    def columns(match: re.Match[str]) -> str:
        pairs = literal_eval(f"{{{match[1]}}}").items()
        return " ".join(f"--column {n}={'HEADER' if h is ... else _quoted(h)}" for n, h in pairs)

    def repeated(match: re.Match[str]) -> str:
        values = literal_eval(f"[{match[2]}]")
        return " ".join(f"--{match[1]} {'NAME' if v is ... else _quoted(v)}" for v in values)

    message = _LISTS.sub(repeated, _COLUMNS.sub(columns, " ".join(message.splitlines())))
    for pattern, flag in _PLAIN.items():
        message = re.sub(pattern, flag, message)
    return message.replace("--column ", f"{column_flag} ")


@contextmanager
def errors_reworded(reword: Callable[[str], str]) -> Iterator[None]:
    """Pass the message of any error about the input through a function."""
    try:
        yield
    except (DataError, SpecificationError) as error:
        raise type(error)(reword(str(error))) from None


def remedies_as_flags(column_flag: str = "--column") -> AbstractContextManager[None]:
    """Reword the Python options in a reader's error."""
    return errors_reworded(lambda message: as_flags(message, column_flag))


def _quoted(text: str) -> str:
    """Quote a value for a shell, always, so that it stands out in a sentence."""
    return shlex.quote(text) if "'" in text else f"'{text}'"
