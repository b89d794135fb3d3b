"""Writes a panel as each vendor would, and in each form of file."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import xlsxwriter

CELLS = {
    "feature": ("Feat w/o Disp", "Feature Only"),
    "display": ("Disp w/o Feat", "Display Only"),
    "feature_display": ("Feat & Disp", "Feature and Display"),
}


def weeks(periods, number, ending):
    return number + (periods - pd.Timestamp(ending)).dt.days // 7


def dominicks(frame):
    multiple = 1 + np.arange(len(frame)) % 3
    return pd.DataFrame(
        {
            "STORE": frame["market"],
            "UPC": frame["product"],
            "WEEK": weeks(frame["period"], 1, "1989-09-20"),
            "MOVE": frame["units"],
            "PRICE": (frame["price"] * multiple).round(2).fillna(0),
            "QTY": multiple,
            "SALE": np.where(frame["display"] > 0, "B", ""),
            "PROFIT": 25.0,
            "OK": 1,
        }
    )


def iri(frame):
    """IRI's weeks end on Sundays, four days after those of the panel."""
    code = frame["product"].str.zfill(14)
    parts = {"SY": code.str[:2], "GE": code.str[2:4], "VEND": code.str[4:9], "ITEM": code.str[9:]}
    return pd.DataFrame(
        {
            "IRI_KEY": frame["market"],
            "WEEK": weeks(frame["period"], 1114, "2001-01-03"),
            **{name: part.astype(int) for name, part in parts.items()},
            "UNITS": frame["units"].astype(int),
            "DOLLARS": frame["revenue"],
            "F": np.where(frame["feature"] > 0, "A+", "NONE"),
            "D": (2 * frame["display"]).astype(int),
            "PR": 0,
        }
    )


def nielseniq(frame):
    multiple = 1 + np.arange(len(frame)) % 2
    return pd.DataFrame(
        {
            "store_code_uc": frame["market"],
            "upc": frame["product"],
            "week_end": frame["period"].dt.strftime("%Y%m%d"),
            "units": frame["units"],
            "prmult": multiple,
            "price": (frame["price"] * multiple).round(2),
            "feature": frame["feature"],
            "display": frame["display"],
        }
    )


def export(split, vendor):
    """Return a wide table with numbers as text, and a total above each brand's items."""
    keys = ["market", "brand", "product", "period"]
    wide = split.pivot(index=keys, columns="promotion", values=["units", "revenue", "acv"])
    totals = wide.groupby(["market", "brand", "period"]).sum()
    totals.loc[:, "acv"] = 0.0
    named = [(market, brand, f"{brand} BRANDS", period) for market, brand, period in totals.index]
    wide = pd.concat([totals.set_axis(pd.MultiIndex.from_tuples(named, names=keys)), wide])
    wide = wide.iloc[np.argsort(wide.index.get_level_values("brand"), kind="stable")]
    rows, nielsen = wide.index.to_frame(index=False), vendor == "nielsen"
    period = "1 w/e %m/%d/%y" if nielsen else "Week Ending %m-%d-%y"
    table = {
        "Markets" if nielsen else "Geography": rows["market"],
        "Products" if nielsen else "Product": rows["product"],
        "Periods" if nielsen else "Time": rows["period"].dt.strftime(period),
    }
    for measure, words, form in (
        ("units", ("Units", "Unit Sales"), "{:,.0f}"),
        ("revenue", ("$", "Dollar Sales"), "${:,.2f}"),
        ("acv", ("%ACV", "ACV Weighted Distribution"), "{:.6f}%" if nielsen else "{:.6f}"),
    ):
        values = wide[measure].reset_index(drop=True) * (100 if measure == "acv" else 1)
        word = words[not nielsen]
        table[word] = values.sum(axis=1).map(form.format)
        table[f"{word} YA" if nielsen else f"{word} Year Ago"] = "1"
        for level, names in CELLS.items():
            header = f"{names[0]} {word}" if nielsen else f"{word} {names[1]}"
            table[header] = values[level].map(form.format, na_action="ignore")
    return pd.DataFrame(table)


def write_workbook(path, sheets, title=None):
    """Write each frame or list of rows to its sheet."""
    options = {"default_date_format": "yyyy-mm-dd", "strings_to_formulas": False}
    with xlsxwriter.Workbook(path, options) as book:
        for name, rows in sheets.items():
            if isinstance(rows, pd.DataFrame):
                cells = rows.astype(object).where(rows.notna(), None)
                rows = [list(rows.columns), *cells.to_numpy().tolist()]
            sheet = book.add_worksheet(name)
            for number, row in enumerate([[title], *rows] if title else rows):
                sheet.write_row(number, 0, row)
    return path


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def padded(frame):
    text = frame.astype(str).fillna("NA").replace("", "NA")
    lines = [list(text.columns), *text.to_numpy().tolist()]
    widths = [2 + max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join("".join(map(str.rjust, line, widths)) + "\r\n" for line in lines)


def _folder(frame, path):
    path.mkdir()
    half = len(frame) // 2
    frame[:half].to_csv(path / "a.csv", index=False)
    frame[half:].iloc[:, ::-1].rename(columns=str.lower).to_csv(path / "b.csv.gz", index=False)
    (path / "README.txt").write_text("Two halves.")


FORMS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "tsv": lambda frame, path: frame.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "european": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "padded": lambda frame, path: path.write_bytes(padded(frame).encode()),
    "gzip": lambda frame, path: path.write_bytes(gzip.compress(frame.to_csv(index=False).encode())),
    "zip": lambda frame, path: write_zip(path, {"data/sales.csv": frame.to_csv(index=False)}),
    "excel": lambda frame, path: write_workbook(path, {"Sales": frame}, "Weekly sales"),
    "parquet": lambda frame, path: frame.to_parquet(path, row_group_size=50),
    "stata": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "folder": _folder,
}
