"""The simulated trade as tills, shops, warehouses, vendors and analysts would export it.

The layouts imitate those systems from memory, and were written without sight of the reader.
"""

import gzip
import io
import json
import tarfile
import zipfile

import pandas as pd

from tests.support.trade import (
    PRODUCTS,
    STORES,
    Export,
    cells,
    delimited,
    lines,
    one_shop,
    summed,
    text,
    workbook,
)

EXPORTS = {}
EUROPEAN = {"sep": ";", "decimal": ","}


def export(make):
    EXPORTS[make.__name__] = make
    return make


def plain(name, rows, layout, period="week", taxed=False, **style):
    """Add a table that is no more than a layout filled with some rows."""

    def make():
        if name.endswith(".xlsx"):
            grid = [*style.get("above", ()), *cells(layout, rows()), *style.get("below", ())]
            return Export(name, workbook({"Sheet1": grid}), rows(), period, taxed)
        return Export(name, delimited(layout, rows(), **style), rows(), period, taxed)

    EXPORTS[name.split(".")[0]] = make


def web():
    return one_shop(lines())


def chain():
    return summed(scale=37)


def with_extra(rows, every, change):
    """Follow every so many rows with changed copies, which add up to no sale."""
    return [
        new
        for place, row in enumerate(rows)
        for new in [row, *(change(row) if place % every == 5 else ())]
    ]


def sold_and_returned(row, **marks):
    undone = {key: -row[key] for key in ("units", "revenue", "gross", "off", "tax", "cost")}
    return [
        row | {"order": row["order"] + 20000},
        row | undone | {"order": row["order"] + 30000} | marks,
    ]


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def across(rows, down, along, field):
    """Pivot rows to ``{label down: {label along: value}}``."""
    table = {}
    for row in rows:
        table.setdefault(tuple(row[key] for key in down), {})[row[along]] = row[field]
    return table


# Tills, web shops, marketplaces and ledgers: a row for each line sold.

