"""Real downloads, against a plain reading of the one column that holds the price."""

import csv
import datetime as dt

import numpy as np
import pytest
from input_files import WINDY, history_of, instants, moments
from shared_files import shared

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.load import load_week
from vpp_mpisppy.samples import Sample

SMARD = "downloads/other/Gro_handelspreise_202312310000_202501010000_Stunde.csv"
CHARTS = "downloads/other/energy-charts_Electricity_production_and_spot_prices_in_Germany_in_2023.csv"


def rows_of(path, separator):
    return list(csv.reader(path.read_text("latin-1").strip().split("\n"), delimiter=separator))


def number(text):
    return float(text.replace(".", "").replace(",", ".") if "," in text else text)


@pytest.mark.parametrize(
    ("name", "zone", "separator", "skipped", "column", "first"),
    [
        ("prices/spain_2014.csv", None, ",", 1, 1, "2014-04-01"),
        ("prices/spain_2015_2018.csv", None, ",", 1, 1, "2015-01-01"),
        ("downloads/entsoe/Day-ahead Prices_202101010000-202201010000.csv", "FI", ",", 1, 1, "2021-01-01"),
        ("downloads/entsoe/GUI_ENERGY_PRICES_202312312300-202412312300.csv", None, ",", 1, 3, "2024-01-01"),
        ("downloads/other/ren_iberia_2023_2026.csv", "Portugal", ";", 3, 2, "2023-01-01"),
        (SMARD, "Deutschland", ";", 1, 2, "2023-12-31"),
        (SMARD, "Ungarn", ";", 1, 18, "2023-12-31"),
        (CHARTS, None, ",", 2, 4, "2023-01-01"),
    ],
)
def test_every_hour_of_a_download(name, zone, separator, skipped, column, first):
    path = shared(f"data/{name}")
    prices = [number(row[column]) for row in rows_of(path, separator)[skipped:] if row[column]]
    history = history_of(path, zone=zone)
    assert history.prices.tolist() == prices
    assert history.hours.tolist() == instants(moments(first, len(prices)))


def test_every_omie_day():
    paths = sorted(shared("data/downloads/omie").iterdir())
    assert paths
    for path in paths:
        rows = rows_of(path, ";")
        if path.name.startswith("marginal"):
            day, prices = dt.date(*map(int, rows[1][:3])), [number(row[5]) for row in rows[1:-1]]
        else:
            day = dt.datetime.strptime(rows[0][3], "%d/%m/%Y").date()
            prices = [
                number(cell) * (10 if "kWh" in rows[3][0] else 1) for cell in rows[3][1:] if cell.strip()
            ]
        hourly = np.reshape(prices, (-1, 4 if len(prices) > 25 else 1)).mean(axis=1)
        history = history_of(path, zone="Spain")
        assert history.prices == pytest.approx(hourly), path.name
        assert history.hours.tolist() == instants(moments(day.isoformat(), len(hourly))), path.name


@pytest.mark.parametrize("name", ["open-meteo-38.70N9.20W64m.csv", "ensemble_ecmwf_no_wind.json"])
def test_weather_without_wind_is_refused_with_its_columns(name):
    with pytest.raises(InputError, match=r"no wind speed in it.*cloud_cover"):
        load_week(Data(wind=shared(f"data/downloads/other/{name}")), WINDY)


@pytest.mark.parametrize(
    ("prices", "wind", "start", "members", "height"),
    [
        ("prices/spain_2014.csv", "wind/ensemble_2014-08-25.csv", "2014-08-25", 31, None),
        ("prices/spain_2015_2018.csv", "wind/sotavento_2016.csv", "2017-03-20", 30, None),
        (CHARTS, "downloads/other/open-meteo-44.04N95.20W438m.csv", "2023-12-04", 30, 100),
    ],
)
def test_real_weeks(prices, wind, start, members, height):
    data = Data(prices=shared(f"data/{prices}"), wind=shared(f"data/{wind}"), start=start)
    week = load_week(data, WINDY)
    assert week.times == [time.isoformat() for time in moments(start, 168)]
    assert (week.view()["wind_fit"]["Members"], week.source.draw(Sample(0, 1), range(1)).wind_height_m) == (
        members,
        height,
    )
