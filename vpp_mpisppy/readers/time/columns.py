"""Which columns of a table tell the time."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.tables.stamps import (
    DAY,
    looks_like_date,
    looks_like_time,
    span_end,
    spell_number,
    time_in,
)
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.units import currency_in, is_price, speed_unit
from vpp_mpisppy.readers.words import mentions, quoted, words

_DATE = r"\w*time\w*|date\w*|dat[aou]m?|fecha\w*|day|dia|tag|zeit\w*|ts|epoch|unix\w*|start|utc|mtu|yyyymmdd"
_PERIOD = (
    r"hours?|hr|hh?|he|horas?|heure|stunde|ora|uur|час|godzina|hodina|tunti|timme|"
    r"period[aeo]?|settlementperiod|interval|quarter|time|zeit|mtu"
)
_END = r"ende?|ending|endtime|he|stop|bis|to|until|till?|fin|fine|fim|hasta|tot|eind\w*|slut+|kon[i]?ec"
_START = r"start\w*|begin\w*|from|von|van|fra|desde|debut|inicio"
# A file may also tell when a value was traded, or made and sent out.
_DELIVERY = r"deliver\w*|valid\w*|liefer\w*|livraison|entrega|flow|target"
_TRADE = r"trad(?:e|ed|ing)|auction|handels\w*|auktion\w*"
_MAKING = (
    r"issued?|init\w*|run|reference|creat\w+|update[sd]?|modified|publi\w+|export\w*|download\w*|model|"
    r"retrieved"
)
_CALENDAR = ("year|yyyy|yr|ano|jahr|annee", "month|mo|mes|monat|mois", "day|dy|dia|tag|jour")
_PERIOD_LABEL = re.compile(
    r"(?:h|he|hour|hora|stunde|p)?[ _]?(\d{1,3})(?:[.,]0+|([abx*]))?(?: ?q([1-4]))?", re.IGNORECASE
)


@dataclass(frozen=True)
class TimeColumns:
    """Where a table keeps its time: a date or its year, month and day, then perhaps a time of day."""

    date: tuple[int, ...]
    time: int | None
    minute: int | None
    all: frozenset[int]  # also those that are not needed, such as the end of each period
    part: int | None = None  # counts the quarters or halves of each hour
    ends: bool = False  # the times are those at which periods end
    daily: bool = False  # there are dates alone
    starts: bool = False  # the times are known to be those at which periods begin

    @classmethod
    def of(cls, date: int, time: int, *others: int, starts: bool = False) -> "TimeColumns":
        return cls((date,), time, None, frozenset({date, time, *others}), starts=starts)

    @property
    def used(self) -> list[int]:
        return [column for column in (*self.date, self.time, self.minute, self.part) if column is not None]


def find_time_columns(table: Table, *, daily: bool = False) -> TimeColumns:
    """`daily` allows dates with no time of day."""
    dates = [column for column in table.columns if _holds_dates(table, column)]
    times = [column for column in table.columns if mostly(table, column, looks_like_time)]
    calendar = _calendar(table)
    others = [column for column in table.columns if column not in dates and column not in calendar]
    numbered = [column for column in others if _is_period_column(table, column)]
    minute = _named(table, "minutes?|min|mn|minuto")
    date = _date(table, dates, calendar)
    every = frozenset(at for at in [*dates, *times, *calendar, *numbered, minute] if at is not None)
    if len(date) == 1 and _has_times_of_day(table, date[0]):
        return TimeColumns(date, None, None, every, ends=_holds_ends(table, date[0], times))
    if times:
        time = max(times, key=partial(_merit, table))
        return TimeColumns(date, time, None, every, ends=_holds_ends(table, time, times))
    numbered = numbered or [column for column in others if _counts_periods(table, column)][:1]
    if not numbered and daily:
        return TimeColumns(date, None, None, every, daily=True)
    if not numbered:
        raise InputError(
            f"{table.source} has dates in {quoted(table.names[date[-1]])} but no times of day, and no column "
            f"of hours. Its columns are {table.column_listing()}. It needs hourly or finer values, with "
            "times written like 13:00 or hours numbered within each day."
        )
    time, part = _periods(table, date, numbered)
    return TimeColumns(date, time, minute, every | {time}, part, _holds_ends(table, time, []))


def date_columns(table: Table) -> list[int]:
    """Those with full dates, and those with their years, months and days."""
    calendar = _calendar(table)
    return [column for column in table.columns if column in calendar or _holds_dates(table, column)]


def local_twins(table: Table, columns: TimeColumns) -> list[tuple[int, int | None]]:
    """Unused stamps, or dates with their times of day, that may give the same times on a local clock."""
    others = [
        column
        for column in sorted(columns.all - set(columns.used))
        if not mentions(table.names[column], f"utc|gmt|{_MAKING}|{_TRADE}")
    ]
    dates = [column for column in others if _holds_dates(table, column)]
    times = [column for column in others if mostly(table, column, looks_like_time)]
    pairs: list[tuple[int, int | None]] = [(date, None) for date in dates if _has_times_of_day(table, date)]
    pairs += [(date, time) for date in dates for time in times]
    return [(d, t) for d, t in pairs if _says_end(table.names[d if t is None else t]) == columns.ends]


def period_number(label: str) -> int | None:
    """The number in a label such as 7, H7 or Hour 7. H2Q3 is the seventh quarter hour."""
    match = _PERIOD_LABEL.fullmatch(label)
    if match is None:
        return None
    return 4 * (int(match[1]) - 1) + int(match[3]) if match[3] else int(match[1])


def period_suffix(label: str) -> str:
    """The letter or star on a pass of the hour that comes twice, as in 3B; else empty."""
    match = _PERIOD_LABEL.fullmatch(label)
    return (match[2] or "").lower() if match else ""


def mostly(table: Table, column: int, test: Callable[[str], object]) -> bool:
    sample = table.sample(column)
    return 2 * sum(bool(test(text)) for text in sample) > len(sample)


def _calendar(table: Table) -> list[int | None]:
    return [_named(table, vocabulary) for vocabulary in _CALENDAR]


def _date(table: Table, dates: list[int], calendar: list[int | None]) -> tuple[int, ...]:
    if None not in calendar and all(mentions(table.names[column], _MAKING) for column in dates):
        return tuple(column for column in calendar if column is not None)
    if not dates:
        raise InputError(
            f"{table.source} has no column of dates. Its columns are {table.column_listing()}. "
            "It needs one with stamps such as 2024-01-31 13:00, or a date and an hour."
        )
    merits = {column: _merit(table, column) for column in dates}
    best, *equals = (column for column in dates if merits[column] == max(merits.values()))
    rivals = [column for column in equals if _is_another_day(table, best, column)]
    if rivals and not _has_times_of_day(table, best):
        raise InputError(
            f"{table.source} has different dates in {quoted(table.names[best])} and "
            f"{quoted(table.names[rivals[0]])}. Name the right column 'delivery date'."
        )
    return (best,)


def _is_another_day(table: Table, one: int, other: int) -> bool:
    """Two spellings of one date have the same digits, but for zeros and the century."""

    def digits(text: str) -> Counter[str]:
        return Counter(re.findall("[1-9]", text))

    pairs = ((digits(first), digits(second)) for first, second in table.cells[:200, [one, other]].tolist())
    return any(first - second and second - first for first, second in pairs)


def _periods(table: Table, date: tuple[int, ...], numbered: list[int]) -> tuple[int, int | None]:
    """The finest count of the day's periods; and beside hours, the column that counts an hour's parts."""
    numbers = {column: _period_numbers(table, column) for column in numbered}
    hours = [column for column in numbered if table.is_named(column) and 12 < max(numbers[column]) <= 25]
    time = max(hours or numbered, key=partial(_merit, table))
    for other in numbered if hours else ():
        if other != time and table.is_named(other) and table.splits([*date, time], other):
            if max(numbers[other]) > 25:
                return other, None
            if numbers[other] in ({1, 2}, {1, 2, 3, 4}, set(range(1, 13))):
                return time, other
    return time, None


def _period_numbers(table: Table, column: int) -> set[int]:
    return {period_number(text) or 0 for text in set(table.texts(column))}


def _counts_periods(table: Table, column: int) -> bool:
    """Whatever the language of its name, a column of hours counts up from 0 or 1 and then begins again."""
    if _is_measurement(table.names[column]) or not mostly(table, column, str.isdecimal):
        return False
    numbers = _period_numbers(table, column)
    is_run = min(numbers) <= 1 and len(numbers) == max(numbers) - min(numbers) + 1
    return is_run and len(numbers) in (24, 25, 48, 50, 96, 100) and len(table) > len(numbers)


def _holds_ends(table: Table, column: int, times: list[int]) -> bool:
    """By its name, or because a column of spans beside it shows as much."""
    if mostly(table, column, lambda text: span_end(text) is not None):
        return False
    for spans in times:
        pairs = table.cells[:30, [column, spans]].tolist()
        if all(time_in(stamp) % DAY == span_end(span) for stamp, span in pairs):
            return True
    return _says_end(table.names[column])


def _says_end(name: str) -> bool:
    return mentions(name, _END) and not mentions(name, _START)


def _holds_dates(table: Table, column: int) -> bool:
    if mostly(table, column, looks_like_date):
        return True
    name = table.names[column]
    return mentions(name, _DATE) and not _is_measurement(name) and mostly(table, column, spell_number)


def _is_measurement(name: str) -> bool:
    """As "Real-time price" and "km/h" are, for all their words of time."""
    has_unit = (
        currency_in(name) or speed_unit(name) or re.search(r"(?:Wh|J|BTU|Btu|cal|m[3³]|t)\s*/\s*h", name)
    )
    return bool(has_unit) or is_price(name) or mentions(name, r"wind\w*|speed|ahead|lead|step|forecast")


def _is_period_column(table: Table, column: int) -> bool:
    name = re.sub(r"(?<=\w) ?[(\[]h[)\]]", "", table.names[column])  # as in "G(h)" and "sunshine (h)"
    is_unnamed = not table.is_named(column) and 0 < column < len(table.names) - 1
    named = (mentions(name, _PERIOD) and not _is_measurement(name)) or is_unnamed
    return named and mostly(table, column, lambda text: period_number(text) is not None)


def _named(table: Table, vocabulary: str) -> int | None:
    matching = (at for at in table.columns if re.fullmatch(vocabulary, " ".join(words(table.names[at]))))
    return next((column for column in matching if table.holds_numbers(column)), None)


def _has_times_of_day(table: Table, column: int) -> bool:
    """A workbook gives plain dates a time of midnight, which says nothing."""
    return any(map(time_in, table.cells[:30, column].tolist() + table.sample(column)))


def _merit(table: Table, column: int) -> tuple[bool, ...]:
    """Of several time columns: that of delivery, with times of day, a start, and exact rather than local."""
    name = table.names[column]
    has_offset = bool(re.search(r":\d\d(\.\d+)?(Z|[-+]\d\d:?\d\d)$", table.sample(column)[0]))
    return (
        not mentions(name, _MAKING),
        _has_times_of_day(table, column) and (len(set(table.sample(column))) > 1 or len(table) == 1),
        not mentions(name, _TRADE),
        mentions(name, _START),
        has_offset or mentions(name, "utc|gmt"),
        not mentions(name, _END),
        mentions(name, _DELIVERY),
    )
