"""States and figures that miss a limit by a little, and sold reserve that a corrected state cannot hold."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from random_plants import Case, listed

from vpp_mpisppy import (
    Battery,
    Data,
    Grid,
    Hydro,
    InputError,
    Plant,
    Problem,
    Reserve,
    Settings,
    Thermal,
    WindFarm,
    run_solve,
)
from vpp_mpisppy.plant.markets.sold_reserve import with_reserve_it_can_hold
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.series import Horizon

BATTERY = Battery(
    **dict.fromkeys(("power_mw", "energy_mwh"), 10),
    **dict.fromkeys(("charge_efficiency", "discharge_efficiency"), 1),
    **dict.fromkeys(("initial_mwh", "final_mwh", "min_mwh"), 3),
    name="it",
)
UNIT = Thermal(
    **dict.fromkeys(
        ("max_power_mw", "ramp_up_mw", "ramp_down_mw", "startup_ramp_mw", "shutdown_ramp_mw"), 50
    ),
    **dict.fromkeys(("min_up_h", "min_down_h", "cold_start_h", "initial_power_mw"), 0),
    **{"min_power_mw": 10, "initial_status_h": -5, "name": "it"},
    **{"cost_curve_mw": [10, 50], "cost_curve_per_h": [313.7, 1568.5]},
)
RESERVE = Reserve(asset="it", direction="up", block_h=1, max_mw=9, prices=[1])


def solved(assets, prices, method="lshaped", grid=None, **data):
    scenarios = pd.DataFrame({"scenario": 1, "hour": range(1, len(prices) + 1), "price": prices})
    problem = Problem(plant=Plant(assets, grid=grid), data=Data(scenarios=scenarios, **data))
    return run_solve(problem, Settings(beta=0, method=method))


@pytest.mark.parametrize("method", ["lshaped", "ef"])
@pytest.mark.parametrize("further", [{}, {"grid": Grid(import_limit_mw=9)}, {"step": 15}])
@pytest.mark.parametrize(
    ("level", "prices", "reserves", "profit"),
    [
        (2.6, [10, 100], [], -74 + 700),
        (2.6, [100, 0], [], -40),
        (10.2, [-10, 100], [], None),
        (2.6, [10, 0], [RESERVE.changed(prices=[20])], -74 + 7 * 20),
    ],
)
def test_the_first_step_brings_a_battery_into_its_range(level, prices, reserves, profit, further, method):
    result = solved([BATTERY.changed(initial_mwh=level), *reserves], prices, method, **further)
    assert result.objective == pytest.approx(-2 + 700 if profit is None else profit)
    assert any("outside min_mwh to energy_mwh" in text for text in result.warnings)


def test_a_battery_that_cannot_get_there_is_refused():
    with pytest.raises(InputError, match=r"initial_mwh \(2.6\) is further outside"):
        solved([BATTERY.changed(initial_mwh=2.6, outages=[[1, 1]])], [1, 1])


def test_a_reservoir_without_a_pump_just_below_its_minimum():
    keys = {key: 0 for key, field in Hydro.model_fields.items() if field.is_required()}
    keys |= {"turbine_mw_per_m3s": 1, "pump_mw_per_m3s": 1, "min_volume_hm3": 1, "max_volume_hm3": 5}
    assert Hydro(**keys | {"initial_volume_hm3": 0.99}).initial_volume_hm3 == 1
    with pytest.raises(InputError, match="hour 1 cannot make up"):
        Hydro(**keys | {"initial_volume_hm3": 0.9})


@pytest.mark.parametrize(
    ("mw", "cost"),
    [
        ([10, 23.3, 36.7, 50], [313.7, 730.92, 1151.28, 1568.5]),
        ([10, 23.3, 36.7, 50], [313.7, 732, 1150, 1568.5]),
        ([10.01, 30, 49.9], [313.7, 941.1, 1568.5]),
    ],
)
@pytest.mark.parametrize("method", ["lshaped", "ef"])
def test_a_rounded_cost_curve(mw, cost, method):
    unit = UNIT.changed(cost_curve_mw=mw, cost_curve_per_h=cost)
    assert solved([unit], [40], method).objective == pytest.approx(50 * 40 - 1568.5)
    assert (np.array(unit.cost_curve_per_h) <= np.array(cost) + 1e-9).all()


@pytest.mark.parametrize(("status", "read", "taken"), [(3, 50.4, 50), (3, 9.8, 10), (-3, 0.1, 0)])
def test_a_meters_reading_of_a_unit(status, read, taken, caplog):
    assert UNIT.changed(initial_status_h=status, initial_power_mw=read).initial_power_mw == taken
    assert f"initial_power_mw ({read}) is taken as {taken}" in caplog.text


def test_a_power_curve_that_passes_the_rating():
    assert WindFarm(capacity_mw=9, curve_speed_ms=[3, 12], curve_output=[0, 1.02]).curve_output == (0, 1)


@pytest.mark.parametrize(
    ("outage", "first", "last"),
    [
        (["2025-03-05 8:00", "2025-03-05 24:00"], 8, 23),
        (["2025-03-05T08:00+01:00", "2025-03-05T24:00:00+01:00"], 8, 23),
        (["2025-03-05 24:00", "2025-03-06 02:00"], 24, 26),
    ],
)
def test_an_outage_at_the_end_of_a_day(outage, first, last):
    horizon = Horizon(48, start=dt.datetime.fromisoformat("2025-03-05T00:00+01:00"))
    out = ~BATTERY.changed(outages=[outage]).available_hours(horizon)
    assert np.flatnonzero(out).tolist() == list(range(first, last + 1))


@pytest.mark.parametrize("step", [60, 15])
@pytest.mark.parametrize(
    ("holder", "direction", "held", "words"),
    [
        (BATTERY.changed(initial_mwh=5), "up", [2, 3], ["block 1, from hour 1", "1 MWh short", "other 1 MW"]),
        (BATTERY.changed(initial_mwh=2.6), "both", [0, 3], ["block 1", "3.4 MWh short"]),
        (BATTERY.changed(initial_mwh=9), "down", [1, 3], ["block 1", "2 MWh too full"]),
        (
            BATTERY.changed(initial_mwh=4, charge_mw=0.5),
            "up",
            [1, 2],
            ["block 2, from hour 3", "1 MWh short"],
        ),
        (BATTERY.changed(initial_mwh=6, outages=[[4, 4]]), "up", [3, 0], ["block 2", "out of service"]),
        (UNIT.changed(initial_status_h=-1, min_down_h=2), "up", [0, 3], ["block 1", "out of service"]),
    ],
)
def test_sold_reserve_that_cannot_be_held_is_named_and_there_is_a_schedule(
    holder, direction, held, words, step
):
    reserve = RESERVE.changed(direction=direction, block_h=2, sold_mw=[3, 3])
    result = solved([holder, reserve], [50] * 4, known_hours=2, step=step)
    rows = [row for row in result.plan_rows if row["variable"].startswith("reserve")]
    assert [row["value"] for row in rows] == pytest.approx(held, abs=1e-5)
    assert any(all(word in text for word in words) for text in result.warnings), result.warnings
    assert len(result.schedule) == 120 // step


@pytest.mark.parametrize("seed", range(30))
def test_sales_are_lowered_just_where_the_model_cannot_hold_them(seed):
    rng = np.random.default_rng(seed)
    battery = BATTERY.changed(
        power_mw=4, initial_mwh=rng.uniform(2.5, 10), charge_efficiency=0.8, discharge_efficiency=0.9
    )
    reserves = [
        RESERVE.changed(
            direction=side, block_h=hours, sold_mw=rng.uniform(0, 3 - seed % 2 * 1.4, 6 // hours).tolist()
        )
        for side, hours in zip(rng.choice(["up", "down", "both"], 2).tolist(), (1, 2), strict=True)
    ]
    plant, scenarios = Plant([battery, *reserves[: 1 + seed % 2]]), listed([[50.0] * 6])

    def is_feasible(plant):
        try:
            return np.isfinite(Case(plant, scenarios, MeanCVaR.of(0, 0.9)).extensive().objective)
        except InputError:
            return False

    lowered = with_reserve_it_can_hold(plant, scenarios.horizon, "")
    assert lowered == plant if is_feasible(plant) else is_feasible(lowered)
