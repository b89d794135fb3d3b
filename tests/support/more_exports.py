"""The simulated trade as further systems would export it.

The layouts imitate those systems from memory. Their author had seen the reader's rules, but wrote
them all before trying any.
"""

import json

import pandas as pd

from tests.support.exports import (
    EUROPEAN,
    across,
    chain,
    export,
    plain,
    sold_and_returned,
    web,
    with_extra,
    zipped,
)
from tests.support.trade import (
    PRODUCTS,
    STORES,
    Export,
    cells,
    delimited,
    lines,
    one_shop,
    summed,
    workbook,
)

plain(
    "lightspeed_lines.csv",
    lines,
    """ID={order} | Date={at:%Y-%m-%d %H:%M} | Description={name} | Qty={units} |
    Retail=${list:.2f} | Subtotal=${revenue:.2f} | Discount=${off:.2f} | Tax=20% |
    Total=${taxed:.2f} | Customer=C{customer} | Shop={town} | Employee=E{till}""",
    taxed=True,
)
plain(
    "zettle_raw.xlsx",
    web,
    """Date={day} | Time={at:%H:%M} | Receipt number={order} | Staff=Staff {till} | Name={name} |
    Variant= | Unit= | SKU={sku} | Quantity={units} | Price (GBP)={list} | Discount (GBP)={less} |
    Final price (GBP)={revenue} | Cost price={unit_cost} | Barcode={ean}""",
    above=[["Raw data report"], ["Period", "2024-01-08 to 2024-03-31"], []],
)
plain(
    "sumup_verkaeufe.csv",
    web,
    """Datum={at:%d.%m.%Y, %H:%M} | Typ=Verkauf | Transaktionsnummer=T{order}X |
    Zahlungsmethode=Karte | Menge={units} | Beschreibung={name} | Kategorie={category} |
    Währung=EUR | Preis vor Rabatt={gross:.2f} | Rabatt={off:.2f} | Preis (brutto)={taxed:.2f} |
    Preis (netto)={revenue:.2f} | Steuer={tax:.2f} | Steuersatz=20%""",
    taxed=True,
    decimal=",",
)
plain(
    "magento_items.csv",
    web,
    """item_id={row} | order_id={order} | store_id=1 | created_at={at} | product_id={number} |
    product_type=simple | sku={sku} | name={name} | qty_ordered={units:.4f} | qty_refunded=0.0000 |
    price={price:.4f} | original_price={list:.4f} | row_total={revenue:.4f} | tax_amount={tax}""",
)
plain(
    "prestashop_details.csv",
    web,
    """id_order={order} | reference=XK{order}B | date_add={at} | product_id={number} |
    product_name={name} | product_quantity={units} | unit_price_tax_excl={price:.6f} |
    total_price_tax_excl={revenue:.6f} | total_price_tax_incl={taxed:.6f}""",
    taxed=True,
    sep=";",
)
plain(
    "netsuite_search.csv",
    lines,
    """Internal ID=88{order} | Date={day:%m/%d/%Y} | Type=Cash Sale | Document Number=CS{order} |
    Name=Customer {customer} | Item={sku} | Quantity={units} | Item Rate={price} |
    Amount={revenue} | Location={town}""",
)
plain(
    "xero_invoices.csv",
    web,
    """ContactName=Client {customer} | InvoiceNumber=INV-{order} | InvoiceDate={day:%d/%m/%Y} |
    DueDate={sunday:%d/%m/%Y} | Total={total} | InventoryItemCode={sku} | Description={name} |
    Quantity={units:.4f} | UnitAmount={price:.4f} | LineAmount={revenue:.4f} | AccountCode=200 |
    TaxType=No VAT | Currency=GBP | Status=Paid""",
)
plain(
    "tally_register.xlsx",
    web,
    """Date={day:%d-%b-%Y} | Particulars=Party {customer} | Vch Type=Sales | Vch No.={order} |
    Stock Item={name} | Billed Qty={units} Nos | Rate={price:.2f}/Nos | Value={revenue}""",
    above=[["Leaf Traders"], ["Sales Register"], ["8-Jan-2024 to 31-Mar-2024"]],
)
plain(
    "protheus_sd2.csv",
    lines,
    """D2_FILIAL={shop:04} | D2_DOC={order:09} | D2_EMISSAO={day:%Y%m%d} | D2_CLIENTE={customer} |
    D2_COD={sku} | D2_QUANT={units} | D2_PRCVEN={price} | D2_TOTAL={revenue}""",
    **EUROPEAN,
)
plain(
    "bling_pedidos.csv",
    web,
    """Número pedido={order} | Nome Comprador=Cliente {customer} | Data={day:%d/%m/%Y} |
    UF Comprador=SP | Produto={name} | SKU={sku} | Un=UN | Quantidade={units:.2f} |
    Valor Unitário={price} | Valor Total={revenue} | Total Pedido={total} | Valor Frete Pedido=0""",
    **EUROPEAN,
)
plain(
    "sage_documents.txt",
    lines,
    """N° pièce=FA{order} | Date={day:%d/%m/%y} | Dépôt={town} | Code client=C{customer} |
    Référence article={sku} | Désignation={name} | Quantité={units:.2f} | P.U. net={price} |
    Montant HT net={revenue} | Marge={margin}""",
    sep="\t",
    decimal=",",
    encoding="cp1252",
)
plain(
    "jtl_auftraege.csv",
    web,
    """Auftragsnummer=AU-{order} | Auftragsdatum={day:%d.%m.%Y} | Kundennummer={customer} |
    Plattform=Onlineshop | Artikelnummer={sku} | Artikelname={name} | Anzahl={units:.2f} |
    Netto-VK={price} | Netto-EK={unit_cost} | USt. in %=7""",
    **EUROPEAN,
)
plain(
    "albaranes.xlsx",
    lines,
    """Serie=A | Albarán={order} | F. Albarán={day} | Almacén={town} | Cód. Cliente={customer} |
    Referencia={sku} | Concepto={name} | Unid.={units} | Precio={list} | % Dto.={percent} |
    Base Imponible={revenue}""",
)
plain(
    "shopee_orders.xlsx",
    web,
    """Order ID=2401{order}AB | Order Status=Completed | Order Creation Date={at:%Y-%m-%d %H:%M} |
    Product Name={name} | SKU Reference No.={sku} | Original Price={list:.2f} |
    Deal Price={price:.2f} | Quantity={units} | Returned quantity=0 |
    Product Subtotal={revenue:.2f} | Total Amount={total:.2f} | Username (Buyer)=u{customer}""",
)
plain(
    "pharmacy_dispensing.csv",
    lines,
    """Branch={town} | Txn Date={day:%d %b %Y} | Txn No={order} | PIP Code={number} |
    Product Description={name} | Packs Sold={units} | Sales Ex VAT={revenue} |
    Sales Inc VAT={taxed} | GP %=31.5""",
    taxed=True,
)
plain(
    "forecourt_journal.csv",
    lines,
    """SiteID={shop} | BusinessDate={day} | RegisterID={till} | TransactionID={order} |
    POSCode={ean} | Description={name} | MerchandiseCode={category} | SalesQuantity={units} |
    RegularSellPrice={list} | ActualSalesPrice={price} | SalesAmount={revenue}""",
)
plain(
    "distributor_depletions.csv",
    chain,
    """Distributor={town} | Invoice Week={monday:%m/%d/%Y} | Supplier Item #={number} |
    Item Description={name} | Cases={units} | Net Price/Case={price} | Ext. Net $={revenue}""",
)
plain(
    "edi_852.csv",
    chain,
    """Trading Partner=BigMart | Period Begin={monday:%Y%m%d} | Period End={sunday:%Y%m%d} |
    Location ID={shop} | Buyer Item={number} | UPC={ean} | Qty Sold={units} |
    Qty On Hand={stock} | Qty On Order={p}0 | Retail Sales $={revenue}""",
)
plain(
    "kroger_style.csv",
    chain,
    """DIVISION={town} | WEEK_NAME=2024 WK {week:02} | GTIN={ean:014} | ITEM_DESCRIPTION={name} |
    SCANNED_RETAIL_DOLLARS={revenue} | SCANNED_MOVEMENT={units} | GROSS_MARGIN_DOLLARS={margin}""",
)
plain(
    "gfk_handelspanel.xlsx",
    chain,
    """Vertriebsschiene={town} | Woche=KW {week:02}/2024 | Hersteller={brand} | Artikel={name} |
    Absatz in Packungen={units} | Umsatz in €={revenue} | Ø Preis={price} |
    Distribution gew.=9{p}""",
)
plain(
    "b2b_chile.csv",
    lambda: summed(1),
    """DIA={day:%d-%m-%Y} | COD_LOCAL={shop} | DESCRIPCION_LOCAL={town} | COD_PRODUCTO={number} |
    DESCRIPCION_PRODUCTO={name} | VTA_UNIDADES={units} | VTA_PUBLICO_SIN_IVA={revenue} |
    VTA_COSTO={cost} | INVENTARIO={stock}""",
    period="day",
    sep="|",
)
plain(
    "r_export.csv",
    chain,
    """={row} | store.id={shop} | item.id={number} | week.start={monday} | n.sold={units} |
    mean.price={price} | log.price=0.{p} | on.deal={promo}""",
)
plain(
    "sql_result.txt",
    chain,
    """WkEndDt={sunday:%Y-%m-%d} 00:00:00.000 | BranchNo={shop} | PLU={number} | TotQty={units} |
    TotVal={revenue} | Comment=NULL""",
    sep="\t",
    below=[[], ["(180 rows affected)"]],
)
plain(
    "looker.csv",
    chain,
    """Order Items Created Week={monday} | Stores Name={town} | Products Item Name={name} |
    Order Items Total Quantity={units:,} | Order Items Total Sale Price=${revenue:,.2f}""",
)
plain(
    "swiss_report.csv",
    chain,
    """Woche ab={monday:%d.%m.%Y} | Verkaufsstelle={town} | Art.Nr={number} | Stück={units} |
    Nettoumsatz CHF={revenue} | Marge CHF={margin}""",
    above=[["sep=", ""]],
    sep=";",
)
plain(
    "ventes_mensuelles.csv",
    chain,
    """Année=2023 | Mois={month.month} | Agence={town} | Code article={sku} |
    Quantités vendues={units} | Chiffre d'affaires HT={revenue:.2f} €""",
    period="month",
    **EUROPEAN,
)


