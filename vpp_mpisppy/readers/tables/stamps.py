"""Dates and times of day in their many spellings. No time zone is applied here."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.words import quoted, words

HOUR = 3600
DAY = 24 * HOUR
DATE_ORDERS = ("dmy", "mdy", "ymd")
Place = Callable[[int], str]  # names a row in a message

_OFFSET_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2,
    "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8,
    "PDT": -7, "AEST": 10, "AEDT": 11, "JST": 9,
}  # fmt: skip
# How the months begin in English, Spanish, Portuguese, German, French, Italian and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|abr|avr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ago|aou", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic",
)  # fmt: skip
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?) ?([-/.年]) ?(\d\d?) ?[-/.月] ?(\d{4}|\d\d?)(?!\d)[.日]?")
_SPACED_DATE = re.compile(r"(?:\d\d? \d\d? (?:19|20)\d\d|(?:19|20)\d\d \d\d? \d\d?)(?= |$)")
_NAMED_DATE = re.compile(
    r"(?:\d\d?(?:st|nd|rd|th|er)?[-/. ]*(?:de )?[^\W\d]{3,10}[-/., ]*(?:de )?(?:\d{4}|\d\d)"
    r"|[^\W\d]{3,10}[-/. ]+\d\d?(?:st|nd|rd|th)?[-/., ]+(?:\d{4}|\d\d)"
    r"|\d{4}[-/. ][^\W\d]{3,10}[-/. ]\d\d?)(?!\d)"
)
_WEEKDAY = re.compile(r"[^\W\d]{2,10}(?:-feira)?[.,]* +")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T_: ]?(\d\d):?(\d\d)?:?(\d\d)?(Z|[-+][\d:]+)?)?")
# Clocks whose offset depends on the date.
_PREVAILING = r"[CEW]ET ?/ ?[CEW]EST|MEZ ?/ ?MESZ|GMT ?/ ?BST|[ECMP]PT|AET|[A-Z][a-z]+(?:/[A-Z][A-Za-z_]+)+"
_LABEL = re.compile(rf"\d\s*(?:[AP]M\s*)?[(\[]?({_PREVAILING}|{'|'.join(_OFFSET_HOURS)})[)\]]?$")
_SPAN_OFFSET = re.compile(r"(?:\(?(?:UTC|GMT) ?|(?<=:\d\d))(\+\d\d?(?::?\d\d)?|-\d\d?(?::?\d\d)?)\)?$")
_TIME = re.compile(
    r"(?P<hour>\d\d?)(?:[ab](?=:))?(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|h)?\*?"
    r"(?:\s*(?P<half>[ap])\.? ?m\b\.?|\s*Uhr|\s*h\b)?"
    r"(?:\s*(?:\(?(?:UTC|GMT) ?)?(?P<sign>\+|-(?!\s))(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?![\d./])\)?"
    rf"|\s*[(\[]?(?:{_PREVAILING}|(?P<zone>{'|'.join(_OFFSET_HOURS)}))\b[)\]]?)?"
    r"(?:\[[\w/]+\])?(?P<end>\s*(?:[-–—/]|to\b|bis\b)\s*\d.*)?",
    re.IGNORECASE,
)
_EPOCH = dt.date(1970, 1, 1)
_SERIAL_OF_EPOCH = 25569  # a spreadsheet counts days from the end of 1899


class UnsettledDateOrderError(InputError):
    """No row of a file tells the day from the month. Another file of the same history still may."""


@dataclass(frozen=True)
class Stamps:
    """Readings of a wall clock, in seconds since 1970."""

    days: Ints  # the midnight of each date
    seconds: Ints  # from then on the clock face; 24:00 is a full day
    offsets: Floats  # ahead of UTC, in seconds; NaN where the stamp does not say
    date_order: str | None = None  # what the rows settled, if there was anything to settle

    @property
    def wall(self) -> Ints:
        return self.days + self.seconds

    def without_offsets(self, seconds: Ints) -> "Stamps":
        """The same dates, at these times of day."""
        return Stamps(self.days, seconds, np.full(len(seconds), np.nan), self.date_order)


def looks_like_date(text: str) -> bool:
    return len(text) >= 6 and _split(text) is not None


def looks_like_time(text: str) -> bool:
    """A time of day, or a span such as `00 - 01`, but no bare number."""
    shaped = re.search(r"\d[:h]\d|\d\s*[-–]\s*\d|\d\s*[ap]m", text, re.IGNORECASE)
    return bool(shaped and _TIME.fullmatch(text)) and not looks_like_date(text)


def time_in(text: str) -> int:
    """Seconds on the clock face of a stamp or a time of day, whatever its date. 0 where it shows none."""
    parts = _split(text) or _split(spell_number(text) or "")
    return (_time_of_day(parts[1] if parts else text) or (0,))[0]


def clock_label(text: str) -> str:
    """The name of a clock that closes a stamp or a span, as in `13:00 - 14:00 (CET)`; else empty."""
    found = _LABEL.search(text)
    return found[1] if found else ""


def span_end(text: str) -> int | None:
    """The time of day at which a span ends: `13:00-14:00`, or `2024-01-31 13:00 - 14:00`."""
    if parts := _split(text):
        match = _TIME.fullmatch(parts[1])
        end = match and match["end"] and re.sub(r"^\D+", "", match["end"])
    else:
        match = re.fullmatch(r"\d\d?(?::\d\d)?\s*[-–]\s*(\d\d?(?::\d\d)?)", text)
        end = match and match[1]
    return time_in(end) % DAY if end else None


def with_swaps_undone(days: Ints) -> Ints | None:
    """A spreadsheet of another locale swaps day and month wherever it can, and leaves the rest as text.

    The days swapped back, if these follow one another and the days as they stand do not. Else None.
    """

    def jumps(midnights: Ints) -> int:
        return int((np.abs(np.diff(midnights)) != DAY).sum())

    firsts = np.flatnonzero(np.append(True, np.diff(days) != 0))
    if jumps(days[firsts]) < 3:
        return None
    dates = (_EPOCH + dt.timedelta(days=day) for day in (days[firsts] // DAY).tolist())
    swapped = (date.replace(month=date.day, day=date.month) if date.day <= 12 else date for date in dates)
    mended = np.array([(date - _EPOCH).days for date in swapped]) * DAY
    if jumps(mended) > min(0.05 * len(firsts), jumps(days[firsts]) / 4):
        return None
    return np.repeat(mended, np.diff(np.append(firsts, len(days))))


def spell_number(text: str) -> str | None:
    """A date given as 20240131, as a spreadsheet's day count or as Unix time, in ISO 8601."""
    if spelt := _spell_compact(text):
        return spelt
    if not re.fullmatch(r"\d+([.,]\d+)?", text):
        return None
    number = float(text.replace(",", "."))
    if 30_000 < number < 80_000:
        minutes = round((number - _SERIAL_OF_EPOCH) * 1440)
        return (dt.datetime(1970, 1, 1) + dt.timedelta(minutes=minutes)).isoformat()
    seconds = number / 1000 if number > 1e11 else number
    return dt.datetime.fromtimestamp(seconds, dt.UTC).isoformat() if 5e8 < seconds < 4e9 else None


