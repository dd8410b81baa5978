"""The backtest and the daily routine."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from in_process import refusal, results_of
from mpi_jobs import succeed
from report_runs import HISTORY
from scipy import stats

from vpp_mpisppy import (
    Battery,
    Contract,
    Data,
    Load,
    Plant,
    Problem,
    Reserve,
    Settings,
    Solar,
    Thermal,
    WindFarm,
    run_backtest,
    run_solve,
)
from vpp_mpisppy.confidence.past_weeks import WeekRow, compare, record_of
from vpp_mpisppy.readers.plant import read_plant

TABLE = pd.read_csv(HISTORY, index_col="time")[: 16 * 168]
TABLE.index = pd.to_datetime(TABLE.index, utc=True).tz_convert("Europe/Berlin").rename("time")
START = pd.Timestamp("2025-03-24", tz="Europe/Berlin")  # The clocks change on the 30th.
SMALL = Settings(num_scens=16, eval_scens=128)
PROMISES = ["expected", "q05", "q10", "q95", "cvar"]
FREE = dict.fromkeys(Thermal.model_fields.keys() & {*Thermal.model_json_schema()["required"]}, 0)
FREE |= dict.fromkeys(("min_power_mw", "max_power_mw", "startup_ramp_mw", "shutdown_ramp_mw"), 10)
UNIT = Thermal(**FREE | {"variable_cost": 65, "initial_status_h": -1})
LEVELS = {"energy_mwh": 20, "initial_mwh": 10, "final_mwh": 10}
BATTERY = Battery(power_mw=10, charge_efficiency=0.9, discharge_efficiency=0.9, **LEVELS)
CURVE = {"hub_height_m": 80, "curve_speed_ms": [0, 15], "curve_output": [0, 1]}


def backtested(assets, weeks=1, table=TABLE, hours=48, forwards=None, strategies=("plan",), **data):
    data = {"prices": table["price"], "start": START, "hours": hours, "history_weeks": 6} | data
    problem = Problem(plant=Plant(assets), data=Data(**data))
    return run_backtest(problem, SMALL, weeks=weeks, forwards=forwards, strategies=strategies)


def test_a_unit_that_switches_freely_by_hand():
    result = backtested([UNIT], weeks=2, strategies=("plan", "daily", "hindsight"))
    rows = result.weeks.set_index(["start", "strategy"])
    assert list(rows.index.levels[0]) == ["2025-03-24T00:00:00+01:00", "2025-03-31T00:00:00+02:00"]
    for start in rows.index.levels[0]:
        margin = 10 * (TABLE["price"][pd.Timestamp(start) :][:48].to_numpy() - 65)
        data = Data(prices=TABLE["price"], start=start, hours=48, history_weeks=6)
        on = run_solve(Problem(plant=Plant([UNIT]), data=data), SMALL).plan["value"].to_numpy()
        # Knowing each day's prices is all that such a unit needs.
        expected = [margin @ on, np.maximum(margin, 0).sum(), np.maximum(margin, 0).sum()]
        for column in ("realised", "operated"):
            assert rows.loc[start, column].tolist() == pytest.approx(expected, abs=1e-2)
        assert rows.loc[start, PROMISES].isna().all(axis=1).tolist() == [False, True, True]


def test_a_battery_that_is_operated_earns_less_than_with_foresight_and_days_follow_the_clock():
    (row,) = backtested([BATTERY], hours=168).rows
    assert 0.8 * row.realised < row.operated < row.realised
    assert row.cvar < row.q10 < row.expected < row.q95


def test_the_forward_price_centres_the_week_and_its_contracts():
    sale = Contract(block_mw=5, buy_prices=[], sell_prices=[2], relative=True)
    forwards = pd.Series([90.0], [START], name="price")
    (row,) = backtested([sale], forwards=forwards, strategies=("neutral",)).rows
    assert row.realised == pytest.approx(5 * (92 - TABLE["price"][START:][:48]).sum())
    assert abs(row.expected - 5 * 48 * 2) < 0.15 * (row.q95 - row.q05)


def _inputs(table, forwards, forecast):
    speeds = (table["wind_mw"] / 2).rename("wind speed (m/s)")
    return {
        "prices": ([BATTERY, UNIT], {}),
        "arima": ([BATTERY], {"price_model": "arima"}),
        "history": ([WindFarm(capacity_mw=30), Solar(capacity_mw=20), Load()], {"history": table}),
        "wind": ([WindFarm(capacity_mw=30, **CURVE)], {"wind": speeds}),
        "solar": ([Solar(capacity_mw=20)], {"solar": table[["solar_mw"]]}),
        "forwards": ([Contract(signed_mw=1, signed_price=50)], {"forwards": forwards}),
        "forecast": ([WindFarm(capacity_mw=30)], {"history": table, "forecast": forecast}),
    }


@pytest.mark.parametrize("kind", ["prices", "arima", "history", "wind", "solar", "forwards", "forecast"])
def test_nothing_after_a_weeks_start_changes_its_promise(kind):
    """A forecast of the week itself is known by its start, so only that of later weeks is changed."""
    gappy = TABLE.copy()
    gappy.iloc[gappy.index.get_loc(START) - 1] = np.nan  # a gap that later values could fill
    rows = []
    for factor in (1.0, 0.6):
        table, later = gappy.copy(), START + dt.timedelta(days=7)
        table.loc[START:] *= factor
        forwards = pd.Series([70.0, 70 * factor], [START, later], name="price")
        forecast = TABLE[["wind_mw"]].mul(np.where(TABLE.index < later, 1.0, factor), axis=0)
        assets, data = _inputs(table, forwards, forecast)[kind]
        rows.append(backtested(assets, table=table, hours=24, **data).weeks.iloc[0])
    assert rows[0][PROMISES].tolist() == rows[1][PROMISES].tolist() and rows[0][PROMISES].notna().all()
    assert rows[0]["realised"] != rows[1]["realised"]


def test_a_week_with_a_gap_is_left_out_and_named():
    table = TABLE.copy()
    table.loc[START + dt.timedelta(hours=5) : START + dt.timedelta(hours=9), "load_mw"] = np.nan
    result = backtested([Load()], weeks=2, hours=24, history=table)
    assert [row.start[:10] for row in result.rows] == ["2025-03-31"]
    assert "The week from 2025-03-24: Left out." in result.warnings[0] and "load_mw" in result.warnings[0]


@pytest.fixture
def line(tmp_path):
    sale = Contract(block_mw=10, buy_prices=[], sell_prices=[5], name="base")
    (plant := tmp_path / "plant.toml").write_text(
        Plant([UNIT, BATTERY, sale.changed(sell_prices=[99])]).to_toml()
    )
    TABLE.to_csv(tmp_path / "history.csv")
    return f"--plant {plant} --prices {tmp_path}/history.csv --hours 30 --history-weeks 6 --num-scens 8"


def test_two_ranks_resume_a_run_to_the_same_weeks(tmp_path, line):
    whole = results_of(command := f"backtest {line} --weeks 3 --eval-scens 64", out := tmp_path / "out")
    text = (out / "backtest.csv").read_text()
    assert (
        text.startswith("start,strategy,expected,q05,q10,q95,cvar,realised,operated\n")
        and len(whole["weeks"]) == 15
    )
    kept, *lost = sorted(out.rglob("*.task"))
    for path in (*lost, out / "results.json", out / "backtest.csv"):
        path.unlink()
    stamp = kept.stat().st_mtime_ns
    succeed(2, "-m", "vpp_mpisppy", *command.split(), "--out", out, "--resume")
    assert (out / "backtest.csv").read_text() == text and kept.stat().st_mtime_ns == stamp


@pytest.mark.parametrize(
    ("further", "cause"),
    [
        ("--weeks 99", "Give fewer --weeks"),
        ("--weeks 0", "--weeks is 0"),
        ("--strategies best", "--strategies names 'best'"),
        ("--forward-price 50", "Give each week's own with --forwards"),
        ("--start 2025-01-08 --weeks 1", "No week could be tested"),
    ],
)
def test_refusals(tmp_path, line, further, cause):
    assert cause in refusal(f"backtest {line} {further} --out", tmp_path / "out")


def test_the_daily_routine_writes_a_schedule_and_the_next_plant(tmp_path, line):
    results = results_of(f"solve {line} --known-hours 24 --beta 0", out := tmp_path / "monday")
    schedule = pd.read_csv(out / "schedule.csv")
    assert schedule["price"].tolist() == TABLE["price"][-24:].tolist()
    assert schedule["thermal 1"].tolist() == (10 * (schedule["price"] > 65)).tolist()
    unit, battery, sale = read_plant(out / "next_plant.toml").assets
    mw = schedule["battery 1"]
    assert battery.initial_mwh == pytest.approx(10 - np.where(mw > 0, mw / 0.9, mw * 0.9).sum(), abs=1e-4)
    assert (unit.initial_power_mw, unit.starts_on) == (
        schedule["thermal 1"].iloc[-1],
        unit.initial_power_mw > 0,
    )
    assert (sale.signed_mw, sale.signed_price, sale.sell_prices) == (10, 99, ())
    assert any("rests mainly on our mean price" in warning for warning in results["warnings"])
    again = results_of(f"solve {line} --plant {out}/next_plant.toml --hours 6", tmp_path / "tuesday")
    assert "schedule" not in again and not any("rests mainly" in text for text in again["warnings"])
    assert (
        json.loads((out / "results.json").read_text())["next_plant"] == (out / "next_plant.toml").read_text()
    )


def test_shares_and_their_chances():
    rows = [WeekRow("", "plan", 0, -2, -1, 2, -3, came, came) for came in [-3, -1.5, -1, 3] + [0] * 16]
    record = record_of(rows, 0.9, 0.95)
    assert (record.below_q10.share, record.inside_band.share, record.tail) == (0.1, 0.9, pytest.approx(-2.25))
    many = record_of(rows[:2] * 3 + rows[4:], 0.9, 0.95).below_q10
    assert many.p_value == pytest.approx(2 * stats.binom.sf(5, 22, 0.1))


def test_chance_is_seldom_taken_for_a_difference_though_weeks_are_alike(monkeypatch):
    monkeypatch.setattr("vpp_mpisppy.confidence.past_weeks._RESAMPLES", 100)
    found = []
    for noise in np.random.default_rng(0).normal(size=(100, 53)):
        one, other = (
            [WeekRow("", "", realised=value) for value in row]
            for row in (noise[1:] + noise[:-1] / 2, 0 * noise[1:])
        )
        found.append(compare(one, other, "realised", 0.99, 0.95).mean)
    assert np.mean([gap.low < 0 < gap.high for gap in found]) >= 0.88
    assert np.mean([gap.low + 1 > 0 for gap in found]) >= 0.95


@pytest.mark.parametrize("saturday", ["2025-03-29", "2025-10-25"])
def test_reserve_is_operated_on_the_local_clock_across_a_change(saturday):
    times = pd.date_range(end=f"{saturday} 23:00", periods=30 * 24, freq="h", tz="Europe/Berlin")
    times = pd.date_range(times[0], periods=33 * 24, freq="h", name="time")
    table = TABLE[: len(times)].set_axis(times)
    start = pd.Timestamp(saturday, tz="Europe/Berlin")
    # It pays from 04:00 to 08:00 alone, and then so well that the unit runs for it at any price.
    reserve = Reserve(asset="u", direction="up", block_h=4, max_mw=5, prices=[-1, 1000, -1, -1, -1, -1])
    unit = UNIT.changed(name="u", min_power_mw=0, ramp_up_mw=10, ramp_down_mw=10)
    rows = backtested(
        [unit, reserve], table=table, hours=60, start=start, strategies=("daily", "hindsight")
    ).rows
    price = table["price"][start:][:60]
    held = 5 * (price.index.hour // 4 == 1)
    by_hand = ((10 - held) * np.maximum(price - 65, 0) + 1000 * held).sum()
    assert [(row.realised, row.operated) for row in rows] == [pytest.approx((by_hand,) * 2, abs=0.1)] * 2
