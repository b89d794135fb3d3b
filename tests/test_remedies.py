"""Each option that an error or a note advises is cut from the message, and must then work."""

import ast
import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from endcap.cli.console import plain_messages
from endcap.cli.groups import with_option_groups
from endcap.cli.reading import Reading
from endcap.cli.remedies import as_flags
from tests.support.receipts import as_panel, receipts, regions, wholesale, with_lines
from tests.support.trade import workbook

SOURCE = Path(ec.__file__).parent
KEYWORD = re.compile(r"\b[a-z]+=(\{.*?\}|\[.*?\]|Limits\(.*?\)|'.*?'|True|False|(?=[.,]))")
FLAGS = re.compile(r"(--[a-z]+( (\w+=)?'.*?'| \w+=[A-Z]+)? ?)+")

LINES = receipts(weeks=4, lines=150)
PANEL = pd.DataFrame({"week": [1, 2, 3] * 2, "upc": [*"aaabbb"], "units": [5, 9, 4, 7, 3, 8]})
PANEL["price"] = [2.0, 1.5, 2.0, 3.0, 3.5, 3.0]
DAYS = pd.DataFrame({"date": pd.date_range("2024-01-04", periods=18), "upc": "a", "units": 2})
DAYS["price"] = 1.0
REPEATED = pd.concat([PANEL.assign(x=1), PANEL.head(1).assign(units=1, x=2)])
UNITS = regions(East=200, West=150)
NAMES = pd.DataFrame({"upc": ["a", "b"], "category": ["TEA", "JAM"]})
DEPARTMENTS = NAMES.rename(columns={"category": "Department"}).assign(x="HOT")
NET = PANEL.rename(columns={"upc": "StockCode"}).assign(Amount=[10, 9, 8, 21, 7, 20.0])
EXPORT = "Time,Product,Dollar Sales,Unit Sales,Unit Sales Feature Only\n2024-01-07,a,9,5,2\n"
M5 = {
    "sales.csv": pd.DataFrame(
        {"item_id": ["a"], "store_id": "s"} | {f"d_{d + 1}": 2 for d in range(14)}
    ),
    "calendar.csv": DAYS[["date"]].assign(
        wm_yr_wk=DAYS.index // 7 + 1, weekday="x", d=[f"d_{d + 1}" for d in DAYS.index]
    ),
    "prices.csv": pd.DataFrame(
        {"item_id": "a", "store_id": "s", "wm_yr_wk": [1, 2], "sell_price": 2}
    ),
}
LEDGER = pd.concat([LINES.assign(qty=-LINES["qty"]), LINES[::8].assign(price=9)])
LEDGER = LEDGER.sort_values("date")
NESTED = regions(weeks=150, East=200, West=150).assign(City=lambda units: units["West"] // 3)
SHEETS = workbook({name: [[*PANEL], *PANEL.to_numpy().tolist()] for name in ("north", "south")})
NOT_WIDE = PANEL.rename(columns={"upc": "Code", "units": "Sold", "price": "Amount"}).assign(
    **{f"{word} {label}": 2 for word in ("Quantity", "Value") for label in ("Damaged", "Lost")}
)
# The first odd letters happen to be valid UTF-8, and the last lies in a later block.
MIXED = (
    b"week,upc,units,price,text\n1,\xc3\xa9,1,2,\n"
    + b"".join(b"%d,a,1,2,%s\n" % (week, b"x" * 50_000) for week in range(2, 25))
    + b"1,\xe9,1,2,\n"
)
FRENCH = "week,upc,units,price\n1,Café crème,1,2\n"
IRI = pd.DataFrame({"PANID": [1], "WEEK": 1114, "UNITS": 1, "DOLLARS": 2.0, "IRI_KEY": 7})
IRI["COLUPC"] = 12800004246
RUSSIAN = "week,upc,units,price\n1,Чай чёрный,1,2\n1,Молоко свежее,1,2\n"


@dataclass
class Case:
    """Files that draw some advice, whose option is the first to follow `words`.

    The option, with `blank` for what it leaves open, must end the message or else pass `works`.
    """

    words: str
    files: object
    blank: object = None
    given: dict = field(default_factory=dict)
    works: Callable | None = None


CASES = [
    Case("Settle them with", REPEATED),
    Case("'sum', ", REPEATED),
    Case("'first' or", REPEATED),
    Case("tells them apart with", REPEATED, "x"),
    Case("To keep it, pass", as_panel(UNITS.assign(US=UNITS.sum(axis=1)))),
    Case("keep the others with", as_panel(UNITS.assign(Total=3 * UNITS["East"]))),
    Case("For other periods, pass", LINES),
    Case("sales and prices apart with", LINES.rename(columns={"store": "Officine"})),
    Case("To count them as products", with_lines(LINES, {"sku": "Postage"})),
    Case("To count them, pass", with_lines(LINES, {"status": "void"})),
    Case("To count them, pass", with_lines(LINES, {"date": pd.Timestamp("2023-12-31")})),
    Case("To count them, pass", DAYS, given={"period": "week"}),
    Case("To tell them apart, pass", receipts(weeks=20, lines=200, stores=50)),
    Case("which overstates elasticities", wholesale()),
    Case("To ignore them, pass", LINES.assign(discount=LINES.index % 2 / 10)),
    Case("If a column has the quantity", LINES.rename(columns={"qty": "x"}), "x"),
    Case("column of dates with", PANEL.assign(x=DAYS["date"]), "x", {"period": "day"}),
    Case("raise it with", PANEL, 9, {"limits": ec.Limits(columns=2)}),
    Case("Read it with", "date,upc,units,price\n01/02/2024,a,1,2\n01/03/2024,a,1,2\n"),
    Case("Pass ", "week;upc;units;price\n1;a;1;1,250\n"),
    Case("If that is wrong, pass", FRENCH.encode("cp1252"), "cp1252"),
    Case("Save it as UTF-8, or pass", b"week,upc,units,price\n1,\x81\x8d\x98,1,2\n", "cp850"),
    Case("Say which is meant", PANEL.rename(columns={"units": "x", "price": "y"}).assign(z=1.5)),
    Case("If a guess is wrong", PANEL.rename(columns={"upc": "StockCode"}), "StockCode"),
    Case("To use it, pass", PANEL.assign(COGS=PANEL["price"] / 2)),
    Case("as an order's total is", LINES.assign(revenue=LINES["price"] * 5)),
    Case("To use it as the", PANEL.assign(homepage_featured=[0, 0, 1, 0, 1, 0])),
    Case("to select by. Name it with", PANEL.assign(x="TEA"), "x", {"category": "TEA"}),
    Case("or join it on with", {"sales.csv": PANEL, "../p.csv": NAMES}, "p.csv",
         {"category": "TEA"}),
    Case("To leave it out, pass", {"sales.csv": PANEL, "products.csv": NAMES}),
    Case("Name one with", {"sales.csv": PANEL, "a.csv": NAMES, "b.csv": NAMES}, "data/a.csv",
         works=lambda sales: sales.categories),
    Case("If it is not, name the right column", {"sales.csv": PANEL, "items.csv": DEPARTMENTS}, "x",
         works=lambda sales: sales.categories == ["HOT"]),
    Case("or read just the totals with", EXPORT),
    Case("To keep the days, pass", M5),
    Case("If that is the price before discounts", NET),
    Case("To leave it as it is, pass", LEDGER),
    Case("If the first are all returns", {"a.csv": LEDGER, "b.csv": LINES}),
    Case("To leave those empty, pass", "store,upc,week,units,price\nN,a,1,2,3\n,,2,2,3\n,,3,2,3\n"),
    Case("If each file is a market's", {"north.csv": PANEL, "south.csv": PANEL.assign(units=1)},
         works=lambda sales: sales.markets == ["north", "south"]),
    Case("If each is a market's", {"shops.xlsx": SHEETS},
         works=lambda sales: sales.markets == ["north", "south"]),
    Case("If it is not, pass", NOT_WIDE),
    Case("they are counted twice:", as_panel(NESTED)),
    Case("or one soon after", MIXED, "cp1252"),
]  # fmt: skip


def write(files):
    """Write a file, or a folder of them, and return its path."""
    Path("data").mkdir()
    several = isinstance(files, dict)
    for name, content in (files if several else {"sales.csv": files}).items():
        text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        Path("data", name).write_bytes(text.encode() if isinstance(text, str) else text)
    return "data" if several else "data/sales.csv"


def following(words, messages):
    found = [message.partition(words)[2] for message in messages if words in message]
    assert found, messages
    return found[0]


def run_in_python(case, path):
    try:
        messages = ec.read_sales(path, **case.given).notes
    except ec.DataError as error:
        messages = [str(error)]
    advice = KEYWORD.search(following(case.words, messages))[0]
    filled = re.sub(r"\.\.\.|(?<==)$", repr(case.blank), advice)
    sales = ec.read_sales(path, **case.given | eval(f"dict({filled})", {"Limits": ec.Limits}))
    assert case.works(sales) if case.works else not any(advice in note for note in sales.notes)
    return sales


reader = typer.Typer()


@reader.command()
@with_option_groups
def read(file: Path, *, reading: Reading):
    with plain_messages():
        sales = reading.sales(file)
        typer.echo("\n".join([*sales.notes, sales.frame.to_csv()]))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.words)