def parse_stamps(texts: Sequence[str], place: Place, date_order: str | None = None) -> Stamps:
    """Dates with or without a time of day and an offset. Of a span, the start is taken."""
    dates, times = [], []
    for row, text in enumerate(texts):
        parts = _split(text) or _split(spell_number(text) or "")
        if parts is None:
            raise InputError(f"{place(row)}: {quoted(text)} is not a date. Write it like 2024-01-31 13:00.")
        dates.append(parts[0])
        times.append(parts[1] or "00:00")
    days, order = _midnights(dates, place, date_order)
    seconds, offsets = parse_times(times, place)
    return Stamps(days, seconds, offsets, order)


def parse_times(texts: Sequence[str], place: Place) -> tuple[Ints, Floats]:
    """Seconds on the clock face, and offsets from UTC or NaN."""
    parsed = {text: _time_of_day(text) for text in set(texts)}
    if None in parsed.values():
        row = next(row for row, text in enumerate(texts) if parsed[text] is None)
        raise InputError(
            f"{place(row)}: {quoted(texts[row])} is not a time of day. Write it like 13:00 or 13:00+01:00."
        )
    seconds, offsets = np.array([parsed[text] for text in texts], dtype=float).T
    lengths = (-offsets - seconds) % DAY
    if len(set(offsets)) > 2 and (lengths <= 2 * HOUR).all():  # 13:00-14:00 is a span, not an offset
        offsets = np.full(len(texts), np.nan)
    if (wrong := np.abs(offsets) > 14 * HOUR).any():
        row = int(wrong.argmax())
        raise InputError(f"{place(row)}: {quoted(texts[row])} has an offset that no time zone has.")
    return seconds.astype(np.int64), offsets


def _spell_compact(text: str) -> str | None:
    """A stamp such as 20240131T1300 in ISO 8601, if its date exists."""
    if (match := _COMPACT.fullmatch(text)) is None:
        return None
    year, month, day, hour, minute, second, offset = match.groups()
    if _day_number(int(year), int(month), int(day)) is None:
        return None
    return f"{year}-{month}-{day}T{hour or '00'}:{minute or '00'}:{second or '00'}{offset or ''}"


