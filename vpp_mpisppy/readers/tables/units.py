"""Units, as they appear in the names of columns."""

import math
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
    r"(?: p(?:er|or|ro)| je)? (?P<prefix>[kmg])w ?h?\b"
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
_FUELS_MWH = {"gj": 1 / 3.6, "mj": 1 / 3600, "mm ?btu|dth": 0.293071, "therms?|thm?": 0.0293071}
_AMOUNTS = r"m?t|tons?|tonnes?|kg|[ns]?m 3|smc|scm|[mc]cf|gcal|bbl|gal|l|unit"
_PER = r"\s*(?:/|[ _]p(?:er|ro)[ _])\s*"
_HOURS_IN = {
    "quarter hours?|viertelstunde|qh": 0.25, "half hours?|hh": 0.5,
    "min(?:ute)?s?": 1 / 60, "h|hrs?|hours?|std|stunde": 1, "d|days?|tag": 24, "w|weeks?|woche": 168,
    "months?|monat": 730, "a|y|yr|years?|jahr": 8760,
}  # fmt: skip
_ROW = r"block|product|produkt|interval|period|row|step|mtu|isp"
_UNIT_WORDS = (
    r"ct|cents?|(?:p|pence)(?= therm)|in|per|\d+ min|h|gj|therms?|mm ?btu|[km]va[rh]*|[ns]?m 3|[mc]cf|gcal"
)
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_WATTS = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[kMG]W))(?i:(?:(?P<prefix>[kmgt]|kilo|mega|giga|tera) ?)?(?:watts?|w)"
    r"(?P<energy>[ _·*.-]?(?:hours?|hr|h|stunden?|heures?))?(?:[ _]?(?:el|e|th|ac|dc))?(?![a-z]))"
)
_CYRILLIC = {"кВт": "kW", "МВт": "MW", "ч": "h", "·": "", "⋅": ""}
_OTHER_UNITS = (
    r"[km]?va[rh]*|[km]?a|amp\w*|[km]?v|volts?|[kmgt]?j|joules?|\w*btu|\w*cal|therms?|hp|ps|horsepower|"
    r"[kmg]?wp|p ?u|per ?cent\w*|prozent|share|fraction|ratio|normali[sz]ed|factor|cf|"
    r"m 3|t|kg|toe|pulses?|bft"
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
# Short words in brackets that are remarks. Any other is taken for a unit.
_REMARKS = (
    r"ac|dc|net|grid|est|gross|avg|mean|sum|max|min|ist|real|raw|own|site|all|wind|pv|load|day|[a-z]?\d+"
)


class Unit(NamedTuple):
    name: str
    factor: float  # to our own unit. NaN for a unit that cannot be converted
    per_row: bool = False  # a total over the row's period, such as kWh, yet to be divided by its hours
    shift: float = 0.0  # added after the factor


def currency_in(text: str) -> str | None:
    """Its code, or a bare "$", which may be the dollar of any country."""
    found = re.search(rf"\b({_CURRENCIES})(?:os?)?\b", _spelt(text))
    return found[1].upper() if found else "$" if "$" in text else None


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


def power_price_unit(text: str) -> Unit | None:
    """To a price per MWh of power."""
    if multiple := re.search(
        r"(?<![A-Za-z])(?:k|T|M|Mio\.? ?|1[,. ]?000 ?|10+ ?)(?:EUR|USD|GBP|[€$£])\s*/\s*\w+", text
    ):
        return Unit(multiple[0], math.nan)
    if unit := price_unit(text):
        money = re.search(r"([^\s(\[_,;/]+)\s*/\s*kWh", text, re.IGNORECASE)
        if unit.factor < 1000 or money is None or is_price(money[1]):
            return unit
        # An unknown coin, as in fillér/kWh, may be the main unit or its hundredth.
        is_known = re.search(rf"\b(?:{_MONEY}|{_HUNDREDTHS})$", _spelt(money[1]))
        return unit if is_known else Unit(f"{money[1]}/kWh", math.nan)
    per = re.search(rf"\b(?:{_MONEY}|{_HUNDREDTHS})(?: per)? (?:\d+ )?(?:{_AMOUNTS})\b", _spelt(text))
    other = per or re.search(r"\b(?:cents?|ct|wh|twh|[gm]j|therms?|mm ?btu)\b", _spelt(text))
    return Unit(other[0], math.nan) if other else None


def fuel_price_unit(text: str) -> Unit | None:
    """To a price per MWh of fuel."""
    for name, mwh in _FUELS_MWH.items():
        if found := re.search(rf"\b(?:({_HUNDREDTHS})|{_MONEY}|price)(?: per)? ({name})\b", _spelt(text)):
            return Unit(f"{'cent' if found[1] else 'money'} per {found[2]}", (0.01 if found[1] else 1) / mwh)
    return power_price_unit(text) or _unknown_money_unit(text)


def reserve_price_unit(text: str) -> Unit | None:
    """To a price per MW and hour. With no period named, it is one for the row, whatever its length."""
    unit = power_price_unit(text)
    if unit is None or math.isnan(unit.factor):
        return unit or _unknown_money_unit(text)
    found = re.search(r"\b[kmg]w\b(?: (?:per|pro|and|und|for|a|the|whole))* ?(.*)", _spelt(text))
    if found is None:
        return unit
    name = unit.name.removesuffix("h")
    if mentions(found[1], _ROW):
        return Unit(f"{name} per block", unit.factor, per_row=True)
    hours = _hours_named(found[1])
    if hours:
        return Unit(f"{name} per {hours:g} h", unit.factor / hours)
    period = re.search(rf"(?i)[kmg]w\)?{_PER}([^()\[\]]+)", text)
    return Unit(f"{name}/{period[1]}", math.nan) if period else Unit(name, unit.factor, True)


def power_unit(text: str) -> Unit | None:
    """To MW. Of several units the last counts, as in 'load_mw (kW)'."""
    for theirs, ours in _CYRILLIC.items():
        text = text.replace(theirs, ours)
    matches = list(_WATTS.finditer(text))
    in_brackets = [each for each in matches if re.search(r"[(\[][^)\]]*$", text[: each.start()])]
    if not in_brackets and (unknown := unknown_unit(text, also="/%")):
        return unknown
    *_, found = None, *matches
    if found is None:
        last = words(text)[-1:]
        is_other = last and re.fullmatch(r"[km]va[rh]*|[gmt]j|(?:mm)?btu|gcal|pu|pct|percent", last[0])
        return Unit(last[0], math.nan) if is_other else None
    before, after = text[: found.start()], text[found.end() :]
    is_multiple = re.search(
        r"(?i)(?:[(\[]\s*[x×]?\s*[\d.,^']+|thousands?(?: of)?|tsd\.?|[万千百])\s*$", before
    )
    if is_multiple or re.search(rf"{_PER}$", before) or re.match(r"\s*[x×*]\s*\d", after):
        return Unit(text, math.nan)
    factor, per = _PREFIXES[(found["prefix"] or "").lower()[:1]], re.match(_PER + "(.*)", after)
    if per is None or re.match(rf"(?i)(?:{_ROW})", per[1]):
        return Unit(found[0], factor, per_row=bool(found["energy"]))
    hours = _hours_named(" ".join(words(per[1]))) if found["energy"] else None
    return Unit(f"{found[0]}/{per[1].rstrip(')] ')}", factor / hours if hours else math.nan)


def radiation_unit(text: str) -> Unit | None:
    """To W/m²."""
    found = re.search(
        r"(?i)(?<![a-z])([km]?)(?:(j)|w([ -]?hr?)?)(?:\s*[/ _.]\s*(c?m)\W*[2²]|(?=/h))(\s*/\s*h)?", text
    )
    if found is None:
        return unknown_unit(text, also="/")
    prefix, joules, watt_hours, length, hourly = found.groups()
    factor = (1e-3 if prefix == "m" and length == "cm" else _PREFIXES[prefix.lower()] * 1e6) / (
        3600 if joules else 1
    )
    is_total = bool(joules or watt_hours) and bool(length) and not hourly
    return Unit(found[0], factor * (1e4 if length == "cm" else 1), per_row=is_total)


def temperature_unit(text: str) -> Unit | None:
    """To °C."""
    factor = 0.1 if re.search(r"(?<![\d.,])0[.,]1 ?(?:°|deg|C\b)", text) else 1.0
    if mentions(text, "f|fahrenheit|degf"):
        return Unit("°F", 1 / 1.8, shift=-32 / 1.8)
    if mentions(text, "k|kelvin"):
        return Unit("K", 1.0, shift=-273.15)
    return Unit("°C", factor) if mentions(text, "c|celsius|degc") else None


def unknown_unit(text: str, also: str = "") -> Unit | None:
    """What stands in brackets and looks like a unit, by its words or by one of the signs in `also`."""
    for inside in map(str.strip, _BRACKETS.findall(text)):
        is_short = "%" in also and len(inside) <= 4 and not re.fullmatch(_REMARKS, inside.lower())
        if is_short or set(also) & set(inside) or re.fullmatch(_OTHER_UNITS, " ".join(words(inside))):
            return Unit(inside, math.nan)
    return None


def said_in(title: str) -> list[str]:
    """The units of power that follow "in", as in "All values in kW"."""
    return [found[0] for found in _WATTS.finditer(title) if re.search(r"\b[ie]n $", title[: found.start()])]


def remarks_in(text: str) -> list[str]:
    return [inside for inside in _BRACKETS.findall(text) if not re.fullmatch(_REMARKS, inside.lower())]


def without_unit(text: str) -> str:
    """The name's words, but for those in brackets and those of a unit of money, power or energy."""
    spelt = _spelt(re.sub(r"\s*[(\[].*", "", text).replace("kW", " kW"))
    spelt = _without(rf"{_MONEY}|(?:per )?[kmg]wh", _MONEY_PER_ENERGY.sub(" ", spelt))
    return _without(f"{_UNIT_WORDS}|{_ROW}", _WATTS.sub(" ", spelt))


def _unknown_money_unit(text: str) -> Unit | None:
    """Some money over something else. A stroke alone may be that of a name, as in (TTF D/A)."""
    units = (each for each in (*_BRACKETS.findall(text), *text.split()) if "/" in each)
    return next(
        (Unit(each, math.nan) for each in units if mentions(_spelt(each), f"{_MONEY}|{_HUNDREDTHS}")), None
    )


def _hours_named(spelt: str) -> float | None:
    """Of a period such as `15 min`, with which these words begin."""
    for name, hours in _HOURS_IN.items():
        if found := re.match(rf"(?:(\d+) )?(?:{name})\b", spelt):
            return int(found[1] or 1) * hours
    return None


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
    return _without("|".join(said for said, _ in _SPEEDS.values()), " ".join(words(text)))


def _without(vocabulary: str, spelt: str) -> str:
    return " ".join(re.sub(rf"\b(?:{vocabulary})\b", " ", spelt).split())


def _spelt(text: str) -> str:
    text = re.sub(r"(?<![^\s(\[c])\ufffd(?=\s*(?:[/)\]]|$))", "€", text)  # lost in a change of encoding
    for sign, word in _SPELLINGS.items():
        text = text.replace(sign, f" {word} ")
    return " ".join(words(re.sub(r"(?i)(per)?([km]wh)", r" \2 ", text)))
