"""What a column measures, and its numbers in our own unit. A stated unit is converted or refused by name."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.data_options import MAX_PRICE
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers.tables import titles, units
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.units import Unit
from vpp_mpisppy.readers.words import mentions, quoted, quoted_listing

MAX_SPEED = 90.0  # m/s, above any mean wind that has been measured

# What loggers and databases write for a missing value.
_CODES = (-99999, -9999.9, -9999, -999.9, -999, 9999, 9999.9, 99999, 999999)
_UNIT_LABEL = "units?|unidad|einheit|unite|uom"


@dataclass(frozen=True)
class Quantity:
    noun: str  # for messages, as in "is not a wind speed"
    unit: str
    parse: Callable[[str], Unit | None]
    cure: str  # for a unit that cannot be converted. With none, the numbers are taken as they are
    least: float = -MAX_PRICE
    most: float = MAX_PRICE
    codes: tuple[float, ...] = _CODES

    @property
    def is_money(self) -> bool:
        return self.unit.startswith("per ")


def _speed_unit(text: str) -> Unit | None:
    return units.speed_unit(text) or units.unknown_unit(text, also="/")


def _other_unit(text: str) -> Unit | None:
    if unit := units.power_price_unit(text) or units.unknown_unit(text, also="/°"):
        return unit
    power = units.power_unit(text) if "(" in text or "[" in text else None
    return Unit(power.name, math.nan) if power and (power.factor != 1 or power.per_row) else None


POWER_PRICE = Quantity(
    "a price per MWh or kWh",
    "per MWh",
    units.power_price_unit,
    "A coin may be the main unit or its hundredth. Name the column like 'price (cent/kWh)' or 'price per "
    "kWh'.",
)
FUEL_PRICE = Quantity(
    "a price per MWh of fuel",
    "per MWh",
    units.fuel_price_unit,
    "Give it per MWh, kWh, GJ, MMBtu or therm. If heat_rate counts that very unit, take it out of the name.",
    codes=(*_CODES, -99.9, -99, 999, 999.9),
)
RESERVE_PRICE = Quantity(
    "a price per MW and hour",
    "per MW and hour",
    units.reserve_price_unit,
    "Name the column like 'up (EUR/MW/h)' or 'up (EUR/MW per block)'.",
)
# Of a user's own asset, or of a fuel that is not counted in MWh: only its user knows the right unit.
OTHER = Quantity("a price", "per MWh", _other_unit, "")
POWER = Quantity(
    "in MW or kW",
    "MW",
    units.power_unit,
    "Give the plant's own power in W, kW, MW or GW, or each row's energy in Wh, kWh, MWh or GWh.",
    -1e12,
    1e12,
    (*_CODES, -32768, -99.9, -99, 32767, 65535),
)
SPEED = Quantity(
    "a wind speed",
    "m/s",
    _speed_unit,
    "Give m/s, km/h, knots, mph or ft/s.",
    0,
    MAX_SPEED,
    (*_CODES, -99.9, -99, 999, 999.9),
)
RADIATION = Quantity(
    "radiation",
    "W/m2",
    units.radiation_unit,
    "Give W/m2 or kW/m2, or each row's total in Wh/m2, kWh/m2, kJ/m2, MJ/m2 or J/cm2.",
    -100,  # sensors read a little below 0 at night
    1600,
)
TEMPERATURE = Quantity("a temperature", "°C", units.temperature_unit, "", codes=(*_CODES, -99.9, -99, 999))


def quantities_of(plant: Plant) -> dict[str, Quantity]:
    """Of each series that the plant reads besides the price."""
    found = {}
    for name, kind in plant.series_kinds().items():
        if any(use.reserve_block_h for use in plant.uses_of(name)):
            found[name] = RESERVE_PRICE
        elif any(use.is_fuel_per_mwh for use in plant.uses_of(name)):
            found[name] = FUEL_PRICE
        else:
            found[name] = OTHER if kind in ("fuel", "price") else POWER
    return found


@dataclass(frozen=True, eq=False)
class Column:
    """A table's column, read as a quantity."""

    table: Table
    title: str
    quantity: Quantity
    unit: Unit | None  # as the file states it
    values: Floats  # converted, except that totals over a row's period are still totals

    @property
    def is_per_row(self) -> bool:
        return self.unit is not None and self.unit.per_row

    @cached_property
    def currency(self) -> str | None:
        if not self.quantity.is_money:
            return None
        lines = reversed(self.table.title.split("\n"))
        texts = [self.title, *_in_other_columns(self.table, POWER_PRICE), *lines]
        return next(filter(None, map(units.currency_in, texts)), None)

    def rates(self, row_hours: Floats | float, rows: Ints | slice = slice(None)) -> Floats:
        """The rows' values, with totals over a row's period, such as kWh, as rates."""
        if self.unit is None or not self.unit.per_row:
            return self.values[rows]
        if self.quantity is RESERVE_PRICE and "block" not in self.unit.name and np.median(row_hours) != 1:
            raise InputError(
                f"{self.table.source}, {quoted(self.title)}: a price in {self.unit.name} may be for each "
                f"hour, or for all of a row's {np.median(row_hours):g} hours. {self.quantity.cure}"
            )
        return self.values[rows] / row_hours