plain(
    "square_items.csv",
    lines,
    """Date={day:%m/%d/%Y} | Time={at:%H:%M:%S} | Time Zone=Eastern Time (US & Canada) |
    Category={category} | Item={name} | Qty={units:.1f} | Price Point Name=Regular | SKU={sku} |
    Modifiers Applied= | Gross Sales=${gross:.2f} | Discounts=-${off:.2f} |
    Net Sales=${revenue:.2f} | Tax=${tax:.2f} | Transaction ID=tX{order:x}eV |
    Payment ID=pY{order:x}aB | Device Name=iPad {till} | Notes= | Event Type=Payment |
    Location={town} | Customer ID=C{customer} | Unit=ea | Count={units}""",
)
plain(
    "woocommerce_orders.csv",
    web,
    """Order Number={order} | Order Status=Completed | Order Date={at:%Y-%m-%d %H:%M} |
    Customer Note= | Email (Billing)=c{customer}@example.com | Country Code (Billing)=GB |
    Payment Method Title=Card | Order Subtotal Amount={total} | Order Shipping Amount=0 |
    Order Total Amount={total} | SKU={sku} | Item #={line} | Item Name={name} |
    Quantity (- Refund)={units} | Item Cost={price} | Coupon Code=""",
)
plain(
    "etsy_sold_items.csv",
    web,
    """Sale Date={day:%m/%d/%y} | Item Name={name} | Buyer=buyer{customer} | Quantity={units} |
    Price={price} | Coupon Code= | Discount Amount=0.00 | Order Shipping=0 | Order Sales Tax=0 |
    Item Total={revenue} | Currency=USD | Transaction ID=39{row:08} | Listing ID={number} |
    Date Paid={day:%m/%d/%Y} | Date Shipped={sunday:%m/%d/%Y} | Ship Country=United States |
    Order ID=31{order} | SKU={sku}""",
)
plain(
    "ebay_orders.csv",
    web,
    """Sales Record Number={order} | Order Number=12-{order}-4471 | Buyer Username=u{customer} |
    Item Number=2856{number} | Item Title={name} | Custom Label={sku} | Quantity={units} |
    Sold For=£{price:.2f} | Postage And Packaging=£0.00 | Total Price=£{revenue:.2f} |
    Sale Date={day:%d-%b-%y} | Paid On Date={day:%d-%b-%y}""",
    above=[[""] * 12],
    below=[[], ["571", "record(s) downloaded"], ["Seller ID : teashop"]],
)
plain(
    "bonjournal.csv",
    lines,
    """Filiale={shop} | Kasse={till} | Bon-Nr.={order} | Datum={day:%d.%m.%Y} |
    Uhrzeit={at:%H:%M} | Pos={line} | Art.-Nr.={number} | Bezeichnung={name} |
    Warengruppe={category} | Menge={units:.3f} | Einzelpreis={price} | Gesamtpreis={revenue} |
    MwSt-Satz=7 | Bediener={till}""",
    encoding="cp1252",
    **EUROPEAN,
)
plain(
    "tickets_de_caisse.csv",
    lines,
    """N° ticket={order} | Date de vente={at:%d/%m/%Y %H:%M} | Magasin={town} | Code EAN={ean} |
    Désignation={name} | Rayon={category} | Qté={units} | PU HT={price} | Montant HT={revenue} |
    TVA={tax} | Montant TTC={taxed} | Mode de règlement=CB""",
    taxed=True,
    encoding="utf-8-sig",
    **EUROPEAN,
)
plain(
    "cupons_fiscais.csv",
    lines,
    """Loja={shop} | Data Emissão={day:%d/%m/%Y} | Nº Cupom={order} | PDV={till} |
    Cód. Produto={number} | Descrição={name} | NCM=09012100 | CFOP=5102 | UN=UN | Qtde={units} |
    Vlr. Unitário=R$ {list:.2f} | Desconto=R$ {off:.2f} | Vlr. Total=R$ {revenue:.2f}""",
    encoding="latin-1",
    **EUROPEAN,
)
plain(
    "sap_billing_items.txt",
    lines,
    """VBELN=00900{order} | POSNR={line:05}0 | FKDAT={day:%Y%m%d} | WERKS={shop:04} |
    KUNAG={customer:010} | MATNR={number:018} | ARKTX={name} | FKIMG={units:.3f} | VRKME=ST |
    NETWR={revenue} | WAERK=EUR""",
    sep="\t",
)
plain(
    "item_ledger_entries.xlsx",
    lines,
    """Posting Date={day} | Entry Type=Sale | Document Type=Sales Shipment |
    Document No.=S-{order} | Item No.={sku} | Description={name} | Location Code={town} |
    Quantity={back} | Invoiced Quantity={back} | Remaining Quantity=0 |
    Sales Amount (Actual)={revenue} | Cost Amount (Actual)=-{cost:.2f} | Entry No.={row}""",
)
plain(
    "quickbooks_sales_detail.xlsx",
    web,
    """Date={day:%m/%d/%Y} | Transaction Type=Invoice | Num={order} | Customer=Client {customer} |
    Product/Service={category}:{name} | Memo/Description={name} | Qty={units} |
    Sales Price={price} | Amount={revenue}""",
    above=[
        ["Leaf and Bean Ltd"],
        ["Sales by Product/Service Detail"],
        ["January - March 2024"],
        [],
    ],
    below=[[], ["Tuesday, Apr 02, 2024 09:14:11 AM GMT-7 - Accrual Basis"]],
)
plain(
    "odoo_lignes.xlsx",
    lines,
    """Réf. commande=Caisse/{order} | Date de la commande={at} | Point de vente={town} |
    Produit=[{sku}] {name} | Quantité={units} | Prix unitaire={list} | Remise (%)={percent} |
    Sous-total hors taxes={revenue} | Sous-total={taxed}""",
    taxed=True,
)
plain(
    "mercado_libre_ventas.xlsx",
    web,
    """# de venta=20000{order} | Fecha de venta={at:%d/%m/%Y %H:%M} | Estado=Entregado |
    Unidades={units} | Ingresos por productos (MXN)={revenue} |
    Cargo por venta e impuestos (MXN)=-{tax:.2f} | SKU={sku} | # de publicación=MLM{number} |
    Título de la publicación={name} | Precio unitario de venta de la publicación (MXN)={price} |
    Comprador=Cliente {customer}""",
    above=[["En este reporte encontrarás la información de tus ventas."], []],
)


