"""A strategy that fails, or cannot be run, keeps its week and says why."""

import datetime as dt

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from report_runs import HISTORY

from vpp_mpisppy import (
    Asset,
    Contract,
    Data,
    Grid,
    Load,
    Parts,
    Plant,
    Problem,
    Settings,
    Thermal,
    run_backtest,
)

TABLE = pd.read_csv(HISTORY, index_col="time")[: 13 * 168]
TABLE.index = pd.to_datetime(TABLE.index, utc=True).tz_convert("Europe/Berlin").rename("time")
START = pd.Timestamp("2025-03-10", tz="Europe/Berlin")


def backtested(plant, strategies, weeks=1, hours=24, method="lshaped", **data):
    data = Data(prices=TABLE["price"], start=START, hours=hours, history_weeks=4, **data)
    settings = Settings(num_scens=8, eval_scens=16, method=method)
    return run_backtest(Problem(plant=plant, data=data), settings, weeks=weeks, strategies=strategies)


def margins(hours):
    return 10 * (TABLE["price"][START:][:hours].to_numpy() - 65)


class Engine(Asset):
    def build(self, block, scenario):
        block.on = pyo.Var(range(scenario.horizon.steps), within=pyo.Binary)
        return Parts([10 * on for on in block.on.values()], -650 * sum(block.on.values()), block.on)


class Option(Asset):
    physical = False

    def build(self, block, scenario):
        block.mw = pyo.Var(range(scenario.horizon.steps), bounds=(0, 10))
        block.most = pyo.Constraint(expr=sum(block.mw.values()) <= 30)
        return Parts(block.mw)


class Renamed(Thermal):
    pass


@pytest.mark.parametrize("method", ["lshaped", "ef"])
def test_a_week_whose_load_exceeds_the_import_limit_stays(method):
    limit, table = 3 * TABLE["load_mw"].max(), TABLE.copy()
    table.loc[START + dt.timedelta(days=7, hours=5), "load_mw"] = 1.1 * limit
    purchase = Contract(block_mw=5, buy_prices=[0.5], sell_prices=[], relative=True)
    plant = Plant([Load(), purchase], grid=Grid(import_limit_mw=limit))
    result = backtested(plant, ("plan", "mean", "hindsight"), 2, method=method, history=table)
    assert result.weeks["realised"].isna().tolist() == [False] * 3 + [True] * 3
    assert result.weeks["expected"].notna().tolist() == [True, True, False] * 2
    plan, hindsight = result.warnings[:2]
    assert "2025-03-17: No profit for `plan`, `mean`." in plan and "import_limit_mw" in plan
    assert "`hindsight`. No plan is feasible in the week as it came." in hindsight
    for text in (" ".join(result.summary().split()), result.page()):
        assert "Our plan failed in 1 week" in text and "which flatters it" in text


def test_a_week_with_no_plan_for_its_scenarios_keeps_its_hindsight():
    table = TABLE.copy()
    table.loc[START:, "load_mw"] = low = 0.5 * TABLE["load_mw"].mean()
    purchase = Contract(block_mw=5, buy_prices=[0.5], sell_prices=[], relative=True)
    plant = Plant([Load(), purchase], grid=Grid(import_limit_mw=1.1 * low))
    result = backtested(plant, ("plan", "mean", "hindsight"), history=table)
    assert result.weeks["realised"].notna().tolist() == [False, False, True]
    assert "`plan`. No plan is feasible in every scenario of the sample." in "".join(result.warnings)
    assert "`mean`. No plan was found for the mean scenario." in "".join(result.warnings)
    assert "Our plan has no profit in any week" in result.page()


@pytest.mark.parametrize("hours", [24, 48])
def test_daily_is_no_copy_of_the_plan_for_an_asset_of_the_users(hours):
    result = backtested(Plant([Engine()]), ("plan", "daily", "hindsight"), hours=hours)
    plan, daily, hindsight = result.rows
    assert plan.realised < hindsight.realised == pytest.approx(np.maximum(margins(hours), 0).sum())
    assert not daily.has_figures and any("`daily`. Only thermal units" in text for text in result.warnings)
    if hours == 24:  # One day needs no state.
        assert plan.operated == pytest.approx(plan.realised, abs=0.01)
    else:
        assert np.isnan(plan.operated) and "[[engine]] number 1 has no `after`" in result.warnings[0]


def test_an_asset_that_no_schedule_binds_is_not_operated_with_foresight():
    result = backtested(Plant([Option()]), ("plan",), hours=48)
    assert result.rows[0].realised == pytest.approx(10 * TABLE["price"][START:][:48].nlargest(3).sum())
    assert np.isnan(result.rows[0].operated) and "is dispatched but not physical" in result.warnings[0]


def test_a_unit_of_another_kind_is_planned_again():
    keys = dict.fromkeys(Thermal.model_json_schema()["required"], 0)
    keys |= dict.fromkeys(("min_power_mw", "max_power_mw", "startup_ramp_mw", "shutdown_ramp_mw"), 10)
    unit = Renamed(**keys | {"variable_cost": 65, "initial_status_h": -1})
    result = backtested(Plant([unit]), ("daily",), hours=48)
    assert result.rows[0].realised == pytest.approx(np.maximum(margins(48), 0).sum())
    assert "`daily` is `plan`" not in result.summary()