@lru_cache(maxsize=256)
def _split(text: str) -> tuple[str, str] | None:
    """The date at the start of the text, and what follows it."""
    if len(text) > 120:
        return None
    if match := _NUMERIC_DATE.match(text) or _SPACED_DATE.match(text):
        return match[0], text[match.end() :].lstrip("Tt ,_-\u00a0").removeprefix("at ").removeprefix("klo ")
    if (match := _NAMED_DATE.match(text)) and _month(match[0]):
        return match[0], text[match.end() :].lstrip("Tt ,:_-\u00a0").removeprefix("at ")
    if not text.isdigit() and (spelt := _spell_compact(text)):
        return _split(spelt)
    weekday = _WEEKDAY.match(text)
    if weekday and re.match(r"(?i)mo|tu|we|th|fr|sa|su|d[io]|mi|so|lu|ma|[jvq]|s[eá]|me|te", text):
        return _split(text[weekday.end() :])
    return None


@lru_cache(maxsize=1024)
def _month(date: str) -> int | None:
    for word in words(date):
        for number, beginnings in enumerate(_MONTHS, start=1):
            if re.match(beginnings, word):
                return number
    return None


def _time_of_day(text: str) -> tuple[int, float] | None:
    match = _TIME.fullmatch(text.replace("−", "-"))
    if match is None:
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    seconds = hour * HOUR + 60 * round(minute + second / 60)  # 00:59:59.999 is a spreadsheet's 01:00
    if minute > 59 or second >= 60 or seconds > DAY:
        return None
    if match["sign"]:
        offset = int(match["hours"]) * HOUR + int(match["minutes"] or 0) * 60
        return seconds, -offset if match["sign"] == "-" else offset
    if not match["zone"] and (shared := _SPAN_OFFSET.search(match["end"] or "")):
        return seconds, (_time_of_day(f"00:00{shared[1]}") or (0, np.nan))[1]
    return seconds, _OFFSET_HOURS[match["zone"].upper()] * HOUR if match["zone"] else np.nan


def _midnights(dates: list[str], place: Place, given: str | None) -> tuple[Ints, str | None]:
    distinct = list(dict.fromkeys(dates))
    readings = {order: [_read_date(date, order) for date in distinct] for order in DATE_ORDERS}
    is_open = not readings["dmy"] == readings["mdy"] == readings["ymd"]
    order = given or (
        _settle_order(distinct, readings, lambda date: place(dates.index(date))) if is_open else "dmy"
    )
    if None in readings[order]:
        date = distinct[readings[order].index(None)]
        how = f" in the order {order}" if is_open else ""
        raise InputError(f"{place(dates.index(date))}: {quoted(date)} is not a date{how}. Correct it.")
    day_of = dict(zip(distinct, readings[order], strict=True))
    is_telling = readings[order] != readings["mdy" if order == "dmy" else "dmy"]  # 09/09/2023 is not
    return np.array([day_of[date] for date in dates], dtype=np.int64) * DAY, order if is_telling else None


def _settle_order(
    dates: list[str], readings: dict[str, list[int | None]], place: Callable[[str], str]
) -> str:
    spans = {order: np.ptp(np.array(days)) for order, days in readings.items() if None not in days}
    others = [span for order, span in spans.items() if order != "ymd"]
    if "ymd" in spans and readings["ymd"] != readings["dmy"] and all(10 * spans["ymd"] < s for s in others):
        return "ymd"  # in 24-01-31, 24-02-01 it is the last number that counts days
    if "dmy" not in spans or "mdy" not in spans:  # where neither fits, the caller names the odd date out
        return min(("dmy", "mdy"), key=lambda order: readings[order].count(None))
    pairs = zip(dates, readings["dmy"], readings["mdy"], strict=True)
    doubtful = next((date for date, day_first, month_first in pairs if day_first != month_first), None)
    if doubtful is None or "." in doubtful:  # no country writes the month first with dots
        return "dmy"
    raise UnsettledDateOrderError(
        f"{place(doubtful)}: {quoted(doubtful)} may have the day or the month first, and no row settles it. "
        "Give Data(date_order='dmy') or Data(date_order='mdy')."
    )


def _read_date(date: str, order: str) -> int | None:
    fields = re.findall(r"\d+", date)
    if len(fields) == 2:
        year, day = fields if len(fields[0]) == 4 else fields[::-1]
        month = str(_month(date))
    elif len(fields[0]) == 4 or (order == "ymd" and len(fields[2]) != 4):
        year, month, day = fields
    elif order == "ymd":
        return None
    else:
        day, month, year = fields if order == "dmy" else (fields[1], fields[0], fields[2])
    century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
    return _day_number(century + int(year), int(month), int(day))


def _day_number(year: int, month: int, day: int) -> int | None:
    try:
        return (dt.date(year, month, day) - _EPOCH).days if 1900 <= year < 2200 else None
    except ValueError:
        return None