@export
def shopify_orders():
    once = {"paid": "", "sum": "", "currency": ""}
    rows = [
        row
        | (once if row["line"] > 1 else {"paid": "paid", "sum": row["total"], "currency": "USD"})
        for row in web()
    ]
    layout = """Name=#{order} | Email=c{customer}@example.com | Financial Status={paid} |
    Currency={currency} | Subtotal={sum} | Total={sum} | Discount Code= |
    Created at={at:%Y-%m-%d %H:%M:%S} -0500 | Lineitem quantity={units} | Lineitem name={name} |
    Lineitem price={price} | Lineitem compare at price={list} | Lineitem sku={sku} |
    Lineitem requires shipping=true | Lineitem fulfillment status=fulfilled | Cancelled at= |
    Vendor={brand} | Lineitem discount=0.00"""
    return Export("orders_export_1.csv", delimited(layout, rows), web())


@export
def amazon_all_orders():
    cancelled = {"status": "Cancelled", "units": 0, "revenue": "", "tax": ""}
    rows = [row | {"status": "Shipped"} for row in web()]
    rows = with_extra(rows, 30, lambda row: [row | cancelled | {"order": row["order"] + 9000}])
    layout = """amazon-order-id=113-{order}-22 | purchase-date={at:%Y-%m-%dT%H:%M:%S}+00:00 |
    last-updated-date={sunday:%Y-%m-%d}T23:00:00+00:00 | order-status={status} |
    fulfillment-channel=Amazon | sales-channel=Amazon.com | product-name={name} | sku={sku} |
    asin=B0{number}XK | quantity={units} | currency=USD | item-price={revenue} | item-tax={tax} |
    shipping-price= | ship-country=US"""
    return Export("all_orders.txt", delimited(layout, rows, sep="\t"), web())


@export
def toast_item_selections():
    rows = with_extra(
        [row | {"void": "false"} for row in lines()], 25, lambda r: [r | {"void": "true"}]
    )
    layout = """Location={town} | Order Id=9000{order} | Order #={order} |
    Sent Date={at:%m/%d/%y %I:%M %p} | Order Date={at:%m/%d/%y %I:%M %p} | Server=Server {till} |
    Item Id=4000{number} | Menu Item={name} | Menu Group={category} | Gross Price={gross} |
    Discount={off} | Net Price={revenue} | Qty={units} | Tax={tax} | Void?={void}"""
    return Export("ItemSelectionDetails.csv", delimited(layout, rows), lines())


@export
def loyverse_recibos():
    rows = [row | {"kind": "Venta"} for row in lines()]
    rows = with_extra(rows, 40, lambda row: sold_and_returned(row, kind="Reembolso"))
    layout = """Fecha={at:%d/%m/%Y %H:%M} | Número de recibo={till}-{order} |
    Tipo de recibo={kind} |
    Categoría={category} | REF={number} | Artículo={name} | Cantidad={units} |
    Ventas brutas={gross} | Descuentos={off} | Ventas netas={revenue} |
    Costo de los bienes={cost} | Impuestos={tax} | TPV=TPV {till} | Tienda={town} |
    Estado=Cerrado"""
    return Export("recibos.csv", delimited(layout, rows), lines())


@export
def wholesaler_invoices():
    freight = {
        "sku": "CARRIAGE",
        "name": "Carriage charge",
        "units": 1,
        "price": 7.5,
        "revenue": 7.5,
    }
    rows = with_extra([row | {"kind": "INV"} for row in lines()], 40, lambda row: [row | freight])
    rows = with_extra(rows, 55, lambda row: sold_and_returned(row, kind="CRN"))
    layout = """Depot={town} | DocType={kind} | InvNo={order} | InvDate={day:%d/%m/%Y} |
    AcctCode=A{customer} | StockCode={sku} | StockDesc={name} | QtyInvoiced={units} |
    UnitSell={price} | NetValue={revenue} | CostValue={cost}"""
    return Export("invoice_lines.csv", delimited(layout, rows), lines())


