import datetime as dt
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from input_files import MADRID, instants, moments, warnings_in, write

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.wind import read_wind
from vpp_mpisppy.readers.wind.members import members_for

TIMES = moments("2024-10-26", 49)  # the clocks go back
SPEEDS = np.array([[member + hour / 8 for hour in range(49)] for member in range(3)])


def read(path, planned=TIMES, **options):
    wind = read_wind(path, Data(**options), Clock(MADRID, "test"))
    return members_for(wind, np.array(instants(planned)), MADRID), wind.height_m


def wide(names, speeds=SPEEDS, times=TIMES, spelling="%FT%R%z"):
    rows = [f"{t:{spelling}}," + ",".join(map(str, row)) for t, row in zip(times, speeds.T, strict=True)]
    return [f"time,{names}", *rows]


@settings(max_examples=60)
@given(
    unit=st.sampled_from([("m/s", 1), ("km/h", 3.6), ("kn", 3600 / 1852), ("mph", 3600 / 1609.344)]),
    step=st.sampled_from([1, 3, 6]),
    layout=st.sampled_from(["wide", "by member", "by time", "json"]),
    spelling=st.sampled_from(["%FT%R%z", "%d.%m.%Y %R"]),
)
def test_every_layout_unit_and_step_gives_the_same_members(tmp_path, unit, step, layout, spelling):
    times, speeds = TIMES[::step], SPEEDS[:, ::step] * unit[1]
    names = ["wind_speed_80m", "wind_speed_80m_member01", "wind_speed_80m_member02"]
    if layout == "wide":
        lines = wide(",".join(f"{name} ({unit[0]})" for name in names), speeds, times, spelling)
    elif layout == "json":
        stamps = [f"{time.astimezone(dt.timezone(dt.timedelta(hours=2))):%FT%R}" for time in times]
        hourly = {
            "time": stamps,
            "wind_gusts_10m": [30] * len(times),
            **dict(zip(names, speeds.tolist(), strict=True)),
        }
        units = dict.fromkeys(names, unit[0])
        lines = [json.dumps({"utc_offset_seconds": 7200, "hourly_units": units, "hourly": hourly})]
    else:
        pairs = sorted(np.ndindex(speeds.shape), key=lambda pair: pair[layout == "by time"])
        rows = [f"{member},{times[at]:{spelling}},{speeds[member, at]}" for member, at in pairs]
        lines = [f"member,time,wind at 80 m [{unit[0]}]", *rows]
    members, height = read(write(tmp_path, lines))
    assert members == pytest.approx(SPEEDS)
    assert height == 80


@pytest.mark.parametrize(
    ("names", "options", "rows", "height"),
    [
        ("0,1,2", {}, [0, 1, 2], None),
        ("control,m1,m2", {"wind_height": 10}, [0, 1, 2], 10),
        ("ws9,ws10,ws11", {}, [0, 1, 2], None),
        ("member1,member2,mean", {}, [0, 1], None),
        ("member1,run,member2", {}, [0, 2], None),
        ("wind_10m_m1,wind_100m_m1,wind_100m_m2", {}, [1, 2], 100),
        ("wind_10m_m1,wind_100m_m1,wind_10m_m2", {"wind_height": 10}, [0, 2], 10),
        ("north,south,east", {"wind_column": "north, east"}, [0, 2], None),
    ],
)
def test_which_columns_are_members(tmp_path, names, options, rows, height):
    members, found = read(write(tmp_path, wide(names)), **options)
    assert (members.tolist(), found) == (SPEEDS[rows].tolist(), height)


@pytest.mark.parametrize(
    ("names", "options", "cause"),
    [
        ("temperature,wind_direction_10m,wind_mw", {}, "no wind speed.*'temperature', 'wind_direction_10m'"),
        ("u10,v100,t2m", {}, "no wind speed"),
        ("wind_north,wind_south,x", {}, "one ensemble.*Data.wind_column"),
        ("wind_p10,wind_p50,wind_p90", {}, "only summaries"),
        ("ws10,ws100,x", {}, "single series"),
        ("wind_10m_m1,wind_10m_m2,x", {"wind_height": 80}, "at 10 m, not at Data.wind_height=80"),
        ("m1,m2,m3", {"wind_column": "gust"}, "no column like"),
    ],
)
def test_columns_that_are_no_ensemble_are_refused(tmp_path, names, options, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path, wide(names)), **options)