def _unit_of(table: Table, column: int, quantity: Quantity) -> Unit | None:
    """From the column's name or its legend; else from a column of units, or from the title."""
    name = table.names[column]
    own = [name, titles.legend(table, column)]
    shared = _in_other_columns(table, quantity)
    # A title may also give a plant's size, so a unit of power must be announced there.
    loose = [" ".join([name, *shared]), *reversed(table.title.split("\n"))]
    shared += [f"({text})" for text in titles.stated(table, _UNIT_LABEL)]
    # In a series' own name, such as load_mw, the unit is ours and gives way to the file's.
    texts = [*shared, *own] if quantity is POWER and name.endswith("_mw") else [*own, *shared]
    found = [quantity.parse(text) for text in texts if text]
    if quantity in (POWER_PRICE, SPEED):
        known = [each for each in map(quantity.parse, loose) if each and not math.isnan(each.factor)]
        # "ct" above "EUR/MWh" is a contradiction, but "ct" beside "kWh" is one unit.
        is_half = found[0] and found[0].name.startswith("c") and known and "cent" in known[0].name
        found = [*([] if is_half else found), *known]
    elif quantity is POWER:
        found += (quantity.parse(said) for said in units.said_in(table.title))
    unit = next(filter(None, found), None)
    if unit is None and quantity is POWER and (remarks := units.remarks_in(name)):
        log.warning(
            f"{table.source}: {quoted(remarks[0])} in {quoted(name)} is no unit that is known, so the column "
            "is taken as MW. Name its unit, as in '(kW)'."
        )
    if unit is None or not math.isnan(unit.factor):
        return unit
    fault = f"{table.source}: {quoted(name)} is in {quoted(unit.name)}, which is not"
    if quantity.cure:
        raise InputError(f"{fault} {quantity.noun}. {quantity.cure}")
    log.warning(f"{fault} converted. Check that the plant's own figures count in that unit.")
    return Unit(unit.name, 1.0)


def read_columns(table: Table, columns: Sequence[int], quantity: Quantity) -> list[Column]:
    """One series' members, of which the first alone may name the unit. A code for no value becomes NaN."""
    own = [_unit_of(table, column, quantity) for column in columns]
    if len(stated := set(own) - {None}) > 1 and None in own:
        raise InputError(f"{table.source} mixes units. Use one, or put each in its column's name.")
    given, read, coded = [unit or next(iter(stated), None) for unit in own], [], []
    for column, unit in zip(columns, given, strict=True):
        is_small = quantity is SPEED or bool(quantity.is_money and unit and unit.factor >= 10)
        numbers = table.numbers(column, small=is_small)
        is_code = _are_codes(numbers, quantity)
        coded += [(row, column, numbers[row]) for row in np.flatnonzero(is_code).tolist()]
        numbers = np.where(is_code, np.nan, numbers)
        numbers = numbers * unit.factor + unit.shift if unit else numbers
        table.refuse((numbers < quantity.least) | (numbers > quantity.most), column, _why_wrong(quantity))
        read.append(Column(table, table.names[column], quantity, unit, numbers))
    if coded:
        row, column, code = min(coded)
        log.warning(
            f"{table.place(row, column)}: {code:g} is read as no value. Such cells in all: {len(coded):,}."
        )
    return read


def _in_other_columns(table: Table, quantity: Quantity) -> list[str]:
    """What columns of units, or of currencies, say."""
    texts, label = [], _UNIT_LABEL + "|currency" * quantity.is_money
    for other in table.columns:
        if mentions(table.names[other], label) and not table.holds_numbers(other):
            stated = sorted(set(table.texts(other)) - {""})
            if len({(repr(quantity.parse(text)), units.currency_in(text)) for text in stated}) > 1:
                raise InputError(
                    f"{table.source} mixes the units {quoted_listing(stated)}. Keep one in a file."
                )
            is_unit = quantity is POWER and len(table.names[other].split()) == 1 and len(stated) == 1
            if not (quantity is POWER and any(map(units.price_unit, stated))):
                texts += [f"({text})" if is_unit else text for text in stated[:1]]
    return texts


def _are_codes(numbers: Floats, quantity: Quantity) -> np.ndarray:
    """A code is a true value where others come near it, as -999 does in a market whose floor is -1,000."""
    found = np.isin(numbers, quantity.codes)
    if not found.any():
        return found
    rest = numbers[~found & ~np.isnan(numbers)]
    low, high = (rest.min(), rest.max()) if len(rest) else (0.0, np.inf if quantity is POWER else 0.0)
    return np.asarray(found & ((numbers < 2 * min(low, 0)) | (numbers > 2 * max(high, 0))))


def _why_wrong(quantity: Quantity) -> str:
    if quantity.most >= MAX_PRICE:
        limit = f"{quantity.most:g} {quantity.unit}"
        return f"{{cell}} is over the limit of {limit}. Correct the cell or the unit."
    return (
        f"{{cell}} is not {quantity.noun} from {max(quantity.least, 0):g} to {quantity.most:g} "
        f"{quantity.unit}. Correct it or name its unit, or empty the cell if it stands for a missing value."
    )
