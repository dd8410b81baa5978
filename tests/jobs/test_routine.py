"""The daily routine, day after day, as docs/daily.md has it."""

import datetime as dt
import tomllib

import numpy as np
import pandas as pd
import pytest
from in_process import refusal, results_of
from shared_files import shared

from vpp_mpisppy import (
    Battery,
    Contract,
    Data,
    InputError,
    Plant,
    Problem,
    Reserve,
    Settings,
    run_backtest,
    run_solve,
)
from vpp_mpisppy.readers.plant import parse_plant, read_plant
from vpp_mpisppy.series import Horizon

ZONE = "Europe/Berlin"
LEVELS = {"energy_mwh": 20, "initial_mwh": 10, "final_mwh": 10}
BATTERY = Battery(name="b", power_mw=10, charge_efficiency=0.95, discharge_efficiency=0.95, **LEVELS)
PRICES = [21, 22, 23, 24, 25, 26]
RESERVE = Reserve(asset="b", direction="both", block_h=4, max_mw=8, prices=PRICES, hold_h=0.5)
OPTIONS = f"--hours 48 --num-scens 4 --history-weeks 3 --timezone {ZONE}"


def made_up_prices():
    times = pd.date_range("2024-03-01", "2024-11-01", freq="h", tz=ZONE, name="time")
    noise = np.random.default_rng(0).normal(0, 8, len(times))
    return pd.Series(40 + 30 * ((times.hour >= 8) & (times.hour < 20)) + noise, times, name="price").round(2)


def real_prices():
    prices = pd.read_csv(shared("data/markets/site_2024.csv"), index_col="time")["price"]
    return prices.set_axis(pd.to_datetime(prices.index, utc=True).tz_convert(ZONE))


def published(prices, day, folder):
    """The options of the run that knows this day."""
    prices[:day][-24 * 28 :].to_csv(folder / "prices.csv")
    return f"solve --prices {folder}/prices.csv {OPTIONS}"


