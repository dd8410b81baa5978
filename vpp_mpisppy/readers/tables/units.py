"""Units of price and of wind speed, as they appear in the names of columns."""

import re
from typing import NamedTuple

from vpp_mpisppy.readers.words import mentions, words

_ENERGIES = {"k": ("kWh", 1000.0), "m": ("MWh", 1.0), "g": ("GWh", 0.001)}
_HUNDREDTHS = (
    r"c|cts?|(?:euro?)?cents?|centim[eo]s?|centavos?|ceur|ore|øre|oere|p|pence|gbx|snt|senti|rp|rappen|gr|groszy|"
    r"hal|paise|коп"
)
_CURRENCIES = "eur|usd|gbp|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|aud|cad|nzd|jpy|brl|inr|rub"
_MONEY = rf"(?:(?:{_CURRENCIES})(?:os?)?|dollars?|kr|ft|lei|tl|rs|yen|yuan)"
_ENERGY = re.compile(r"\b(?P<prefix>[kmg])w ?h\b")
# The h is optional because REN, for one, writes €/MW.
_MONEY_PER_ENERGY = re.compile(
    rf"\b(?:(?P<hundredths>{_HUNDREDTHS})(?: (?:de )?{_MONEY})?|{_MONEY})"
    r"(?: p(?:er|or|ro))? (?P<prefix>[kmg])w ?h?\b"
)
_SPELLINGS = {
    "GBp": "GBP pence", "€": "EUR", "$": "dollar", "£": "GBP", "¢": "cent", "¥": "yen", "円": "JPY",
    "zł": "PLN", "Kč": "CZK", "руб": "RUB", "кВт": "kWh", "МВт": "MWh",
}  # fmt: skip
_SPEEDS = {
    "km/h": (r"km ?(?:per )?(?:h|hr|hour|u|t)|km?ph", 1 / 3.6),
    "knots": (r"kn|kts?|knots?|knoten|knopen|nudos|nodi|nos|n(?:oe|œ)uds|sknt", 1852 / 3600),
    "mph": (r"mph|mp h|mi h|miles per hour", 0.44704),
    "ft/s": (r"ft s|fps", 0.3048),
    "cm/s": (r"cm s", 0.01),
    "m/s": (r"m ?(?:per )?s(?:ec)?|mps", 1.0),
}


class Unit(NamedTuple):
    name: str
    factor: float  # to a price per MWh, or to m/s


def currency_in(text: str) -> str | None:
    """Its code, or a bare "$", which may be the dollar of any country."""
    found = re.search(rf"\b({_CURRENCIES})(?:os?)?\b", _spelt(text))
    return found[1].upper() if found else "$" if "$" in text else None


def unknown_money(text: str) -> str | None:
    """The word above the stroke of a unit such as `fillér/kWh`, if it is no money that is known."""
    found = re.search(r"([^\s(\[_,;/]+)\s*/\s*kWh", text, re.IGNORECASE)
    is_known = found and (
        is_price(found[1]) or re.search(rf"\b(?:{_MONEY}|{_HUNDREDTHS})$", _spelt(found[1]))
    )
    return found[1] if found and not is_known else None


def price_unit(text: str) -> Unit | None:
    """A price per energy. A bare MWh is a volume, unless the name speaks of a price."""
    spelt = _spelt(text)
    found = _MONEY_PER_ENERGY.search(spelt)
    if not found and (is_price(text) or currency_in(text) or re.search(r"/\s*[kMG]Wh", text)):
        found = _ENERGY.search(spelt)
    if not found:
        return None
    energy, factor = _ENERGIES[found["prefix"]]
    if found.groupdict().get("hundredths"):
        return Unit(f"cent/{energy}", factor / 100)
    currency = currency_in(text)
    return Unit(f"{currency}/{energy}" if currency else f"per {energy}", factor)


def without_money(text: str) -> str:
    """The name's words, but for those of a currency or of a price's unit."""
    spelt = _MONEY_PER_ENERGY.sub(" ", _spelt(text))
    return " ".join(re.sub(rf"\b(?:{_MONEY}|(?:per )?[kmg]wh)\b", " ", spelt).split())


def is_price(text: str) -> bool:
    return mentions(
        text,
        r"\w*(?:price|preis|pris|prijs)\w*|preci?os?|prix|prezzo|hinta|cena|pret|цена|lb?mp|spot|mcp|pun|rrp",
    )


def speed_unit(text: str) -> Unit | None:
    if re.search(r"(?<![\d.,])(0[.,]1|1/10|tenths of( an?)?) ?m/s", text):
        return Unit("0.1 m/s", 0.1)
    return next(
        (Unit(name, factor) for name, (said, factor) in _SPEEDS.items() if mentions(text, said)), None
    )


def without_speed_unit(text: str) -> str:
    """The name's words, but for those of its unit."""
    units = "|".join(said for said, _ in _SPEEDS.values())
    return " ".join(re.sub(rf"\b(?:{units})\b", " ", " ".join(words(text))).split())


def _spelt(text: str) -> str:
    text = re.sub(r"(?<![^\s(\[c])\ufffd(?=\s*(?:[/)\]]|$))", "€", text)  # lost in a change of encoding
    for sign, word in _SPELLINGS.items():
        text = text.replace(sign, f" {word} ")
    return " ".join(words(re.sub(r"(?i)(per)?([km]wh)", r" \2 ", text)))
