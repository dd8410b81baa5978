"""What a plant sells and lacks stays on the local clock."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from vpp_mpisppy import Battery, Contract, Data, Plant, Problem, Reserve, Settings, run_solve
from vpp_mpisppy.series import Horizon

BERLIN = ZoneInfo("Europe/Berlin")
SPRING, AUTUMN = dt.datetime(2025, 3, 30, tzinfo=BERLIN), dt.datetime(2025, 10, 26, tzinfo=BERLIN)
LEVELS = dict.fromkeys(("power_mw", "energy_mwh", "initial_mwh", "final_mwh"), 10)
BATTERY = Battery(name="b", charge_efficiency=1, discharge_efficiency=1, **LEVELS)
RESERVE = Reserve(asset="b", direction="up", block_h=4, max_mw=10, prices=[1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize(("step", "method"), [(60, "lshaped"), (15, "lshaped"), (60, "ef")])
@pytest.mark.parametrize(("start", "hours", "first_h"), [(SPRING, 23, 3), (AUTUMN, 25, 5)])
def test_the_first_block_of_the_day_has_three_or_five_hours(start, hours, first_h, step, method):
    scenarios = pd.DataFrame({"scenario": 1, "hour": range(1, hours + 1), "price": 0.0})
    data = Data(scenarios=scenarios, start=start, step=step)
    result = run_solve(Problem(plant=Plant([BATTERY, RESERVE]), data=data), Settings(beta=0, method=method))
    assert result.objective == pytest.approx(10 * (first_h + 4 * (2 + 3 + 4 + 5 + 6)))
    assert [row["time"][11:13] for row in result.plan_rows] == ["00", "04", "08", "12", "16", "20"]


@pytest.mark.parametrize("block_h", [1, 2, 3, 4, 12, 24])
@pytest.mark.parametrize("change", [SPRING, AUTUMN])
def test_blocks_keep_their_times_prices_and_sales_wherever_the_horizon_is_cut(change, block_h):
    whole = Horizon(60, 30, change - dt.timedelta(days=1))
    reserve = RESERVE.changed(block_h=block_h, max_mw=99, prices=list(range(0, 24, block_h)))
    sold, times = 1.0 + np.arange(len(reserve.default_decisions(whole))), whole.times()
    for hours in range(20, 53):
        ((later, rest),) = reserve.after(hours, sold, np.zeros(2 * hours), whole)
        horizon = Horizon(60 - hours, 30, times[2 * hours])
        blocks, rows = later.blocks(horizon), later.plan_rows(rest, horizon)
        assert rest[blocks].tolist() == sold[reserve.blocks(whole)][2 * hours :].tolist()
        assert [rows[block].price for block in blocks] == [
            time.hour // block_h * block_h for time in horizon.times()
        ]


def test_a_price_for_each_hour_of_a_long_day_is_taken_in_order():
    reserve, horizon = RESERVE.changed(block_h=1, prices=list(range(25))), Horizon(25, start=AUTUMN)
    assert [row.price for row in reserve.plan_rows(np.zeros(25), horizon)] == list(range(25))


@pytest.mark.parametrize(("start", "day_h"), [(SPRING, 23), (AUTUMN, 25)])
def test_outages_and_peak_hours_after_the_change(start, day_h):
    monday = start + dt.timedelta(days=1)
    local = [f"{monday:%Y-%m-%d} 08:00", f"{monday:%Y-%m-%d} 09:00"]
    battery = BATTERY.changed(outages=[local, [day_h + 13, day_h + 13]])
    ((later, _),) = battery.after(day_h, np.empty(0), np.zeros(day_h), whole := Horizon(60, start=start))
    assert np.flatnonzero(~battery.available_hours(whole)[day_h:]).tolist() == [8, 9, 12]
    assert np.flatnonzero(~later.available_hours(Horizon(24, start=monday))).tolist() == [8, 9, 12]
    peak = Contract(signed_mw=1, signed_price=1, hours="peak").delivers(whole)
    assert np.flatnonzero(peak[day_h:][:24]).tolist() == list(range(8, 20))
