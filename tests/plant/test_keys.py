"""Reserves, outages, cost curves and peak hours, on cases that are worked out by hand."""

import datetime as dt
import tomllib
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from random_plants import Case, listed

from vpp_mpisppy import (
    Battery,
    Contract,
    Data,
    Grid,
    Hydro,
    InputError,
    Load,
    Output,
    Plant,
    Problem,
    Reserve,
    Settings,
    Thermal,
    run_gap,
    run_solve,
)
from vpp_mpisppy.readers.plant import packaged_plant, parse_plant
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.series import Horizon

BERLIN = ZoneInfo("Europe/Berlin")
TEMPLATE = tomllib.loads(packaged_plant("template"))
BATTERY = Battery(
    name="b",
    power_mw=10,
    energy_mwh=20,
    charge_efficiency=1,
    discharge_efficiency=1,
    initial_mwh=10,
    final_mwh=0,
)
RAMPS = dict.fromkeys(("ramp_up_mw", "ramp_down_mw", "startup_ramp_mw", "shutdown_ramp_mw"), 60)
UNIT = Thermal(
    **{
        "name": "u",
        "min_power_mw": 20,
        "max_power_mw": 60,
        "min_up_h": 1,
        "min_down_h": 1,
        "cold_start_h": 0,
    },
    **{"initial_status_h": -1, "initial_power_mw": 0, **RAMPS},
    **{"cost_curve_mw": [20, 40, 60], "cost_curve_per_h": [1000, 1600, 2800]},
)


def reserve(asset="b", direction="up", **keys):
    return Reserve(
        **{"asset": asset, "direction": direction, "block_h": 1, "max_mw": 100, "prices": [5]} | keys
    )


@pytest.mark.parametrize(
    ("assets", "grid", "price", "profit"),
    [
        # The 10 MWh that it holds bound what it can deliver for two hours, and then for its losses too.
        ([BATTERY, reserve(hold_h=2)], None, [0], 5 * 5),
        ([BATTERY.changed(discharge_efficiency=0.8, min_mwh=5), reserve(hold_h=2)], None, [0], 5 * 2),
        ([BATTERY.changed(charge_efficiency=0.5), reserve("b", "down", hold_h=4)], None, [0], 5 * 5),
        # By charging 10 MW it can offer 20.
        ([BATTERY, reserve(hold_h=0)], None, [1], 5 * 20 - 10),
        ([BATTERY.changed(charge_mw=3), reserve("b", "both", hold_h=0)], None, [0], 5 * 6.5),
        ([BATTERY, reserve(hold_h=0)], Grid(export_limit_mw=4, import_limit_mw=2), [1], 5 * 6 - 2),
        ([BATTERY, reserve(max_mw=3), reserve(prices=[4])], None, [0], 5 * 3 + 4 * 7),
        ([BATTERY.changed(outages=[[2, 2]]), reserve(block_h=2, max_mw=1, prices=[5, 7])], None, [0] * 5, 19),
        ([BATTERY, reserve(sold_mw=[4], prices=[-1])], None, [50], 50 * 6 - 4),
        # A further MWh costs 30 up to 40 MW, and 60 above.
        ([UNIT], None, [35, 45, 70], (1800 - 1600) + (4200 - 2800)),
        ([UNIT.changed(outages=[[3, 9]])], None, [35, 45, 70], 1800 - 1600),
        ([UNIT, reserve("u", prices=[12])], None, [70], 2800 - 1600 + 12 * 20),
        ([UNIT, reserve("u", "down", prices=[20])], None, [45], 2700 - 2800 + 20 * 40),
        ([UNIT, reserve("u")], None, [0], 0),
        ([UNIT, Load(mw=30)], Grid(import_fee=25, export_fee=5), [25], -1300),
    ],
)
def test_by_hand(assets, grid, price, profit):
    case = Case(Plant(assets, grid=grid), listed([price]), MeanCVaR.of(0, 0.9))
    assert [case.extensive().objective, case.lshaped().objective] == pytest.approx([profit] * 2, abs=1e-6)


