import json
import pickle
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from shared_files import shared

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.uncertainty.price_fit import fit_price_model
from vpp_mpisppy.uncertainty.quantile_link import fit_link

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WEEK = 168


def split(start="2024-06-03", before=12 * WEEK, after=WEEK):
    first = pd.Timestamp(start, tz=ZoneInfo("Europe/Madrid")) - pd.Timedelta(hours=before)
    times = pd.date_range(first, periods=before + after, freq="h")
    return times[:before], times[before:]


def usual(times):
    return (50 + 30 * (times.hour == 20) - 15 * (times.day_of_week == 6)).astype(float)


def market(times, seed=0):
    noise = lfilter([3], [1, -0.95], np.random.default_rng(seed).standard_normal(len(times)))
    return pd.Series(usual(times) + noise, times)


def paths(history, future, orders=None, count=1000):
    model = fit_price_model(history, future, orders)
    return model.paths(np.random.default_rng(1).standard_normal((count, model.dimensions)))


def test_a_known_process_is_recovered_without_a_warning(caplog):
    past, future = split()
    history = market(past)
    drawn = paths(history, future)
    left = (history.iloc[-1] - usual(past)[-1]) * 0.95 ** np.arange(1, WEEK + 1)
    assert np.abs(drawn.mean(axis=0) - usual(future) - left).mean() < 3
    assert drawn[:, 0].std() == pytest.approx(3, rel=0.25)
    assert drawn[:, 100:].std(axis=0).mean() == pytest.approx(3 / np.sqrt(1 - 0.95**2), rel=0.25)
    assert not caplog.records


def test_the_model_can_be_stored_and_described():
    past, future = split()
    model = pickle.loads(pickle.dumps(fit_price_model(market(past), future, "1 0 0")))
    summary = json.loads(json.dumps(model.facts))
    assert summary["Orders"] == "(1,0,0)"
    assert summary["AR coefficient 1, period 1 h"] == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("move", [-60, 60])
def test_paths_continue_from_the_last_prices(move):
    past, future = split("2024-06-05")  # midweek, where the usual price does not step at midnight
    history = market(past)
    history.iloc[-12:] += np.linspace(0, move, 12)
    assert np.median(paths(history, future)[:, 0]) == pytest.approx(history.iloc[-1], abs=10)


@pytest.mark.parametrize(
    "start",
    ["2024-03-28", "2024-04-08", "2024-10-24", "2024-11-04", "2024-03-31 03:00", "2024-10-27 03:00"],
)
def test_the_daily_shape_follows_the_local_clock(start):
    past, future = split(start)
    assert paths(pd.Series(usual(past), past), future, count=1)[0] == pytest.approx(usual(future), abs=1e-3)


def test_a_plan_may_start_in_the_repeated_hour():
    past, future = split(pd.Timestamp("2024-10-27 02:00").replace(fold=1).to_pydatetime())
    assert past[-1].hour == future[0].hour == 2
    history = market(past)
    first = paths(history, future)[:, 0]
    assert first.mean() == pytest.approx(history.iloc[-1], abs=3)
    assert first.std() > 0


def test_a_pattern_of_single_weekdays_is_learnt():
    past, future = split()
    history = pd.Series(usual(past) + 20 * (past.day_of_week == 2), past)
    expected = usual(future) + 20 * (future.day_of_week == 2)
    assert paths(history, future, count=1)[0] == pytest.approx(expected, abs=1)


def test_a_later_start_is_the_later_part_of_a_longer_plan():
    past, future = split(after=100)
    longer, later = (fit_price_model(market(past), hours, None) for hours in (future, future[37:]))
    assert later.mean == pytest.approx(longer.mean[37:])
    assert later.loadings.T @ later.loadings == pytest.approx((longer.loadings.T @ longer.loadings)[37:, 37:])


def test_another_unit_and_negative_prices_only_rescale_the_scenarios():
    past, future = split()
    history = market(past)
    assert paths(400 * (history - 80), future) / 400 + 80 == pytest.approx(paths(history, future), abs=1e-2)


