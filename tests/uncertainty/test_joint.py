import json
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from made_up_markets import WEEK, clear_sky, draw, market, prices, split, sun_height, wander

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.fit import fit_scenarios
from vpp_mpisppy.uncertainty.modelled import ModelledScenarios
from vpp_mpisppy.uncertainty.price_fit import fit_price_model
from vpp_mpisppy.uncertainty.wind import fit_wind_model

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PAST, HORIZON, FUTURE = split()
HISTORY = market(PAST, wind_slope=-1.0)
either_model = pytest.mark.parametrize("model", ["days", "arima"])
power_curve = partial(np.interp, xp=[3, 13], fp=[0, 50])


def ensemble(mean_speed):
    return fit_wind_model(mean_speed * np.exp([0.2 * wander(WEEK, 0.95, m) for m in range(20)]), 80.0, 0.01)


def slope_in(scenarios, name):
    series, price = (each - each.mean(axis=0) for each in (scenarios[name], scenarios.price))
    return np.sum(series * price) / np.sum(series**2)


@either_model
def test_prices_fall_with_the_wind_as_they_did(model):
    source = fit_scenarios(HISTORY, HORIZON, capacities={"wind_mw": 50}, price_model=model)
    drawn = draw(source)
    assert source.slopes["wind_mw"] == pytest.approx(-1, abs=0.15)
    assert slope_in(drawn, "wind_mw") == pytest.approx(-1, abs=0.15)
    assert 0 <= drawn["wind_mw"].min() < drawn["wind_mw"].max() <= 50
    assert drawn["wind_mw"][:, 72:].mean() == pytest.approx(HISTORY["wind_mw"].mean(), rel=0.2)
    assert drawn["wind_mw"][:, 72:].std() == pytest.approx(HISTORY["wind_mw"].std(), rel=0.2)
    assert drawn["wind_mw"][:, 0].mean() == pytest.approx(HISTORY["wind_mw"].iloc[-1], abs=3)
    assert "per MWh" in json.loads(json.dumps(source.facts))["wind_mw"]["Link to the price"]


def test_wind_is_never_taken_to_raise_prices():
    assert fit_scenarios(market(PAST, wind_slope=0.5), HORIZON).slopes == {"wind_mw": 0}


def test_load_raises_prices_and_one_of_two_like_farms_lowers_them():
    load = 80 + 20 * (PAST.day_of_week < 5) + 5 * wander(len(PAST), 0.95, 7)
    history = pd.DataFrame({"price": HISTORY["price"] + 2 * load, "load_mw": load})
    history["north"] = HISTORY["wind_mw"]
    history["south"] = (HISTORY["wind_mw"] + market(PAST, 9)["wind_mw"]) / 2
    source = fit_scenarios(history, HORIZON, kinds={"north": "wind", "south": "wind"})
    drawn = draw(source)
    assert source.slopes == pytest.approx({"load_mw": 2, "north": -1, "south": 0}, abs=0.3)
    assert drawn["load_mw"][:, 48:120].mean() - drawn["load_mw"][:, 120:].mean() == pytest.approx(20, abs=4)


def test_two_farms_have_their_calm_days_together():
    misses = []
    for seed in range(6):
        history = market(PAST, seed).rename(columns={"wind_mw": "north"})
        history["south"] = (history["north"] + market(PAST, 9 + seed)["wind_mw"]) / 2
        drawn = draw(fit_scenarios(history, HORIZON, kinds={"north": "wind", "south": "wind"}), 128)
        together = np.corrcoef(drawn["north"][:, 96:].ravel(), drawn["south"][:, 96:].ravel())[0, 1]
        misses.append(together - history["north"].corr(history["south"]))
    assert np.abs(misses).mean() < 0.1


