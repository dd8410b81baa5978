"""The way from history, forecasts and what is known to a week's scenarios."""

import datetime as dt
import logging
import pickle

import numpy as np
import pandas as pd
import pytest
from input_files import FARM, WINDY, warnings_in, write

from vpp_mpisppy import Data, InputError, Load, Plant, Solar
from vpp_mpisppy.readers.inputs import read_forwards, read_market
from vpp_mpisppy.readers.load import load_week
from vpp_mpisppy.samples import Sample

TIMES = pd.date_range("2024-09-09", "2024-11-04", freq="h", tz="Europe/Madrid", inclusive="left", name="time")
START = pd.Timestamp("2024-10-27", tz="Europe/Madrid")  # a day of 25 hours
LATER = TIMES >= START
MIXED = Plant([FARM, Solar(capacity_mw=10), Load()])


def made_up():
    noise, hour = np.random.default_rng(0), TIMES.tz_convert("UTC").hour.to_numpy()
    speed = 8 + 3 * np.sin(np.arange(len(TIMES)) / 17) + noise.uniform(-1, 1, len(TIMES))
    wind = 3 * (speed - 3)
    return pd.DataFrame(
        {
            "price": 90 + 15 * np.sin(hour / 3.82) - 1.5 * wind + noise.normal(0, 3, len(TIMES)),
            "wind_mw": wind,
            "solar_mw": np.maximum(np.cos((hour - 12) / 3.82), 0) * noise.uniform(5, 9, len(TIMES)),
            "load_mw": noise.uniform(4, 6, len(TIMES)),
            "speed": speed,
        },
        TIMES,
    )


PAST = made_up()
PRICES, SPEEDS = PAST["price"], PAST["speed"]
QUARTERS = pd.concat(
    [PRICES.set_axis(TIMES + pd.Timedelta(minutes=15 * n)) + n for n in range(4)]
).sort_index()


def drawn(week, count=128):
    return week.source.draw(Sample(0, count), range(count))


def week_of(plant=None, hours=24, **options):
    return load_week(Data(**{"prices": PRICES, "start": START, "hours": hours} | options), plant)


def test_the_price_file_serves_as_history_and_links_price_to_wind(tmp_path):
    PAST.to_csv(path := tmp_path / "all.csv")
    week = week_of(MIXED, prices=path, history=path)
    assert drawn(week).series.keys() == week.fits.keys() == {"price", "wind_mw", "solar_mw", "load_mw"}
    assert week.source.slopes["wind_mw"] == pytest.approx(-1.5, abs=0.1)
    assert (week.price_link, week.files) == (True, [path])


def test_measured_speeds_give_the_link_unless_the_model_is_arima(caplog):
    caplog.set_level(logging.INFO)
    assert week_of(WINDY, wind=SPEEDS).source.slopes["wind_mw"] == pytest.approx(-1.5, abs=0.1)
    assert "was not fitted" not in caplog.text
    for options in ({"price_model": "arima"}, {"arima": "(1,0,0)"}):
        week = week_of(WINDY, wind=SPEEDS, **options)
        assert (week.price_link, "Orders" in week.fits["price"]) == (False, True)
    assert "The link between the price and wind_mw was not fitted" in caplog.text


@pytest.mark.parametrize("case", ["history", "wind", "solar", "quarters"])
def test_nothing_after_the_start_changes_a_week(case):
    def scenarios(factor):
        table = PAST.mul(np.where(LATER, factor, 1), axis=0).drop(TIMES[~LATER][-1])  # a gap at the very end
        plant, options = {
            "history": (MIXED, {"history": table}),
            "wind": (WINDY, {"wind": table["speed"]}),
            "solar": (Plant([Solar(capacity_mw=10)]), {"solar": table["solar_mw"]}),
            "quarters": (Plant(), {"prices": QUARTERS.mask(QUARTERS.index >= START, factor), "step": 15}),
        }[case]
        market = pickle.loads(pickle.dumps(read_market(Data(**{"prices": table["price"]} | options), plant)))
        return {name: paths.tolist() for name, paths in drawn(market.week(START, 24), 2).series.items()}

    assert scenarios(1) == scenarios(6)


def test_known_hours_end_with_the_prices_and_are_certain():
    week = week_of(start=None, hours=48, known_hours=24)
    prices = drawn(week).price
    assert (week.times[0], week.known_hours) == ("2024-11-03T00:00:00+01:00", 24)
    assert (prices[:, :24] == PRICES.to_numpy()[-24:]).all()
    assert prices[:, 24:].std(axis=0).min() > 1


