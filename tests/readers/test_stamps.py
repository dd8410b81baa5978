import calendar
import datetime as dt
import math
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.tables.stamps import parse_stamps
from vpp_mpisppy.readers.time.clock import clock_option, instants_of

TIMES = st.datetimes(dt.datetime(2000, 1, 1), dt.datetime(2060, 1, 1)).map(
    lambda time: time.replace(second=0, microsecond=0, fold=0)
)
FORMATS = [
    "%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %H:%M", "%B %d, %Y %I:%M%p", "%a, %d %b %Y %H:%M", "%Y%m%d%H%M", "%Y%m%dT%H%M",
    "%d.%m.%Y %H.%M", "%d%b%Y:%H:%M:%S", "%Y年%m月%d日 %H:%M",
]  # fmt: skip


def wall(time):
    return calendar.timegm(time.timetuple())


def parse(*texts, order=None):
    return parse_stamps(texts, lambda row: f"row {row}", order)


@given(times=st.lists(TIMES, max_size=4), spelling=st.sampled_from(FORMATS))
def test_every_spelling_gives_the_same_reading(times, spelling):
    times = [*times, dt.datetime(2024, 1, 31)]  # settles day against month
    stamps = parse(*(time.strftime(spelling) for time in times))
    assert stamps.wall.tolist() == list(map(wall, times))
    assert np.isnan(stamps.offsets).all()


@given(time=TIMES, quarters=st.integers(-48, 56), spelling=st.sampled_from(["%Y-%m-%dT%H:%M%z", "%F %T %z"]))
def test_offsets(time, quarters, spelling):
    time = time.replace(tzinfo=dt.timezone(dt.timedelta(minutes=15 * quarters)))
    stamps = parse(time.strftime(spelling), time.isoformat())
    assert (stamps.wall - stamps.offsets).tolist() == [time.timestamp()] * 2


@pytest.mark.parametrize(
    ("text", "reading", "offset"),
    [
        ("45322,5416666667", "2024-01-31 13:00", None),
        ("1706706000000", "2024-01-31 13:00", 0),
        ("31 de enero de 2024 13:00", "2024-01-31 13:00", None),
        ("31. März 2024 13:00 Uhr", "2024-03-31 13:00", None),
        ("31.01.24 12:59:59.999", "2024-01-31 13:00", None),
        ("27/10/2024 02:00:00 (CEST) - 27/10/2024 02:00:00 (CET)", "2024-10-27 02:00", 7200),
        ("2024-01-31T13:00Z/2024-01-31T14:00Z", "2024-01-31 13:00", 0),
        ("2024-01-31 24:00", "2024-02-01 00:00", None),
    ],
)
def test_rarer_spellings(text, reading, offset):
    stamps = parse(text)
    assert stamps.wall[0] == wall(dt.datetime.fromisoformat(reading))
    assert math.isnan(stamps.offsets[0]) if offset is None else stamps.offsets[0] == offset


def test_a_span_is_not_an_offset():
    assert np.isnan(parse(*(f"31.01.2024 {h:02}:00-{h + 1:02}:00" for h in range(24))).offsets).all()


def test_day_against_month():
    with pytest.raises(InputError, match="row 1: '03/04/2024' may have the day or the month first"):
        parse("03/03/2024", "03/04/2024")
    assert parse("03/04/2024", order="mdy").wall[0] == wall(dt.date(2024, 3, 4))
    assert parse("03/04/2024", "13/04/2024").wall[0] == wall(dt.date(2024, 4, 3))
    assert parse("24-01-30", "24-01-31").wall[0] == wall(dt.date(2024, 1, 30))
    with pytest.raises(InputError, match="row 2: '04/15/2024' is not a date in the order dmy"):
        parse("13/04/2024", "14/04/2024", "04/15/2024")


@pytest.mark.parametrize("text", ["2024-02-30", "2024-01-01 25:00", "2024-01-01 10:00+19:00", "soon", ""])
def test_impossible_stamps_are_refused(text):
    with pytest.raises(InputError, match="row 0"):
        parse(text)


@pytest.mark.parametrize("name", ["Europe/Madrid", "America/Santiago", "Australia/Lord_Howe"])
def test_a_year_of_clock_readings_agrees_with_the_standard_library(name):
    zone = ZoneInfo(name)
    times = [dt.datetime(2024, 1, 1) + dt.timedelta(minutes=30 * n) for n in range(366 * 48)]
    for fold, found in enumerate(instants_of(np.array(list(map(wall, times))), zone)):
        assert found.tolist() == [time.replace(tzinfo=zone, fold=fold).timestamp() for time in times]


def test_names_of_zones():
    assert clock_option("europe/madrid").zone == ZoneInfo("Europe/Madrid")
    assert clock_option("UTC-3").zone.utcoffset(None) == dt.timedelta(hours=-3)
    with pytest.raises(InputError, match="Did you mean Europe/Madrid"):
        clock_option("Madrid")