def test_a_daily_fuel_price_goes_on_from_its_last_value():
    fuel = pd.Series(30 + np.cumsum(wander(84, 0, 3) + 0.3), PAST[::24])
    drawn = draw(
        fit_scenarios(prices(PAST).assign(gas=fuel.reindex(PAST).ffill()), HORIZON, kinds={"gas": "fuel"})
    )["gas"]
    assert drawn[:, :24].mean() == pytest.approx(fuel.iloc[-1], abs=2)
    assert drawn[:, -1].std() == pytest.approx(np.sqrt(7), rel=0.5)


@pytest.mark.parametrize("given", [False, True], ids=["estimated", "given"])
@pytest.mark.parametrize(
    ("start", "site", "step"),
    [("2024-03-18", (52, 13), 60), ("2024-10-21", (52, 13), 15), ("2024-09-02", (-34, 151), 60)],
)
def test_solar_follows_the_season_and_is_zero_at_night(start, site, step, given):
    past, horizon, future = split(start, step=step)
    past = past[:: horizon.steps_per_hour]
    clouds = np.clip(0.75 + 0.2 * wander(len(past), 0.8, 4), 0.1, 1)
    history = prices(past).assign(solar_mw=clear_sky(past, *site) * clouds)
    sites = {"solar_mw": site} if given else {}
    solar = draw(fit_scenarios(history, horizon, capacities={"solar_mw": 10}, sites=sites))["solar_mw"]
    truth = clear_sky(future[:: horizon.steps_per_hour], *site).mean() * clouds.mean()
    assert abs(history["solar_mw"].mean() / truth - 1) > 0.25
    assert solar.mean() == pytest.approx(truth, rel=0.08)
    assert not solar[:, sun_height(future, *site) < -0.3].any()
    assert 0 <= solar.min() < solar.max() <= 10


def test_nights_that_a_history_leaves_out_are_dark():
    output = pd.Series(clear_sky(PAST, 40, -4), PAST)
    solar = draw(fit_scenarios(prices(PAST).assign(solar_mw=output[output > 0]), HORIZON))["solar_mw"]
    assert solar.mean(axis=0) == pytest.approx(clear_sky(FUTURE, 40, -4), abs=0.6)
    assert not solar[:, FUTURE.hour < 5].any()


@pytest.mark.parametrize("kind", ["wind", "solar", "load", "fuel", "price"])
@pytest.mark.parametrize("level", [0.0, 4.0])
def test_a_series_that_never_moves_stays_and_has_no_link(kind, level):
    source = fit_scenarios(prices(PAST).assign(still=level), HORIZON, kinds={"still": kind})
    assert draw(source, 8)["still"] == pytest.approx(level, abs=1e-6)
    assert source.slopes == {}
    assert ("moves no other" if kind == "price" else "not fitted") in source.facts["still"][
        "Link to the price"
    ]