def test_the_readers_advice_works_in_python_and_as_flags(case):
    path = write(case.files)
    sales = run_in_python(case, path)

    given = [
        f"--limit=columns={value.columns}" if name == "limits" else f"--{name}={value}"
        for name, value in case.given.items()
    ]
    said = CliRunner().invoke(reader, [path, *given]).output
    assert not KEYWORD.search(re.sub(r"--column \w+=", "", said))
    advice = FLAGS.search(following(case.words, said.splitlines()))[0].strip()
    flags = shlex.split(re.sub(r"=(HEADER|N)$", f"={case.blank}", advice))
    if case.blank and len(flags) == 1:
        flags.append(case.blank)
    result = CliRunner().invoke(reader, [path, *given, *flags])
    assert result.exit_code == 0, result.output
    assert sales.frame.to_csv().replace("\r", "") in result.output


def test_headers_are_quoted_for_a_shell():
    flags = as_flags("columns=" + repr({"units": "Qty (pcs)", "price": "Owner's $"}))
    assert shlex.split(flags) == ["--column", "units=Qty (pcs)", "--column", "price=Owner's $"]


def test_receipts_give_the_trips_that_their_note_promises():
    path = write(LINES.assign(household=LINES.index % 9))
    sales = ec.read_sales(path)
    advice = re.search(r"read_trips\(.*?\)", following("whose the baskets", sales.notes))[0]
    trips = eval(f"ec.{advice}", {"ec": ec, "file": path, "sales": sales})
    assert trips.frame["quantity"].sum() == sales.frame["units"].sum()
    result = CliRunner().invoke(app, ["check", path, "--trips", path])
    assert (result.exit_code, "--trips FILE" in " ".join(result.output.split())) == (0, True)


