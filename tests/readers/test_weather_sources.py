"""Weather downloads: their own units, moments and slopes, and the losses of the panels."""

import re

import numpy as np
import pandas as pd
import pytest
from input_files import WINDY, warnings_in, write
from pvlib import solarposition
from shared_files import shared

from vpp_mpisppy import Data, Plant, Solar
from vpp_mpisppy.readers.farm_output import output_from_radiation, warn_of_other_array
from vpp_mpisppy.readers.load import load_week
from vpp_mpisppy.readers.sources import exports_in
from vpp_mpisppy.readers.sources.export import Array
from vpp_mpisppy.readers.tables.archive import only_file
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import WIND_SPEED

TIMES = pd.date_range("2025-05-05", "2025-06-16", freq="h", tz="UTC", inclusive="left")
PRICES = pd.Series(np.random.default_rng(0).normal(50, 9, len(TIMES)), TIMES)
YEAR = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC")
SITE = ["Latitude (decimal degrees): 45.000", "Longitude (decimal degrees): 8.000"]


def export_of(path):
    return exports_in(only_file(path), "solar")[0]


def sky(times):
    zenith = solarposition.get_solarposition(times, 45, 8)["zenith"]
    return np.maximum(900 * np.cos(np.radians(zenith)), 0).round(1)


def solar_mw(given, **keys):
    farm = Solar(capacity_mw=10, **keys)
    week = load_week(Data(prices=PRICES, solar=given, hours=24), Plant([farm]))
    return week.source.draw(Sample(0, 20), range(20))["solar_mw"].mean(axis=0)


@pytest.fixture(scope="module")
def east():
    """Panels that face east, from a plain table of each hour's radiation."""
    frame = pd.DataFrame({"ghi": sky(YEAR + pd.Timedelta("30min")).to_numpy()}, YEAR)
    return solar_mw(frame, latitude=45, longitude=8, tilt_deg=30, azimuth_deg=90)


MIDDLES = list(sky(YEAR + pd.Timedelta("30min")).items())
SAME_SKY = {
    "NSRDB": (["Source,Latitude,Longitude,Time Zone", "NSRDB,45,8,0", "Year,Month,Day,Hour,Minute,GHI"],
        lambda t, ghi: f"{t:%Y,%m,%d,%H,%M},{ghi}"),
    "NSRDB's typical year": (["Source,Latitude,Longitude,Time Zone", "NSRDB,45,8,0",
        "Year,Month,Day,Hour,Minute,GHI"], lambda t, ghi: f"{2020 - t.month},{t:%m,%d,%H,%M},{ghi}"),
    "PVGIS's typical year": ([*SITE, "Irradiance Time Offset (h): 0.5", "time(UTC),G(h),Gd(h),WS10m"],
        lambda t, ghi: f"{2020 - t.month}{t:%m%d:%H}00,{ghi},0.0,1.0"),
    "PVGIS with no slope": ([*SITE, "Slope: 0 deg.", "Azimuth: 0 deg.", "time,G(i),H_sun,WS10m"],
        lambda t, ghi: f"{t:%Y%m%d:%H%M},{ghi},0.0,1.0"),
}  # fmt: skip


@pytest.mark.parametrize("name", SAME_SKY)
def test_the_same_sky_gives_the_same_output(tmp_path, east, name):
    top, line = SAME_SKY[name]
    path = write(tmp_path, [*top, *(line(*row) for row in MIDDLES)])
    assert solar_mw(path, tilt_deg=30, azimuth_deg=90) == pytest.approx(east, abs=0.02)
    assert east.max() > 6


NASA = "NASA/POWER Hourly Data\nALLSKY_SFC_SW_DWN   Irradiance ({})\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN"
UNITS = [
    (NASA.format("MJ/hr"), "2025,6,1,12,3", {"ALLSKY_SFC_SW_DWN (MJ/m2)": 3}),
    (NASA.format("Wh/m^2"), "2025,6,1,12,3", {"ALLSKY_SFC_SW_DWN (Wh/m2)": 3}),
    ("# STN,YYYYMMDD,HH,T,Q", "260,20250601,13,215,288",
        {"global radiation, Q (J/cm2)": 288, "temperature, T (C)": 21.5}),
    ("STATIONS_ID;MESS_DATUM;FG_LBERG;MESS_DATUM_WOZ", "3;2025060112:05;288;2025060113:00",
        {"global radiation (J/cm2)": 288}),
    ("NUM_POSTE;AAAAMMJJHH;T;GLO", "1;2025060113;21.5;288", {"global radiation, GLO (J/cm2)": 288}),
    ("valid_time,t2m,ssrd", "2025-06-01 13:00,290,2880000",
        {"global radiation, ssrd (W/m2)": 800, "t2m (K)": 290}),
]  # fmt: skip