def with_cells(tmp_path, hours, text):
    speeds = SPEEDS.astype(object)
    speeds[1, hours] = text
    return write(tmp_path, wide("m0,m1,m2", speeds))


def test_an_empty_cell_is_filled_and_named_never_zero(tmp_path, caplog):
    assert read(with_cells(tmp_path, [5], ""))[0] == pytest.approx(SPEEDS)
    assert "'m1' at 2024-10-26 05:00+02:00" in warnings_in(caplog)


def test_a_missing_row_is_named(tmp_path, caplog):
    lines = wide("m0,m1,m2")
    assert read(write(tmp_path, lines[:6] + lines[7:]))[0] == pytest.approx(SPEEDS)
    assert "no member has a speed for 2024-10-26 05:00+02:00" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("hours", "text", "cause"),
    [
        ([0], "", r"'m1' lacks the planned hours 2024-10-26 00:00\+02:00"),
        (range(5, 12), "", r"'m1' lacks the planned hours 2024-10-26 05:00\+02:00 to 2024-10-26 11:00"),
        ([5], "-1", "line 7, column 'm1': '-1' is not a wind speed"),
        ([5], "99.9", "line 7, column 'm1': '99.9' is not a wind speed"),
    ],
)
def test_cells_that_cannot_be_filled_are_refused(tmp_path, hours, text, cause):
    with pytest.raises(InputError, match=cause):
        read(with_cells(tmp_path, hours, text))


def test_a_forecast_that_ends_early_is_refused_with_the_hours_it_lacks(tmp_path):
    with pytest.raises(
        InputError, match=r"lacks 2 of 51, 2024-10-28 00:00\+01:00 to 2024-10-28 01:00\+01:00"
    ):
        read(write(tmp_path, wide("m0,m1,m2")), moments("2024-10-26", 51))


def test_stamps_without_a_zone_warn_and_take_the_option(tmp_path, caplog):
    path = write(tmp_path, wide("m0,m1,m2", times=moments("2024-01-01", 49), spelling="%F %R"))
    planned = moments("2024-01-01 01:00", 24)
    assert read(path, planned, wind_timezone="UTC")[0].tolist() == SPEEDS[:, :24].tolist()
    assert not warnings_in(caplog)
    assert read(path, planned)[0].tolist() == SPEEDS[:, 1:25].tolist()
    assert "Data(wind_timezone='UTC')" in warnings_in(caplog)


def measured(tmp_path, weeks, minutes=60, gap=()):
    """Each speed tells its own hour: a hundredth of the hours since the first."""
    times = moments("2024-02-05", weeks * 168 * 60 // minutes, dt.UTC, minutes)
    hours = [at * minutes // 60 for at in range(len(times))]
    speeds = np.array([["" if hour in gap else hour / 100 for hour in hours]], dtype=object)
    return write(tmp_path, wide("wind_speed", speeds, times))


@pytest.mark.parametrize("minutes", [60, 20])
def test_a_measured_series_gives_its_whole_weeks_before_the_start(tmp_path, minutes):
    path = measured(tmp_path, 8, minutes, gap=range(200, 210))
    members, _ = read(path, moments("2024-03-18 05:00", 168, dt.UTC))
    assert members * 100 == pytest.approx(
        np.array([5 + 168 * week + np.arange(168) for week in (5, 4, 3, 2, 0)])
    )


def test_a_series_with_too_few_past_weeks_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"only 3 complete.*4 are needed"):
        read(measured(tmp_path, 8), moments("2024-02-26", 168, dt.UTC))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"hourly": {"time": [', "line 2, column 1: not valid JSON"),
        ('{"error": true, "reason": "Latitude out of range"}', "Latitude out of range"),
        ("[{}, {}]", "one place"),
        ('{"daily": {}}', "no 'hourly' block"),
        ('{"hourly": {"time": ["2024-01-01T00:00"], "wind_speed_10m": []}}', "0 values for 1 times"),
        ('{"hourly": {"time": ["2024-01-01T00:00"], "wind_speed_10m": [1]}}', "km/h or m/s"),
    ],
)
def test_broken_replies_of_open_meteo(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path, [text], "wind.json"))