@pytest.mark.parametrize("options", [{"history": PAST}, {"wind": SPEEDS}])
def test_other_series_are_known_only_on_request(options):
    market = read_market(Data(prices=PRICES, **options), WINDY)
    real = market.actual(START, 30)
    assert real["wind_mw"][0] == pytest.approx(PAST["wind_mw"][LATER][:30].to_numpy())
    assert (
        drawn(market.week(START, 30, known_hours=25, all_known=True))["wind_mw"][:, :25]
        == real["wind_mw"][:, :25]
    ).all()
    assert WINDY.own_data(drawn(market.week(START, 30, known_hours=25)))[0]["wind_mw"][:, 24].std() > 1


def test_what_came_true_has_no_gap_filled():
    market = read_market(Data(prices=PRICES, history=PAST.drop(START + pd.Timedelta(hours=5))), WINDY)
    assert (market.first, market.end, str(market.zone)) == (TIMES[0], TIMES[-1] + TIMES.freq, "Europe/Madrid")
    assert market.actual(START, 5).price.tolist() == [PRICES[LATER][:5].tolist()]
    with pytest.raises(InputError, match=r"history has no wind_mw for 2024-10-27 04:00\+01:00\."):
        market.actual(START, 6)


def test_the_forward_price_is_the_mean_of_any_scenarios(tmp_path):
    path = write(tmp_path, ["scenario,hour,price,probability", "1,1,5,.75", "1,2,6,", "2,1,5,.25", "2,2,10,"])
    week = load_week(Data(scenarios=path, forward_price=10, known_hours=1))
    assert (week.listed.price.tolist(), week.mean_price.tolist()) == ([[5, 14], [5, 18]], [5, 15])
    for week in (week_of(forward_price=20), load_week(Data(hours=24, forward_price=20))):
        assert drawn(week, 1024).price.mean() == pytest.approx(20, abs=0.7)
        assert week.mean_price.mean() == pytest.approx(20)


def test_a_forecast_may_cover_some_hours_and_be_an_ensemble():
    times = TIMES[LATER][:24]
    week = week_of(forecast=pd.DataFrame({"Price forecast (cent/kWh)": 15.0}, times[:6]))
    assert week.mean_price[:6] == pytest.approx([150] * 6, abs=0.5)
    members = {m: pd.DataFrame({"wind (kW)": mw * 1000}, times) for m, mw in enumerate((3, 27))}
    scenarios = drawn(week_of(WINDY, forecast=pd.concat(members, names=["member"])))
    assert set(scenarios["wind_mw"].ravel()) == {3, 27}


@pytest.mark.parametrize(
    ("title", "factor"), [("Wind output (kW)", 1000), ("wind_MWh", 0.25), ("power_kwh", 250), ("wind_mw", 1)]
)
def test_metered_quarter_hours_become_mw(title, factor):
    meter = pd.DataFrame({title: factor * (QUARTERS[-40:] / 10)})
    real = read_market(Data(prices=PRICES, history=meter), WINDY).actual(TIMES[-10], 10)
    assert real["wind_mw"][0] == pytest.approx((PRICES[-10:].to_numpy() + 1.5) / 10)


def test_prices_by_the_day_or_the_block_hold_until_the_next(tmp_path):
    class Burner(Load):
        def needs(self):
            return ("gas", "up")

        def series_kind(self, name):
            return "price"

    gas = write(tmp_path, ["date,gas (EUR/MWh)", "2024-10-24,30", "2024-10-25,31", "2024-10-28,32"])
    blocks = pd.Series(
        range(7), pd.date_range("2024-10-27", periods=7, freq="4h").tz_localize(TIMES.tz), name="up"
    )
    real = read_market(Data(prices=PRICES, history=[gas, blocks]), Plant([Burner(mw=1)])).actual(START, 26)
    assert real["gas"].tolist() == [[31] * 25 + [32]]
    assert real["up"].tolist() == [[0] * 5 + np.repeat([1, 2, 3, 4, 5], 4).tolist() + [6]]


def test_forwards_are_by_the_weeks_start(tmp_path):
    market = read_market(Data(prices=PRICES), Plant())
    wanted = {dt.datetime(2024, 10, day, tzinfo=market.zone): price for day, price in ((21, 70), (28, 65.5))}
    path = write(tmp_path, ["time,price_eur_mwh", "2024-10-21,70", "2024-10-28,65.5"])
    assert read_forwards(path, market) == read_forwards(pd.Series(wanted), market) == wanted


