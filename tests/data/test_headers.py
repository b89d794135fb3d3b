"""Unknown headers: what is guessed, what is only pointed out, and what is refused."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from endcap import DataError, read_sales
from endcap.data.parse.header_words import senses


def invented() -> pd.DataFrame:
    """Return sales of three products in two stores, with the columns that lie beside sales."""
    random = np.random.default_rng(0)
    weeks = pd.date_range("2024-01-07", periods=12, freq="7D")
    keys = [["S1", "S2"], ["101", "102", "103"], weeks]
    table = pd.MultiIndex.from_product(keys, names=["market", "product", "period"]).to_frame(False)
    size = len(table)
    regular = table["product"].map({"101": 2.49, "102": 3.19, "103": 4.99})
    price = (regular * random.choice([1, 1, 0.8, 0.7], size)).round(2)
    units = random.poisson(400 / price**2).astype(float) + 2
    return table.assign(
        units=units,
        price=price,
        revenue=(units * price).round(2),
        regular_price=regular,
        cost=(regular * 0.5).round(2),
        category=np.where(table["product"] == "103", "Tea", "Coffee"),
        brand="B" + table["product"],
        name=table["product"].map({"101": "Mild", "102": "Dark", "103": "Green"}),
        row=np.arange(size),
        noise=random.uniform(1, 5, size).round(2),
        count=random.integers(1, 90, size),
        gross=(units * regular).round(2),
        cogs=(units * regular * 0.5).round(2),
        later=table["period"] + pd.to_timedelta(random.integers(1, 5, size), "D"),
        fuel=table["period"].dt.day / 10 + 2,
        weekday=table["period"].dt.day_name(),
        region="North",
    )


SALES = invented()
COLUMNS = ("market", "product", "period", "units", "price", "revenue")
OPTIONAL = ("regular_price", "cost", "category", "brand")


def headed(layout: str) -> tuple[pd.DataFrame, list[str]]:
    """Make a table from ``header=column`` pairs, and name the columns that it holds."""
    pairs = dict(pair.strip().split("=") for pair in layout.split(","))
    return pd.DataFrame({header: SALES[name] for header, name in pairs.items()}), [*pairs.values()]


def assert_right(frame: pd.DataFrame, held: list[str]) -> None:
    for name in (*COLUMNS, *OPTIONAL):
        if name in COLUMNS or name in held:
            if SALES[name].dtype.kind == "f":
                np.testing.assert_allclose(frame[name], SALES[name], rtol=1e-9, err_msg=name)
            else:
                assert frame[name].tolist() == SALES[name].tolist(), name
        else:
            assert name not in frame


KEYS = "date=period, store=market, sku=product"
LAYOUTS = [
    "id=row, CALENDAR_DATE=period, center_id=market, meal_id=product, num_orders=units, "
    "checkout_price=price, base_price=regular_price",
    "Fecha=period, Tienda=market, Código=product, Cantidad=units, Precio=price, Marca=brand",
    "Data da Venda=period, Loja=market, Cód. Produto=product, Qtd=units, Valor Unitário=price, "
    "Valor Total=revenue, Categoria=category, Preço de Custo=cost",
    "Belegdatum=period, Filiale=market, Artikelnummer=product, Artikelbezeichnung=name, "
    "Verkaufsmenge=units, Nettoumsatz=revenue, Warengruppe=category, Lagerbestand=count",
    "Semaine=period, Magasin=market, Référence=product, Libellé=name, Qté vendue=units, "
    "CA HT=revenue, TVA=noise",
    "SalesDate=period, BranchNo=market, StockCode=product, QtySold=units, UNITPRICE=price, "
    "QtyOnHand=count, ListPrice=regular_price, CostPrice=cost",
    "Order Date=period, Ship Date=later, Warehouse=market, Item No.=product, Pcs=units, "
    "Gross Sales=gross, Net Sales=revenue, COGS=cogs",
    f"Unnamed: 0=row, {KEYS}, sales=units, sales_lag_1=count, item_price=price, lag_price=noise, "
    "competitor_price=noise",
    f"{KEYS}, Volume=units, fuel_price=fuel, till_price=price",
    f"{KEYS}, qty=units, Fuel_Price=fuel, Amount=revenue",
    f"{KEYS}, qty=units, Exchange Rate=noise, Rate=price",
    f"{KEYS}, qty=units, Amount=price",
    f"{KEYS}, qty=units, total_price=price",
    f"{KEYS}, Units Ordered=units, Ordered Product Sales=revenue, Total Order Items=count",
    "WM Week=period, Point de vente=market, Menu Item=product, Bottles Sold=units, RSP=price",
    f"{KEYS}, Uds=units, PVP=regular_price, Ventas Netas=revenue",
    f"{KEYS}, Amount=units, price=price",
    f"{KEYS}, qty=units, Sales=revenue",
    f"{KEYS}, Sales=units, Sales Value=revenue",
    f"{KEYS}, Total Price=revenue, Units Returned=count, Total Units=units",
    f"{KEYS}, aantal=units, voorraad=count, prijs=price, omzet=revenue",
    "date=period, store=market, Barcode=product, SKU=product, qty=units, price=price",
    "Day=weekday, sale_dt=period, store=market, sku=product, qty=units, price=price",
    "date=period, region=region, Branch=market, sku=product, qty=units, price=price",
    "date=period, Country=market, sku=product, qty=units, price=price",
    "giorno=period, negozio=market, sku=product, qty=units, price=price",
    "store=market, sku=product, qty=units, price=price, month_year=period, weekend=count",
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_unknown_headers_are_guessed_with_a_note(layout, tmp_path):
    table, held = headed(layout)
    table.to_csv(tmp_path / "sales.csv", index=False)
    for source in (table, tmp_path / "sales.csv"):
        sales = read_sales(source)
        assert_right(sales.frame, held)
        assert sales.notes[0].startswith("Guessed")
        assert sales.names == (
            {"101": "Mild", "102": "Dark", "103": "Green"} if "name" in held else {}
        )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(LAYOUTS), st.randoms(use_true_random=False))
def test_the_order_of_rows_and_columns_changes_no_guess(layout, random):
    table, held = headed(layout)
    shuffled = table.sample(frac=1, random_state=random.randrange(99))
    assert_right(read_sales(shuffled[random.sample([*table], table.shape[1])]).frame, held)


def test_words_are_found_in_any_spelling():
    for header in ("UnitPrice", "UNITPRICE", "unit_price", "Preço Unitário", "Einzelpreis"):
        assert senses(header) == {"price", "each"}


def test_a_table_that_needs_no_guess_keeps_its_columns_and_the_advice_works():
    table, _ = headed(f"{KEYS}, qty=units, price=price, List Price=regular_price, Dept=category")
    sales = read_sales(table)
    assert list(sales.frame)[-2:] == ["List Price", "Dept"]
    columns = {}
    for note in sales.notes:
        columns |= ast.literal_eval(re.search(r"columns=(\{.*\})", note)[1])
    mapped = read_sales(table, columns=columns)
    assert_right(mapped.frame, ["regular_price", "category"])
    assert mapped.notes == []


def test_a_price_that_grows_with_the_units_is_the_revenue():
    table, _ = headed(f"{KEYS}, qty=count")
    sales = read_sales(table.assign(ItemPrice=SALES["count"] * SALES["price"]))
    np.testing.assert_allclose(sales.frame["price"], SALES["price"])


def test_a_usual_price_header_on_a_list_price_is_queried_and_the_advice_works():
    table, held = headed(f"{KEYS}, Pcs=units, Unit Price=regular_price, Net Sales=revenue")
    columns = ast.literal_eval(re.search(r"columns=(\{.*\})", read_sales(table).notes[1])[1])
    assert_right(read_sales(table, columns=columns).frame, held)


def test_a_guess_can_be_overruled_or_turned_off():
    table, _ = headed(f"{KEYS}, Pcs=count, Out=units, price=price, Marca=brand")
    sales = read_sales(table, columns={"units": "Out", "brand": None})
    assert_right(sales.frame, [])
    assert sales.notes == []


def test_one_error_names_all_that_is_missing_and_its_option_works():
    table, _ = headed("date=period, store=market, a_id=product, b_id=category, x=units, y=price")
    with pytest.raises(DataError, match=r"'a_id', 'b_id'.*no units column and no price") as caught:
        read_sales(table)
    columns = ast.literal_eval(re.search(r"columns=(\{.*\})", str(caught.value))[1])
    assert_right(read_sales(table, columns=columns).frame, [])


@pytest.mark.parametrize(
    "rest",
    [
        "Sales=revenue, price=price",
        "qty=units, competitor_price=noise",
        "qty=units, coke_price=noise, pepsi_price=price",
        "qty=units, Buy Price=cost",
        "Stock Qty=count, price=price",
        "Customer Count=count, Invoice Qty Returned=units",
    ],
)
def test_a_column_of_another_meaning_is_not_taken(rest):
    with pytest.raises(DataError, match="Say which"):
        read_sales(headed(f"{KEYS}, {rest}")[0])


def test_a_folder_fails_on_its_first_headers(tmp_path):
    headed(f"{KEYS}, x=noise")[0].to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "b.csv").write_text('date,store\n"never closed')
    with pytest.raises(DataError, match="no units column and no price"):
        read_sales(tmp_path)


def test_a_market_that_the_first_file_does_not_need_is_still_found(tmp_path):
    table, _ = headed("date=period, Branch=market, sku=product, qty=units, price=price")
    for name, rows in table.groupby("Branch"):
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    assert_right(read_sales(tmp_path).frame, [])
    assert read_sales(tmp_path / "S1.csv").markets == ["all"]


def test_selecting_while_reading_uses_the_guesses():
    table, _ = headed(LAYOUTS[2])
    sales = read_sales(table, category="Tea", market="S2")
    assert (sales.products, sales.markets) == (["103"], ["S2"])


def test_names_come_from_the_lookup_and_take_the_size_where_they_repeat():
    table, _ = headed(f"{KEYS}, qty=units, price=price")
    lookup = pd.DataFrame({"sku": [101, 102, 103], "size": ["1 kg", "2 kg", "1 kg"]})
    stores = pd.DataFrame({"store": ["S1", "S2"], "Name": ["Quay", "Hill"]})
    sales = read_sales(table, products=lookup.assign(DESCRIPTION=["Mild", "Mild", "Green"]))
    assert sales.names == {"101": "Mild 1 kg", "102": "Mild 2 kg", "103": "Green"}
    assert "DESCRIPTION" in sales.frame
    assert sales.aggregate().select(product=103).names == {"103": "Green"}
    assert read_sales(table, markets=stores).names == {}
    given = read_sales(table, products=lookup.assign(Txt=[*"abc"]), columns={"name": "txt"})
    assert given.names == {"101": "a", "102": "b", "103": "c"}


def test_flags_are_suggested_and_then_joined_by_their_maximum():
    table, _ = headed(f"{KEYS}, qty=units, price=price")
    mail, home, deal = (SALES["count"] % n == 0 for n in (3, 4, 5))
    sales = read_sales(table.assign(emailer=mail, homepage_featured=home * 1, deal=deal * 1))
    assert "feature" not in sales.frame
    assert sum("looks like a promotion flag" in note for note in sales.notes) == 2
    used = sales.with_promotion_flags()
    assert used.frame["feature"].tolist() == (mail | home).tolist()
    assert used.frame["display"].tolist() == deal.tolist()
    assert [note[:4] for note in used.notes] == ["Took", "Took"]
    assert used.with_promotion_flags() is used
    assert "display" not in sales.with_promotion_flags(keep=["deal"]).frame


def test_a_flag_of_every_price_cut_or_of_its_depth_is_not_support():
    table, _ = headed(f"{KEYS}, qty=units, price=price")
    depth = 1 - SALES["price"] / SALES["regular_price"]
    sales = read_sales(table.assign(on_promo=depth > 0, promo_depth=depth, rival_promo=depth > 0.2))
    assert sales.with_promotion_flags() is sales
    assert [note[:43] for note in sales.notes] == ["Column 'on_promo' only marks the price cuts"]