# Vendors, retailers' portals and warehouses: a row for each product, place and period.

plain(
    "circana.csv",
    chain,
    """Geography={town} - Food | Time=Week Ending {sunday:%m-%d-%y} | Product={name} |
    UPC 13 digit={ean} | Dollar Sales=${revenue:,.2f} | Dollar Sales Year Ago=${gross:,.2f} |
    Unit Sales={units:,} | Price per Unit=${price:.2f} | ACV Weighted Distribution=9{p}.5""",
)
plain(
    "retail_link.xlsx",
    chain,
    """Item Nbr={number} | Item Desc 1={name} | UPC={ean} | Store Nbr={shop} |
    WM Week=2024{week:02} | POS Qty={units} | POS Sales={revenue} | Unit Retail={list} |
    Curr Str On Hand Qty={stock}""",
    above=[["Weekly POS by store"], ["Requested 2024-04-02"], []],
)
plain(
    "spins.csv",
    chain,
    """Geography={town} | Time Period=1 Week | Time Period End Date={sunday:%m/%d/%Y} |
    Category={category} | Brand={brand} | UPC={ean} | Description={name} | Dollars={revenue} |
    Units={units} | ARP={price} | Base ARP={list} | TDP=8{p}.2 | # of Stores Selling={stock}""",
)
plain(
    "abverkauf_kw.csv",
    chain,
    """Jahr=2024 | KW={week} | Markt-Nr={shop} | GTIN={ean} | Artikeltext={name} |
    Absatz Stk={units:,.0f} | Umsatz EUR={revenue:,.2f} | Aktion={promo} | Bestand={stock}""",
    encoding="cp1252",
    **EUROPEAN,
)
plain(
    "sell_out_semanal.csv",
    chain,
    """Semana={monday:%d/%m/%Y} | Cod. Centro={shop} | Centro={town} | Cod. Artículo={number} |
    Descripción Artículo={name} | Uds. Vendidas={units} | Importe Venta={revenue:,.2f} € |
    PVP Medio={price:.2f} € | En Folleto={yes}""",
    **EUROPEAN,
)
plain(
    "sorties_caisse.csv",
    chain,
    """Semaine=2024-S{week:02} | Enseigne=Bonprix | Point de vente={town} | EAN={ean} |
    Libellé produit={name} | Ventes UVC={units} | CA TTC={revenue} | CA TTC N-1={gross} |
    Prix moyen={price}""",
    **EUROPEAN,
)
plain(
    "vendor_central.csv",
    lambda: one_shop(chain()),
    """Week Start={monday} | ASIN=B0{number}XK | Product Title={name} | Brand={brand} |
    Ordered Revenue=${revenue:,.2f} | Ordered Units={units:,} | Shipped COGS=${cost:,.2f} |
    Customer Returns={p} | Glance Views={stock}0""",
    above=[["Program=[Retail]", "Distributor View=[Manufacturing]", "View By=[ASIN]"]],
)
plain(
    "shopify_daily.csv",
    lambda: one_shop(summed(1)),
    """day={day} | product_title={name} | product_vendor={brand} | product_type={category} |
    variant_sku={sku} | net_quantity={units} | gross_sales={gross} | discounts={less} |
    returns=0 | net_sales={revenue} | taxes={tax} | total_sales={taxed}""",
    period="day",
    taxed=True,
)
plain(
    "analytics_items.csv",
    lambda: one_shop(summed(1)),
    """Date={day:%Y%m%d} | Item name={name} | Items viewed={stock} | Items added to cart=1{units} |
    Items purchased={units} | Item revenue={revenue}""",
    period="day",
    above=[["# " + "-" * 40], ["# Ecommerce purchases"], ["# 20240108-20240331"], []],
)
plain(
    "grocer_portal.csv",
    chain,
    """Year Week=2024{week:02} | Store Number={shop} | Store Name={town} | TPNB={number} |
    Product Description={name} | Sales Value (£)={revenue} | Sales Volume={units} |
    Waste Value (£)={p}.50 | Availability %=9{p}.1""",
)
plain(
    "power_bi.xlsx",
    chain,
    """Week Commencing={monday} | Store Name={town} | Product Name={name} |
    Sum of Sales Qty={units} | Sum of Net Sales={revenue} | Average of Unit Price={price} |
    Sum of Margin={margin}""",
    below=[[], ["Applied filters:\nYear is 2024\nCategory is Hot drinks"]],
)
plain(
    "tableau.csv",
    chain,
    """Week of Order Date={monday:%B %d, %Y} | Region={town} | Sub-Category={category} |
    Product Name={name} | Profit=${margin:,.2f} | Quantity={units:,} | Sales=${revenue:,.2f}""",
    sep="\t",
    encoding="utf-16",
)