def first_speed(tmp_path, header, cells, **options):
    lines = [header, *(f"{time:%F %R},{cells}" for time in moments("2024-06-03", 3))]
    wind = read_wind(write(tmp_path, lines), Data(**options), Clock(MADRID, "test"))
    return [series.values[0] for series in wind.series], wind.height_m


@pytest.mark.parametrize(
    ("names", "cells", "speeds", "height"),
    [
        ("u10,v10,u100,v100,t2m", "1,1,-3,4,280", [5], 100),
        ("si10,u100,v100", "1,-3,4", [5], 100),
        ("wind_speed_100m,u100,v100", "6,-3,4", [6], 100),
        ("100m_u_component_of_wind,100m_v_component_of_wind", "3,-4", [5], 100),
        ("wind_u (km/h),wind_v (km/h)", "10.8,14.4", [5], None),
        ("U50M,V50M", "3,4", [5], 50),
        ("x_wind_10m,y_wind_10m", "3,4", [5], 10),
        ("u100_member1,u100_member2,v100_member1,v100_member2", "3,6,4,8", [5, 10], 100),
        ("v (m/s)", "5", [5], None),
        ("WS80_Avg,WS80_SD,WS80_Max,WS40_Avg", "5,1,20,2", [5], 80),
        ("WS_82,WS_61,WS_38", "5,4,3", [5], 82),
        ("Spd80mN,Spd80mNStd,Dir78mS", "5,1,100", [5], 80),
        ("Wind speed 80m avg,Wind speed 80m TI", "5,0.1", [5], 80),
        ("Mean wind speed,Vertical wind speed", "5,0.1", [5], None),
        ("Wind speed (avg),Wind speed (samples)", "5,60", [5], None),
        ("wind speed 100 ft (0.1 m/s)", "50", [5], 30.48),
        ("windsnelheid (km/u)", "18", [5], None),
    ],
)
def test_components_and_the_columns_of_a_mast(tmp_path, names, cells, speeds, height):
    assert first_speed(tmp_path, f"time,{names}", cells) == (pytest.approx(speeds), pytest.approx(height))


def test_a_column_that_is_asked_for_comes_without_its_summaries(tmp_path):
    assert first_speed(tmp_path, "time,WS80_Avg,WS80_SD,WS80_Max", "5,1,20", wind_column="WS80") == ([5], 80)


@pytest.mark.parametrize(
    "names", ["wind_v,x", "wind (%),x", "wind production,x", "10%,90%", "Spd80mN,Spd80mS"]
)
def test_what_is_no_speed_or_no_ensemble_is_refused(tmp_path, names):
    with pytest.raises(InputError, match=r"Data.wind_column"):
        first_speed(tmp_path, f"time,{names}", "3,4")


def test_a_loggers_sign_for_no_value_is_filled_and_named(tmp_path, caplog):
    assert read(with_cells(tmp_path, [5], "-999"))[0] == pytest.approx(SPEEDS)
    assert "line 7, column 'm1': -999 is read as no value" in warnings_in(caplog)


@pytest.mark.parametrize(("cell", "warning"), [("0.4", "shares of capacity"), ("13", "km/h or knots")])
def test_values_that_are_hardly_m_s_are_warned_of(tmp_path, caplog, cell, warning):
    first_speed(tmp_path, "time,wind", cell)
    assert warning in warnings_in(caplog)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("# time in UTC, local_time in Europe/Madrid\ntime,local_time,wind", "{u:%F %R},{t:%F %R},5"),
        ("time,valid_time (UTC),si100", "2024-06-02 12:00,{u:%F %R},5"),
        ("Dates in UTC\nYEAR,MO,DY,HR,WS50M", "{u:%Y,%m,%d,%H},5"),
    ],
)
def test_the_time_for_which_a_speed_holds(tmp_path, header, row):
    times = moments("2024-06-03", 30)
    path = write(tmp_path, [header, *(row.format(t=time, u=time.astimezone(dt.UTC)) for time in times)])
    assert read_wind(path, Data(), Clock(MADRID, "test")).series[0].instants.tolist() == instants(times)