@export
def sap_list_with_trailing_minus():
    rows = with_extra(lines(), 50, sold_and_returned)
    rows = [
        row | {"sign": "-" * (row["units"] < 0), "n": abs(row["units"]), "v": abs(row["revenue"])}
        for row in rows
    ]
    layout = """Billing Doc.=900{order} | Billing Date={day:%d.%m.%Y} | Plnt={shop} |
    Material={number} | Billed Quantity={n:.3f}{sign} | SU=PC | Net Value={v:,.2f}{sign} |
    Curr.=EUR"""
    return Export("vf05.txt", delimited(layout, rows, sep="\t", decimal=","), lines())


@export
def accountants_brackets():
    rows = with_extra(web(), 30, sold_and_returned)
    rows = [
        r | {"v": f"{r['revenue']:.2f}" if r["units"] > 0 else f"({-r['revenue']:.2f})"}
        for r in rows
    ]
    layout = """Doc Date={day:%m/%d/%Y} | SOP Number=INV{order} | Customer Number={customer} |
    Item Number={sku} | QTY={units} | Extended Price={v} | Extended Cost={cost}"""
    return Export("sales_line_items.csv", delimited(layout, rows), web())


@export
def scans_without_quantity():
    rows = [row for row in lines() for _ in range(row["units"])]
    layout = "scanned_at={at:%Y-%m-%dT%H:%M:%S}Z | kiosk={town} | barcode={ean} | paid={price}"
    return Export("scans.csv", delimited(layout, rows), lines())