@export
def faturamento_mensal():
    months = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]
    rows = [row | {"mes": months[row["w"]]} for row in chain()]
    layout = """Mês/Ano={mes}/23 | Filial={town} | Código={number} | Produto={name} |
    Quantidade Vendida={units:,.0f} | Faturamento={revenue:,.2f} | Custo Total={cost:,.2f}"""
    return Export("faturamento.csv", delimited(layout, rows, **EUROPEAN), rows, "month")


@export
def nielsen_with_total():
    totals = {}
    for row in chain():
        total = totals.setdefault((row["w"], row["p"]), row | {"units": 0, "revenue": 0.0})
        total["units"] += row["units"]
        total["revenue"] += row["revenue"]
        total |= {"town": "Total US xAOC", "price": total["revenue"] / total["units"]}
    layout = """Markets={town} | Periods=1 w/e {saturday:%m/%d/%y} | BRAND={brand} | ITEM={name} |
    UPC={ean} | $={revenue} | Units={units} | Avg Unit Price={price} | %ACV Reach=9{p}"""
    grid = [["Weekly trend"], [], *cells(layout, [*totals.values(), *chain()])]
    return Export("nielsen.xlsx", workbook({"Report1": grid}), chain())


@export
def warehouse_parquet():
    header, *rows = cells(
        """date_key={day:%Y%m%d} | loc_id={shop} | item_id={number} | sls_qty={units} |
        net_sls_amt={revenue} | cogs_amt={cost} | promo_ind={yes} | etl_load_ts=2024-04-02 03:00""",
        summed(1),
    )
    frame = pd.DataFrame(rows, columns=header).astype({"date_key": int})
    return Export("fct_sales.parquet", frame.to_parquet(), summed(1), "day")


@export
def api_json_lines():
    header, *rows = cells(
        """weekStartDate={monday:%Y-%m-%d} | storeCode=S{shop} | productCode={sku} |
        unitsSold={units} | avgSellingPrice={price} | isOnPromotion={promo} |
        stockOnHand={stock}""",
        summed(),
    )
    records = "\n".join(json.dumps(dict(zip(header, row, strict=True))) for row in rows)
    return Export("sales.jsonl", records.encode(), summed())


# Analysts' spreadsheets.


@export
def weeks_across():
    units, value = (across(chain(), ("town", "name"), "sunday", f) for f in ("units", "revenue"))
    grid = [["Store", "Product", "Measure", *next(iter(units.values())), "Grand Total"]]
    for key in units:
        for name, table in (("Units", units), ("Sales $", value)):
            grid.append([*key, name, *table[key].values(), sum(table[key].values())])
    return Export("tracker.xlsx", workbook({"Tracker": grid}), chain())


@export
def products_across():
    rows = one_shop(chain())
    units, price = (across(rows, ("monday",), "name", field) for field in ("units", "price"))
    grid = [["Week", *(f"{p['name']} {word}" for p in PRODUCTS for word in ("Units", "Price"))]]
    for key, sold in units.items():
        grid.append([*key, *(x for name in sold for x in (sold[name], price[key][name]))])
    return Export("price_study.csv", text(grid), rows)


