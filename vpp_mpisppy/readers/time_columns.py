"""Which columns of a table tell the time."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.stamps import (
    looks_like_date,
    looks_like_time,
    parse_stamps,
    spell_number,
)
from vpp_mpisppy.readers.table import Table
from vpp_mpisppy.readers.units import currency_in, is_price, speed_unit
from vpp_mpisppy.readers.words import mentions, quoted, words

_DATE = r"\w*time\w*|date\w*|dat[aou]m?|fecha\w*|day|dia|tag|zeit\w*|ts|epoch|unix\w*|start|utc|mtu"
_PERIOD = (
    r"hours?|hr|h|he|horas?|heure|stunde|ora|uur|час|godzina|tunti|timme|"
    r"period[eo]?|settlementperiod|interval|time|zeit|mtu"
)
END_WORDS = r"ende?|ending|endtime|he|bis|to|until|fin|hasta"
_NOT_VALID_TIME = r"issued?|init\w*|run|reference|created|updated|published|export\w*|download\w*|model"
_CALENDAR = ("year|yyyy|ano|jahr|annee", "month|mes|monat|mois", "day|dia|tag|jour")
_PERIOD_LABEL = re.compile(
    r"(?:h|he|hour|hora|stunde|p)?[ _]?(\d{1,3})(?:[.,]0+|[ab]|q([1-4]))?", re.IGNORECASE
)


@dataclass(frozen=True)
class TimeColumns:
    """Where a table keeps its time: a date or its year, month and day, then perhaps a time of day."""

    date: tuple[int, ...]
    time: int | None
    minute: int | None
    all: frozenset[int]  # also those that are not needed, such as the end of each period


def find_time_columns(table: Table) -> TimeColumns:
    dates = [column for column in table.columns if _holds_dates(table, column)]
    times = [column for column in table.columns if mostly(table, column, looks_like_time)]
    calendar = [_named(table, vocabulary) for vocabulary in _CALENDAR]
    numbered = [
        column
        for column in table.columns
        if column not in dates and _is_period_column(table, column) and column not in calendar
    ]
    minute = _named(table, "minutes?|min|minuto")
    every = frozenset(
        column for column in [*dates, *times, *calendar, *numbered, minute] if column is not None
    )
    if dates:
        date: tuple[int, ...] = (max(dates, key=partial(_merit, table)),)
    elif None not in calendar:
        date = tuple(column for column in calendar if column is not None)
    else:
        raise InputError(
            f"{table.source} has no column of dates. Its columns are {table.column_listing()}. "
            "It needs one with stamps such as 2024-01-31 13:00, or a date and an hour."
        )
    if len(date) == 1 and _has_times_of_day(table, date[0]):
        return TimeColumns(date, None, None, every)
    if not times + numbered:
        raise InputError(
            f"{table.source} has dates in {quoted(table.names[date[-1]])} but no times of day, and no column "
            f"of hours. Its columns are {table.column_listing()}. Hourly or finer values are needed."
        )
    time = max(times or numbered, key=partial(_merit, table))
    return TimeColumns(date, time, None if times else minute, every)


def period_number(label: str) -> int | None:
    """The number in a label such as 7, H7 or Hour 7. H2Q3 is the seventh quarter hour."""
    match = _PERIOD_LABEL.fullmatch(label)
    if match is None:
        return None
    return 4 * (int(match[1]) - 1) + int(match[2]) if match[2] else int(match[1])


def mostly(table: Table, column: int, test: Callable[[str], object]) -> bool:
    sample = table.sample(column)
    return 2 * sum(bool(test(text)) for text in sample) > len(sample)


def _holds_dates(table: Table, column: int) -> bool:
    if mostly(table, column, looks_like_date):
        return True
    name = table.names[column]
    return mentions(name, _DATE) and not _is_measurement(name) and mostly(table, column, spell_number)


def _is_measurement(name: str) -> bool:
    """As "Real-time price" and "km/h" are, for all their words of time."""
    has_unit = currency_in(name) or speed_unit(name)
    return bool(has_unit) or is_price(name) or mentions(name, r"wind\w*|speed|ahead|lead|step|forecast")


def _is_period_column(table: Table, column: int) -> bool:
    name = table.names[column]
    is_unnamed = not table.is_named(column) and 0 < column < len(table.names) - 1
    named = (mentions(name, _PERIOD) and not _is_measurement(name)) or is_unnamed
    return named and mostly(table, column, lambda text: period_number(text) is not None)


def _named(table: Table, vocabulary: str) -> int | None:
    matching = (at for at in table.columns if re.fullmatch(vocabulary, " ".join(words(table.names[at]))))
    return next((column for column in matching if table.holds_numbers(column)), None)


def _has_times_of_day(table: Table, column: int) -> bool:
    """A workbook gives plain dates a time of midnight, which says nothing."""
    texts = table.cells[:30, column].tolist() + table.sample(column)
    texts = [text for text in texts if looks_like_date(text) or spell_number(text)] or ["2000-01-01"]
    try:
        return bool(parse_stamps(texts, str, "dmy").seconds.any())
    except InputError:  # the full reading will name the row, or find that the month comes first
        return any(
            re.search(r"\d:\d\d", text) and not re.search(r"\b0?0:00|12:00.*AM", text) for text in texts
        )


def _merit(table: Table, column: int) -> tuple[bool, bool, bool, bool, int]:
    """Of several time columns: the start of the period before its end, and the exact before the local."""
    name, sample = table.names[column], table.sample(column)
    has_offset = bool(re.search(r":\d\d(Z|[-+]\d\d:?\d\d)$", sample[0]))
    varies = _has_times_of_day(table, column)
    exact = has_offset or mentions(name, "utc|gmt")
    return not mentions(name, _NOT_VALID_TIME), not mentions(name, END_WORDS), varies, exact, -column
