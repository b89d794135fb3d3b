"""Turns the formulas that a caller wrote into columns. Nothing from the data is evaluated."""

import re
from collections.abc import Collection
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from endcap.errors import SpecificationError, counted, listing

_QUOTED = re.compile(r"`[^`]*`|'[^']*'|\"[^\"]*\"")
_INSTRUMENTED = re.compile(r"\[([^\[\]~]*)~([^\[\]~]*)\]")
_EXAMPLE = "'units ~ 1 + price + [distribution ~ lagged_distribution]'"


class Columns(NamedTuple):
    """An equation's four parts, each without the rows in which it has a missing value."""

    dependent: pd.DataFrame
    exogenous: pd.DataFrame
    endogenous: pd.DataFrame
    instruments: pd.DataFrame


def evaluate(name: str, formula: str, frame: pd.DataFrame, unused: Collection[int] = ()) -> Columns:
    """Build the columns of ``y ~ exogenous + [endogenous ~ instruments]``, and check its form.

    The ``unused`` rows are left out before labels are coded, so they add no level.
    """
    left, right, endogenous, instruments = _split(name, formula)
    columns = Columns(
        _matrix(name, f"0 + {left}", frame, unused),
        _matrix(name, right, frame, unused),
        _matrix(name, f"0 + {endogenous} - 1", frame, unused, beside=right),
        _matrix(name, f"0 + {instruments}", frame, unused, beside=right),
    )
    dependent, exogenous, inside, outside = (list(part.columns) for part in columns)
    if len(dependent) != 1 or not exogenous + inside:
        raise SpecificationError(
            f"Equation {name!r} needs one numeric dependent variable and a regressor, but has "
            f"{listing(dependent) or 'nothing'} on {listing(exogenous + inside) or 'nothing'}."
        )
    names = pd.Index([*dependent, *exogenous, *inside, *outside])
    if names.has_duplicates:
        raise SpecificationError(
            f"In equation {name!r}, {listing(map(repr, names[names.duplicated()]))} plays two "
            "parts. An instrument must come from outside the equation."
        )
    if len(outside) < len(inside) or (outside and not inside):
        raise SpecificationError(
            f"Equation {name!r} is not identified in any cross-section: it has "
            f"{counted(len(inside), 'endogenous regressor')} ({listing(inside)}) and "
            f"{counted(len(outside), 'instrument')} ({listing(outside) or 'none'})."
        )
    return columns


def _split(name: str, formula: str) -> tuple[str, str, str, str]:
    if isinstance(formula, str):
        # Brackets and tildes within quoted names are not syntax.
        plain = _QUOTED.sub(lambda match: "_" * len(match[0]), formula)
        endogenous = instruments = "0"
        right = formula
        if match := _INSTRUMENTED.search(plain):
            endogenous, instruments = (
                formula[slice(*match.span(side))].strip() or "0" for side in (1, 2)
            )
            before, after = plain[: match.start()].rstrip(), plain[match.end() :].lstrip()
            start, end = len(before), len(plain) - len(after)
            if before.endswith("+") and after[:1] in "+-":
                start -= 1
            elif not (before.endswith("~") and after[:1] in "+-"):
                start, end = 0, 0
            right, plain = (text[:start] + text[end:] for text in (formula, plain))
        if plain.count("~") == 1 and formula[: (tilde := plain.index("~"))].strip():
            return formula[:tilde], right[tilde + 1 :].strip() or "1", endogenous, instruments
    raise SpecificationError(f"Equation {name!r} must read like {_EXAMPLE}, not {formula!r}.")


def _matrix(
    name: str, terms: str, frame: pd.DataFrame, unused: Collection[int], beside: str = "0"
) -> pd.DataFrame:
    """Build the terms' columns. A label loses a level only if those ``beside`` them span it."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    try:
        own, others = list(Formula(terms)), list(Formula(beside))
        own = [term for term in own if term != "1" or term not in others]
        if not own:
            return frame[[]]
        formula = Formula([*(term for term in others if term not in own), *own], _ordering="none")
        with np.errstate(all="ignore"):
            matrix = formula.get_model_matrix(frame, {"np": np, "lag": _no_lags}, set(unused))
        kept = [column for term in own for column in matrix.model_spec.term_indices[term]]
        table = pd.DataFrame(np.asarray(matrix, float), matrix.index, list(matrix.columns))
        table = table.iloc[:, kept]
    except (FormulaicError, AttributeError, SyntaxError, TypeError, ValueError) as error:
        reason = str(error).splitlines()[0]
        raise SpecificationError(
            f"Cannot build equation {name!r}: {reason} The table has "
            f"{listing(map(repr, frame.columns), 20)}."
        ) from error
    if "const" in table:
        raise SpecificationError(f"In equation {name!r}, write the constant as 1, not as 'const'.")
    return table.rename(columns={"Intercept": "const"})


def _no_lags(*_: object, **__: object) -> NoReturn:
    raise ValueError("a lag would reach into another unit; add the lagged column to the table")
