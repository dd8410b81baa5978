import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_markets import WEEK, draw, prices, split, usual, wander
from shared_files import shared

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.uncertainty.fit import fit_scenarios

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def paths(history, horizon, count=512, **more):
    return draw(fit_scenarios(history, horizon, **more), count).price


def travel(price):
    """The sum of all rises, which a small, fast and lossless store earns."""
    return np.maximum(np.diff(price), 0).sum(axis=-1)


def test_a_stores_promises_hold_in_a_market_whose_swing_wanders(caplog):
    weeks = 100
    times = split("2024-01-01", hours=weeks * WEEK, zone="UTC")
    times = times[0].append(times[2])
    swing = np.repeat(np.exp(0.4 * wander(len(times) // 24, 0.85, 1)), 24)
    price = 150 + swing * (usual(times) - 100 + 6 * wander(len(times), 0.8, 2))
    table = pd.DataFrame({"price": price + 15 * wander(len(times), 0.99, 3)}, times)
    promised, real, ranks = [], [], []
    for first in range(12 * WEEK, len(times), WEEK):
        horizon = split(times[first].tz_localize(None), zone="UTC")[1]
        earned = travel(paths(table.iloc[first - 12 * WEEK : first], horizon, 128))
        promised.append(earned.mean())
        real.append(travel(table["price"].to_numpy()[first : first + WEEK]))
        ranks.append(np.mean(earned < real[-1]))
    assert np.sum(promised) == pytest.approx(np.sum(real), rel=0.05)
    # Two standard errors of a share of 10% in 100 weeks are 6 points.
    assert np.mean(np.array(ranks) < 0.1) == pytest.approx(0.1, abs=0.06)
    # Of the 129 ranks among 128 scenarios, 115 are inside the band.
    assert np.mean(np.abs(np.array(ranks) - 0.5) < 0.45) == pytest.approx(115 / 129, abs=0.06)
    assert not caplog.text


@pytest.mark.parametrize("step", [60, 30, 15])
@pytest.mark.parametrize("start", ["2024-03-29", "2024-10-25 13:00", "2024-04-08", "2024-11-04 23:00"])
def test_the_daily_shape_follows_the_local_clock(start, step):
    past, horizon, future = split(start, step=step)
    mean = paths(prices(past), horizon).mean(axis=0)
    assert np.abs(mean - usual(future))[24 * horizon.steps_per_hour :].max() < 15
    assert np.corrcoef(mean, usual(future))[0, 1] > 0.97


@pytest.mark.parametrize("start", ["2024-06-03", "2024-06-03 13:00"])
@pytest.mark.parametrize("move", [-25, 25])
def test_paths_continue_from_the_last_prices(start, move):
    past, horizon, _ = split(start)
    history = prices(past)
    before = paths(history, horizon)
    history.iloc[-12:] += move
    moved = (paths(history, horizon) - before).mean(axis=0) / move
    assert moved[0] > 0.7 > 0.4 > moved[-24:].mean()
    assert before[:, 0].std() < before[:, -1].std() / 2


def test_after_a_gap_the_last_prices_say_little():
    past, horizon, _ = split(hours=24)
    history = prices(past)
    assert paths(history[:-72], horizon)[:, 0].std() > 2 * paths(history, horizon)[:, 0].std()


def test_a_market_that_stops_at_zero_does_so_in_the_scenarios():
    past, horizon, _ = split()
    history = np.maximum(prices(past) - 90, 0)
    drawn = paths(history, horizon)
    assert drawn.min() == 0
    assert np.mean(drawn == 0) == pytest.approx(np.mean(history == 0), abs=0.1)
    assert drawn.mean() == pytest.approx(history["price"].mean(), rel=0.15)


def test_a_market_with_no_floor_gets_none():
    past, horizon, _ = split()
    history = prices(past)
    low, high = (paths(history + shift, horizon) - shift for shift in (-95, 100))
    assert np.quantile(low, 0.01) == pytest.approx(np.quantile(high, 0.01), abs=5)


@pytest.mark.parametrize(("share", "height"), [(0.02, 3000), (0.004, 3000), (0.01, -500)])
def test_spikes_that_recur_keep_their_share_and_their_worth(share, height, caplog):
    past, horizon, _ = split()
    history = prices(past)
    spiking = np.random.default_rng(5).random(len(past)) < share
    history[spiking] = height
    drawn = paths(history, horizon, 2048)
    assert np.mean(np.abs(drawn - 100) > 200) == pytest.approx(spiking.mean(), rel=0.15)
    assert drawn.mean() == pytest.approx(history["price"].mean(), abs=5)
    assert np.median(drawn) == pytest.approx(history["price"].median(), abs=5)
    assert not caplog.text


def spiking_year(step=60):
    """The last 12 weeks, the 40 before them with spells of three spiking days, and the horizon."""
    past, horizon, _ = split(before=52 * WEEK, step=step)
    year, first = prices(past), 40 * WEEK * 60 // step
    earlier = year["price"][:first].copy()
    earlier[(earlier.index.hour == 18) & (earlier.index.day_of_year % 30 < 3)] += 3000
    return year[first:], earlier, horizon


@pytest.mark.parametrize("step", [60, 15])
def test_spikes_are_remembered_for_a_year_and_levels_are_not(step):
    history, earlier, horizon = spiking_year(step)
    drawn = paths(history, horizon, 4096, earlier_prices=earlier + 400)
    spiking = drawn > 1500
    assert spiking.mean() == pytest.approx((earlier > 1500).sum() / (len(earlier) + len(history)), rel=0.1)
    assert set(np.nonzero(spiking)[1] * step // 60 % 24) == {18}
    assert drawn[~spiking].mean() == pytest.approx(paths(history, horizon, 4096).mean(), abs=1)


def test_spikes_come_in_spells():
    history, earlier, horizon = spiking_year()
    days = (paths(history, horizon, 4096, earlier_prices=earlier) > 1500).sum(axis=1)
    # Of the nine weeks that meet a spell, five hold all of it. Independent days would seldom give three.
    assert np.mean(days[days > 0] == 3) == pytest.approx(5 / 9, abs=0.1)


@pytest.mark.parametrize("kept", [slice(0), slice(5), slice(200), slice(0, None, 2), slice(3000, 5000)])
def test_gaps_and_a_mistyped_price_among_earlier_prices_do_no_harm(kept):
    past, horizon, _ = split(before=52 * WEEK)
    year = prices(past)
    earlier = year["price"][: 40 * WEEK].copy()
    earlier.iloc[[2, 4000]] = 99999
    drawn = paths(year[40 * WEEK :], horizon, earlier_prices=earlier[kept].reindex(earlier.index))
    assert np.abs(drawn).max() < 300


@pytest.mark.parametrize("noise", [0, 1])
def test_flat_weekends_do_not_lower_the_working_days_peak(noise):
    past, horizon, future = split(before=3 * WEEK)
    peak, later = (
        (times.day_of_week < 5) & (times.hour >= 8) & (times.hour < 20) for times in (past, future)
    )
    price = 30 + 30 * peak + noise * np.random.default_rng(0).normal(size=len(past))
    mean = paths(pd.DataFrame({"price": price}, past), horizon).mean(axis=0)
    assert (mean[later].mean(), mean[~later].mean()) == pytest.approx((60, 30), abs=0.5)


def test_the_shared_market_of_spikes_is_worth_more_than_100():
    table = pd.read_csv(shared("faults/plans/spikes/prices.csv"), index_col="date")
    past, horizon, _ = split("2025-03-03", zone="UTC")
    # Its law has a mean of 118.8, which 12 weeks show to within a standard error of 9.
    assert paths(pd.DataFrame({"price": table.to_numpy().ravel()}, past), horizon).mean() == pytest.approx(
        118.8, abs=18
    )


@pytest.mark.parametrize("typo", [99999, -99999])
@pytest.mark.parametrize("hour", [-1, -48, -1000])
def test_one_mistyped_price_sets_no_tail(hour, typo, caplog):
    past, horizon, _ = split()
    history = prices(past)
    right = paths(history, horizon)
    history.iloc[hour] = typo
    drawn = paths(history, horizon)
    assert np.abs(drawn).max() < 300
    assert drawn.mean() == pytest.approx(right.mean(), abs=2)
    assert f"{typo:,.2f} at {past[hour]:%Y-%m-%d %H:%M}" in caplog.text


@pytest.mark.parametrize("price", [0.0, -7.5, 41.1])
def test_constant_prices_stay_constant(price):
    past, horizon, _ = split()
    assert paths(pd.DataFrame({"price": price}, past), horizon) == pytest.approx(price, abs=1e-9)


def test_another_unit_only_rescales_the_scenarios():
    past, horizon, _ = split()
    history = prices(past) - 85
    assert paths(history * 1000, horizon) == pytest.approx(1000 * paths(history, horizon), abs=1)


def test_hourly_days_borrow_the_pattern_within_the_hour(caplog):
    past, horizon, _ = split(step=15)
    sawtooth = np.array([6.0, 2, -2, -6])
    history = prices(past[::4]).reindex(past, method="ffill").add(np.tile(sawtooth, len(past) // 4), axis=0)
    partly = pd.concat([prices(past[::4])[: -3 * 24], history[-3 * 96 :]])
    assert paths(partly, horizon).reshape(-1, 4).mean(axis=0) - paths(
        partly, horizon
    ).mean() == pytest.approx(sawtooth, abs=0.7)
    assert not caplog.text
    paths(prices(past[::4]), horizon)
    assert "history is hourly" in caplog.text


def test_two_weeks_are_enough_and_less_is_refused(caplog):
    past, horizon, _ = split(before=2 * WEEK)
    assert paths(prices(past), horizon).mean() == pytest.approx(98, abs=10)
    assert "risk may be understated" in caplog.text
    with pytest.raises(InputError, match=r"has 335 hours.*at least 336 "):
        fit_scenarios(prices(past)[1:], horizon)


def test_prices_with_a_gap_in_every_day_are_refused():
    past, horizon, _ = split()
    with pytest.raises(InputError, match="0 days without gaps"):
        fit_scenarios(prices(past)[past.hour > 2], horizon)


@settings(max_examples=30)
@given(
    st.lists(st.integers(-500, 4000), min_size=1, max_size=30),
    st.integers(336, 800),
    st.sampled_from([1, 2, 25, 200, 744]),
    st.integers(0, 23),
    st.sampled_from([0, 5, 300]),
    st.sampled_from([60, 15]),
)
def test_any_history_gives_scenarios_near_its_own_range(levels, before, hours, hour, gap, step):
    past, horizon, _ = split(f"2024-10-25 {hour}:00", before + gap, hours, step)
    past = past[: before * 60 // step]
    history = pd.DataFrame({"price": np.random.default_rng(before).choice(levels, len(past))}, past)
    drawn = paths(history, horizon, 16)
    assert drawn.shape == (16, horizon.steps)
    assert np.abs(drawn - np.mean(levels)).max() <= 4 * np.ptp(levels) + 1e-6
