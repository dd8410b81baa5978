"""Files in the layouts of known publishers, and files that state their own clock, height or unit."""

import datetime as dt
import json
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from input_files import MADRID, history_of, instants, moments, warnings_in, write
from shared_files import shared

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.prices import read_prices
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.wind import read_wind

HOURS = moments("2023-06-25", 30, dt.UTC)
HOUR = dt.timedelta(hours=1)


def wind_of(path, **options):
    return read_wind(path, Data(**options), Clock(MADRID, "test"))


def at(time, hours):
    return time + hours * HOUR


NINJA = (
    "# Renewables.ninja Wind (Point API)\n# Units: time in UTC, local_time in Asia/Tokyo, electricity in kW\n"
    '# {"units": {"time": "UTC", "electricity": "kW"}, "params": {"local_time": true, "height": "60"}}\n'
)
METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone\n40.4,-3.7,650.0,7200,Europe/Madrid\n\n"
# The height, the header, and the line of the hour that begins at t in UTC, whose wind is 5 m/s.
WEATHER = {
    "WTK": (80, "SiteID,1,Site Timezone,-6,Data Timezone,0\n"
        "Year,Month,Day,Hour,Minute,wind speed at 80m (m/s)",
        lambda t: f"{t:%Y,%m,%d,%H},0,5"),
    "WTK, local": (80, "SiteID,1,Site Timezone,-7,Data Timezone,-6\nYear,Month,Day,Hour,Minute,windspeed_80m",
        lambda t: f"{at(t, -6):%Y,%m,%d,%H},0,5"),
    "NSRDB": (2, "Source,Location ID,Local Time Zone,Time Zone,Elevation\nNSRDB,1,9,5.5,12\n"
        "Year,Month,Day,Hour,Minute,GHI,Wind Speed", lambda t: f"{at(t, 5.5):%Y,%m,%d,%H,%M},0,5"),
    "KNMI": (10, "# STN  LON(east)  NAME\n# T : temperature; at 1.50 m\n# STN,YYYYMMDD, H, DD, FH, FF, FX",
        lambda t: f"  260,{t:%Y%m%d}, {t.hour + 1}, 200, 50, 60, 90"),
    "KNMI, no hourly mean": (10, "# STN,YYYYMMDD,HH,FH,FF", lambda t: f"260,{t:%Y%m%d},{t.hour + 1},,50"),
    "DWD": (10, "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor",
        lambda t: f"  3;{at(t, 1):%Y%m%d%H};10;5.0;250;eor"),
    "Météo-France": (10, "NUM_POSTE;NOM_USUEL;AAAAMMJJHH;FF;QFF;DD;FF2;FXY",
        lambda t: f"1014002;A;{t:%Y%m%d%H};5.0;1;200;3.0;9.0"),
    "MeteoSwiss": (10, "station_abbr;reference_timestamp;fkl010h1;fkl010h0;fu3010h0",
        lambda t: f"BER;{at(t, 1):%d.%m.%Y %R};9;5;18.1"),
    "NOAA": (10, "STATION,DATE,LATITUDE,WND", lambda t: f'7,{t:%FT%T},4.5,"999,9,9,9999,9"\n'
        f'7,{t:%FT%T},4.5,"270,1,N,0050,1"\n7,{t:%FT%T},4.5,"270,1,N,0051,1"'),
    "SMHI": (12, "Stationsnamn;Stationsnummer;Mäthöjd (meter över marken)\nA;1;12.0\n\n"
        "Datum;Tid (UTC);Vindriktning;Kvalitet;Vindhastighet;Kvalitet", lambda t: f"{t:%F;%T};200.0;G;5.0;G"),
    "ERA5": (100, "valid_time,u10,v10,u100,v100,latitude,longitude", lambda t: f"{t:%F %T},1,1,3,-4,52,5"),
    "ERA5 by xarray": (10, "time,latitude,longitude,u10,v10", lambda t: f"{t:%F %T},52,5,3,4"),
    "ninja": (60, NINJA + "time,local_time,electricity,wind_speed",
        lambda t: f"{t:%F %R},{at(t, 9):%F %R},1,5"),
    "NASA POWER": (50, "-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates: 06/25/2023 through 06/26/2023 in LST\n"
        "Location: Latitude 35.0 Longitude -100.0\n-END HEADER-\nYEAR,MO,DY,HR,T2M,WS50M",
        lambda t: f"{at(t, -7):%Y,%m,%d,%H},20,5"),
    "PVGIS": (10, "time,P,G(i),H_sun,T2m,WS10m,Int", lambda t: f"{t:%Y%m%d:%H%M},0,0,0,8,5,0"),
    "Open-Meteo": (80, METEO + "time,wind_speed_10m (km/h)\n2023-06-25T07:15,1\n\n"
        "time,wind_speed_850hPa (km/h),wind_speed_80m (km/h)", lambda t: f"{at(t, 2):%FT%R},99,18"
        + "\n\ntime,wind_speed_10m_max (km/h)\n2023-06-25,30\n2023-06-26,30" * (t == HOURS[-1])),
    "fields": (78, "Elevation: 120 m\nHub height: 78 m\nTime zone: -5\ntime,wind",
        lambda t: f"{at(t, -5):%F %R},5"),
    "a legend": (None, "vis: - Visibility (km/h)\nwdsp: - Mean Wind Speed (0.1 m/s)\ndate (utc),temp,wdsp",
        lambda t: f"{t:%d-%b-%Y %R},12,50"),
    "standard time": (None, "time (MST),wind", lambda t: f"{at(t, -7):%F %R},5"),
    "prevailing time": (None, "time (EDT),wind", lambda t: f"{at(t, -4):%F %R},5"),
    "ends": (None, "hour ending (UT),wind", lambda t: f"{at(t, 1):%F %R},5"),
    "spaces": (None, "Date/Time (UTC),ActivePower,Wind Speed (m/s)", lambda t: f"{t:%d %m %Y %R},500,5"),
    "a comment": (None, "# time, date, wind, hour, UTC\ntime,wind", lambda t: f"{t:%F %R},5"),
}  # fmt: skip