@pytest.mark.parametrize(
    ("missing", "linked"),
    [
        (slice(None, -3 * WEEK), True),
        (slice(-3 * WEEK, None), True),
        (slice(None, None, 5), True),
        (np.arange(12 * WEEK) // 50 % 3 == 0, True),
        (slice(None, -8 * 24), False),
    ],
    ids=["short", "old", "holes", "gaps", "too short for a link"],
)
def test_a_series_may_have_less_history_than_the_prices(missing, linked):
    history = HISTORY.copy()
    history.iloc[missing, 1] = np.nan
    source = fit_scenarios(history, HORIZON)
    assert source.slopes == (pytest.approx({"wind_mw": -1}, abs=0.3) if linked else {})
    assert draw(source)["wind_mw"].mean() == pytest.approx(history["wind_mw"].mean(), rel=0.5)


@pytest.mark.parametrize("step", [60, 15])
def test_a_wind_ensemble_moves_the_prices(step):
    horizon = split(step=step)[1]
    calm, windy = (
        draw(fit_scenarios(HISTORY, horizon, wind=ensemble(speed), wind_output=power_curve))
        for speed in (4, 10)
    )
    more = power_curve(windy["wind_speed_ms"]).mean() - power_curve(calm["wind_speed_ms"]).mean()
    assert windy.price.mean() - calm.price.mean() == pytest.approx(-more, rel=0.15)
    assert (set(windy.series), windy.wind_height_m) == ({"price", "wind_speed_ms"}, 80)


def test_an_ensemble_without_a_history_of_output_is_said_to_be_independent():
    source = fit_scenarios(prices(PAST), HORIZON, wind=ensemble(8), wind_output=power_curve)
    assert "independent" in source.facts["wind_speed_ms"]["Link to the price"]


@pytest.mark.parametrize("sobol", [False, True])
def test_a_scenario_depends_on_its_number_alone(sobol):
    history = HISTORY.assign(solar_mw=clear_sky(PAST, 40, -4))
    more = {"wind": ensemble(8), "wind_output": power_curve, "forward_price": 90.0}
    source, sample = fit_scenarios(history, HORIZON, **more), Sample(1000, 400, sobol)
    whole = source.draw(sample, range(400))
    for other in (pickle.loads(pickle.dumps(source)), fit_scenarios(history, HORIZON, **more)):
        for rows in (range(399, 400), range(3, 300, 7), range(0)):
            part = other.draw(sample, rows)
            assert all(np.array_equal(part[name], whole[name][rows]) for name in whole.series)
    assert np.array_equal(source.draw(Sample(1005, 1, sobol), range(1)).price[0], whole.price[5]) != sobol


def test_sobol_points_keep_the_mean_and_narrow_its_error():
    source = fit_scenarios(HISTORY, HORIZON)
    plain, even = (
        np.array(
            [(s.price * s["wind_mw"]).mean() for s in (draw(source, 128, sobol, 128 * n) for n in range(30))]
        )
        for sobol in (False, True)
    )
    assert even.std() < plain.std() / 3
    assert even.mean() == pytest.approx(plain.mean(), abs=3 * plain.std() / np.sqrt(30))


@pytest.mark.parametrize("sobol", [False, True])
@pytest.mark.parametrize("orders", [None, "2,1,1"])
def test_arima_alone_draws_what_its_own_model_draws(orders, sobol):
    wind = ensemble(8)
    own = ModelledScenarios(fit_price_model(HISTORY["price"], FUTURE, orders), wind)
    source = fit_scenarios(HISTORY[["price"]], HORIZON, wind=wind, price_model="arima", arima=orders)
    assert np.array_equal(draw(source, 200, sobol).price, draw(own, 200, sobol).price)


@either_model
def test_nothing_from_the_start_on_is_looked_at(model):
    history = HISTORY.assign(solar_mw=clear_sky(PAST, 40, -4), gas=30 + wander(len(PAST), 0.99, 2))
    longer = pd.concat([history, pd.DataFrame(1e6, FUTURE, history.columns)])
    first, second = (draw(fit_scenarios(each, HORIZON, price_model=model), 8) for each in (history, longer))
    assert all(np.array_equal(first[name], second[name]) for name in history)


@pytest.mark.parametrize(
    ("history", "more", "cause"),
    [
        (HISTORY.assign(wind_mw=HISTORY["wind_mw"][-50:]), {}, "`wind_mw` has 50 hours.*7 days"),
        (
            HISTORY.assign(solar_mw=HISTORY["wind_mw"][:240]),
            {},
            "10 days of history, which end 74 days before",
        ),
        (HISTORY, {"kinds": {"wind_mw": "tidal"}}, "kind of `wind_mw`"),
        (
            HISTORY,
            {"forecasts": {"wind_mw": market(FUTURE)[["wind_mw"]].to_numpy().T}, "wind": ensemble(8)},
            "Leave one out",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_tables_are_refused_for_a_named_cause(history, more, cause):
    with pytest.raises(InputError, match=cause):
        fit_scenarios(history, HORIZON, **more)
