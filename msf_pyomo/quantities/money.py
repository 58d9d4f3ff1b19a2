"""The money in a price's unit: its currency, and its cents.

No rate of exchange is known, so a price is a plain number. Its currency is kept only so that two
are never added together.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple, Self

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import factors

# The codes that a name or a sign may stand for. Any other currency is known by its code.
_SPELLINGS = {
    "USD AUD CAD NZD SGD HKD TWD MXN CLP COP ARS": "$ dollar peso",
    "USD": "us$ us",
    "AUD": "a$ au$",
    "CAD": "c$ ca$",
    "NZD": "nz$",
    "SGD": "s$",
    "HKD": "hk$",
    "BRL": "r$ real reais",
    "EUR": "€ euro",
    "GBP EGP": "£ pound sterling",
    "JPY CNY": "¥",
    "JPY": "yen 円",
    "CNY": "yuan rmb renminbi 元",
    "KRW": "₩ won",
    "INR PKR LKR": "₹ rs rupee",
    "SEK NOK DKK ISK": "kr krona kronor krone kroner",
    "CHF": "fr sfr franc",
    "PLN": "zł zl zloty złoty",
    "CZK": "kč koruna",
    "HUF": "forint",
    "RON": "leu lei",
    "TRY": "₺ tl lira",
    "RUB": "₽ rouble ruble руб",
    "ILS": "₪ nis shekel",
    "ZAR": "r rand",
    "MYR": "rm ringgit",
    "THB": "฿ baht",
    "IDR": "rupiah",
    "SAR QAR OMR IRR YER": "riyal rial ريال ریال",
    "SAR": "sr ر.س",
    "QAR": "qr ر.ق",
    "OMR": "ro ر.ع",
    "AED MAD": "dirham dh درهم د.إ",
    "KWD BHD JOD IQD DZD TND LYD": "dinar دينار",
    "KWD": "kd د.ك",
    "BHD": "bd د.ب",
}
_CODES = {code.lower(): frozenset([code]) for codes in _SPELLINGS for code in codes.split()} | {
    name: frozenset(codes.split()) for codes, names in _SPELLINGS.items() for name in names.split()
}
# Each small coin's worth, and the currency that it implies.
_COINS = {
    **dict.fromkeys(("cents", "cent", "cts", "ct", "¢", "c"), (0.01, "")),
    **dict.fromkeys(("pence", "p"), (0.01, "GBP")),
    **dict.fromkeys(("öre", "øre", "ore"), (0.01, "kr")),
    **dict.fromkeys(("halalas", "halalah", "halala"), (0.01, "SAR")),
    **{"paise": (0.01, "INR"), "baisa": (0.001, "OMR"), "fils": (0.001, "")},
}


class Currency(NamedTuple):
    """A currency as it was written, and the codes that it may stand for, as `$` has several."""

    text: str
    codes: frozenset[str]


class Price(float):
    """A price as a bare number, which knows the `currency` that it was given in."""

    currency: Currency

    def __new__(cls, number: float, currency: Currency) -> Self:
        price = super().__new__(cls, number)
        price.currency = currency
        return price

    def __getnewargs__(self) -> tuple[float, Currency]:  # type: ignore[override]
        return float(self), self.currency


class PriceUnit(NamedTuple):
    """A unit such as `EUR ct/kWh`: its currency if it has one, a coin's worth, and `/kWh`."""

    currency: Currency | None
    worth: float
    rest: str


def split(unit: str) -> PriceUnit:
    """Take the money out of a price's unit."""
    top, *bottom = re.split(r"(?i)(/|\bper\b)", unit, maxsplit=1)
    if bottom and (sign := re.search(r" [$€£]$", bottom[1])):  # as in "/h $"
        top, bottom[1] = top + sign[0], bottom[1][: sign.start()]
    currency, coin, others = None, "", []
    for word in top.split():
        if (found := _money_in(word)) is None:
            others.append(word)
        else:
            currency, coin = found[0] or currency, found[1] or coin
    worth, implied = _COINS.get(coin, (1.0, ""))
    if coin == "fils" and currency is None:
        raise InputError(
            'is ambiguous: a fils may be 1/100 or 1/1000. Write "AED fils" or its like'
        )
    if coin == "fils" and currency and "AED" in currency.codes:
        worth = 0.01
    if others == top.split():
        return PriceUnit(None, 1.0, unit)
    return PriceUnit(currency or _currency(implied), worth, " ".join(others) + " ".join(bottom))


def _money_in(word: str) -> tuple[Currency | None, str] | None:
    """The currency and the coin in a word such as `SEK`, `ct` or `c€`, or None if it is neither."""
    word = word.removesuffix(".")
    if word in ("GBp", "GBX"):
        return None, "pence"
    if word.lower() in _COINS:
        return None, word.lower()
    if currency := _currency(word, by_form=False):
        return currency, ""
    for coin in _COINS:
        name = word.removesuffix(coin).rstrip("-")
        if name not in (word, "R") and (currency := _currency(name)):  # Rp has two meanings
            return currency, coin
    if word in ("c€", "cEUR"):
        return _currency("EUR"), "c"
    currency = _currency(word)
    return (currency, "") if currency else None


def _currency(word: str, by_form: bool = True) -> Currency | None:
    """`by_form` also takes any three capitals that are no unit, and any currency's sign."""
    if codes := _CODES.get(word.lower()) or _CODES.get(word.lower().removesuffix("s")):
        return Currency(word, codes)
    is_code = re.fullmatch("[A-Z]{3}", word) and not factors.is_name(word.lower())
    is_sign = len(word) == 1 and unicodedata.category(word) == "Sc"
    return Currency(word, frozenset([word])) if by_form and (is_code or is_sign) else None


def currencies_of(values: Mapping[str, object], whose: str = "") -> dict[str, Currency]:
    """The currency of each value that names one, by its key with `whose` in front."""
    return {whose + key: v.currency for key, v in values.items() if isinstance(v, Price)}


def mixture(currencies: Mapping[str, Currency]) -> str:
    """A sentence on two places whose currencies differ, or nothing."""
    seen: dict[Currency, str] = {}
    for place, currency in currencies.items():
        for other, other_place in seen.items():
            if currency.codes.isdisjoint(other.codes):
                return (
                    f"There are two currencies: {other.text} in {other_place}, and "
                    f"{currency.text} in {place}. Convert the prices to one."
                )
        seen.setdefault(currency, place)
    return ""


def refuse_mixture(currencies: Mapping[str, Currency]) -> None:
    """Refuse prices in two currencies. One that names none is taken to be in that of the rest."""
    if text := mixture(currencies):
        raise InputError(text)
