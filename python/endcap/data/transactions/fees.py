"""Recognise the lines of a receipt that are not goods."""

from endcap.data.parse.header_words import words

_WORDS = {
    # A short name that ends so is a fee: "Marketplace fee", but not "Postage stamp album".
    "last": "postage fee fees surcharge commission shipping freight discount discounts adjustment "
    "gratuity versandkosten gebuhr gebuhren rabatt",
    # These also name goods, as in "Baby carriage", so no other word may but a qualifier.
    "alone": "carriage delivery charge charges handling tip tips tax vat manual samples rounding "
    "coupon voucher giftcard deposit debt donation versand porto pfand trinkgeld gutschein envio "
    "portes propina descuento frete taxa gorjeta desconto livraison frais remise",
    "qualifier": "and next same day standard express home local international bank service card "
    "credit packing packaging bag bottle sales gift adjust bad cost costs gastos de port entrega "
    "staff loyalty order",
}
_KINDS = {word: kind for kind, text in _WORDS.items() for word in text.split()}
_VOUCHERS = (["gift", "voucher"], ["gift", "certificate"])
# Goods are also listed as "Mug with free shipping".
_MOST_WORDS, _OF_GOODS = 3, frozenset(("free", "with", "incl", "including", "no"))


def is_fee(name: str) -> bool:
    """Tell whether a product's name is that of a fee, postage, a discount or a gift voucher."""
    found = [word for word in words(name) if word.isalpha()]
    kinds = [_KINDS.get(word) for word in found]
    short = len(found) <= _MOST_WORDS and _OF_GOODS.isdisjoint(found)
    if (short and kinds[-1:] == ["last"]) or found[-2:] in _VOUCHERS or found == ["gift", "card"]:
        return True
    return None not in kinds and any(kind != "qualifier" for kind in kinds)