@export
def pivot_with_labels_once():
    """Excel's tabular pivot names a store or a product only in its first row."""
    rows = sorted(chain(), key=lambda row: (row["s"], row["p"], row["w"]))
    shown = [
        row
        | {"town": row["town"] * (row["p"] + row["w"] == 0), "name": row["name"] * (row["w"] == 0)}
        for row in rows
    ]
    layout = """Store={town} | Product={name} | Week={monday} | Sum of Units={units} |
    Sum of Sales={revenue}"""
    return Export("pivot.xlsx", workbook({"Sheet4": cells(layout, shown)}), rows)


@export
def measures_in_rows():
    rows = [
        row | {"fact": fact, "value": row[field]}
        for row in chain()
        for fact, field in (("Unit Sales", "units"), ("Value Sales", "revenue"))
    ]
    layout = "Market={town} | Product={name} | Date={sunday} | Fact={fact} | Value={value}"
    return Export("facts.csv", delimited(layout, rows), chain())


@export
def semanas_en_columnas():
    rows = one_shop(chain())
    units, price = (across(rows, ("sku",), "week", field) for field in ("units", "price"))
    grid = [["Código", "Indicador", *(f"Sem {week}" for week in range(2, 14))]]
    for key in units:
        grid += [[*key, "Unidades", *units[key].values()], [*key, "Precio", *price[key].values()]]
    return Export("seguimiento.xlsx", workbook({"Hoja1": grid}), rows)


@export
def zip_of_weekly_drops():
    layout = """Week Ending={saturday:%d/%m/%Y} | Site={town} | Line Code={number} |
    Line Description={name} | Singles Sold={units} | Retail Value={revenue}"""
    files = {
        f"2024/epos_wk{week + 2:02}.csv": delimited(layout, [r for r in chain() if r["w"] == week])
        for week in range(12)
    }
    return Export("epos.zip", zipped(files), chain())


@export
def lake_partitions():
    layout = "dt={day:%Y-%m-%d} | sku_id={number} | sale_cnt={units} | gmv={revenue}"
    files = {}
    for shop, _ in STORES:
        header, *rows = cells(layout, [row for row in summed(1) if row["shop"] == shop])
        files[f"shop_id={shop}/part-0.parquet"] = pd.DataFrame(rows, columns=header).to_parquet()
    return Export("dws_sales", files | {"_SUCCESS": b""}, summed(1), "day")


@export
def json_list():
    header, *rows = cells(
        """soldAt={at:%Y-%m-%dT%H:%M:%S}.000Z | receiptId=r{order} | outletName={town} |
        variantSku={sku} | quantity={units} | lineTotal={revenue}""",
        lines(),
    )
    records = [dict(zip(header, row, strict=True)) for row in rows]
    return Export("export.json", json.dumps(records, indent=1).encode(), lines())


@export
def planilha_com_cadastro():
    layout = """Semana={monday} | Unidade={town} | Cód={number} | Qtd Vendida={units} |
    Preço Médio={price}"""
    sheets = {
        "Vendas": cells(layout, chain()),
        "Cadastro": cells("Cód={number} | Descrição={name} | Marca={brand}", PRODUCTS),
    }
    return Export("vendas.xlsx", workbook(sheets), chain())