@pytest.mark.parametrize(
    ("outage", "hours"),
    [
        (["2024-10-27 01:00", "2024-10-27 02:00"], [2, 3, 4]),  # 02:00 comes twice
        (["2024-10-27T02:00+01:00", "2024-10-27T02:00Z"], [4, 5]),
        ([dt.datetime(2024, 10, 27, 3, 30), dt.datetime(2024, 10, 27, 4, 10)], [5, 6]),
        ([dt.date(2024, 10, 1), "2024-10-27"], list(range(1, 26))),
        (["2023-01-01", "2023-02-01"], []),
        ([29.0, 900], [29, 30]),
    ],
)
def test_the_hours_of_an_outage(outage, hours):
    horizon = Horizon(30, 15, dt.datetime(2024, 10, 27, tzinfo=BERLIN))
    plant = Plant([Load(mw=1, outages=[outage])])
    (load,) = parse_plant(plant.to_toml(), "").assets
    assert (1 + np.flatnonzero(~load.available_hours(horizon))).tolist() == hours


def test_peak_and_off_peak_contracts_count_their_own_hours():
    horizon = Horizon(168, 30, dt.datetime(2024, 3, 28, tzinfo=BERLIN))  # the clocks change on the Sunday
    price = np.array([float(time.hour) for time in horizon.times()])
    offer = {"block_mw": 1, "buy_prices": [], "sell_prices": [2], "relative": True}
    plant = Plant([Contract(hours="peak", **offer), Contract(hours="offpeak", signed_mw=-1, signed_price=3)])
    plant = plant.anchored(price, horizon)
    assert plant.assets[0].sell_prices == (13.5 + 2,)
    case = Case(plant, replace(listed([price], step=30), horizon=horizon), MeanCVaR.of(0, 0.9))
    assert case.lshaped().objective == pytest.approx(60 * 2 + price.sum() / 2 - 60 * 13.5 - 108 * 3)


@pytest.mark.parametrize(
    ("make", "told"),
    [
        (lambda: [Load(outages=[25, 48])], r"outages: 25 is no pair.*\[\[25, 48\]\]"),
        (lambda: [Load(outages=[[0, 4]])], "outages: 0 is no hour"),
        (lambda: [Load(outages=[[9, 4]])], "ends before it begins"),
        (lambda: [Load(outages=[[9, "2024-01-01"]])], "mixes an hour and a time"),
        (lambda: [Load(outages=[["5.3.2024", "6.3.2024"]])], "neither an hour nor a time"),
        (lambda: [Load(outages=[["2024-01-01"] * 2])], r"\[\[load\]\] number 1: outages has local times"),
        (lambda: [Contract(hours="peak", signed_mw=1, signed_price=1)], "no dates"),
        (
            lambda: [Contract(hours="night", signed_mw=1, signed_price=1)],
            "Give 'base', 'peak' or 'offpeak'",
        ),
        (lambda: [UNIT.changed(cost_curve_per_h=[0, 900, 1000])], "not convex: at 40 MW .* from 45 to 5"),
        (lambda: [UNIT.changed(cost_curve_mw=[0, 40, 60])], r"from min_power_mw \(20\)"),
        (lambda: [UNIT.changed(cost_curve_mw=[20, 60])], "one cost for each output"),
        (lambda: [UNIT.changed(fuel_series="gas")], "heat_rate is missing"),
        (lambda: [UNIT.changed(heat_rate=2)], "fuel_series is missing"),
        (
            lambda: [UNIT.changed(initial_status_h=1, initial_power_mw=20, min_up_h=4, outages=[[2, 2]])],
            "'u': outages has it off in hour 2, but it must run until hour 3",
        ),
        (lambda: [BATTERY.changed(min_mwh=11, charge_mw=0.5)], r"min_mwh \(11\) is above initial_mwh"),
        (lambda: [BATTERY.changed(final_mwh=20, charge_mw=3, outages=[[1, 1]])], "at most 19 MWh .* outages"),
        (
            lambda: [Hydro(**TEMPLATE["hydro"][0] | {"initial_volume_hm3": 3.01, "outages": [[1, 1]]})],
            "first step",
        ),
        (lambda: [Grid(import_fee=-1)], "import_fee is -1"),
        (lambda: [BATTERY, reserve("c")], r"\[\[reserve\]\] number 1: asset is 'c'.*Name one of 'b'"),
        (lambda: [BATTERY, BATTERY, reserve()], "2 have that name"),
        (lambda: [reserve(series="fcr")], "Keep one"),
        (lambda: [reserve(prices=[])], "prices is missing"),
        (lambda: [reserve(block_h=0)], "block_h is 0"),
        (lambda: [reserve(sold_mw=[101])], "above max_mw"),
    ],
)
def test_wrong_keys(make, told):
    with pytest.raises(InputError, match=told):
        Plant(make()).check_horizon(Horizon(4), "my.toml")


