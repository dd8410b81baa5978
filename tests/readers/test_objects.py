"""A pandas object gives what its file gives."""

import datetime as dt
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from input_files import WINDY

from vpp_mpisppy import Battery, Data, InputError, Plant, Problem
from vpp_mpisppy.jobs.inputs import plant_description, plant_files, read_plant_and_week
from vpp_mpisppy.readers.load import load_week
from vpp_mpisppy.readers.prices import read_prices
from vpp_mpisppy.readers.prices.history import history_before
from vpp_mpisppy.readers.scenarios import read_scenarios
from vpp_mpisppy.samples import Sample

TIMES = pd.date_range("2024-10-07", periods=3 * 168 + 1, freq="h", tz="Europe/Madrid")  # the clocks go back
PRICES = pd.Series(np.random.default_rng(0).normal(50, 9, len(TIMES)), TIMES)
SCENARIOS = pd.DataFrame({"scenario": [1, 1, 2, 2], "hour": [1, 2, 1, 2], "price": [1.234, 950, 1 / 3, 1e-9]})


def history(prices, **options):
    return history_before(read_prices(Data(prices=prices, **options)), None, 12)


@pytest.mark.parametrize(
    "shape",
    [
        lambda prices: prices,
        lambda prices: prices.tz_localize(None),
        lambda prices: prices.rename("ES").iloc[::-1],
        lambda prices: prices.rename_axis("delivery").to_frame("price").assign(load_mw=3.0),
        lambda prices: prices.rename_axis("time").rename("price").reset_index(),
        lambda prices: prices.rename_axis("time").rename("price").reset_index().set_index("time", drop=False),
        lambda prices: pd.concat({"ES": prices}, names=["zone", "time"]),
        lambda prices: prices.astype("Float64"),
        lambda prices: prices.astype(object),
        lambda prices: [prices[:100], prices[100:]],
    ],
)
def test_prices_keep_every_digit_and_instant(shape):
    read = history(shape(PRICES))
    assert read.prices.tolist() == PRICES.tolist()
    assert read.hours.tolist() == [time.timestamp() for time in TIMES]


def test_quarter_hours_are_averaged_and_gaps_filled_as_in_a_file(tmp_path):
    quarters = PRICES.resample("15min").interpolate().rename("price")
    quarters.iloc[40:48] = np.nan
    quarters.to_csv(tmp_path / "prices.csv")
    assert history(quarters).prices.tolist() == history(tmp_path / "prices.csv").prices.tolist()
    quarters.iloc[40:80] = np.nan
    with pytest.raises(InputError, match=r"Data\.prices has a gap"):
        history(quarters)


def test_the_index_names_the_zone_and_the_start_may_be_a_time():
    prices = PRICES.tz_convert("America/Santiago")
    assert str(read_prices(Data(prices=prices)).clock.zone) == "America/Santiago"
    for start in (pd.Timestamp("2024-10-27 03:00Z"), dt.datetime(2024, 10, 27), dt.date(2024, 10, 27)):
        assert load_week(Data(prices=prices, start=start, hours=1)).times == ["2024-10-27T00:00:00-03:00"]
    week = load_week(Data(scenarios=SCENARIOS, start=pd.Timestamp("2024-03-31 01:00", tz="Europe/Madrid")))
    assert week.times == ["2024-03-31T01:00:00+01:00", "2024-03-31T03:00:00+02:00"]


def test_wind_members_wide_or_long_equal_the_file(tmp_path):
    times = pd.date_range("2014-08-25", periods=6, freq="h", tz="Europe/Madrid", name="time")
    wide = pd.DataFrame(np.random.default_rng(1).uniform(2, 12, (6, 5)), times).rename_axis(columns="member")
    wide.add_prefix("member").to_csv(tmp_path / "wind.csv")
    drawn = [
        load_week(Data(wind=wind, hours=6), WINDY).source.draw(Sample(0, 2), range(2))["wind_speed_ms"]
        for wind in (tmp_path / "wind.csv", wide, wide.stack())
    ]
    assert drawn[0].tolist() == drawn[1].tolist() == drawn[2].tolist()


def test_scenarios_may_be_in_the_index():
    for table in (SCENARIOS, SCENARIOS.set_index(["scenario", "hour"])["price"].rename(None)):
        assert read_scenarios(table, data=Data(decimal=",")).price.tolist() == [[1.234, 950], [1 / 3, 1e-9]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"prices": PRICES.to_numpy()}, "prices holds a value of type ndarray. Give a path, or a pandas"),
        ({"prices": [50.0, 60.0]}, "prices holds a value of type float"),
        ({"scenarios": {"price": [1]}}, "scenarios holds a value of type dict"),
        ({"prices": PRICES[:0]}, r"Data\.prices is empty"),
        ({"prices": PRICES.reset_index(drop=True)}, "no column of dates"),
        ({"prices": PRICES.mask(TIMES[7] == TIMES, np.inf)}, "row 7, column 'price': 'inf' is not a number"),
        ({"prices": PRICES, "zone": 3}, "zone is 3. Give a string"),
        ({"prices": PRICES, "start": 3}, "'3' is not a date"),
        ({"wind": "w", "wind_height": "high"}, "Give 1 to 1000 metres"),
    ],
)
def test_what_is_no_such_table_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        load_week(Data(**options))


def test_data_compare_and_hash_by_content():
    data = Data(prices=PRICES)
    assert {data, Data(prices=PRICES.copy()), Data(**asdict(data)), replace(data)} == {data}
    assert data not in (Data(), Data(prices=PRICES + 1e-12), Data(prices=PRICES, hours=3))


def test_the_record_of_a_run_changes_with_an_objects_content():
    def record(power_mw, scenarios):
        ends = {"initial_mwh": 0, "final_mwh": 0}
        battery = Battery(
            power_mw=power_mw, energy_mwh=4, charge_efficiency=1, discharge_efficiency=1, **ends
        )
        problem = Problem(plant=Plant([battery]), data=Data(scenarios=scenarios, decimal="comma"))
        plant, week = read_plant_and_week(problem)
        assert plant.assets == (battery,)
        assert plant_description(problem)["scenarios"] == "a DataFrame of 4 rows"
        return plant_files(problem, week.files)

    first = record(1, SCENARIOS)
    assert first == record(1, SCENARIOS.copy())
    assert first not in (record(2, SCENARIOS), record(1, SCENARIOS.assign(price=5.0)))
