"""One error for all the columns that are missing or in doubt, with an option that settles them."""

from collections.abc import Mapping, Sequence

from endcap.data.parse.guess.contents import Column
from endcap.data.parse.guess.measures import grows_with_units
from endcap.errors import DataError, listing

# The senses that make a column the likelier candidate.
_HINTS = {
    "period": {"date", "week", "month"},
    "product": {"product", "code", "name"},
    "units": {"units", "sales"},
    "price": {"price", "money", "sales"},
}


def refusal(
    origin: str,
    columns: Sequence[Column],
    found: Mapping[str, Column],
    gaps: Sequence[tuple[str, ...]],
    ties: Mapping[str, list[Column]],
) -> DataError:
    """Word the error. Each of the `gaps` is a choice of names, of which the table has none."""
    sentences = [
        f"Columns {_quoted(tie)} of {origin} could each be the {name}."
        for name, tie in ties.items()
    ]
    if gaps:
        lacking = " and no ".join(" or ".join(choices) + " column" for choices in gaps)
        present = listing((column.header[:40] for column in columns), 30)
        sentences.append(f"There is no {lacking} in {origin}, which has {present}.")
    option: dict[str, Column | None] = {name: tie[0] for name, tie in ties.items()}
    for choices in gaps:
        name = choices[0]
        able = [c for c in columns if c not in found.values() and _could_hold(name, c)]
        able.sort(key=lambda c: (c.senses.isdisjoint(_HINTS[name]), c.whole != (name == "units")))
        if able:
            sentences.append(f"The {' or '.join(choices)} could be {_quoted(able)}.")
        best = next((column for column in able if column not in option.values()), None)
        if best and "revenue" in choices and _is_revenue(best, {**found, **option}):
            name = "revenue"
        option[name] = best
    pairs = ", ".join(f"{n!r}: {repr(c.header) if c else '...'}" for n, c in option.items())
    return DataError(" ".join([*sentences, f"Say which is meant, as in columns={{{pairs}}}."]))


def _could_hold(name: str, column: Column) -> bool:
    if column.senses & {"other", "row", "stock", "cost"}:
        return False
    if name != "product" and column.fits("", "product store receipt person code") and column.senses:
        return column.dated if name == "period" else not column.whole and column.numeric
    if name == "period":
        return column.dated or (column.whole and column.senses.isdisjoint(("units", "money")))
    if name == "product":
        return column.labels and not (column.dated or column.numbers_the_rows)
    return column.numeric and column.senses.isdisjoint(("code", "date", "week", "month", "year"))


def _is_revenue(money: Column, found: Mapping[str, Column | None]) -> bool:
    if "price" in money.senses:
        return False
    sold, product = found.get("units"), found.get("product")
    return not (sold and product) or grows_with_units(money, sold, product) is not False


def _quoted(columns: list[Column]) -> str:
    return listing(repr(column.header[:40]) for column in columns)