def test_a_past_week_that_begins_in_an_outage_begins_with_the_unit_off():
    unit = UNIT.changed(
        initial_status_h=1, initial_power_mw=20, min_up_h=4, outages=[["2024-03-01", "2024-03-09"]]
    )
    weeks = (Horizon(168, start=dt.datetime(2024, 3, day, tzinfo=BERLIN)) for day in (4, 11))
    assert [unit.ready_for(week).starts_on for week in weeks] == [False, True]


def test_what_is_sold_stays_sold_and_its_blocks_move_on():
    held = reserve(block_h=4, prices=[1, 2, 3])
    ((later, rest),) = held.after(6, np.array([9.0, 8, 7, 6]), np.zeros(6), Horizon(14))
    assert (later.sold_mw, later.prices, later.first_block_h) == ((8, 7, 6), (2, 3, 1), 2)
    case = Case(Plant([BATTERY, later]), listed([[0, 500] * 4]), MeanCVaR.of(0, 0.9))
    assert case.lshaped().xhat.tolist() == rest.tolist() == [8, 7, 6]


def test_a_run_shows_each_block_and_what_it_costs_in_trading(tmp_path):
    # The 10 MWh would sell at 30. Held in the second hour, they earn 50; the first hour's reserve adds 1.
    plant = Plant([BATTERY, reserve(max_mw=4, prices=[1, 50])])
    scenarios = pd.DataFrame({"scenario": 1, "hour": [1, 2], "price": [30, 30]})
    problem = Problem(plant=plant, data=Data(scenarios=scenarios))
    result = run_solve(problem, output=Output(out=tmp_path / "run"))
    assert result.objective == pytest.approx(6 * 30 + 4 * 51)
    blocks = result.plan[["value", "hour", "price", "income", "trading_cost"]]
    assert blocks.to_numpy().tolist() == [[4, 1, 1, 4, 0], [4, 2, 50, 200, 120]]
    for text in (" ".join(result.summary().split()), (tmp_path / "run" / "report.html").read_text()):
        assert "Sell 4 MW of upward reserve on b, in every block." in text
        assert "reserve earns 204, and holding it costs 120 in energy trading" in text
    # Blocks stay in their hours when the prices move.
    plan = (tmp_path / "run" / "plan.csv").read_text().replace("mw[1],4.0", "mw[1],0")
    (tmp_path / "plan.csv").write_text(plan)
    moved = replace(problem, plant=Plant([BATTERY, reserve(max_mw=4, prices=[50, 1])]))
    assert list(run_gap(moved, xhat=tmp_path / "plan.csv").xhat.values()) == [0, 4]


@pytest.mark.parametrize("name", ["solar_battery", "battery_reserve", "site_engine"])
def test_the_examples_run_on_the_files_that_their_commands_name(name, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    lines = Path(f"examples/plants/{name}.toml").read_text().splitlines()
    _, _, _, *words = next(line for line in lines if "vpp-mpisppy saa" in line).split()
    files = dict(zip(words[::2], words[1::2], strict=True))
    data = Data(prices=files["--prices"], history=files["--history"], hours=12)
    problem = Problem(plant=files["--plant"], data=data)
    found, expected = (run_solve(problem, Settings(num_scens=3, method=way)) for way in ("lshaped", "ef"))
    assert found.objective == pytest.approx(expected.objective, rel=2e-6)