def weather_file(folder, name):
    return write(folder, [WEATHER[name][1], *map(WEATHER[name][2], HOURS)])


@pytest.mark.parametrize("name", WEATHER)
def test_weather_is_read_on_its_own_clock_at_its_own_height(tmp_path, caplog, name):
    wind = wind_of(weather_file(tmp_path, name))
    (series,) = wind.series
    assert series.instants.tolist() == instants(HOURS)
    assert series.speeds == pytest.approx([5] * len(HOURS))
    assert wind.height_m == WEATHER[name][0]
    assert not warnings_in(caplog)


def test_an_option_overrides_a_convention_but_not_what_the_file_states(tmp_path):
    knmi = wind_of(weather_file(tmp_path, "KNMI"), wind_height=20, wind_column="FF")
    assert (knmi.height_m, knmi.series[0].speeds[0]) == (20, 6)
    era5 = wind_of(weather_file(tmp_path, "ERA5"), wind_timezone="UTC+01:00")
    assert era5.series[0].instants[0] == at(HOURS[0], -1).timestamp()
    with pytest.raises(InputError, match="at 60 m, not at --wind-height 80"):
        wind_of(weather_file(tmp_path, "ninja"), wind_height=80)


@pytest.mark.parametrize(("header", "ahead"), [("time,u100,v100", 2), ("Date/Time (LST),u100,v100", 1)])
def test_weather_without_a_clock_is_warned_of_even_with_a_timezone(tmp_path, caplog, header, ahead):
    path = write(tmp_path, ["Temperature at 1.50 m", header, *(f"{t:%F %R},3,4" for t in HOURS)])
    assert wind_of(path, timezone="Europe/Madrid").series[0].instants[0] == at(HOURS[0], -ahead).timestamp()
    assert "--wind-timezone UTC" in warnings_in(caplog)
    caplog.clear()
    wind_of(path, wind_timezone="UTC")
    assert not warnings_in(caplog)


@pytest.mark.parametrize("column", [None, "electricity"])
def test_output_is_not_read_as_speed(tmp_path, column):
    path = write(
        tmp_path, [NINJA + "time,local_time,electricity", *(f"{t:%F %R},{t:%F %R},1" for t in HOURS)]
    )
    with pytest.raises(InputError, match=r"'electricity \(kW\)' is output"):
        wind_of(path, wind_column=column)


