"""The signs and letters that are written beside amounts: currencies, and words for a piece."""

import re

# Unicode's currency signs, but for the cent, which is a hundredth.
SIGNS = "£¤¥֏؋৳฿៛₠-⃀﷼￡￦"

_CODES = (
    "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP "
    "BYN BZD CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD GBP GEL "
    "GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR "
    "KMF KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN "
    "MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RMB RON RSD RUB RWF SAR "
    "SBD SCR SDG SEK SGD SLE SOS SRD SSP SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD "
    "UYU UZS VES VND VUV WST XAF XCD XOF XPF YER ZAR ZMW ZWG"
)
_LETTERS = (
    "R Rs Rp RM Fr SFr kr Dkr Nkr Skr Kč Kc Ft zł zl lei leu kn KM din TL Tk KSh Ksh USh TSh Sh "
    "Br Bs Gs S/ B/ Dh Dhs DA DT LE SR QR KD BD JD CFA FCFA GH₵ E£ JP¥ CN¥ euro euros baht yuan "
    "yen лв руб р грн дин ден тг сом đ 円 元 원 บาท ريال د.إ ر.س"
)
_KNOWN = frozenset(f"{_CODES} {_LETTERS}".casefold().split())
# After a number, these could be thousands, millions or cents. Before it they are currencies.
_ONLY_BEFORE = frozenset("kpnlq")
_SIGN = re.compile(rf"[A-Z]{{0,3}}\$U?|[{SIGNS}]")
_AMOUNT = re.compile(
    r"([-−(]?)\s*([^\d\s(−-]*)\s*([-−(]?[\d.,'’\s]*\d(?:[.,][-–]+)?)\s*(\D*?)([-)]?)"
)
_A_PIECE = re.compile(r"(?<=\d) ?(/?) ?(pcs?|nos|ea|each|units?|stk?|uds?|und?)\.?$", re.IGNORECASE)


def without_pieces(cells: list[str], *, price: bool = False) -> list[str]:
    """Reduce ``3 pcs`` and ``4.99/ea`` to numbers. Kilograms and cases stay, and are refused."""
    return [_A_PIECE.sub(lambda m: m[0] if price and not m[1] else "", cell) for cell in cells]


def without_currency(cells: list[str]) -> tuple[list[str], list[str]]:
    """Return amounts of money without their currency, and the currencies that they had."""
    if not re.search(r"[^\d.,\s-]", "".join(cells)):
        return cells, []
    bare, found = [], dict[str, str]()
    for cell in cells:
        match = _AMOUNT.fullmatch(cell)
        if match and bool(match[2]) != bool(match[4]):
            word = (match[2] or match[4]).strip().removesuffix(".")
            folded = word.casefold()
            if folded in _KNOWN or _SIGN.fullmatch(word) or (match[2] and folded in _ONLY_BEFORE):
                found.setdefault(folded, word)
                cell = match[1] + match[3] + match[5]
        bare.append(cell)
    return bare, sorted(found.values())
