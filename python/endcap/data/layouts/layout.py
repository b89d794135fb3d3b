"""What a layout declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from endcap.data.parse.column_names import find_header, squash
from endcap.data.raw_table import Table

Step = Callable[[Table], None]


@dataclass(frozen=True)
class Layout:
    """How one vendor's table differs from a plain one.

    Attributes
    ----------
    name : str
    signature : str
        The headers that together identify it.
    columns : mapping
        Its header for each column that the usual spellings would miss or mistake. A name that is
        not Endcap's is a column of numbers that a step uses up.
    prepare, recode, convert, reshape : tuple of callables
        Steps for each piece as it is read, under the vendor's headers; for the records, still as
        written; for the typed records; and for the rows once their keys are distinct.
    lookups : mapping
        The sheets of its workbook that describe products and markets.
    whole : bool
        Whether a step needs all the rows, so that none may be filtered out before it.
    """

    name: str
    signature: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    prepare: tuple[Step, ...] = ()
    recode: tuple[Step, ...] = ()
    convert: tuple[Step, ...] = ()
    reshape: tuple[Step, ...] = ()
    lookups: Mapping[str, str] = field(default_factory=dict)
    whole: bool = False

    def fits(self, table: Table) -> bool:
        """Tell whether a table has this layout."""
        headers = {squash(header) for header in table.frame.columns}
        return headers.issuperset(map(squash, self.signature.split()))

    def leaves_open(self, table: Table) -> bool:
        """Tell whether a table's headers may have to be guessed."""
        return self is PLAIN

    def headers(self, table: Table) -> dict[str, str]:
        """Return those of the declared columns that the table has."""
        found = {name: find_header(table, header) for name, header in self.columns.items()}
        return {name: header for name, header in found.items() if header}

    def mapping(self, table: Table, given: Mapping[str, str]) -> dict[str, str]:
        """Add the layout's columns to the caller's, which come first."""
        taken = {find_header(table, header) for header in given.values()}
        own = {name: header for name, header in self.headers(table).items() if header not in taken}
        return {**own, **given}


PLAIN = Layout("plain")


def run(steps: tuple[Step, ...], table: Table) -> None:
    """Apply steps in order."""
    for step in steps:
        step(table)
