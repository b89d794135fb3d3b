"""A third set of the simulated trade's exports, written as those of `more_exports` were."""

from tests.support.exports import EUROPEAN, across, chain, export, plain, web
from tests.support.trade import Export, lines, one_shop, summed, text, workbook

plain(
    "clover_line_items.csv",
    web,
    """Line Item Date={at:%d-%b-%Y %I:%M %p} EST | Order Employee ID=E{till} | Item ID=Z{number}Q |
    Item Product Code={ean} | Item SKU={sku} | Order ID=R{order}T | Item Name={name} |
    Per Unit Quantity={units} | Currency=USD | Item Revenue={revenue} | Total Discount=0 |
    Refunded=False | Tax Amount={tax} | Item Total with Tax/Fee Amount={taxed}""",
    taxed=True,
)
plain(
    "epos_now.csv",
    lines,
    """Date/Time={at:%d/%m/%Y %H:%M:%S} | Location Name={town} | Device Name=Till{till} |
    Product={name} | Qty={units} | Discount Value={off} | NET Sales={revenue} | VAT={tax} |
    TOTAL Sales={taxed} | Cost Price={cost} | Margin={margin}""",
    taxed=True,
)
plain(
    "bigcommerce.csv",
    web,
    """Order ID={order} | Order Date={day:%m/%d/%Y} | Order Status=Shipped |
    Subtotal (ex tax)={total} | Order Total (inc tax)={total} | Product ID={number} |
    Product Qty={units} | Product SKU={sku} | Product Name={name} | Product Unit Price={price} |
    Product Total Price={revenue}""",
)
plain(
    "wix_orders.csv",
    web,
    """Order number={order} | Date created={day:%b %d, %Y} | Time={at:%I:%M:%S %p} |
    Total order quantity=9 | Item={name} | SKU={sku} | Qty={units} | Quantity refunded=0 |
    Price={price} | Weight=0.25 | Total={total} | Currency=USD""",
)
plain(
    "tiktok_shop.csv",
    web,
    """Order ID=5764{order} | Order Status=Completed | SKU ID=1729{number} | Seller SKU={sku} |
    Product Name={name} | Quantity={units} | SKU Unit Original Price=GBP {list:.2f} |
    SKU Subtotal Before Discount=GBP {gross:.2f} | SKU Seller Discount=GBP {off:.2f} |
    SKU Subtotal After Discount=GBP {revenue:.2f} | Order Amount=GBP {total:.2f} |
    Created Time={at:%d/%m/%Y %H:%M:%S} | Paid Time={at:%d/%m/%Y %H:%M:%S}""",
)
plain(
    "amazon_settlement_de.csv",
    web,
    """Datum/Uhrzeit={at:%d.%m.%Y %H:%M:%S} UTC | Abrechnungsnummer=2201{w} | Typ=Bestellung |
    Bestellnummer=302-{order} | SKU={sku} | Beschreibung={name} | Menge={units} |
    Marketplace=amazon.de | Umsätze={revenue:.2f} | Produktumsatzsteuer={tax:.2f} |
    Verkaufsgebühren=-{tax:.2f} | Gesamt={margin:.2f}""",
    decimal=",",
    above=[["Alle Beträge in EUR, sofern nicht anders angegeben"]],
)
plain(
    "cdiscount.csv",
    web,
    """Numéro de commande=24{order}X | Date commande={at:%d/%m/%Y %H:%M} | Statut=Expédiée |
    Réf. vendeur={sku} | Nom du produit={name} | Quantité={units} | Prix unitaire TTC={price} |
    Frais de port=0,00 | Commission={tax}""",
    **EUROPEAN,
)
plain(
    "tiendanube.csv",
    web,
    """Número de orden={order} | Fecha={day:%d/%m/%Y} | Estado del pago=Recibido | Moneda=ARS |
    Subtotal de productos={total} | Total={total} | Nombre del producto={name} |
    Precio del producto={price} | Cantidad del producto={units} | SKU={sku}""",
    sep=";",
    encoding="cp1252",
)
plain(
    "oracle_retail.csv",
    lambda: summed(1),
    """ITEM={number} | LOCATION={shop} | TRAN_DATE={day:%d-%b-%y} | TRAN_CODE=1 | UNITS={units} |
    TOTAL_COST={cost} | TOTAL_RETAIL={revenue}""",
    period="day",
)
plain(
    "d365_retail.xlsx",
    lines,
    """Store={shop} | POS terminal=T{till} | Transaction number={shop}-{order} |
    Transaction date={day} | Item number={sku} | Price={list} | Quantity={back} |
    Net amount={refund} | Cash discount amount={off}""",
)
plain(
    "sap_b1.xlsx",
    lines,
    """DocNum={order} | DocDate={day} | CardCode=C{customer} | ItemCode={sku} | Dscription={name} |
    Quantity={units} | PriceBefDi={list} | DiscPrcnt={percent} | Price={price} |
    LineTotal={revenue} | WhsCode={shop}""",
)
plain(
    "zoho_invoices.csv",
    web,
    """Invoice Date={day} | Invoice Number=INV-{order} | Invoice Status=Closed |
    Customer Name=Client {customer} | Due Date={sunday} | Item Name={name} | SKU={sku} |
    Quantity={units} | Item Price={price} | Item Total={revenue} | SubTotal={total} | Balance=0""",
)
plain(
    "winthor.csv",
    lines,
    """CODFILIAL={shop} | DTMOV={day:%d/%m/%Y} | NUMNOTA={order} | CODCLI={customer} |
    CODPROD={number} | DESCRICAO={name} | QT={units} | PUNIT={price} | PTABELA={list}""",
    **EUROPEAN,
)
plain(
    "dsfinvk.csv",
    web,
    """Z_KASSE_ID=K{till} | Z_ERSTELLUNG={day:%Y-%m-%d}T20:00:00 | BON_ID={order} |
    POS_ZEILE={line} | ARTIKELTEXT={name} | GV_TYP=Umsatz | ART_NR={number} | WARENGR={category} |
    MENGE={units:.3f} | EINHEIT=Stück | STK_BR={price}""",
    **EUROPEAN,
)
plain(
    "saft_linhas.xlsx",
    lines,
    """Documento=FS 2024/{order} | Data={day} | Estabelecimento={town} | Artigo={sku} |
    Designação={name} | Qtd.={units} | Pr. Unit.={price} | Total Líquido={revenue} | Taxa IVA=23""",
)
plain(
    "delivery_app.csv",
    lines,
    """Restaurant={town} | Order UUID=a{order:x}-9f | Order Placed At={at} | Item={name} |
    Qty={units} | Item Sales (excl. tax)={revenue} | Marketplace Fee=-{tax:.2f}""",
)
plain(
    "target_style.txt",
    chain,
    """SALES_DATE={saturday} | VENDOR_ID=1234 | BARCODE={ean} | TCIN={number} |
    ITEM_DESCRIPTION={name} | LOCATION_ID={shop} | SALE_AMOUNT={revenue} | SALE_QUANTITY={units} |
    CIRCULAR_SALE_AMOUNT=0 | CLEARANCE_SALE_QUANTITY=0""",
    sep="\t",
)
plain(
    "luminate_style.csv",
    lambda: summed(1),
    """business_date={day} | store_number={shop} | walmart_item_number={number} | item_name={name} |
    pos_quantity_this_year={units} | pos_quantity_last_year={stock} |
    pos_sales_this_year={revenue} | pos_sales_last_year={gross}""",
    period="day",
)
plain(
    "australian_portal.csv",
    chain,
    """Promo Week End={sunday:%d/%m/%Y} | State={town} | Article={number} - {name} |
    Sales ($)={revenue} | Volume (Units)={units} | Avg Sell Price={price} | On Promo %={promo}""",
)
plain(
    "household_panel_vendor.xlsx",
    lambda: one_shop(chain()),
    """Period=w/e {sunday:%d %b %y} | Product={name} | Spend (£)={revenue} | Packs={units} |
    Price per Pack={price} | Penetration %=1.{p} | Buyers={stock}""",
)
plain(
    "scanntech_style.csv",
    chain,
    """Ano=2024 | Semana={week} | Bandeira={town} | Código de Barras={ean} | Nome SKU={name} |
    Vendas (R$)={revenue:,.2f} | Vendas (Unid)={units:,.0f} | Preço por Unidade={price}""",
    **EUROPEAN,
)
plain(
    "qlik_es.xlsx",
    chain,
    """AñoSemana=2024{week:02} | Delegación={town} | Artículo={name} | Venta Neta={revenue} |
    Venta Neta AA={gross} | Cajas={units} | Margen %=0.3""",
)
plain(
    "bw_query.csv",
    chain,
    """Kalenderjahr/Woche={week:02}.2024 | Betrieb={shop} | Material={number} |
    Verkaufsmenge={units:,.0f} ST | Umsatz VK={revenue:,.2f} EUR""",
    **EUROPEAN,
)
plain(
    "metabase.csv",
    chain,
    """Created At: Week={monday:%B %d, %Y} | Store → Name={town} | Product → Title={name} |
    Sum of Quantity={units} | Sum of Subtotal={revenue}""",
)
plain(
    "dbt_mart.csv",
    chain,
    """surrogate_key={row:08x} | fiscal_week_start_dt={monday} | store_sk={shop} |
    product_sk={number} | total_units_sold={units} | gross_revenue_usd={gross} |
    net_revenue_usd={revenue} | n_transactions={stock} | is_promo={promo}""",
)
plain(
    "course_data.csv",
    chain,
    """id={row} | week={week} | center_id={shop} | meal_id={number} | checkout_price={price} |
    base_price={list} | emailer_for_promotion={promo} | num_orders={units}""",
)
plain(
    "farm_shop.csv",
    lambda: one_shop(summed(1)),
    "Day={day:%a %d %b %Y} | What={name} | Sold={units} | Price each=£{price:.2f} | Notes=",
    period="day",
)
plain(
    "officine.csv",
    chain,
    """Période={month:%m/%Y} | Pharmacie={town} | Code CIP={ean} | Libellé={name} |
    Qté vendue={units} | PV TTC={price} | PA HT={unit_cost} | Stock={stock}""",
    period="month",
    **EUROPEAN,
)


@export
def sales_and_price_by_week():
    rows = one_shop(chain())
    units, price = (across(rows, ("sku",), "week", field) for field in ("units", "price"))
    grid = [["SKU", *(f"{word} Wk{week}" for word in ("Qty", "ASP") for week in range(2, 14))]]
    grid += [[*key, *units[key].values(), *price[key].values()] for key in units]
    return Export("weekly.csv", text(grid), rows)


@export
def products_over_their_measures():
    rows = one_shop(chain())
    units, value = (across(rows, ("monday",), "name", field) for field in ("units", "revenue"))
    names = list(next(iter(units.values())))
    grid = [
        ["", *(cell for name in names for cell in (name, ""))],
        ["Semaine", *["Quantité", "CA"] * len(names)],
        *([*key, *(x for n in names for x in (units[key][n], value[key][n]))] for key in units),
    ]
    return Export("suivi.xlsx", workbook({"Feuil1": grid}), rows)
