"""Clocks that stand in a table's cells, or in a second column beside stamps in UTC."""

import datetime as dt
from zoneinfo import ZoneInfo

import pytest
from input_files import instants, moments, warnings_in, write

from vpp_mpisppy.readers.sources import exports_in
from vpp_mpisppy.readers.tables.archive import only_file
from vpp_mpisppy.readers.time.clock import offsets_at
from vpp_mpisppy.readers.time.columns import find_time_columns
from vpp_mpisppy.readers.time.timeline import Reading, read_timeline

HOUR = dt.timedelta(hours=1)


def utc(time):
    return time.astimezone(dt.UTC)


def timeline_of(folder, header, rows):
    (export,) = exports_in(only_file(write(folder, [header, *rows])), "price")
    table = export.table
    times = export.times or find_time_columns(table)
    return read_timeline(table, times, export.reading(Reading()), table.cells[:, -1] != "")


TWINS = {
    "PJM": ("America/New_York", "datetime_beginning_utc,datetime_beginning_ept,total_lmp_da",
        lambda t: f"{utc(t):%m/%d/%Y %I:%M:%S %p},{t:%m/%d/%Y %I:%M:%S %p},7"),
    "Energinet": ("CET", "HourUTC;HourDK;SpotPriceEUR", lambda t: f"{utc(t):%F %R};{t:%F %R};7"),
    "Elexon": ("Europe/London", "startTime,dataProvider,settlementDate,settlementPeriod,price",
        lambda t: f"{utc(t):%FT%TZ},APXMIDP,{t:%F},{2 * t.hour + 1},7"),
    "CAISO": ("America/Los_Angeles", "INTERVALSTARTTIME_GMT,LMP_TYPE,MW",
        lambda t: f"{utc(t):%FT%T}-00:00,LMP,7"),
    "ENTSO-E": ("EET", "MTU (UTC),Area,Day-ahead Price (EUR/MWh)", lambda t: f"{utc(t):%F %R},BZN|FI,7"),
    "unnamed": ("EET", "Datetime (Local),Datetime (UTC),price", lambda t: f"{t:%F %R},{utc(t):%F %R},7"),
    "offsets": ("CET", "utc_timestamp,cet_cest_timestamp,price", lambda t: f"{utc(t):%FT%TZ},{t:%FT%T%z},7"),
    "two columns": ("America/Chicago", "utc,date,time,price", lambda t: f"{utc(t):%F %R},{t:%F,%R},7"),
    "half an hour": ("Asia/Kolkata", "utc,local,price", lambda t: f"{utc(t):%F %R},{t:%F %R},7"),
    "ends": ("CET", "end (UTC),end (local),price",
        lambda t: f"{utc(t) + HOUR:%F %R},{(utc(t) + HOUR).astimezone(t.tzinfo):%F %R},7"),
    "an end is no twin": ("UTC", "start (UTC),end,price", lambda t: f"{t:%F %R},{t + HOUR:%F %R},7"),
    "nor is an update": ("UTC", "time (UTC),updated,price", lambda t: f"{t:%F %R},{t + HOUR:%F %R},7"),
}  # fmt: skip


@pytest.mark.parametrize("first", ["2025-01-13", "2025-07-14", "2025-10-25"])
@pytest.mark.parametrize("name", TWINS)
def test_instants_come_from_utc_and_the_zone_is_the_local_one(tmp_path, name, first):
    zone, header, line = TWINS[name]
    times = moments(first, 60, ZoneInfo(zone))
    timeline = timeline_of(tmp_path, header, map(line, times))
    assert timeline.instants.tolist() == instants(times)
    offsets = offsets_at(timeline.instants, timeline.clock.zone)
    assert offsets.tolist() == [time.utcoffset().total_seconds() for time in times]


@pytest.mark.parametrize("first", ["2025-01-13", "2025-03-29", "2025-07-14", "2025-10-25", "2025-11-01"])
@pytest.mark.parametrize(
    "form", ["{0:%F %R} {2}", "{0:%F %R} ({2})", "{0:%d.%m.%Y %R} - {1:%d.%m.%Y %R} ({2})"]
)
@pytest.mark.parametrize(
    ("zone", "label"),
    [
        ("UTC", "UTC"), ("CET", "CET/CEST"), ("CET", "CET"), ("CET", None), ("Etc/GMT+5", "EST"),
        ("America/New_York", "EPT"), ("America/New_York", None), ("Europe/Athens", "Europe/Athens"),
        ("Asia/Tokyo", "JST"), ("Etc/GMT-3", "UTC+03:00"), ("Etc/GMT+6", "GMT-6"), ("Europe/London", None),
    ],
)  # fmt: skip
def test_a_clock_in_the_cells_is_used(tmp_path, zone, label, form, first):
    times = moments(first, 72, ZoneInfo(zone))
    rows = [form.format(time, time + HOUR, label or time.tzname()) + ",7" for time in times]
    assert timeline_of(tmp_path, "time,price", rows).instants.tolist() == instants(times)


def test_winter_time_all_year_shows_when_clocks_change_and_is_doubtful_in_summer(tmp_path, caplog):
    times = moments("2025-03-29", 72, ZoneInfo("Etc/GMT-1"))
    timeline = timeline_of(tmp_path, "time,price", [f"{time:%F %R} CET,7" for time in times])
    assert timeline.instants.tolist() == instants(times)
    assert not warnings_in(caplog)
    timeline_of(tmp_path, "time,price", [f"{time:%F %R} CET,7" for time in times[30:]])
    assert "say CET in summer, and are read with summer time" in warnings_in(caplog)
