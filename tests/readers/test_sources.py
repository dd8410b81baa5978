"""Files in the layouts of known publishers, and files that state their own clock, height or unit."""

import datetime as dt
import json
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from input_files import MADRID, history_of, instants, moments, warnings_in, write
from shared_files import shared
from source_files import HOURS, MARKETS, NINJA, WEATHER, at

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.prices import read_prices
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.wind import read_wind


def wind_of(path, **options):
    return read_wind(path, Data(**options), Clock(MADRID, "test"))


def weather_file(folder, name):
    return write(folder, [WEATHER[name][1], *map(WEATHER[name][2], HOURS)])


@pytest.mark.parametrize("name", WEATHER)
def test_weather_is_read_on_its_own_clock_at_its_own_height(tmp_path, caplog, name):
    wind = wind_of(weather_file(tmp_path, name))
    (series,) = wind.series
    assert series.instants.tolist() == instants(HOURS)
    assert series.values == pytest.approx([5] * len(HOURS))
    assert wind.height_m == WEATHER[name][0]
    assert not warnings_in(caplog)


def test_an_option_overrides_a_convention_but_not_what_the_file_states(tmp_path):
    knmi = wind_of(weather_file(tmp_path, "KNMI"), wind_height=20, wind_column="FF")
    assert (knmi.height_m, knmi.series[0].values[0]) == (20, 6)
    era5 = wind_of(weather_file(tmp_path, "ERA5"), wind_timezone="UTC+01:00")
    assert era5.series[0].instants[0] == at(HOURS[0], -1).timestamp()
    with pytest.raises(InputError, match=r"at 60 m, not at Data.wind_height=80"):
        wind_of(weather_file(tmp_path, "ninja"), wind_height=80)


@pytest.mark.parametrize(("header", "ahead"), [("time,u100,v100", 2), ("Date/Time (LST),u100,v100", 1)])
def test_weather_without_a_clock_is_warned_of_even_with_a_timezone(tmp_path, caplog, header, ahead):
    path = write(tmp_path, ["Moab, UT: temperature at 1.50 m", header, *(f"{t:%F %R},3,4" for t in HOURS)])
    assert wind_of(path, timezone="Europe/Madrid").series[0].instants[0] == at(HOURS[0], -ahead).timestamp()
    assert "Data(wind_timezone='UTC')" in warnings_in(caplog)
    caplog.clear()
    wind_of(path, wind_timezone="UTC")
    assert not warnings_in(caplog)


@pytest.mark.parametrize("column", [None, "electricity"])
def test_output_is_not_read_as_speed(tmp_path, column):
    path = write(
        tmp_path, [NINJA + "time,local_time,electricity", *(f"{t:%F %R},{t:%F %R},1" for t in HOURS)]
    )
    with pytest.raises(InputError, match=r"'electricity \((wind, )?kW\)' is output"):
        wind_of(path, wind_column=column)


def test_winds_at_pressure_levels_are_no_members(tmp_path):
    names = [f"wind_speed_{level}{member}" for level in ("100m", "850hPa") for member in ("", "_member01")]
    hourly = {"time": [f"{t:%FT%R}" for t in HOURS], **{name: [5] * len(HOURS) for name in names}}
    reply = {"utc_offset_seconds": 0, "hourly_units": dict.fromkeys(names, "m/s"), "hourly": hourly}
    wind = wind_of(write(tmp_path, [json.dumps(reply)]))
    assert [series.source for series in wind.series] == [f"{name} (m/s)" for name in names[:2]]


def workbook(folder, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line.split(","))
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_like_sheets_are_joined(tmp_path):
    def book(header, times=HOURS):
        lines = [f"{time:%FT%R}Z,{at}" for at, time in enumerate(times)]
        return workbook(tmp_path, {"a": [header, *lines[:9]], "b": [header, *lines[9:]]})

    assert history_of(book("time,price")).prices.tolist() == list(range(30))
    assert wind_of(book("time,wind")).series[0].values.tolist() == list(range(30))
    for read, header in ((history_of, "time,price"), (wind_of, "time,wind")):
        with pytest.raises(InputError, match=r"comes twice.*sheet 'a', \w+ 2.*sheet 'b', \w+ 2"):
            read(book(header, HOURS[:9] * 2))
    unlike = {zone: [f"time,price {zone}", "2024-01-01T00:00Z,1"] for zone in ("ES", "PT")}
    with pytest.raises(InputError, match="each hold a table"):
        history_of(workbook(tmp_path, unlike))


@pytest.mark.parametrize("name", MARKETS)
@pytest.mark.parametrize("timezone", [None, "Europe/Helsinki"])
def test_a_market_keeps_its_own_clock_date_order_and_currency(tmp_path, name, timezone):
    clock, zone, currency, header, line = MARKETS[name]
    times = moments("2023-07-03", 48, ZoneInfo(clock))
    path = write(tmp_path, [header, *map(line, times)])
    history = history_of(path, zone=zone, timezone=timezone)
    assert (history.hours.tolist(), history.prices.tolist()) == (instants(times), [7] * 48)
    assert read_prices(Data(prices=path, zone=zone)).currency == currency