@pytest.mark.parametrize(
    ("source", "first", "days", "step"),
    [
        (real_prices, "2024-03-28", 7, 60),
        (real_prices, "2024-10-24", 7, 60),
        (made_up_prices, "2024-03-30", 3, 15),
        (made_up_prices, "2024-10-26", 3, 60),
    ],
)
def test_days_in_a_row_across_a_clock_change(tmp_path, source, first, days, step):
    prices, plant, level, sold = source(), tmp_path / "plant.toml", 10.0, {}
    plant.write_text(Plant([BATTERY, RESERVE]).to_toml())
    for day in pd.date_range(first, periods=days).strftime("%Y-%m-%d"):
        known, out = prices.loc[day], tmp_path / day
        line = f"{published(prices, day, tmp_path)} --plant {plant} --step {step}"
        if len(known) != 24:
            assert f"Give --known-hours {len(known)}," in refusal(f"{line} --known-hours 24 --out", out)
        results = results_of(f"{line} --known-hours {len(known)}", out)
        assert not any("sold_mw" in text or "clocks" in text for text in results["warnings"])
        plan, schedule = pd.read_csv(out / "plan.csv"), pd.read_csv(out / "schedule.csv")
        assert schedule["time"][:: 60 // step].tolist() == [time.isoformat() for time in known.index]
        assert [time[11:16] for time in plan["time"][:12]] == 2 * [f"{h:02}:00" for h in range(0, 24, 4)]
        assert plan["price"][:12].tolist() == 2 * PRICES
        for time, mw in zip(plan["time"], plan["value"], strict=True):
            assert sold.setdefault(time, mw) == pytest.approx(mw, abs=1e-5)
        for time, mw in zip(schedule["time"], schedule["b"], strict=True):
            held = plan["value"][int(time[11:13]) // 4]
            assert abs(mw) + held <= 10 + 1e-4 and level >= held * 0.5 / 0.95 - 1e-4
            level -= step / 60 * (mw / 0.95 if mw > 0 else mw * 0.95)
        reached = read_plant(plant := out / "next_plant.toml")
        assert reached.state_time == known.index[-1] + dt.timedelta(hours=1)
        # At a negative price the battery may lose energy on purpose.
        lost = level - reached.assets[0].initial_mwh
        assert lost > -1e-4 and (lost < 1e-4 or known.min() < 0)
        level -= lost
    assert max(sold.values()) > 1


@pytest.mark.parametrize(
    ("heading", "further", "words"),
    [
        ('"2024-06-04T00:00+02:00"', "", ["2024-06-04T00:00+02:00", "2024-06-05T00:00+02:00", "hours 48,"]),
        ("2024-06-06T00:00:00", "", ["Add the newer prices"]),
        ("2024-06-05", "--start 2024-06-04", ["Give --start 2024-06-05T00:00+02:00."]),
        ('"Monday"', "", ["state_time is 'Monday'"]),
    ],
)
def test_another_start_is_refused(tmp_path, heading, further, words):
    (plant := tmp_path / "plant.toml").write_text(f"state_time = {heading}\n{Plant([BATTERY]).to_toml()}")
    line = f"{published(made_up_prices(), '2024-06-05', tmp_path)} --plant {plant} --known-hours 24 {further}"
    message = refusal(f"{line} --out", tmp_path / "out")
    assert all(word in message for word in ["plant.toml", *words]), message


def test_a_file_with_its_time_in_a_comment_runs_with_a_warning(tmp_path):
    comment = "# The plant at 2024-10-27T00:00:00+02:00, if schedule.csv is followed.\n"
    begun = RESERVE.changed(first_block_h=3, sold_mw=[1, 2])
    (plant := tmp_path / "plant.toml").write_text(comment + Plant([BATTERY, begun]).to_toml())
    line = f"{published(made_up_prices(), '2024-10-27', tmp_path)} --plant {plant} --known-hours 24"
    warnings = results_of(line, tmp_path / "out")["warnings"]
    assert sum("--known-hours 25" in text for text in warnings) == 2
    plan = pd.read_csv(tmp_path / "out" / "plan.csv")
    assert [time[11:13] for time in plan["time"][:3]] == ["01", "04", "08"]
    assert plan["value"][:2].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("state_time", "start", "reached"),
    [
        (None, None, None),
        ("2024-06-05T00:00+02:00", None, "2024-06-05T03:00:00+02:00"),
        (None, "2024-10-27", "2024-10-27T02:00:00+01:00"),
        (pd.Timestamp("2024-10-26 22:00", tz="UTC"), "2024-10-27", "2024-10-27T02:00:00+01:00"),
    ],
)
def test_the_time_reached_on_a_horizon_that_is_wholly_known(state_time, start, reached):
    scenarios = pd.DataFrame({"scenario": 1, "hour": [1, 2, 3], "price": 5.0})
    data = Data(scenarios=scenarios, known_hours=3, start=start, timezone=start and ZONE)
    text = run_solve(Problem(plant=Plant([BATTERY], state_time=state_time), data=data)).next_plant
    assert tomllib.loads(text).get("state_time") == reached
    assert parse_plant(text, "").state_time == (reached and dt.datetime.fromisoformat(reached))


def test_a_plant_in_code_is_refused_too():
    with pytest.raises(InputError, match="That is the paper week"):
        run_solve(Problem(plant=Plant([BATTERY], state_time=dt.date(2024, 6, 5))))


@pytest.mark.parametrize(
    ("offers", "warned"),
    [
        ({"peak": 55}, True),
        ({"peak": 85}, True),
        ({"offpeak": 55}, True),
        ({"base": 40}, False),
        ({"peak": -5}, False),
    ],
)
def test_a_forward_price_leaves_the_peak_price_ours(offers, warned):
    contracts = [
        Contract(block_mw=5, buy_prices=[quote], sell_prices=[quote], hours=hours, relative=quote < 0)
        for hours, quote in offers.items()
    ]
    data = Data(prices=made_up_prices()[:"2024-03-25"], hours=24, forward_price=55)
    result = run_solve(Problem(plant=Plant(contracts), data=data), Settings(num_scens=16, beta=0.05))
    assert result.plan["value"].sum() == pytest.approx(5)
    assert any("peak position rests mainly" in text for text in result.warnings) == warned


@pytest.mark.parametrize(("start", "first_h"), [("2024-03-30", 3), ("2024-10-26", 5)])
def test_a_backtest_keeps_the_blocks_on_the_clock_and_takes_the_state_for_any_week(start, first_h):
    # At a flat price nothing is traded, and every block is sold whole.
    prices = made_up_prices()
    prices[start:] = 50.0
    plant = Plant([BATTERY, RESERVE.changed(sold_mw=[8] * 18)], state_time="2020-01-01")
    data = Data(prices=prices, start=start, hours=68 + first_h, history_weeks=3)
    settings = Settings(num_scens=4, eval_scens=16)
    (row,) = run_backtest(Problem(plant=plant, data=data), settings, weeks=1, strategies=["plan"]).rows
    income = 8 * (3 * 4 * sum(PRICES) + (first_h - 4) * PRICES[0])
    assert row.realised == pytest.approx(income)
    assert 0.98 * income < row.operated <= income + 1e-3


def test_energy_that_was_wasted_to_keep_room_for_reserve_is_not_handed_over():
    """At a negative price the full battery draws all that it can waste. Only hour 1 holds reserve."""
    battery = BATTERY.changed(initial_mwh=15, final_mwh=0)
    reserve = Reserve(
        asset="b", direction="down", block_h=1, max_mw=5, sold_mw=[5, 0, 0], prices=[0], hold_h=1
    )
    horizon = Horizon(3)
    held = reserve.held(np.array([5.0, 0, 0]), horizon)
    most = battery.ready_to_hold(
        battery.changed(initial_mwh=20), 2, np.array([-0.9, 0, 0]), held, horizon
    ).initial_mwh
    assert most == pytest.approx(20 - 5 * 0.95)
