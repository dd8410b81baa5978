"""Units of price and of wind speed, as they appear in the names of columns."""

import re
from typing import NamedTuple

from vpp_mpisppy.readers.words import mentions, words

_PER_MWH = {"mwh": 1.0, "mw": 1.0, "kwh": 1000.0, "gwh": 0.001}
_HUNDREDTHS = r"c|cts?|(?:euro?)?cents?|centimos?|ceur|ore|øre|p|pence|gbp?x|snt|rp|rappen"
_CURRENCIES = "eur|usd|gbp|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|aud|cad|nzd|jpy|brl|inr"
_SIGNS = {"€": " eur ", "$": " usd ", "£": " gbp ", "¢": " cent ", "\ufffd": " eur "}
_SPEEDS = {
    "km/h": (r"km ?(?:per )?h(?:r|our)?|kph", 1 / 3.6),
    "knots": (r"kn|kts?|knots?|knoten|nudos", 1852 / 3600),
    "mph": (r"mph|mp h|mi h|miles per hour", 0.44704),
    "ft/s": (r"ft s|fps", 0.3048),
    "cm/s": (r"cm s", 0.01),
    "m/s": (r"m ?(?:per )?s(?:ec)?|mps", 1.0),
}


class Unit(NamedTuple):
    name: str
    factor: float  # to a price per MWh, or to m/s


def currency_in(text: str) -> str | None:
    found = re.search(rf"\b({_CURRENCIES})(?:os?)?\b", _spelt(text))
    return found[1].upper() if found else None


def price_unit(text: str) -> Unit | None:
    """A price per energy. A bare MWh is a volume, unless the name speaks of a price."""
    spelt = _spelt(text)
    energy = re.search(r"\b([kmg]) ?w( ?h)?\b", spelt)
    if energy is None or (per := energy[0].replace(" ", "")) not in _PER_MWH:
        return None
    currency = currency_in(text)
    hundredths = re.search(
        rf"\b(?:{_HUNDREDTHS})(?: (?:de )?(?:{_CURRENCIES})o?)?(?: per| por| pro)? $", spelt[: energy.start()]
    )
    if not (currency or hundredths or (per != "mw" and (is_price(text) or re.search(r"/\s*[kMG]Wh", text)))):
        return None
    money = "cent" if hundredths else currency or "money"
    name = f"{money}/{ {'kwh': 'kWh', 'gwh': 'GWh'}.get(per, 'MWh') }"
    return Unit(name, _PER_MWH[per] / (100 if hundredths else 1))


def is_price(text: str) -> bool:
    return mentions(
        text, r"\w*(?:price|preis|pris|prijs)\w*|prec[io]\w*|prix|prezzo|hinta|cena|lmp|spot|mcp|pun"
    )


def speed_unit(text: str) -> Unit | None:
    return next(
        (Unit(name, factor) for name, (said, factor) in _SPEEDS.items() if mentions(text, said)), None
    )


def without_speed_unit(text: str) -> str:
    """The name's words, but for those of its unit."""
    units = "|".join(said for said, _ in _SPEEDS.values())
    return " ".join(re.sub(rf"\b(?:{units})\b", " ", " ".join(words(text))).split())


def _spelt(text: str) -> str:
    return " ".join(words(re.sub(r"(?i)(per)?([km]wh)", r" \2 ", text).translate(str.maketrans(_SIGNS))))
