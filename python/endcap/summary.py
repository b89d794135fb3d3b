"""A fit's summary, readable as text and in a notebook."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

_WIDTH = 96
_LONGEST_NAME = 32


def label(code: str, names: Mapping[str, str]) -> str:
    """Write a product's code with its name, if it has one, cut to a length that suits a table."""
    name = names.get(code, code)
    if len(name) > _LONGEST_NAME:  # The end of a name often has the size, which tells it apart.
        name = f"{name[: _LONGEST_NAME - 11]}…{name[-10:]}"
    return code if code not in names or names[code] == code else f"{code} {name}"


def _number(value: float) -> str:
    return f"{value:,.3f}" if value == 0 or 0.001 <= abs(value) < 1e7 else f"{value:.1e}"


@dataclass(frozen=True, repr=False)
class Summary:
    """A title, a few facts, some tables and the notes. ``print`` it, or end a cell with it."""

    title: str
    facts: Mapping[str, str]
    tables: Mapping[str, pd.DataFrame]
    notes: Sequence[str] = ()
    warning: str = ""
    names: Mapping[str, str] = field(default_factory=dict)  # shown beside the products' codes

    def __repr__(self) -> str:
        blocks = [f"{self.title}\n{'=' * len(self.title)}"]
        if self.warning:
            blocks.append(textwrap.fill(self.warning, _WIDTH))
        pad = max(map(len, self.facts), default=0)
        blocks.append("\n".join(f"{name:<{pad}}  {value}" for name, value in self.facts.items()))
        for heading, table in self._labelled().items():
            body = table.to_string(float_format=_number, na_rep="")
            blocks.append(
                "\n".join([heading, "-" * len(heading), *map(str.rstrip, body.split("\n"))])
            )
        if self.notes:
            items = (textwrap.fill(f"- {n}", _WIDTH, subsequent_indent="  ") for n in self.notes)
            blocks.append("\n".join(["Notes", "-----", *items]))
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        escape = html.escape
        parts = [f"<h3>{escape(self.title)}</h3>"]
        if self.warning:
            parts.append(f"<p><strong>{escape(self.warning)}</strong></p>")
        facts = (f"<b>{escape(name)}</b>: {escape(value)}" for name, value in self.facts.items())
        parts.append(f"<p>{'<br>'.join(facts)}</p>")
        for heading, table in self._labelled().items():
            parts += [f"<h4>{escape(heading)}</h4>", table.to_html(float_format=_number, na_rep="")]
        if self.notes:
            items = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
            parts.append(f"<h4>Notes</h4><ul>{items}</ul>")
        return "\n".join(parts)

    def _labelled(self) -> dict[str, pd.DataFrame]:
        return {
            heading: table.rename(index=lambda code: label(code, self.names), level="product")
            if self.names and "product" in table.index.names and "name" not in table
            else table
            for heading, table in self.tables.items()
        }


class Summarised(ABC):
    """Something that prints as its summary."""

    @abstractmethod
    def summary(self) -> Summary:
        """Show the main tables, as text or in a notebook."""

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
