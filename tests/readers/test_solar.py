"""Solar downloads as the plant's MW."""

import json

import numpy as np
import pandas as pd
import pytest
from input_files import warnings_in, write
from shared_files import shared

from vpp_mpisppy import Data, InputError, Plant, Solar
from vpp_mpisppy.readers.load import load_week
from vpp_mpisppy.readers.solar import read_solar
from vpp_mpisppy.readers.time.clock import clock_option
from vpp_mpisppy.samples import Sample

LYON = "data/solar/Timeseries_45.752_4.949_SA2_1kWp_crystSi_14_37deg_-2deg_2018_2020.csv"
TIMES = pd.date_range("2024-05-27", "2024-06-17", freq="h", tz="Europe/Madrid", inclusive="left")
PRICES = pd.Series(np.random.default_rng(0).normal(50, 9, len(TIMES)), TIMES)
NOON = int(pd.Timestamp("2024-06-17 12:00Z").timestamp())


def read(given, zone="UTC", **keys):
    farms = [Solar(**{"capacity_mw": 10} | keys)]
    return read_solar(given, Data(), Plant(farms), clock_option(zone, "a test"))[0].members


def only(given, **keys):
    (record,) = read(given, **keys).values()
    return record


def open_meteo(folder, first, **columns):
    times = pd.date_range(first, periods=len(next(iter(columns.values()))), freq="h").strftime(
        "%Y-%m-%dT%H:%M"
    )
    reply = {
        "latitude": 40,
        "longitude": 0,
        "utc_offset_seconds": 0,
        "hourly": {"time": list(times), **columns},
    }
    return write(folder, [json.dumps(reply | {"hourly_units": dict.fromkeys(columns, "W/m²")})], "sun.json")


def pvwatts(folder, west):
    hours = pd.date_range("2023-01-01", periods=8760, freq="h")
    rows = [f"{t.month},{t.day},{t.hour},{(200 * t.month + t.day) * (6 <= t.hour < 18)}" for t in hours]
    top = ["PVWatts: Hourly PV Performance Data,,,", f"Long (deg W):,{west},,", "DC System Size (kW):,4,,"]
    return write(folder, [*top, "Month,Day,Hour,AC System Output (W)", *rows, "Totals, , ,1"])


def test_a_modelled_system_is_scaled_to_the_panels_and_cut_at_the_capacity(tmp_path):
    ninja = [
        "# Renewables.ninja Solar PV (Point API) - 40.000, 0.000 - Version: 1.3",
        '# {"units": {"time": "UTC"}, "params": {"lat": "40", "capacity": "2", "tilt": "35"}}',
        *("time,local_time,electricity", "2024-06-17 12:00,2024-06-17 14:00,1.8"),
        "2024-06-17 13:00,2024-06-17 15:00,0.5",
    ]
    rows = [
        {"time": f"20240617:{hour}10", "P": p, "H_sun": 60.0, "WS10m": 1.0}
        for hour, p in ((12, 1800), (13, 500))
    ]
    inputs = {"location": {"latitude": 40, "longitude": 0}, "pv_module": {"peak_power": 2.0}}
    pvgis = [json.dumps({"inputs": inputs, "outputs": {"hourly": rows}})]
    for lines in (ninja, pvgis):
        assert only(write(tmp_path, lines), peak_mw=12).in_steps(NOON, 2) == pytest.approx([10, 3])


def test_a_meter_is_the_plants_own(tmp_path):
    path = write(tmp_path, ["time,PV output (kWh)", "2024-06-17T12:00Z,500", "2024-06-17T12:15Z,1000"])
    assert only(path).values.tolist() == [2, 4]


def test_open_meteos_radiation_is_that_of_the_hour_before(tmp_path):
    path = open_meteo(tmp_path, "2024-06-17 12:00", shortwave_radiation=[0, 800])
    cells = 15 + 800 / (25 + 6.84)  # Faiman's model, in a wind of 1 m/s
    direct = 10 * 0.8 * (1 - 0.0037 * (cells - 25)) * 0.9
    left = 0.9819076 * 0.9625023  # by reflection, and by the inverter
    assert only(path, tilt_deg=0, losses=0.1).in_steps(NOON - 3600, 2) == pytest.approx([0, direct * left])


