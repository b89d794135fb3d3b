"""A fourth batch of exports of the simulated trade, written without sight of the reader."""

from tests.support.exports import EUROPEAN, across, chain, export, plain, web
from tests.support.trade import (
    PRODUCTS,
    Export,
    cells,
    lines,
    summed,
    text,
    workbook,
)


def daily():
    return summed(1)


plain(
    "lightspeed_sale_lines.csv",
    lines,
    """Sale ID={order} | Completed={at:%m/%d/%Y %I:%M %p} | Outlet={town} | Register=Register {till}
    | System ID={number} | Description={name} | Qty={units} | Retail=${list:.2f}
    | Discount=${off:.2f} | Subtotal=${revenue:.2f} | Tax=${tax:.2f} | Total=${taxed:.2f}""",
    taxed=True,
)
plain(
    "restaurant_selections.csv",
    lines,
    """Location={town} | Order #={order} | Sent Date={at:%m/%d/%y %I:%M %p} | Server=Server {till}
    | Menu Item={name} | Menu Group={category} | Gross Price={gross} | Discnt={off}
    | Net Price={revenue} | Qty={units} | Tax={tax} | Void?=false""",
)
plain(
    "magento_order_items.csv",
    web,
    """item_id={row} | order_id={order} | store_id=1 | created_at={at} | product_id={number}
    | sku={sku} | name={name} | qty_ordered={units:.4f} | qty_refunded=0.0000 | price={price:.4f}
    | original_price={list:.4f} | row_total={revenue:.4f} | tax_amount={tax:.4f}""",
)
plain(
    "netsuite_saved_search.csv",
    lines,
    """Internal ID={order} | Date={day:%m/%d/%Y} | Type=Cash Sale | Document Number=CS{order}
    | Location={town} | Item={sku} | Quantity={units} | Item Rate={price} | Amount={revenue}""",
)
plain(
    "warehouse_fact_sales.csv",
    daily,
    """DATE_KEY={day:%Y%m%d} | LOC_KEY={shop} | PROD_KEY={number} | SLS_QTY={units}
    | NET_SLS_AMT={revenue} | COGS_AMT={cost} | PROMO_IND={yes} | ETL_BATCH_ID=9{d:03}""",
    period="day",
)
plain(
    "dynamics_retail_trans.csv",
    lines,
    """TRANSACTIONID={shop}-{order} | LINENUM={line} | STORE={shop} | TERMINALID={till}
    | TRANSDATE={day} | ITEMID={number} | QTY={back} | PRICE={list} | DISCAMOUNT={off}
    | NETAMOUNT={refund}""",
)
plain(
    "nielsen_extract.xlsx",
    chain,
    """Markets={town} | Periods=1 w/e {saturday:%m/%d/%y} | Products={name} | UPC={ean}
    | $={revenue} | Units={units} | Avg Unit Price={price} | %ACV Reach={stock}""",
)
plain(
    "category_review.xlsx",
    chain,
    """Wk Ending={sunday} | Banner={town} | Line={name} | Volume={units} | RSV={revenue}
    | ASP={price} | On Deal={yes}""",
    above=[["Hot drinks review"], []],
)
plain(
    "distributor_depletions.csv",
    chain,
    """Week Of={monday:%b %d, %Y} | Account={town} | Item Code={sku} | Cases Sold={units}
    | Net Price per Case={price} | Net Sales={revenue:,.2f}""",
)
plain(
    "analyst_panel.csv",
    chain,
    """wk={week} | shop_no={shop} | art={sku} | q={units} | p={price} | promo={promo}""",
)
plain(
    "garden_centre_till.csv",
    lines,
    """Branch={town} | Till={till} | Trans No={order} | Trans Date={day:%d/%m/%Y}
    | Time={at:%H:%M} | PLU={number} | Item Desc={name} | Dept={category} | Qty Sold={units}
    | Sell Price=£{price:.2f} | Line Value=£{revenue:.2f}""",
    encoding="cp1252",
)
plain(
    "forecourt_daily.tsv",
    daily,
    """Site Name={town} | Business Day={day:%d-%b-%Y} | Barcode={ean} | Sold={units}
    | Takings={revenue} | Margin={margin} | On Hand={stock}""",
    period="day",
    sep="\t",
)
plain(
    "ventas_por_local.csv",
    daily,
    """Fecha={day:%d/%m/%Y} | Local={town} | Cód. Artículo={number} | Descripción={name}
    | Uds.={units} | PVP={price} | Importe={revenue}""",
    period="day",
    encoding="cp1252",
    **EUROPEAN,
)
plain(
    "facturas_detalle.xlsx",
    lines,
    """Folio=F-{order} | Fecha Emisión={day} | Bodega={town} | RUT Cliente={customer}-K
    | Código={sku} | Glosa={name} | Cant.={units} | P. Unitario={price} | Neto={revenue}
    | IVA={tax} | Total={taxed}""",
    taxed=True,
)
plain(
    "portal_proveedor.csv",
    chain,
    """Inicio Semana={monday:%d-%m-%Y} | Sala={shop} {town} | EAN={ean} | Venta (Un)={units}
    | Venta ($)={revenue} | Inventario (Un)={stock}""",
    **EUROPEAN,
)
plain(
    "farmacia_mensual.xlsx",
    chain,
    """Mes={month:%m/%Y} | Farmacia={town} | CN={number} | Presentación={name} | Envases={units}
    | Facturación={revenue}""",
    period="month",
)
plain(
    "protheus_itens.csv",
    lines,
    """D2_FILIAL={shop} | D2_DOC={order:09} | D2_ITEM={line:02} | D2_COD={sku}
    | D2_EMISSAO={day:%Y%m%d} | D2_QUANT={units} | D2_PRCVEN={price} | D2_TOTAL={revenue}""",
    **EUROPEAN,
)
plain(
    "vendas_por_unidade.xlsx",
    daily,
    """Data Movimento={day} | Unidade={town} | Cód. Produto={number} | Mercadoria={name}
    | Qtde Vendida={units} | Vlr Médio={price} | Vlr Total={revenue} | CMV={cost}""",
    period="day",
)
plain(
    "bling_pedidos.csv",
    web,
    """Número do pedido={order} | Data={day:%d/%m/%Y} | Situação=Atendido | Código (SKU)={sku}
    | Descrição={name} | Un=UN | Quantidade={units} | Valor unitário=R$ {price:.2f}
    | Total do pedido=R$ {total:.2f}""",
    **EUROPEAN,
)
plain(
    "giro_semanal.csv",
    chain,
    """Ano=2024 | Semana={week} | PDV={town} | Item={name} | Peças={units}
    | Faturamento={revenue:,.2f} | Estoque={stock}""",
    **EUROPEAN,
)
plain(
    "warenwirtschaft_umsatz.csv",
    daily,
    """Belegdatum={day:%d.%m.%Y} | Betrieb={shop} | Art.-Nr.={number} | Bezeichnung={name}
    | WGR={category} | Menge={units} | ME=ST | VK={price} | EK={unit_cost} | Umsatz={revenue}
    | Rohertrag={margin}""",
    period="day",
    encoding="cp1252",
    **EUROPEAN,
)
plain(
    "baeckerei_tage.xlsx",
    daily,
    """Tag={day} | Verkaufsstelle={town} | Artikel={name} | Geliefert={stock} | Verkauft={units}
    | Erlös={revenue}""",
    period="day",
)
plain(
    "jtl_auftragspositionen.csv",
    web,
    """Auftragsnummer=AU-{order} | Auftragsdatum={at:%d.%m.%Y %H:%M:%S} | Kundennummer={customer}
    | Artikelnummer={sku} | Artikelname={name} | Anzahl={units} | Netto-VK={price} | MwSt.=20""",
    **EUROPEAN,
)
plain(
    "handelspanel.csv",
    chain,
    """KW={week:02}/2024 | Vertriebsschiene={town} | GTIN={ean} | Absatz in Stück={units}
    | Umsatz in EUR={revenue:,.2f} | Aktion={promo}""",
    **EUROPEAN,
)
plain(
    "ventes_hebdo.csv",
    chain,
    """Début de semaine={monday:%d/%m/%Y} | Enseigne={town} | Gencod={ean} | Libellé={name}
    | UVC={units} | CA TTC={taxed} | CA HT={revenue}""",
    taxed=True,
    **EUROPEAN,
)
plain(
    "sage_lignes.txt",
    lines,
    """DO_Piece=FA{order} | DO_Date={day:%d/%m/%Y} | DE_No={shop} | CT_Num=C{customer}
    | AR_Ref={sku} | DL_Design={name} | DL_Qte={units} | DL_PrixUnitaire={price}
    | DL_MontantHT={revenue}""",
    sep="\t",
    decimal=",",
)
plain(
    "officines_journal.xlsx",
    lines,
    """Officine={town} | Date de vente={at} | N° vente={order} | CIP={ean} | Désignation={name}
    | Qté={units} | PU={price} | Montant={revenue}""",
)
plain(
    "prestashop_details.csv",
    web,
    """id_order={order} | date_add={at} | product_reference={sku} | product_name={name}
    | product_quantity={units} | unit_price_tax_excl={price:.6f}
    | total_price_tax_excl={revenue:.6f} | total_price_tax_incl={taxed:.6f}""",
    taxed=True,
    sep=";",
)


@export
def buyers_workbook():
    """Sales on one sheet, with a sheet of products beside it."""
    layout = "W/C={monday} | Depot={town} | Code={sku} | Singles={units} | Sales £={revenue}"
    sheets = {
        "Data": cells(layout, chain()),
        "Range": cells("Code={sku} | Description={name} | Brand={brand}", PRODUCTS),
    }
    return Export("buyer.xlsx", workbook(sheets), chain())


@export
def measures_down_weeks_across():
    """A planner's grid: a row for each store, product and measure, and a column a week."""
    tables = {
        measure: across(chain(), ("town", "sku"), "monday", field)
        for measure, field in [("Sales Units", "units"), ("Sales Value", "revenue")]
    }
    weeks = sorted({row["monday"] for row in chain()})
    grid = [["Store", "SKU", "Measure", *weeks]]
    for key in tables["Sales Units"]:
        grid += [[*key, name, *(t[key].get(w, "") for w in weeks)] for name, t in tables.items()]
    return Export("planner.csv", text(grid), chain())
