"""``endcap design-test`` and ``endcap measure-test``."""

import re
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import endcap as ec
from endcap.cli.console import Level, Seed, TableFile, check_table, deliver, option, plain_messages
from endcap.cli.reading import Reading, SalesFile
from endcap.cli.remedies import errors_reworded

Tested = Annotated[
    list[str] | None, option("A product whose price changes; all by default. Repeatable.")
]
Strata = Annotated[
    str | None, option("Compare markets within this column's groups, or: prices.", metavar="COLUMN")
]
Before = Annotated[
    int | None, option("The earlier periods to compare with; a quarter by default.", min=1)
]
Model = Annotated[Path | None, option("A saved model, for its elasticity.", metavar="MODEL")]

_RENAMED = {"products": "test-product", "markets": "test-market"}
_OPTIONS = (
    "products|markets|start|end|before|gap|strata|fit|level|change|periods|elasticity|share|power"
)


def design_test(
    file: SalesFile,
    *,
    change: Annotated[float, option("Of the price, as a share: -0.1 is a tenth off.")],
    periods: Annotated[int, option("The planned length of the test.", min=1)],
    test_product: Tested = None,
    out: TableFile = None,
    elasticity: Annotated[float | None, option("The one to find; -1 by default.")] = None,
    fit: Model = None,
    temporary: Annotated[bool, option("The model takes the change as a discount.")] = False,
    share: Annotated[float, option("Of the markets to test; at most 0.5.")] = 0.5,
    strata: Strata = None,
    before: Before = None,
    power: Annotated[float, option("The chance wanted of finding the effect.")] = 0.8,
    level: Level = 0.95,
    seed: Seed = 0,
    reading: Reading,
) -> None:
    """Pick matched markets for a price test, and find how long it must run."""
    with plain_messages():
        check_table(out)
        model, sales = _load(fit), reading.sales(file)
        with errors_reworded(_as_flags):
            design = ec.design_test(
                sales,
                products=test_product or None,
                change=change,
                periods=periods,
                elasticity=elasticity,
                fit=model,
                temporary=temporary,
                share=share,
                strata=strata,
                before=before,
                power=power,
                level=level,
                seed=seed,
            )
        shown = f"{design}" + "\n\nAdd --out design.csv to keep the list of markets." * (not out)
        tables = {"markets": design.markets, "lengths": design.lengths}
        deliver(shown, tables, out, model is None or model.converged)


def measure_test(
    file: SalesFile,
    *,
    start: Annotated[str, option("The test's first period.", metavar="PERIOD")],
    end: Annotated[str | None, option("Its last; the file's by default.", metavar="PERIOD")] = None,
    test_product: Tested = None,
    test_market: Annotated[
        list[str] | None, option("A test market; by default prices tell. Repeatable.")
    ] = None,
    design: Annotated[Path | None, option("What design-test wrote.", metavar="FILE")] = None,
    out: TableFile = None,
    strata: Strata = None,
    before: Before = None,
    gap: Annotated[int, option("The periods to skip just before the start.", min=0)] = 0,
    fit: Model = None,
    temporary: Annotated[
        bool | None, typer.Option("--temporary/--lasting", help="How the model takes the change.")
    ] = None,
    level: Level = 0.95,
    seed: Seed = 0,
    reading: Reading,
) -> None:
    """Measure what a price test did to units, revenue and margin."""
    with plain_messages():
        check_table(out)
        if design and test_market:
            raise ec.SpecificationError("Pass --design or --test-market, not both.")
        markets = _read_design(design) if design else test_market or None
        model, sales = _load(fit), reading.sales(file)
        with errors_reworded(_as_flags):
            found = ec.measure_test(
                sales,
                products=test_product or None,
                start=start,
                end=end,
                markets=markets,
                strata=strata,
                before=before,
                gap=gap,
                fit=model,
                temporary=temporary,
                level=level,
                seed=seed,
            )
        names = ("effects", "elasticities", "checks", "markets", "periods")
        tables = {name: getattr(found, name) for name in names}
        deliver(found, tables, out, model is None or model.converged)


def _load(path: Path | None) -> Any:
    return None if path is None else ec.load(path)


def _read_design(path: Path) -> pd.DataFrame:
    text: dict[str, Any] = {"dtype": str, "keep_default_na": False, "na_values": [""]}
    try:
        if path.suffix.lower() == ".xlsx":
            return pd.DataFrame(pd.read_excel(path, engine="calamine", **text))
        return pd.DataFrame(pd.read_csv(path, **text))
    except OSError:
        raise
    except Exception as error:  # Each reader has errors of its own.
        raise ec.DataError(
            f"Cannot read {path} as a table ({error}). Give --design what design-test wrote."
        ) from None


def _as_flags(message: str) -> str:
    return re.sub(rf"\b({_OPTIONS})=", lambda m: f"--{_RENAMED.get(m[1], m[1])}", message)