def test_panels_gain_by_facing_the_sun(tmp_path):
    path = open_meteo(tmp_path, "2024-03-20 09:00", shortwave_radiation=[500, 600])
    east, south, west = (only(path, tilt_deg=40, azimuth_deg=way).values[0] for way in (90, 180, 270))
    assert east > south > 3 * west
    assert only(path, latitude=40, longitude=105, tilt_deg=40, azimuth_deg=270).values[0] > south


def test_an_ensemble_gives_the_scenarios(tmp_path):
    members = {"global_tilted_irradiance": [0] * 30, "global_tilted_irradiance_member01": [1500] * 30}
    data = Data(prices=PRICES, solar=open_meteo(tmp_path, "2024-06-16 20:00", **members), hours=24)
    week = load_week(data, Plant([Solar(capacity_mw=10, peak_mw=20)]))
    assert set(week.source.draw(Sample(0, 20), range(20))["solar_mw"].ravel()) == {0, 10}
    assert week.price_link is False


def test_a_typical_year_gives_the_plans_season_in_standard_time(tmp_path, caplog):
    week = load_week(
        Data(prices=PRICES, solar=pvwatts(tmp_path, -15), hours=24), Plant([Solar(capacity_mw=4)])
    )
    solar = week.source.draw(Sample(0, 500), range(500))["solar_mw"]
    assert np.flatnonzero(solar.any(axis=0)).tolist() == list(range(7, 19))  # summer time
    assert (solar[:, 12].min(), solar[:, 12].max()) == pytest.approx(
        (1.028, 1.408), abs=0.0011
    )  # 28 May, 8 July
    assert "Check that it is for this plant" not in warnings_in(caplog)
    read(pvwatts(tmp_path, 105), "Europe/Madrid")
    assert "site on UTC-07:00" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("header", "value", "cause"),
    [
        ("cloud_cover (%)", 50, "no solar output or radiation"),
        ("ghi (W/m2)", 500, "Add latitude and longitude"),
        ("ghi (kWh/m2)", 500, "not radiation from 0 to 1600 W/m2"),
        ("ghi (langley/min)", 1, "'langley/min', which is not radiation"),
        ("solar_mw", "", "holds no values"),
    ],
)
def test_what_gives_no_power_is_refused(tmp_path, header, value, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path, [f"time,{header}", f"2024-06-17T12:00Z,{value}", f"2024-06-17T13:00Z,{value}"]))


def test_our_power_from_radiation_is_near_that_of_pvgis():
    lines = shared(LYON).read_text().splitlines()
    table = pd.DataFrame([line.split(",") for line in lines[11:8771]], columns=lines[10].split(","))
    ours = only(table.drop(columns="P")).values
    theirs = only(shared(LYON)).values[:8760]
    assert theirs == pytest.approx(table["P"].astype(float).to_numpy() / 100)
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.035)


@pytest.mark.parametrize(
    ("name", "members", "rows"),
    [
        ("solar/pvgis_hourly_Timeseries_45.000_8.000_SA2_10kWp_CIS_5_2a_2013_2014.json", 1, 10),
        ("solar/pvgis_hourly_Timeseries_45.000_8.000_SA_30deg_0deg_2016_2016.csv", 1, 14),
        ("solar/pvwatts_8760_rackmount.csv", 1, 8760 + 31 * 24),
        ("downloads/other/open-meteo-38.70N9.20W64m.csv", 1, 8784),
        ("downloads/other/ensemble_icon_seamless.json", 40, 6),
    ],
)
def test_real_downloads(name, members, rows):
    records = read(shared(f"data/{name}"))
    assert (len(records), {len(record.values) for record in records.values()}) == (members, {rows})
    assert all(0 < record.values.max() <= 10 for record in records.values())