def test_a_date_that_reads_both_ways_says_nothing_of_the_order(tmp_path):
    times = moments("2023-09-08", 6 * 24)
    for day in range(6):
        write(tmp_path, ["time,price", *(f"{t:%m/%d/%Y %R},1" for t in times[24 * day :][:24])], f"{day}.csv")
    assert history_of(tmp_path, timezone="CET").hours.tolist() == instants(times)


def test_the_hourly_and_quarter_hourly_auction_are_one_history(tmp_path):
    lines = [
        "Datum (MEZ),Day Ahead Auktion 15 Minuten (NL),Day Ahead Auktion (NL)",
        ",Preis (EUR/MWh),Preis (EUR/MWh)",
    ]
    for count, time in enumerate(moments("2025-09-30 22:00", 16, minutes=15)):
        hourly = 100 + count if count in (0, 4) else ""
        lines.append(f"{time.isoformat()},{count if count >= 4 else ''},{hourly}")
    path = write(tmp_path, lines)
    assert (
        history_of(path).prices.tolist()
        == history_of(path, zone="NL").prices.tolist()
        == [100, 104, 9.5, 13.5]
    )
    assert history_of(path, zone="15 Minuten").prices.tolist() == [5.5, 9.5, 13.5]


def test_the_clock_that_a_refusal_advises_reads_the_file(tmp_path):
    times = moments("2023-03-25", 71)
    path = write(tmp_path, ["time,price", *(f"{t:%F %R},1" for t in times)])
    with pytest.raises(InputError, match=r"give Data\(timezone='CET'\)\.$"):
        history_of(path, timezone="Europe/Helsinki")
    assert history_of(path, timezone="CET").hours.tolist() == instants(times)
    path = write(tmp_path, ["time (Europe/Helsinki),price", *(f"{t:%F %R},1" for t in times)])
    with pytest.raises(InputError, match="skip 2023-03-26 03:00") as refusal:
        history_of(path)
    assert "timezone" not in str(refusal.value)  # which would not override the header


@pytest.mark.parametrize("clock", ["America/New_York", "Etc/GMT+5"])
def test_a_label_of_standard_time_gives_way_to_clock_changes_that_show(tmp_path, clock):
    times = moments("2024-11-02", 73, ZoneInfo(clock))
    path = write(tmp_path, ["time (EST),price", *(f"{t:%F %R},{at}" for at, t in enumerate(times))])
    assert history_of(path).hours.tolist() == instants(times)


def test_a_place_that_was_found_is_not_blamed_for_a_choice_of_prices(tmp_path):
    lines = [f"{t.isoformat()},{hub},1,2" for t in HOURS for hub in ("EAST", "WEST")]
    path = write(tmp_path, ["time,node,bid price,ask price", *lines])
    with pytest.raises(InputError, match=r"several zones or prices: 'bid price', 'ask price'.*after a comma"):
        history_of(path, zone="WEST")
    assert set(history_of(path, zone="WEST, ask").prices) == {2}


@pytest.mark.parametrize(
    ("name", "first", "speed", "height", "members"),
    [
        ("wtk_utc.csv", "2023-06-25 00:30", 11.5, 100, 1),
        ("knmi.txt", "2023-06-25 00:00", 11.1, 10, 1),
        ("era5.csv", "2023-06-25 00:00", 10.1, 100, 1),
        ("ninja_speed.csv", "2023-06-25 00:00", 10.3, 60, 1),
        ("pressure_levels.json", "2023-07-31 22:00", 5, 100, 7),
        ("hourly_and_daily.csv", "2023-07-31 22:00", 5, 100, 7),
        ("scada_spaces.csv", "2023-06-24 22:00", 11, None, 1),
    ],
)
def test_whole_wind_files(name, first, speed, height, members):
    wind = wind_of(shared(f"faults/files/{name}"))
    assert wind.series[0].instants[:1].tolist() == instants(moments(first, 1, dt.UTC))
    assert (wind.series[0].values[0], wind.height_m, len(wind.series)) == (
        pytest.approx(speed),
        height,
        members,
    )


@pytest.mark.parametrize(
    ("name", "zone", "timezone", "first", "hours", "price"),
    [
        ("nyiso_days", "WEST, LBMP", "America/New_York", "2023-09-01 04:00", 480, 56.32),
        ("ercot_months.xlsx", None, "America/Chicago", "2023-06-21 05:00", 480, 63.79),
        ("energy_charts_two_columns.csv", None, None, "2025-09-09 22:00", 672, 62.94),
        ("elexon_mid.csv", "APX", "Europe/London", "2023-07-09 23:00", 360, 64.88),
        ("nordpool_spring.csv", "FI", "Europe/Helsinki", "2023-03-14 23:00", 480, 67.94),
        ("pjm.csv", "WESTERN HUB", None, "2023-07-10 00:00", 360, 66.93),
        ("energinet.csv", "EUR", None, "2023-07-10 00:00", 360, 58.39),
    ],
)
def test_whole_price_files(name, zone, timezone, first, hours, price):
    history = history_of(shared(f"faults/files/{name}"), zone=zone, timezone=timezone)
    assert (history.hours.tolist(), history.prices[0]) == (instants(moments(first, hours, dt.UTC)), price)
