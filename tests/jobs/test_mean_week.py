"""What is planned or dispatched on the mean takes the model's own, which no seed changes."""

import numpy as np
import pandas as pd
import pytest
from report_runs import HISTORY

from vpp_mpisppy import (
    Battery,
    Contract,
    Data,
    Plant,
    Problem,
    Settings,
    WindFarm,
    run_backtest,
    run_saa,
    run_solve,
)
from vpp_mpisppy.jobs.mean_week import mean_week
from vpp_mpisppy.readers.load import load_week
from vpp_mpisppy.samples import Sample

TABLE = pd.read_csv(HISTORY, index_col="time")[: 8 * 168]
TABLE.index = pd.to_datetime(TABLE.index, utc=True).tz_convert("Europe/Berlin").rename("time")
DATA = {"prices": TABLE["price"], "hours": 48, "history_weeks": 4}
START = pd.Timestamp("2025-02-10", tz="Europe/Berlin")


@pytest.mark.parametrize("forward", [None, 70.0])
@pytest.mark.parametrize(("margin", "trades"), [(0.01, False), (-0.01, True)])
def test_the_plan_for_the_mean_trades_only_at_a_gain_on_the_expected_price(forward, margin, trades):
    sale = Contract(block_mw=5, buy_prices=[], sell_prices=[-margin], relative=True)
    purchase = Contract(block_mw=3, buy_prices=[margin], sell_prices=[], relative=True)
    data = Data(**DATA, start=START, forward_price=forward)
    problem = Problem(plant=Plant([sale, purchase]), data=data)
    (row,) = run_backtest(problem, Settings(eval_scens=16), weeks=1, strategies=["mean"]).rows
    swing = (load_week(data).mean_price - TABLE["price"][START:][:48]).sum()
    assert row.realised == pytest.approx(trades * (2 * swing + 8 * 48 * 0.01), abs=1e-4)


def test_the_schedule_does_not_depend_on_the_sample():
    levels = {"energy_mwh": 200, "initial_mwh": 100, "final_mwh": 100}
    battery = Battery(power_mw=10, charge_efficiency=0.95, discharge_efficiency=0.95, **levels)
    data = Data(**DATA, history=TABLE, known_hours=24, start=START)
    problem = Problem(plant=Plant([battery, WindFarm(capacity_mw=30)]), data=data)
    one, other = (run_solve(problem, Settings(num_scens=3, seed=seed)).known for seed in (1, 2))
    assert one == other


def test_a_farms_mean_output_is_not_its_output_at_the_mean_speed():
    farm = WindFarm(capacity_mw=30, hub_height_m=80, curve_speed_ms=[0, 8, 15], curve_output=[0, 0, 1])
    speeds = (TABLE["wind_mw"] / 2).rename("wind speed (m/s)")
    week = load_week(Data(**DATA, start=START, wind=speeds), plant := Plant([farm]))
    source, sample = mean_week(week, plant)
    ours, fresh = (
        np.mean(plant.own_data(of.draw(drawn, range(drawn.size)))[0]["wind_mw"])
        for of, drawn in ((source, sample), (week.source, Sample(0, 4096)))
    )
    assert ours == pytest.approx(fresh, rel=0.05)


@pytest.mark.parametrize(("margin", "mw"), [(0.01, [0, 0]), (-0.01, [5, 3])])
def test_the_vss_is_beside_the_plan_for_the_models_own_mean(margin, mw):
    sale = Contract(block_mw=5, buy_prices=[], sell_prices=[-margin], relative=True)
    purchase = Contract(block_mw=3, buy_prices=[margin], sell_prices=[], relative=True)
    problem = Problem(plant=Plant([sale, purchase]), data=Data(hours=24))
    plan = run_saa(problem, Settings(num_scens=20, eval_scens=64, worth=True)).worth.mean_plan.decisions
    assert [plan["sell_mw"], plan["buy_mw"]] == mw
