"""Time zones: naming them, recognising them, and turning wall-clock readings into instants.

An instant is a count of seconds since 1970 in UTC.
"""

import datetime as dt
import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.tables.numbers import parse_number
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.words import listing, mentions

RECENTLY = 1_700_000_000  # an instant at which to look up the standard time that a zone has today

# Tried in this order where a file shows offsets or clock changes but names no zone.
_MARKET_ZONES = (
    "CET", "WET", "EET", "America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles",
    "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland",
)  # fmt: skip
_ABBREVIATIONS = {"CET": ("cet|mez", "cest|mesz"), "EET": ("eet", "eest"), "WET": ("wet", "west|bst")}
# Labels of standard time, of summer time and of whichever prevails.
_REGIONS = {
    "America/New_York": ("EST", "EDT", "EPT"), "America/Chicago": ("CST", "CDT", "CPT"),
    "America/Denver": ("MST", "MDT", "MPT"), "America/Los_Angeles": ("PST", "PDT", "PPT"),
    "Australia/Sydney": ("AEST", "AEDT", "AET"),
}  # fmt: skip
# UT is also Utah and PPT precipitation, so such a label counts only where that of a clock would stand.
_LABEL = re.compile(r"(?:^|[(\[/_]|(?i:\bin|zone|time|stamp|date|hour|ending|beginning)\W+)([A-Z]{2,4})\b")
_FIXED = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
_STRAY_SHARE = 0.01


class WrongClockError(InputError):
    """A table's stamps do not fit the clock on which they were read, and an option can give another."""


@dataclass(frozen=True)
class Clock:
    """A time zone, and how it came to be known."""

    zone: dt.tzinfo
    basis: str
    firm: bool = True  # a label such as "CET" or "GMT+1" is not: it is also used for a clock with summer time
    anchored: bool = True  # False where the distance from UTC is a guess

    def __str__(self) -> str:
        return f"{self.zone} ({self.basis})"

    @property
    def may_be_winter_time(self) -> bool:
        """As "GMT+1" and "EST" may be, of a zone that also has summer time."""
        return not self.firm and isinstance(self.zone, dt.timezone) and self.zone != dt.UTC


UNKNOWN = Clock(dt.UTC, "assumed: the stamps name no zone", firm=False, anchored=False)


def clock_option(name: str | None, option: str = "Data.timezone") -> Clock | None:
    if name is None:
        return None
    if zone := _zone_called(name.strip()):
        return Clock(zone, f"from {option}")
    close = difflib.get_close_matches(name.lower(), _zone_names(), 1)
    cities = [key for key in _zone_names() if key.endswith("/" + name.lower())]
    hint = f" Did you mean {_zone_names()[(cities or close)[0]]}?" if cities or close else ""
    raise InputError(f"{option} {name!r} is not a time zone such as Europe/Madrid, UTC or UTC+01:00.{hint}")


def fixed_zone(offset: float) -> dt.tzinfo:
    return dt.timezone(dt.timedelta(seconds=offset))


def clock_named_in(text: str, basis: str) -> Clock | None:
    """The clock that a column's name or a title speaks of."""
    for name in re.findall(r"\bEtc/GMT[-+]\d+|\b[A-Z][A-Za-z]+(?:/[A-Z][A-Za-z_]+)+", text):
        if zone := _zone_called(name):
            return Clock(zone, basis)
    for name, (winter, summer) in _ABBREVIATIONS.items():
        if mentions(text, winter):
            return Clock(ZoneInfo(name), basis, firm=mentions(text, summer))
    if mentions(text, "cest|mesz"):
        return Clock(ZoneInfo("CET"), basis, firm=False)
    if mentions(text, "gmt bst|bst gmt"):
        return Clock(ZoneInfo("Europe/London"), basis)
    labels = set(_LABEL.findall(text))
    for name, (winter, summer, prevailing) in _REGIONS.items():
        if labels & {summer, prevailing}:
            return Clock(ZoneInfo(name), basis, firm=bool(labels & {winter, prevailing}))
        if winter in labels:
            return Clock(standard_time(ZoneInfo(name), RECENTLY), basis, firm=False)
    shifted = re.search(r"(?:UTC|GMT) ?[-+]\d\d?(:?\d\d)?", text, re.IGNORECASE)
    if shifted and (zone := _zone_called(shifted[0])):
        return Clock(zone, basis, firm=False)
    return Clock(dt.UTC, basis) if mentions(text, "utc|gmt") or "UT" in labels else None


def zone_with_winter(label: str) -> dt.tzinfo | None:
    """The zone whose winter time is called so, as in CET or EST."""
    names = [name for name, (winter, _) in _ABBREVIATIONS.items() if mentions(label, winter)]
    names += [name for name, (winter, *_) in _REGIONS.items() if label == winter]
    return ZoneInfo(names[0]) if names else None


def clock_stated_as(value: str, basis: str) -> Clock | None:
    """The clock that is given as a field's entire value: its hours ahead of UTC, as in -6 or +05:30."""
    if (hours := parse_number(value.replace(",", "."))) is not None and abs(hours) <= 14:
        return None if hours % 0.25 else Clock(fixed_zone(hours * HOUR), basis)
    is_offset = value.startswith(("+", "-"))
    return Clock(zone, basis) if is_offset and (zone := _zone_called(value)) else None