@export
def monate_quer():
    rows = one_shop(chain())
    months = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
    units, value = (across(rows, ("number", "name"), "w", f) for f in ("units", "revenue"))
    headers = [f"{word} {month} 2023" for month in months for word in ("Menge", "Umsatz")]
    grid = [["Artikelnummer", "Artikel", *headers]]
    for key in units:
        grid.append([*key, *(x for w in range(12) for x in (units[key][w], value[key][w]))])
    return Export("Artikelstatistik.csv", text(grid, **EUROPEAN), rows, "month")


@export
def pivot_with_two_header_rows():
    rows = one_shop(chain())
    units, value = (across(rows, ("name",), "monday", field) for field in ("units", "revenue"))
    weeks = list(next(iter(units.values())))
    grid = [
        ["", *(cell for week in weeks for cell in (week, ""))],
        ["Row Labels", *["Sum of Units", "Sum of Sales"] * len(weeks)],
        *([*key, *(x for w in weeks for x in (units[key][w], value[key][w]))] for key in units),
    ]
    grid.append(["Grand Total", *map(sum, list(zip(*grid[2:], strict=True))[1:])])
    return Export("pivot.xlsx", workbook({"Pivot": grid}), rows)


@export
def sheet_for_each_store():
    layout = "W/C={monday} | Product={name} | Qty Sold={units} | Takings={revenue}"
    sheets = {town: cells(layout, [r for r in chain() if r["town"] == town]) for _, town in STORES}
    return Export("shops.xlsx", workbook(sheets), chain())


@export
def workbook_with_cover():
    layout = "Wk End={sunday} | Outlet={town} | Item Code={sku} | Vol={units} | ASP={price}"
    sheets = {
        "Read me": [["Hot drinks review"], ["Source: EPOS"], ["Prices include VAT"]],
        "Data": cells(layout, chain()),
        "Items": cells("Item Code={sku} | Item Name={name} | Category={category}", PRODUCTS),
    }
    return Export("review.xlsx", workbook(sheets), chain())


# Archives and folders.


@export
def star_schema():
    facts = """OrderDate={day} | StoreKey={shop} | ProductKey={number} | SalesQuantity={units} |
    UnitPrice={price} | SalesAmount={revenue} | TotalCost={cost}"""
    items = "ProductKey={number} | ProductName={name} | BrandName={brand} | UnitCost={unit_cost}"
    files = {
        "FactSales.csv": delimited(facts, summed(1)),
        "DimProduct.csv": delimited(items, one_shop(summed())[:5]),
        "DimStore.csv": text([("StoreKey", "StoreName"), *STORES]),
        "README.txt": b"Extract of the sales mart.\n",
    }
    return Export("mart.zip", zipped(files), summed(1), "day")


@export
def folder_of_months():
    layout = """FECHA={day:%d-%m-%Y} | FOLIO={order} | SUCURSAL={town} | CLAVE={sku} |
    DESCRIPCION={name} | CANT={units} | P_UNIT={price} | IMPORTE={revenue}"""
    files = {
        f"ventas_2024_{month:02}.csv": delimited(
            layout, [row for row in lines() if row["day"].month == month]
        )
        for month in (1, 2, 3)
    }
    return Export("ventas", files, lines())


@export
def tar_of_stores():
    layout = """BUS_DT={day:%d%b%Y} | STR_NBR={shop} | UPC_CD={ean} | UNIT_QTY={units} |
    EXT_RTL_AMT={revenue}"""
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w:gz") as archive:
        for shop, _ in STORES:
            content = delimited(layout, [r for r in summed(1) if r["shop"] == shop], sep="|")
            member = tarfile.TarInfo(f"feed/pos_{shop}.txt")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return Export("feed.tar.gz", out.getvalue(), summed(1), "day")


@export
def loyalty_extract():
    layout = """basket_id={order} | card_no={customer} | store_no={shop} | trans_dt={day} |
    trans_tm={at:%H%M} | prod_code=PRD{number} | item_qty={units} | spend={revenue}"""
    return Export("loyalty.csv.gz", gzip.compress(delimited(layout, lines())), lines())