def test_a_floor_at_zero_and_upward_spikes_give_no_mirror_image_below():
    past, future = split()
    history = np.maximum(market(past) - 45, 0) ** 1.5
    drawn = paths(history, future)
    assert np.mean(drawn == 0) > 0.15
    assert np.quantile(drawn, 0.05) == 0
    assert -np.quantile(drawn, 0.005) < np.quantile(drawn, 0.995) / 10
    assert np.quantile(drawn, 0.99) < 1.5 * history.max()


@pytest.mark.parametrize("price", [0.0, -7.5, 41.1])
def test_constant_prices_stay_constant(price):
    past, future = split()
    assert (paths(pd.Series(price, past), future) == price).all()


@pytest.mark.parametrize(
    ("hours", "change"),
    [
        (slice(-24, None), lambda old: 0),
        (slice(-96, -48), lambda old: 33),
        (slice(-200, None), lambda old: old / 10),
        (slice(-48, -47), lambda old: 999999),
    ],
)
def test_a_history_that_looks_wrong_gives_sane_scenarios(hours, change, caplog):
    past, future = split()
    history = market(past)
    history.iloc[hours] = change(history.to_numpy()[hours])
    assert np.abs(paths(history, future)).max() < 300
    assert ("999,999.00 at 2024-06-01 00:00" in caplog.text) == (history.max() == 999999)


@pytest.mark.parametrize(
    ("hours", "orders", "needed"),
    [(100, None, 336), (400, "(1,0,1)(1,1,1)24(1,0,1)168", 434), (0, "1,0,0", 72)],
)
def test_a_short_history_is_refused_with_the_length_that_works(hours, orders, needed, caplog):
    past, future = split("2024-11-04", before=needed)
    with pytest.raises(InputError, match=f"has {hours} hours.*at least {needed} "):
        fit_price_model(market(past).iloc[needed - hours :], future, orders)
    assert 20 < paths(market(past), future, orders).mean() < 80
    assert "risk may be understated" in caplog.text


@settings(max_examples=25)
@given(
    st.sampled_from([None, "0,0,0", "0,2,0", "3,1,2", "(0,1,1)168", "(1,0,1)(1,1,1)24(1,0,1)168"]),
    st.lists(st.integers(-500, 4000), min_size=1, max_size=30),
    st.integers(434, 800),
    st.integers(1, 200),
)
def test_any_history_gives_scenarios_near_its_own_range(orders, levels, before, after):
    past, future = split("2024-10-25", before, after)
    history = pd.Series(np.random.default_rng(before).choice(levels, before), past, dtype=float)
    drawn = paths(history, future, orders, count=20)
    assert drawn.shape == (20, after)
    assert (
        history.min() - 6 * history.std() <= drawn.min() <= drawn.max() <= history.max() + 6 * history.std()
    )


@given(st.lists(st.integers(-50000, 400000), min_size=2, max_size=200))
def test_the_link_returns_every_price_of_its_history(cents):
    prices = np.array(cents) / 100
    link = fit_link(prices)
    assert link.to_prices(link.to_values(prices)) == pytest.approx(prices, abs=1e-6)


def test_a_year_of_spanish_prices_falls_within_the_bands_as_often_as_they_say():
    table = pd.read_csv(shared("data/prices/spain_2015_2018.csv"))
    times = pd.DatetimeIndex(pd.to_datetime(table["time"], utc=True)).tz_convert("Europe/Madrid")
    prices = pd.Series(table["price_eur_mwh"].to_numpy(), times)
    inside = []
    for first in range(len(prices) - 52 * WEEK, len(prices), WEEK):
        actual = prices.iloc[first : first + WEEK]
        drawn = paths(prices.iloc[first - 12 * WEEK : first], actual.index, count=300)
        inside.append(actual.between(*np.quantile(drawn, [0.05, 0.95], axis=0)))
    assert 0.85 <= np.mean(inside) <= 0.95