@pytest.mark.parametrize(("header", "row", "wanted"), UNITS)
def test_a_sources_own_unit_is_in_the_name(tmp_path, header, row, wanted):
    table = export_of(write(tmp_path, [header, row])).table
    assert {name: table.numbers(table.names.index(name))[0] for name in wanted} == wanted


def test_a_running_sum_of_radiation_is_not_taken_for_an_hours(tmp_path):
    rows = [f"{time:%F %R},{1e5 * time.hour}" for time in TIMES[:72]]
    assert "running sum" in export_of(write(tmp_path, ["valid_time,ssrd", *rows])).table.names[1]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        (["year,month,day,hour,temp,temp_source,wspd,wspd_source"], "%Y,%m,%d,%H,15,metar,18,metar"),
        (["time,temp,rhum,wspd"], "%FT%RZ,15,60,18"),
        ([], "%F,%H,15.0,9.0,67,0.0,,240,18.0,,1015.0,,2"),
    ],
)
def test_meteostat_without_gusts_is_in_km_an_hour(tmp_path, caplog, header, form):
    path = write(tmp_path, [*header, *TIMES.strftime(form)])
    week = load_week(Data(prices=PRICES, wind=path, hours=24), WINDY)
    plain = pd.DataFrame({"wind_speed_10m (m/s)": 5.0}, TIMES)
    wanted = load_week(Data(prices=PRICES, wind=plain, hours=24), WINDY)
    speeds = [each.source.draw(Sample(0, 4), range(4))[WIND_SPEED] for each in (week, wanted)]
    assert speeds[0] == pytest.approx(speeds[1])
    assert "names no time zone" not in warnings_in(caplog)


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("Timeseries_45.752_4.949_SA2_1kWp_crystSi_14_37deg_-2deg_2018_2020.csv", Array(37, 178)),
        ("pvgis_hourly_Timeseries_45.000_8.000_SA2_10kWp_CIS_5_2a_2013_2014.json", Array(tracks=True)),
        ("pvwatts_8760_rackmount.csv", Array(20, 180)),
    ],
)
def test_the_panels_of_real_downloads(name, array):
    assert export_of(shared(f"data/solar/{name}")).array == array


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({}, ""),
        ({"tilt_deg": 33, "azimuth_deg": 358}, ""),
        ({"tilt_deg": 10}, "slope of 35 degrees and an azimuth of 0, .* has tilt_deg = 10"),
        ({"azimuth_deg": 180}, "has azimuth_deg = 180"),
    ],
)
def test_panels_that_stand_otherwise_are_warned_of(tmp_path, caplog, keys, warning):
    params = '# {"params": {"lat": "-33.5", "capacity": "2", "tracking": "0", "tilt": "35", "azim": "180"}}'
    lines = ["# Renewables.ninja Solar PV", params, "time,electricity", "2024-06-17 12:00,1.8"]
    warn_of_other_array(export_of(write(tmp_path, lines)), [Solar(capacity_mw=1, **keys)])
    assert re.search(warning, warnings_in(caplog)) if warning else not warnings_in(caplog)


def test_our_power_from_radiation_is_near_that_of_pvwatts():
    export = export_of(shared("data/solar/pvwatts_8760_rackmount.csv"))
    light, air, watts = (
        export.table.numbers(next(at for at, name in enumerate(export.table.names) if name.startswith(start)))
        for start in ("Plane of", "Ambient", "AC System")
    )
    middles = int(YEAR[0].timestamp()) + 3600 * np.arange(7, 8767) + 1800
    farm = Solar(capacity_mw=4 / 1.2, peak_mw=4, losses=0.1408, latitude=39.73, longitude=-105.18)
    ours = output_from_radiation(light[None], air[None], True, middles, export, [farm])[0]
    assert ours.sum() == pytest.approx(watts.sum() / 1000, rel=0.025)


def test_half_a_character_in_a_reply_is_no_value(tmp_path):
    hourly = '"hourly": {"time": ["2025-06-01T00:00"], "ghi": ["\\ud800"]}, "hourly_units": {"ghi": "W/m2"}'
    table = export_of(write(tmp_path, [f'{{"utc_offset_seconds": 0, {hourly}}}'])).table
    assert np.isnan(table.numbers(1)).all()