def test_winds_at_pressure_levels_are_no_members(tmp_path):
    names = [f"wind_speed_{level}{member}" for level in ("100m", "850hPa") for member in ("", "_member01")]
    hourly = {"time": [f"{t:%FT%R}" for t in HOURS], **{name: [5] * len(HOURS) for name in names}}
    reply = {"utc_offset_seconds": 0, "hourly_units": dict.fromkeys(names, "m/s"), "hourly": hourly}
    wind = wind_of(write(tmp_path, [json.dumps(reply)]))
    assert [series.name for series in wind.series] == [f"{name} (m/s)" for name in names[:2]]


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
    assert wind_of(book("time,wind")).series[0].speeds.tolist() == list(range(30))
    for read, header in ((history_of, "time,price"), (wind_of, "time,wind")):
        with pytest.raises(InputError, match=r"comes twice.*sheet 'a', \w+ 2.*sheet 'b', \w+ 2"):
            read(book(header, HOURS[:9] * 2))
    unlike = {zone: [f"time,price {zone}", "2024-01-01T00:00Z,1"] for zone in ("ES", "PT")}
    with pytest.raises(InputError, match="each hold a table"):
        history_of(workbook(tmp_path, unlike))


# The market's clock, --zone, the currency, the header, and the lines of the local hour t, whose price is 7.
MARKETS = {
    "NYISO": ("America/New_York", "WEST", "$",
        "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)",
        lambda t: f"{t:%m/%d/%Y %R},NORTH,1,2,3\n{t:%m/%d/%Y %R},WEST,2,7,3"),
    "PJM": ("America/New_York", "WESTERN HUB", "USD",
        "datetime_beginning_ept,pnode_name,system_energy_price_da,total_lmp_da,row_is_current",
        lambda t: "\n".join(f"{t:%m/%d/%Y %I:%M:%S %p},{rest}" for rest in
                            ("EASTERN HUB,1,2,True", "WESTERN HUB,1,5,False", "WESTERN HUB,1,7,True"))),
    "ERCOT": ("America/Chicago", None, "USD",
        "Delivery Date,Hour Ending,Settlement Point,Settlement Point Price",
        lambda t: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,HB_NORTH,7"),
    "Elexon": ("Europe/London", "APX", "GBP",
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,MARKET_INDEX_DATA_PROVIDER,MARKET_INDEX_VOLUME,MARKET_INDEX_PRICE",
        lambda t: "\n".join(f"{t:%d/%m/%Y},{2 * t.hour + half},{rest}" for half, rest in
                            ((1, "APXMIDP,9,7"), (1, "N2EXMIDP,0,0"), (2, "APXMIDP,0,0")))),
    "Nord Pool": ("CET", "FI", "EUR", "Elspot Prices in EUR/MWh,,,\nDate,Hours,SYS,FI",
        lambda t: f"{t:%d-%m-%Y,%H} - {(t.hour + 1) % 24:02},1,7"),
    "Nord Pool's portal": ("CET", "FI", "EUR", "Delivery Start (CET);Delivery End (CET);FI Price (EUR)",
        lambda t: f"{t:%d.%m.%Y %T};{at(t, 1):%d.%m.%Y %T};7"),
    "Energinet": ("CET", "DK2, EUR", "EUR", "HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR",
        lambda t: f"{t:%F %T};DK1;1,5;2,5\n{t:%F %T};DK2;52,2;7,0"),
}  # fmt: skip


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
    with pytest.raises(InputError, match=r"give --timezone CET\.$"):
        history_of(path, timezone="Europe/Helsinki")
    assert history_of(path, timezone="CET").hours.tolist() == instants(times)
    path = write(tmp_path, ["time (Europe/Helsinki),price", *(f"{t:%F %R},1" for t in times)])
    with pytest.raises(InputError, match="skip 2023-03-26 03:00") as refusal:
        history_of(path)
    assert "--timezone" not in str(refusal.value)  # which would not override the header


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
    assert (wind.series[0].speeds[0], wind.height_m, len(wind.series)) == (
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
