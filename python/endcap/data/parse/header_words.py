"""The words that headers are made of, in English, Spanish, Portuguese, German and French."""

import re
import unicodedata
from functools import lru_cache

from endcap.data.parse.labels import narrow

UNKNOWN = "?"
DAY_WORDS = frozenset(("day", "dia", "tag", "jour"))

# Each sense, with the words that have it. Words are written without accents, and a plural in -s
# needs no entry of its own.
_VOCABULARY = {
    "date": "date dt day time timestamp datetime period ds fecha dia periodo data datum tag "
    "zeitraum zeit jour periode fkdat budat",
    "week": "week wk semana woche kalenderwoche kw semaine",
    "month": "month mth mes monat mois quarter qtr trimestre quartal",
    "year": "year yr fy ano anio jahr annee",
    "product": "product prod item itm article art sku upc ean gtin plu barcode asin isbn material "
    "matnr variant listing lineitem part producto articulo produto artigo mercadoria artikel "
    "produkt ware produit ref reference referencia",
    "store": "store str shop outlet branch site location loc market center centre warehouse whse "
    "depot plant restaurant pharmacy station tienda sucursal local almacen mercado loja filial "
    "filiale markt laden standort werk magasin boutique pdv point punto ponto plnt kiosk "
    "machine agence betrieb whs estabelecimento delegacion",
    "area": "region country state city chain retailer banner channel zone territory area district "
    "province geography geo marketplace pais ciudad cadena canal zona estado provincia regiao "
    "cidade rede land stadt kanal gebiet pays ville enseigne division",
    "code": "id code cd no nr num number nbr key # codigo cod clave numero nummer",
    "name": "name nm description desc descr descrip title label nombre descripcion nome descricao "
    "bezeichnung beschreibung nom libelle designation arktx maktx",
    "units": "units qty quantity quantities qnty pieces pcs count cnt eaches qt uni cantidad cant "
    "unidades uds piezas quantidade qtd qtde quant menge stuck stueck stk stuckzahl anzahl absatz "
    "quantite qte unites uvc fkimg kwmeng unid und movement",
    "sales": "sale sls sold sell selling volume vol demand ordered shipped purchased invoiced "
    "vta venta vendido vendida venda verkauf verkauft verkaufte vk vente vendu vendue",
    "money": "revenue rev amount amt value val turnover spend takings proceeds gmv subtotal dollar "
    "usd eur euro gbp $ € £ importe ingreso monto facturacion valor vlr vl receita faturamento "
    "umsatz erlos erloes betrag wert montant ca chiffre recette valeur money netwr umsatze",
    "total": "total tot sum line extended ext gesamt summe",
    "price": "price prc rate rsp asp aur precio pvp preco preis prix pu tarif",
    "each": "unit each per avg average mean unitario unitaria medio promedio einzel "
    "durchschnitt unitaire moyen",
    "regular": "regular reg base list normal original full standard msrp rrp mrp undiscounted "
    "lista habitual tabela listen regularer uvp catalogue",
    "cost": "cost cogs wholesale costo coste custo kosten einkauf einstand ek cout achat "
    "buy buying landed compra",
    "category": "category categories cat dept department commodity family categoria familia "
    "departamento kategorie warengruppe categorie famille rayon",
    "brand": "brand marca marke marque",
    "size": "size weight kg lb oz litre liter tamano peso tamanho grosse gewicht taille poids",
    "feature": "feature featured feat ad advert advertised flyer leaflet circular mailer emailer "
    "email newsletter homepage folleto encarte folheto prospekt werbung handzettel prospectus",
    "display": "display displayed disp endcap gondola exhibicion expositor exposicao aufsteller "
    "zweitplatzierung gondole presentoir",
    "promotion": "promo promotion promotional promoted deal offer special campaign promocion "
    "oferta promocao aktion angebot offre",
    "cut": "discount discounted disc markdown tpr reduction cut depth off saving descuento "
    "dto desconto rabatt remise",
    "share": "% pct prcnt percent percentage share ratio index idx",
    "receipt": "invoice receipt order transaction trans txn ticket basket bill factura pedido "
    "fatura cupom nota rechnung beleg bon bestellung auftrag facture commande document doc "
    "documento folio recibo boleta albaran transaktion transaccion transacao vbeln",
    "person": "customer cust client household hh hhs member user shopper visit visitor cashier "
    "employee supplier vendor cliente kunde kunden buyer account acct kunag kunnr",
    "stock": "stock inventory onhand hand soh existencia estoque bestand lager",
    "row": "row unnamed record seq",
    # What makes a column another period's, another seller's or another measure's.
    "other": "lag lagged lead prev previous prior last next ly py ya yago ago rolling cumulative "
    "cum ytd change diff delta growth log ln min max forecast predicted target budget plan "
    "competitor competition comp rival return returned refund refunded cancelled tax vat "
    "margin profit freight shipping fee waste score rating anterior competencia concorrente "
    "devolucion devolucao impuesto imposto iva margen margem vorjahr vorwoche wettbewerber "
    "konkurrenz retoure steuer mwst precedent concurrent retour tva marge",
    "filler": "of the in on is has for at de del do da du des la le en em im d flag flg ind "
    "indicator yn net gross netto brutto neto bruto liquido ht ttc actual paid retail weekly daily "
    "monthly calendar fiscal business end ending start starting beginning commencing affaires "
    "pos neta netas netos scanned publico",
}
_SENSES = {word: sense for sense, text in _VOCABULARY.items() for word in text.split()}
# Runs of words that mean something else together, and the plain words for it.
_PHRASES = {
    re.compile(rf"\b(?:{pattern})\b"): plain
    for pattern, plain in {
        r"(ex|excl?|excluding|exkl|inc|incl|including|inkl|before|after|with|without|sin|con|sem"
        r"|com|ohne|mit|hors) (of )?(vat|tax|taxes|gst|iva|impuestos?|impostos?|mwst|ust|tva)": "",
        r"(vat|tax|iva|mwst) (incl?|excl?|included|excluded|incluido|inkl|exkl)": "",
        r"(this|current) year|ty": "",
        r"base imponible": "amount",
        r"(less|minus|net of|after) (returns?|refunds?|discounts?)": "",
        r"w [ceb]": "week",
        r"n 1$": "previous",
        r"n(?= [a-z])": "no",
        r"inv(?= (no|num|number|nbr|date))": "invoice",
        r"row labels|etiquetas de fila|rotulos de linha|zeilenbeschriftungen"
        r"|etiquettes de lignes": "name",
    }.items()
}
_DEDUCTED = re.compile(r"\(\s*-[^)]*\)")  # as in "Quantity (- Refund)"
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[$€£%#]|[^\W\d_]+")
_LONGEST_COMPOUND = 40
_SHORT_PARTS = ("id", "no", "nr", "cd", "dt", "on", "is", "vk", "ek")


def words(header: str) -> list[str]:
    """Split a header into plain lower-case words: ``"PreçoUnit_2"`` gives preco, unit and 2."""
    letters = unicodedata.normalize("NFKD", narrow(header).replace("ß", "ss"))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return [word.lower() for word in _WORD.findall(plain)]


@lru_cache(maxsize=4096)
def senses(header: str) -> frozenset[str]:
    """Return the senses of a header's words, with `UNKNOWN` for any that has none.

    Words that are run together, as in ``Artikelnummer`` or ``UNITPRICE``, are taken apart.
    """
    text = " ".join(words(_DEDUCTED.sub("", header)))
    for phrase, plain in _PHRASES.items():
        text = phrase.sub(plain, text)
    found = (sense for word in text.split() for sense in _compound(word) or (UNKNOWN,))
    return frozenset(found) - {"filler"}


@lru_cache(maxsize=4096)
def _compound(word: str) -> tuple[str, ...]:
    """Return the senses of the known words that make up the whole of this one, if any do."""
    if sense := _sense(word):
        return (sense,)
    if len(word) <= _LONGEST_COMPOUND:
        for cut in range(len(word) - 2, 1, -1):
            head, rest = word[:cut], word[cut:]
            if (
                all(len(part) > 2 or part in _SHORT_PARTS for part in (head, rest))
                and (sense := _sense(head))
                and (others := _compound(rest))
            ):
                return (sense, *others)
    return ()


def _sense(word: str) -> str | None:
    return _SENSES.get(word) or (_SENSES.get(word.removesuffix("s")) if len(word) > 2 else None)
