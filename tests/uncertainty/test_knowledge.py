"""Forecasts, known hours and the forward price."""

import numpy as np
import pandas as pd
import pytest
from made_up_markets import clear_sky, draw, market, prices, split, usual, wander

from vpp_mpisppy.uncertainty.fit import fit_scenarios

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PAST, HORIZON, FUTURE = split()
HISTORY = market(PAST, wind_slope=-1.0)
either_model = pytest.mark.parametrize("model", ["days", "arima"])


def scenarios(history=HISTORY, horizon=HORIZON, count=1024, known=None, forecast=None, **more):
    """`known` is a table of the first steps. `forecast` is hourly, and may have a column `member`."""
    if known is not None:
        more["known"] = {name: column.to_numpy() for name, column in known.items()}
    if forecast is not None:
        tables = [table for _, table in forecast.groupby("member")] if "member" in forecast else [forecast]
        more["forecasts"] = {
            name: np.repeat([table[name].reindex(FUTURE) for table in tables], horizon.steps_per_hour, axis=1)
            for name in forecast.columns.drop("member", errors="ignore")
        }
    return draw(fit_scenarios(history, horizon, **more), count)


@either_model
@pytest.mark.parametrize("forward", [-20.0, 5.0, 140.0])
@pytest.mark.parametrize("known_hours", [0, 30])
def test_the_mean_price_is_the_forward_price(model, forward, known_hours):
    known = pd.DataFrame({"price": 20.0}, FUTURE[:known_hours])
    drawn = scenarios(forward_price=forward, known=known, price_model=model, count=2048).price
    assert drawn.mean() == pytest.approx(forward, abs=0.1)
    assert (drawn[:, :known_hours] == 20).all()
    assert (drawn.min() >= 0) == (forward > 0)


def test_the_forward_price_counts_spikes_and_outranks_a_forecast():
    history = prices(PAST)
    history[np.random.default_rng(0).random(len(PAST)) < 0.02] = 3000
    drawn = scenarios(history, forward_price=150.0, forecast=prices(FUTURE[:48]), count=8192)
    assert drawn.price.mean() == pytest.approx(150, abs=0.2)


@either_model
@pytest.mark.parametrize(("hours", "step"), [(1, 60), (24, 60), (37, 15), (168, 60)])
def test_known_hours_are_certain(model, hours, step):
    _, horizon, future = split(step=step)
    known = market(future, 3)[: hours * horizon.steps_per_hour]
    drawn = scenarios(horizon=horizon, known=known, price_model=model, count=16)
    for name in known:
        assert (drawn[name][:, : len(known)] == known[name].to_numpy()).all()
        assert (drawn[name][:, len(known) :].std(axis=0) > 0).all()


@either_model
def test_the_rest_is_what_a_plan_that_starts_after_the_known_hours_would_see(model):
    known = prices(FUTURE[:30], 3) + 25
    rest = scenarios(prices(PAST), known=known, price_model=model).price[:, 30:]
    later = split("2024-06-04 06:00", hours=138)[1]
    fresh = scenarios(pd.concat([prices(PAST), known]), later, price_model=model).price
    assert rest.mean(axis=0) == pytest.approx(fresh.mean(axis=0), abs=1)
    assert rest.std(axis=0) == pytest.approx(fresh.std(axis=0), rel=0.15)
    assert rest[:, :6].mean() > scenarios(prices(PAST), price_model=model).price[:, 30:36].mean() + 10


@either_model
@pytest.mark.parametrize("level", [-90, 0, 200])
def test_prices_centre_on_their_forecast_and_widen_with_the_lead(model, level):
    forecast = prices(FUTURE, 5) + level
    drawn, free = (
        scenarios(prices(PAST), forecast=each, price_model=model).price for each in (forecast, None)
    )
    assert drawn.mean(axis=0) == pytest.approx(forecast["price"].to_numpy(), abs=1)
    if level >= 0:
        share = drawn.std(axis=0) / free.std(axis=0)
        assert share[[0, 72, 167]] == pytest.approx([0.3, 0.58, 0.78], abs=0.02)


def test_a_price_forecast_leaves_the_link_to_the_wind():
    drawn = scenarios(forecast=prices(FUTURE, 5))
    assert drawn.price.mean() == pytest.approx(prices(FUTURE, 5)["price"].mean(), abs=0.3)
    assert np.polyfit(drawn["wind_mw"][:, 100], drawn.price[:, 100], 1)[0] == pytest.approx(-1, abs=0.15)


def test_a_forecast_of_some_hours_carries_over_to_their_neighbours():
    forecast = pd.DataFrame({"price": usual(FUTURE) + 40}, FUTURE)[48:72]
    moved = (scenarios(prices(PAST), forecast=forecast).price - scenarios(prices(PAST)).price).mean(axis=0)
    assert moved[[47, 72]].min() > 30 > moved[100] > moved[167] > 0


@pytest.mark.parametrize("step", [60, 15])
def test_a_forecast_of_wind_moves_the_wind_and_the_price(step):
    horizon = split(step=step)[1]
    forecast = market(FUTURE, 8)[["wind_mw"]]
    drawn = scenarios(horizon=horizon, forecast=forecast, capacities={"wind_mw": 50})
    wanted = np.repeat(forecast["wind_mw"].to_numpy(), horizon.steps_per_hour)
    assert drawn["wind_mw"].mean(axis=0) == pytest.approx(wanted, abs=0.7)
    assert 0 <= drawn["wind_mw"].min() < drawn["wind_mw"].max() <= 50
    free = scenarios(horizon=horizon, capacities={"wind_mw": 50})
    more, price_rise = ((drawn[name] - free[name]).mean(axis=0) for name in ("wind_mw", "price"))
    assert np.polyfit(more, price_rise, 1)[0] == pytest.approx(-1, abs=0.15)


def test_a_forecast_may_exceed_all_history_and_may_be_certain():
    history = HISTORY.assign(solar_mw=clear_sky(PAST, 40, -4) * np.clip(wander(len(PAST), 0.9, 1), 0.2, 0.6))
    history["load_mw"] = 50 + wander(len(PAST), 0.9, 2)
    forecast = pd.DataFrame(
        {"wind_mw": 90.0, "solar_mw": clear_sky(FUTURE, 40, -4), "load_mw": 200.0}, FUTURE
    )
    for error, tolerance in ((None, 0.3), (0.0, 0.01)):
        drawn = scenarios(history, forecast=forecast, forecast_error=error)
        for name in forecast:
            assert drawn[name].mean(axis=0) == pytest.approx(
                forecast[name].to_numpy(), abs=tolerance, rel=0.01
            )
            assert (np.ptp(drawn[name], axis=0).max() < 1e-9) == (error == 0)


def test_an_ensemble_keeps_its_members_series_together():
    members = pd.concat(
        pd.DataFrame({"member": m, "price": 60.0 + 10 * m, "wind_mw": 5.0 + 4 * m, "gas": 20.0 + m}, FUTURE)
        for m in range(10)
    )
    drawn = scenarios(forecast=members)
    assert np.unique(drawn["gas"]).tolist() == list(range(20, 30))
    for m in (0, 4, 9):
        chosen = drawn["gas"][:, 0] == 20 + m
        assert chosen.mean() == pytest.approx(0.1, abs=0.01)
        assert drawn.price[chosen].mean() == pytest.approx(60 + 10 * m, abs=1)
        assert drawn["wind_mw"][chosen].mean() == pytest.approx(5 + 4 * m, abs=1)
    assert drawn.price.std() == pytest.approx(members["price"].std(), rel=0.05)