def refined(clock: Clock, shown: Clock | None, instant: int) -> Clock:
    """A label of winter time gives way to a zone with that winter time whose clock changes are `shown`."""
    if shown and standard_time(shown.zone, instant) == clock.zone:
        return replace(shown, anchored=True)
    return clock


def clock_with_offsets(instants: Ints, offsets: Floats) -> Clock:
    """The first market zone that has these offsets, a few strays aside; failing that, the latest offset."""
    if not offsets.any():
        return Clock(dt.UTC, "from the stamps")
    strays = {}
    for zone in map(ZoneInfo, _MARKET_ZONES):
        strays[zone] = float(np.mean(offsets_at(instants, zone) != offsets))
        if not strays[zone]:
            break
    best = min(strays, key=strays.__getitem__)
    if not strays[best] or (strays[best] <= _STRAY_SHARE and np.ptp(offsets)):
        return Clock(best, "it fits the stamps' offsets", firm=False)
    return Clock(fixed_zone(offsets[instants.argmax()]), "the last stamp's offset", firm=False)


def clock_with_changes(wall: Ints) -> Clock | None:
    """The market zone whose clock changes show in these readings."""
    zone = first_zone_shown(wall, map(ZoneInfo, _MARKET_ZONES))
    # Europe's zones change at different hours of their clocks; America's all do at 02:00.
    anchored = str(zone) in _ABBREVIATIONS
    basis = "it fits the clock changes in the stamps"
    return None if zone is None else Clock(zone, basis, firm=False, anchored=anchored)


def first_zone_shown(wall: Ints, zones: Iterable[dt.tzinfo]) -> dt.tzinfo | None:
    """The first zone whose clock changes show in these readings, as a skipped and a repeated hour."""
    hours, counts = np.unique(wall[wall % HOUR == 0], return_counts=True)
    if len(hours) < 3:
        return None
    span = np.union1d(hours, hours[:-1] + HOUR)
    seen = np.zeros(len(span))
    seen[np.searchsorted(span, hours)] = counts / np.median(counts)
    for zone in zones:
        earlier, later = instants_of(span, zone)
        expected = 1 + np.sign(later - earlier)
        changes = expected != 1
        if changes.any() and (seen[changes] == expected[changes]).all():
            return zone
    return None


def clock_with_day_lengths(days: Ints, periods: Ints) -> Clock | None:
    """The first market zone whose short and long days are those with fewer and more periods."""
    for zone in map(ZoneInfo, _MARKET_ZONES):
        lengths = instants_of(days + DAY, zone)[0] - instants_of(days, zone)[0]
        changes = lengths != DAY
        if changes.any() and np.isin(lengths[changes] / periods[changes], (HOUR, 1800, 900)).all():
            return Clock(zone, "assumed: it fits the days of 23 or 25 hours", firm=False, anchored=False)
    return None


def offsets_at(instants: Ints, zone: dt.tzinfo) -> Ints:
    """The zone's offset at each instant. It is looked up one by one only on days when it changes."""

    def looked_up(few: Ints) -> Ints:
        shifts = (dt.datetime.fromtimestamp(instant, zone).utcoffset() for instant in few.tolist())
        return np.array([shift.total_seconds() if shift else 0 for shift in shifts], dtype=np.int64)

    days, day_of = np.unique(instants // DAY * DAY, return_inverse=True)
    offsets = looked_up(days)[day_of]
    changing = offsets != looked_up(days + DAY)[day_of]
    offsets[changing] = looked_up(instants[changing])
    return offsets


def instants_of(wall: Ints, zone: dt.tzinfo) -> tuple[Ints, Ints]:
    """When the clock first and last shows each reading. For one that it skips, the first is the later."""
    before, after = offsets_at(wall - DAY, zone), offsets_at(wall + DAY, zone)
    first, last = wall - before, wall - after
    first_holds, last_holds = offsets_at(first, zone) == before, offsets_at(last, zone) == after
    return np.where(last_holds & ~first_holds, last, first), np.where(first_holds & ~last_holds, first, last)


def standard_time(zone: dt.tzinfo, instant: int) -> dt.tzinfo:
    """The zone's winter clock, kept all year."""
    return fixed_zone(int(offsets_at(instant + np.arange(-6, 6) * 30 * DAY, zone).min()))


def show(instant: int, zone: dt.tzinfo) -> str:
    return dt.datetime.fromtimestamp(int(instant), zone).isoformat(" ", "minutes")


def show_wall(reading: int) -> str:
    return show(reading, dt.UTC).removesuffix("+00:00")


def show_hours(instants: Ints, zone: dt.tzinfo) -> str:
    """Sorted hours for a message, with each unbroken run as a range."""
    runs = np.split(instants, np.flatnonzero(np.diff(instants) != HOUR) + 1)
    spans = [show(run[0], zone) + (f" to {show(run[-1], zone)}" if len(run) > 1 else "") for run in runs]
    return listing(spans, 8)


def _zone_called(name: str) -> dt.tzinfo | None:
    if name.upper() in ("UTC", "GMT", "Z"):
        return dt.UTC
    if fixed := _FIXED.fullmatch(name):
        offset = int(fixed[2]) * HOUR + int(fixed[3] or 0) * 60
        return fixed_zone(-offset if fixed[1] == "-" else offset) if offset <= 14 * HOUR else None
    key = _zone_names().get(name.lower())
    return ZoneInfo(key) if key else None


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(available_timezones())}