def stores():
    return ec.read_sales(PANEL.assign(x=[0, 1] * 3))


def fiscal():
    ends = pd.Timestamp("2022-01-01") + pd.to_timedelta(np.cumsum([28, 28, 35] * 4), "D")
    return ec.read_sales(pd.DataFrame({"period_end": ends, "upc": "a", "units": 9, "price": 2.0}))


def remapped(method, columns):
    return getattr(ec.read_sales(stores().frame, columns=columns), method)()


def trips_by(period):
    lines = LINES.assign(hh=1, x=1)
    return ec.read_trips(lines, sales=ec.read_sales(LINES), columns={"period": period})


def read_sheets(**options):
    with pd.ExcelWriter("sales.xlsx") as book:
        for product, rows in PANEL.groupby("upc"):
            rows.to_excel(book, sheet_name=product, index=False)
    return ec.read_sales("sales.xlsx", **options)


# Advice outside `read_sales`, or to leave an option out: a call that draws it, and one that heeds.
CALLS = {
    "Leave out period=": (
        lambda: ec.read_sales(DAYS[::7], period="day"),
        lambda: ec.read_sales(DAYS[::7]),
    ),
    "Pass the right encoding=": (
        lambda: ec.read_sales(write(RUSSIAN.encode("cp1251")), encoding="utf-8"),
        lambda: ec.read_sales("data/sales.csv", encoding="cp1251"),
    ),
    "such as periods=4": (
        lambda: stores().aggregate(periods="month"),
        lambda: ec.read_sales(DAYS).aggregate(periods=4),
    ),
    "such as periods=3": (
        lambda: fiscal().aggregate(periods="quarter"),
        lambda: fiscal().aggregate(periods=3),
    ),
    "Read them with read_trips": (lambda: ec.read_sales(IRI), lambda: ec.read_trips(IRI)),
    "to split by. Name one": (
        lambda: stores().split_by_promotion(),
        lambda: remapped("split_by_promotion", {"display": "x"}),
    ),
    " column. Name it with columns=": (
        lambda: stores().select(category="TEA"),
        lambda: ec.read_sales(PANEL, products=NAMES).select(category="TEA"),
    ),
    "Join it on with products=": (
        lambda: stores().aggregate_brands(by="category"),
        lambda: ec.read_sales(PANEL, products=NAMES).aggregate_brands(by="category"),
    ),
    "needs shape='smooth'": (
        lambda: stores().with_regular_price(seasonal=True, shape="steps"),
        lambda: stores().with_regular_price(seasonal=True, shape="smooth"),
    ),
    "Say which it is with": (
        lambda: ec.read_trips(PANEL.assign(x=1)),
        lambda: ec.read_trips(PANEL.assign(x=1), columns={"household": "x"}),
    ),
    "Choose one, as in columns=": (
        lambda: ec.read_trips(PANEL.assign(hh=1, panid=2)),
        lambda: ec.read_trips(PANEL.assign(hh=1, panid=2), columns={"household": "hh"}),
    ),
    "is not the time column": (lambda: trips_by("x"), lambda: trips_by("date")),
    "or read them all with": (read_sheets, lambda: read_sheets(sheet="*")),
    "Keep one row for each key": (
        lambda: ec.data.read_plan(REPEATED.drop(columns="units")),
        lambda: ec.data.read_plan(REPEATED.drop(columns="units"), columns={"market": "x"}),
    ),
}  # fmt: skip