def test_a_partly_hourly_history_gives_quarter_hours(caplog):
    caplog.set_level(logging.INFO)
    prices = pd.concat([PRICES[:"2024-09-30"], QUARTERS["2024-10-01":]])
    week = week_of(WINDY, prices=prices, history=PAST, step=15, hours=26, known_hours=25)
    scenarios = drawn(week)
    assert sum(time.startswith("2024-10-27") for time in week.times) == 100
    assert scenarios["wind_mw"].shape == (128, 104)
    assert scenarios.price[0, :100].tolist() == QUARTERS["2024-10-27":][:100].tolist()
    assert week.history_prices[:4].tolist() == [PRICES.iloc[0]] * 4
    assert week.history_times[-1] == "2024-10-26T23:45:00+02:00"
    assert "Data(step" not in caplog.text
    halves = week_of(prices=prices, step=30, hours=1, known_hours=1).mean_price
    assert halves == pytest.approx(PRICES[START] + np.array([0.5, 2.5]))
    assert "Give Data(step=15)" in caplog.text


def test_ready_made_scenarios_take_shorter_steps(tmp_path):
    hourly, fine = (drawn(load_week(Data(hours=3, step=step), WINDY), 2) for step in (60, 15))
    assert fine.horizon.steps == 12
    assert all((fine[name][:, 3::4] == hourly[name]).all() for name in hourly.series)
    path = write(tmp_path, ["scenario,step,price,wind (MWh)", "1,1,5,1", "1,2,6,2"])
    listed = load_week(Data(scenarios=path, step=30), WINDY).listed
    assert (listed.horizon.hours, listed.price.tolist(), listed["wind_mw"].tolist()) == (
        1,
        [[5, 6]],
        [[2, 4]],
    )
    for step, cause in (
        (60, r"step=15\) or Data\(step=30"),
        (15, "2 steps, which do not fill their last hour"),
    ):
        with pytest.raises(InputError, match=cause):
            load_week(Data(scenarios=path, step=step))
    path = write(tmp_path, ["scenario,hour,price", "1,1,5", "1,2,6"])
    assert load_week(Data(scenarios=path, step=30)).listed.price.tolist() == [[5, 5, 6, 6]]


def test_stamps_without_a_zone_are_on_the_prices_clock(caplog):
    market = read_market(Data(prices=PRICES, history=PAST[:100].tz_localize(None)), WINDY)
    assert market.actual(TIMES[0], 2)["wind_mw"].tolist() == [PAST["wind_mw"][:2].tolist()]
    assert "'time (UTC)'" in warnings_in(caplog)


NO_PRICES = {"prices": None, "start": None}
TWO = pd.DataFrame({"scenario": [1, 2], "hour": 1, "price": [5, 6]})


@pytest.mark.parametrize(
    ("plant", "options", "cause"),
    [
        (WINDY, NO_PRICES | {"history": PAST}, "Data.history has no effect without Data.prices"),
        (None, NO_PRICES | {"known_hours": 2}, "Data.known_hours has no effect"),
        (None, NO_PRICES | {"price_model": "days"}, "Data.price_model has no effect"),
        (None, NO_PRICES | {"scenarios": TWO, "forecast": PAST}, "cannot go with Data.forecast"),
        (None, NO_PRICES | {"scenarios": TWO, "hours": 1, "known_hours": 1}, "differ in hour 1"),
        (None, {"price_model": "days", "arima": "(1,0,0)"}, "Leave one out"),
        (None, {"forward_price": float("nan")}, "forward_price is nan. Give a price per MWh"),
        (None, {"price_model": "garch"}, "Give 'days' or 'arima'"),
        (None, {"wind_tolerance": 1, "wind": PRICES}, "from 0 to below 1"),
        (None, {"forecast_error": 2, "forecast": PRICES}, "a share from 0 to 1"),
        (
            None,
            {"forecast": PRICES[LATER][:2].to_frame().assign(member=[1, 2])},
            "for all members or for none",
        ),
        (WINDY, {"history": PAST.assign(wind_mw=np.inf)}, "column 'wind_mw'"),
        (None, {"step": 20}, "Data.step is 20. Give 60, 30 or 15"),
        (None, {"known_hours": 25}, "0 to the 24 hours"),
        (
            None,
            {"start": "2024-11-03 22:00", "known_hours": 3},
            "no price for 2024-11-04 00:00.*fewer Data.known_hours",
        ),
        (None, {"forecast": PRICES[:24]}, r"forecast has no value in the planned hours"),
        (None, {"forecast": SPEEDS}, "has no column 'price'"),
        (MIXED, {"wind": SPEEDS}, "needs the series 'load_mw'"),
        (MIXED, {"history": PAST[["wind_mw", "solar_mw"]]}, "needs load_mw, but no file holds its past"),
        (WINDY, {"history": PAST[:100]}, "under 7 days in the fitted weeks"),
        (WINDY, {"history": PAST * 1000}, "capacity_mw is 30. Give this plant's own output"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(plant, options, cause):
    with pytest.raises(InputError, match=cause):
        week_of(plant, **options)
