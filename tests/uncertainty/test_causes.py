"""Causes run one way: weather, load and fuel move the price, and other prices follow it."""

import numpy as np
import pandas as pd
import pytest
from input_files import burner
from made_up_markets import WEEK, clear_sky, draw, market, prices, split, wander

from vpp_mpisppy import Data, InputError, Problem, Settings, run_sample
from vpp_mpisppy.uncertainty.fit import fit_scenarios

PAST, HORIZON, FUTURE = split()
KINDS = {"gas": "fuel", "oil": "fuel"}


def walk(seed, hours=24):
    steps = np.random.default_rng(seed).normal(size=len(PAST) // hours) * np.sqrt(hours / 24)
    return 40 + np.repeat(np.cumsum(steps), hours)


def portfolio():
    table = market(PAST, wind_slope=-1.0)
    table["solar_mw"] = clear_sky(PAST, 40, -4) * np.clip(0.7 + 0.2 * wander(len(PAST), 0.9, 4), 0, 1)
    table["load_mw"], table["gas"] = 20 + 2 * wander(len(PAST), 0.9, 5), walk(1)
    table["price"] += 2 * table["gas"] - 2 * table["solar_mw"]
    common = wander(len(PAST), 0.995, 6)
    table["up"] = 20 + 0.1 * table["price"] + 4 * common + wander(len(PAST), 0.9, 7)
    table["down"] = 50 - 0.1 * table["price"] + 4 * common + wander(len(PAST), 0.9, 8)
    return table


TABLE = portfolio()


def drawn(names, sobol=True, count=128, **more):
    return draw(fit_scenarios(TABLE[list(names)], HORIZON, kinds=KINDS, **more), count, sobol)


def assert_same(one, other, names):
    assert all(np.array_equal(one[name], other[name]) for name in names)


@pytest.mark.parametrize("sobol", [False, True])
@pytest.mark.parametrize(
    ("names", "more"),
    [
        (["price"], {}),
        (["price"], {"price_model": "arima"}),
        (["price", "wind_mw", "solar_mw", "load_mw", "gas"], {"forward_price": 150.0}),
    ],
)
def test_a_series_that_follows_the_price_changes_no_other(names, more, sobol):
    members = np.array([np.full(len(FUTURE), 30.0 + m) for m in range(3)])
    without, with_one = drawn(names, sobol, **more), drawn([*names, "up"], sobol, **more)
    with_both = drawn([*names, "up", "down"], sobol, forecasts={"down": members}, **more)
    assert_same(without, with_one, names)
    assert_same(with_one, with_both, [*names, "up"])


@pytest.mark.parametrize("sobol", [False, True])
def test_no_series_is_changed_by_those_after_it(sobol):
    order = ["wind_mw", "solar_mw", "load_mw", "gas"]
    every = drawn(["price", *order], sobol)
    for count in (1, 2, 3):
        assert_same(drawn(["price", *order[:count]], sobol), every, order[:count])


@pytest.mark.parametrize("name", ["gas", "load_mw", "price"])
def test_a_forecast_of_fuel_load_or_price_never_moves_the_weather(name):
    wind = {"wind_mw": np.where(np.arange(len(FUTURE)) < 24, 20.0, np.nan)[None]}
    members = np.outer([1.2, 2], np.full(len(FUTURE), TABLE[name].mean()))
    without, told = drawn(TABLE, forecasts=wind), drawn(TABLE, forecasts=wind | {name: members})
    assert_same(without, told, ["wind_mw", "solar_mw"])
    assert told[name].mean() == pytest.approx(1.6 * TABLE[name].mean(), rel=0.01)


def test_costlier_fuel_raises_the_price_by_its_slope_and_never_lowers_it():
    def prices_at(gas, table):
        source = fit_scenarios(table, HORIZON, kinds=KINDS, forecasts={"gas": np.full((1, len(FUTURE)), gas)})
        return draw(source, 128).price[:, 24:].mean()

    assert prices_at(60.0, TABLE) - prices_at(40.0, TABLE) == pytest.approx(2 * 20, rel=0.3)
    contrary = TABLE.assign(price=TABLE["price"] - 5 * TABLE["gas"] + 200, oil=80 - TABLE["gas"])
    assert prices_at(60.0, contrary) >= prices_at(40.0, contrary)


def slope_on(table, kind):
    return fit_scenarios(table, HORIZON, kinds={"x": kind}).slopes["x"]


@pytest.mark.parametrize(("kind", "hours"), [("fuel", 24), ("load", 1), ("wind", 1)])
def test_an_unrelated_random_walk_gets_no_slope(kind, hours):
    slopes = [slope_on(prices(PAST, seed).assign(x=walk(seed + 50, hours)), kind) for seed in range(20)]
    assert np.count_nonzero(slopes) <= 1


def test_a_true_slope_on_a_random_walk_is_found():
    tables = (
        prices(PAST, seed).add(2 * walk(seed + 50), axis=0).assign(x=walk(seed + 50)) for seed in range(10)
    )
    slopes = [slope_on(table, "fuel") for table in tables]
    assert np.count_nonzero(slopes) >= 9
    assert np.median(slopes) == pytest.approx(2, abs=0.3)


def test_a_calm_spell_moves_the_price_further_than_a_calm_hour():
    table = market(PAST)
    table["price"] -= (
        0.5 * table["wind_mw"] + 2 * table["wind_mw"].rolling(49, center=True, min_periods=1).mean()
    )
    week = draw(fit_scenarios(table, HORIZON))
    slope = np.polyfit(week["wind_mw"].mean(axis=1), week.price.mean(axis=1), 1)[0]
    assert slope == pytest.approx(-2.5, abs=0.4)


def test_the_level_is_skewed_upwards_and_scales_the_effect_of_wind():
    """As in this market. A symmetric, additive level gives 1 for both ratios, and hedges a farm in vain."""
    times = split("2024-01-01", before=72 * WEEK, zone="UTC")[0]
    table = market(times)
    table["price"] = np.exp(0.3 * wander(len(times), 0.995, 9)) * (table["price"] - 1.6 * table["wind_mw"])
    tails, spreads = [], []
    for first in range(12 * WEEK, len(times), 4 * WEEK):
        horizon = split(times[first].tz_localize(None), zone="UTC")[1]
        week = draw(fit_scenarios(table.iloc[first - 12 * WEEK : first], horizon), 1024)
        price, wind = week.price.mean(axis=1), week["wind_mw"].mean(axis=1)
        is_calm, rest = wind < np.median(wind), price - np.polyval(np.polyfit(wind, price, 1), wind)
        tails.append(-np.divide(*np.quantile(rest, [0.98, 0.02])))
        spreads.append(rest[is_calm].std() / rest[~is_calm].std())
    assert np.mean(tails) > 1.15  # the upper tail is the longer one
    assert np.mean(spreads) > 1.15  # and calm weeks are the less certain


def test_a_level_that_is_certain_leaves_the_slope_as_it_is():
    table = market(PAST).assign(price=lambda table: 100 - table["wind_mw"])
    week = draw(fit_scenarios(table, HORIZON, slopes={"wind_mw": -1.0}))
    assert week.price - week.price.mean(axis=0) == pytest.approx(
        week["wind_mw"].mean(axis=0) - week["wind_mw"], abs=0.5
    )


def test_reserve_prices_follow_the_price_and_each_other():
    week = drawn(["price", "wind_mw", "gas", "up", "down"], count=1024)
    hourly = [
        np.corrcoef(np.diff(week[name][:, 100:102]).T, np.diff(week.price[:, 100:102]).T)[0, 1]
        for name in ("up", "down")
    ]
    assert hourly[0] > 0.3 > -0.3 > hourly[1]
    assert np.corrcoef(week["up"].mean(axis=1), week["down"].mean(axis=1))[0, 1] > 0.4


def test_a_stated_slope_is_used_and_reported():
    history = prices(PAST).assign(gas=40.0)[-6 * WEEK :]

    def sampled(gas, **options):
        data = Data(prices=history, history=history, forecast=pd.DataFrame({"gas": gas}, FUTURE), **options)
        return run_sample(Problem(plant=burner(), data=data), Settings(num_scens=64, sampling="sobol"))

    cheap, costly = (sampled(gas, slopes={"gas": 1.8}) for gas in (40.0, 50.0))
    assert costly.mean_price["mean"] - cheap.mean_price["mean"] == pytest.approx(18, abs=0.5)
    assert "+1.8 per MWh for each unit more of gas, as Data.slopes says" in costly.summary()
    assert "rises when gas rises" in costly.summary()
    assert sampled(50.0).mean_price == sampled(40.0).mean_price


def test_a_stated_slope_needs_the_series_past():
    with pytest.raises(InputError, match=r"Data.slopes needs 7 days of `gas`"):
        fit_scenarios(
            prices(PAST), HORIZON, forecasts={"gas": np.full((1, len(FUTURE)), 40.0)}, slopes={"gas": 2}
        )