@pytest.mark.parametrize("words", CALLS)
def test_other_advice_works(words):
    draws, heeds = CALLS[words]
    with pytest.raises((ec.DataError, ec.SpecificationError), match=re.escape(words)):
        draws()
    assert len(pd.DataFrame(getattr(result := heeds(), "frame", result)))


def sentences(folder):
    """Yield the texts in a folder's code, with their fields blanked, but not its docstrings."""
    for path in (SOURCE / folder).rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        inner = {id(n.value) for n in nodes if isinstance(n, ast.Expr)}
        inner |= {id(part) for n in nodes if isinstance(n, ast.JoinedStr) for part in n.values}
        for node in nodes:
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            text = "".join(str(p.value) if isinstance(p, ast.Constant) else "x" for p in parts)
            if id(node) not in inner and " " in text and "\\" not in text:
                yield text


def test_no_advice_of_the_reader_lacks_a_case():
    known = [*(case.words for case in CASES if case.words != "Pass "), *CALLS]
    known += ["Pass decimal=", "whose the baskets", "x=x is not a column"]
    advice = [text for text in sentences("data") if re.search(r"\b[a-z_]+=|read_trips", text)]
    assert not "\n".join(text for text in advice if not any(words in text for words in known))


def test_each_flag_that_a_command_names_exists():
    commands = typer.main.get_command(app).commands.values()
    flags = {name for c in commands for p in c.params for name in (*p.opts, *p.secondary_opts)}
    texts = [*sentences("cli"), *map(as_flags, sentences("data"))]
    named = {flag for text in texts for flag in re.findall(r"--[a-z][a-z-]+", text)}
    assert {flag for flag in named if not flag.startswith("--x")} <= flags  # x is a blanked field
