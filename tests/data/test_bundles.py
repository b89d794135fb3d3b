"""Archives and folders that hold more than the sales, and money in any currency."""

import shutil

import pandas as pd
import pytest

import endcap as ec

SALES = "week,store,upc,units,price\n1,7,01,3,2.5\n1,7,02,4,1.5\n"


def folder(path, **files):
    (path / "data").mkdir()
    for name, text in files.items():
        (path / "data" / f"{name}.csv").write_text(text)
    return path / "data"


def noted(panel, words):
    return any(words in note for note in panel.notes)


@pytest.mark.parametrize("form", [None, "zip", "tar", "gztar", "bztar", "xztar"])
def test_lookups_beside_the_sales_are_joined(tmp_path, form):
    items, shops = "codigo,marca\n01,A\n02,B\n", "store_id,town\n7,Leeds\n"
    path = folder(tmp_path, sales=SALES, items=items, shops=shops, blank="")
    if form:
        path = shutil.make_archive(tmp_path / "packed", form, path)
    sales = ec.read_sales(path)
    assert sales.frame[["brand", "town"]].to_numpy().tolist() == [["A", "Leeds"], ["B", "Leeds"]]
    assert noted(sales, "items.csv to the sales by 'codigo'")
    assert noted(sales, "blank.csv is empty")
    assert "town" not in ec.read_sales(path, layout="plain").frame


@pytest.mark.parametrize("form", ["tar", "gztar", "bztar", "xztar"])
def test_a_cut_archive_is_refused(tmp_path, form):
    path = folder(tmp_path, a=SALES, b=SALES.replace("\n1,", "\n2,"))
    with open(shutil.make_archive(tmp_path / "packed", form, path), "r+b") as file:  # noqa: PTH123
        file.truncate(3584 if form == "tar" else 150)
    with pytest.raises(ec.DataError, match="damaged or incomplete"):
        ec.read_sales(file.name)


def test_a_doubtful_lookup_is_left_with_a_note(tmp_path):
    path = folder(
        tmp_path, sales=SALES, a="upc,brand\n01,A\n", b="upc,tier\n01,x\n", c="store,x\n9,1\n"
    )
    sales = ec.read_sales(path)
    assert not {"brand", "tier", "x"} & set(sales.frame)
    assert noted(sales, "Joined none of a.csv, b.csv")
    assert noted(sales, "Did not join c.csv")
    assert ec.read_sales(path, products=path / "a.csv").frame["brand"][0] == "A"


def test_kilts_versions(read):
    versions = {"upc": [1, 1, 2], "upc_ver_uc": [1, 2, 1], "brand_descr": ["Old", "New", "B"]}
    assert read(SALES, products=pd.DataFrame(versions)).frame["brand"].tolist() == ["New", "B"]
    own = SALES.replace("\n", ",1\n").replace("price,1", "price,upc_ver_uc")
    assert read(own, products=pd.DataFrame(versions)).frame["brand"].tolist() == ["Old", "B"]


def test_iri_years_and_trips_files(tmp_path):
    path = folder(
        tmp_path,
        panel1="PANID\tWEEK\tUNITS\tIRI_KEY\tCOLUPC\n1\t1114\t2\t9\t11200000001\n",
        panel8="PANID,WEEK,MINUTE,UNITS,IRI_KEY,COLUPC\n1,1479,50,3,9,11200000001\n",
        panel9="PANID,WEEK,MINUTE,UNITS,IRI_KEY,COLUPC\n",
        trips="PANID,WEEK,IRI_Key,MINUTE,CENTS998\n1,1114,9,10,5\n1,1114,9,20,5\n1,1479,9,50,5\n",
    )
    trips = ec.read_trips(path).frame
    assert trips["trip"].tolist() == ["1114-9-10", "1114-9-20", "1479-9-50"]
    assert trips["quantity"].tolist() == [2, 0, 3]


@pytest.mark.parametrize(
    ("cell", "price"),
    [
        *[("R3,00", 3), ("Rs. 12.50", 12.5), ("1 299,90 Kč", 1299.9), ("MXN 4.5", 4.5)],
        *[("₦2,500.00", 2500), ("S/. 7.20", 7.2), ("15,50 руб.", 15.5), ("Q5.25", 5.25)],
        *[("120円", 120), ("12,- €", 12), ("kr 12,-", 12), ("R$ 3,50", 3.5)],
    ],
)
def test_any_currency(read, cell, price):
    sales = read(f"week;upc;units;price;shelf\n1;a;2;{cell};R12\n")
    assert sales.frame[["price", "shelf"]].to_numpy().tolist() == [[price, "R12"]]


@pytest.mark.parametrize("cell", ["12k", "99p", "50¢", "3 PCS", "2 for 5"])
def test_other_letters_are_no_currency(read, cell):
    with pytest.raises(ec.DataError, match="not numbers"):
        read(f"week;upc;units;price\n1;a;2;{cell}\n")


def test_two_currencies_are_pointed_out(read):
    assert noted(read("week,upc,units,price\n1,a,2,$3\n2,a,2,3 SEK\n"), "is in $, SEK")


def test_an_export_with_blank_promotions_is_an_ordinary_panel(read):
    conditions = "Feat w/o Disp Units,Disp w/o Feat Units,Feat & Disp Units"
    sales = read(f"Periods,UPC,Units,$,{conditions}\n1 w/e 07/29/23,1,4,10,,,\n")
    assert "promotion" not in sales.frame
    assert sales.frame["price"].tolist() == [2.5]
