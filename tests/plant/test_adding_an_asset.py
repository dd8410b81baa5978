"""Assets that a user writes, with nothing but their data and their Pyomo block."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from in_process import command, refusal, results_of
from random_plants import Case, battery, listed, random_case

from vpp_mpisppy import Asset, Battery, Grid, InputError, Parts, Plant, Thermal
from vpp_mpisppy.risk import MeanCVaR

MANUAL = Path(__file__).parents[2] / "docs" / "adding-an-asset.md"
NEUTRAL = MeanCVaR.of(0, 0.9)


class River(Asset):
    """Its bounds, its costs and its matrix all differ between scenarios."""

    def needs(self):
        return ["flow", "toll"]

    def build(self, block, scenario):
        flow, toll, steps = scenario["flow"], scenario["toll"], range(scenario.horizon.steps)
        block.rented = pyo.Var(domain=pyo.Binary)
        block.booked = pyo.Var(bounds=(0, max(flow)))
        block.output = pyo.Var(steps, bounds=lambda _, t: (0, flow[t]))
        block.cap = pyo.Constraint(steps, rule=lambda b, t: b.output[t] <= flow[t] * b.rented / 2 + b.booked)
        cost = 9 * block.rented + 7 * block.booked + sum(toll[t] * block.output[t] for t in steps)
        return Parts([block.output[t] + 0.1 * flow[t] for t in steps], -cost, [block.rented, block.booked])


class Smelter(Asset):
    """It reads no series, so one block serves every scenario."""

    def build(self, block, scenario):
        steps = range(scenario.horizon.steps)
        block.base, block.intake = pyo.Var(bounds=(0, 6)), pyo.Var(steps, bounds=(0, 8))
        block.least = pyo.Constraint(steps, rule=lambda b, t: b.intake[t] >= b.base)
        return Parts(
            [-mw for mw in block.intake.values()],
            30 * sum(block.intake.values()) + 25 * block.base,
            block.base,
        )


class Swap(Asset):
    physical = False

    def build(self, block, scenario):
        block.mw = pyo.Var(bounds=(-5, 5))
        return Parts(
            [0] * scenario.horizon.steps, block.mw * sum(40 - p for p in scenario["price"]), block.mw
        )


def optima(case):
    found = []
    for solve in (case.extensive, case.lshaped, lambda: case.lshaped(compiled=False)):
        try:
            found.append(solve().objective)
        except InputError as error:
            assert "feasible" in str(error)
            found.append(-np.inf)
    return found


@pytest.mark.parametrize("with_grid", [False, True], ids=["free", "grid"])
@pytest.mark.parametrize("seed", range(8))
def test_any_plant_with_them_equals_the_extensive_form(seed, with_grid):
    case, rng = random_case(seed, with_grid=with_grid, most_hours=5), np.random.default_rng(seed)
    own = [[River()], [Smelter()], [Swap(), River()], [River(), Smelter(), River()]][seed % 4]
    flow, toll = rng.uniform(0, 30, (2, *case.scenarios.price.shape))
    plant = replace(case.plant, assets=[*case.plant.assets, *own])
    expected, *others = optima(Case(plant, case.scenarios.with_series(flow=flow, toll=toll), case.risk))
    assert others == pytest.approx([expected] * 2, rel=1e-7, abs=1e-5)


class Stream(Asset):
    def needs(self):
        return ["flow"]

    def build(self, block, scenario):
        block.output = pyo.Var(range(scenario.horizon.steps), bounds=lambda _, t: (0, scenario["flow"][t]))
        return Parts(block.output)


def test_bounds_that_vary_by_scenario_hold_behind_a_grid_limit():
    case = Case(
        Plant([Stream()], grid=Grid(export_limit_mw=20)), listed([[50], [60]], flow=[[2], [90]]), NEUTRAL
    )
    assert optima(case) == pytest.approx([(2 * 50 + 20 * 60) / 2] * 3)
    assert case.load().supply(np.empty(0)).tolist() == [[[2], [20]]]


def test_a_scenario_outside_the_sample_does_not_limit_the_first_stage():
    scenarios = listed([[90], [90]], probability=np.array([0.0, 1.0]), flow=[[1], [10]], toll=[[0], [0]])
    assert optima(Case(Plant([River()]), scenarios, NEUTRAL)) == pytest.approx([11 * 90 - 9 - 7 * 5] * 3)


def test_a_subclass_with_a_block_of_its_own_does_not_inherit_the_kernel():
    class Idle(Battery):
        def build(self, block, scenario):
            parts = super().build(block, scenario)
            block.idle = pyo.Constraint(expr=sum(block.discharge.values()) <= 1)
            return parts

    class Rested(Thermal):
        def build(self, block, scenario):
            parts = super().build(block, scenario)
            block.off = pyo.Constraint(expr=block.on[2] == 0)
            return parts

    keys = battery(np.random.default_rng(0), 2) | {"power_mw": 9, "energy_mwh": 9, "initial_mwh": 9}
    idle = Idle(**keys | {"final_mwh": 0, "cycle_cost": 0})
    unit = {key: 0 for key, field in Thermal.model_fields.items() if field.is_required()}
    unit |= {"initial_status_h": -1}
    unit |= dict.fromkeys(("max_power_mw", "startup_ramp_mw", "shutdown_ramp_mw", "ramp_up_mw"), 3)
    case = Case(Plant([idle, Rested(**unit)]), listed([[10, 80]]), NEUTRAL)
    assert optima(case) == pytest.approx([80 + 3 * 10] * 3)


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (lambda block, scenario: None, "End it with `return Parts"),
        (lambda block, scenario: Parts([0]), "a supply of 1 values for 2 steps"),
        (lambda block, scenario: Parts([0, 0], decisions=[3]), "decisions that are no variables"),
        (lambda block, scenario: Parts(scenario["heat"]), "'heat', but does not name it in its `needs`"),
    ],
)
def test_a_wrong_block_gets_a_clear_error(result, cause):
    class Wrong(Asset):
        def build(self, block, scenario):
            return result(block, scenario)

    with pytest.raises(InputError, match=re.escape(cause)):
        Case(Plant([Wrong()]), listed([[1, 2]]), NEUTRAL).lshaped()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Battery(power_mv=1), "Battery: unknown key 'power_mv'. The nearest valid name is power_mw"),
        (lambda: Grid(export_limit_mw="9"), "export_limit_mw is '9'. Give a number"),
        (lambda: Plant([Grid()]), "Give it as `grid=`"),
        (lambda: Plant(Swap()), "Give a list"),
        (lambda: Plant([], grid={"export_limit_mw": 1}), "Give a Grid"),
    ],
)
def test_a_wrong_object_gets_a_clear_error(make, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        make()


def test_numpys_numbers_and_arrays_are_taken():
    from vpp_mpisppy import Contract

    made = Contract(block_mw=np.int64(5), buy_prices=np.arange(2), sell_prices=np.float32([1.5]))
    assert made == Contract(block_mw=5, buy_prices=[0, 1], sell_prices=[1.5])


def test_the_manuals_asset_is_named_by_a_plant_file_and_shown_everywhere(tmp_path, monkeypatch):
    module, points, table = re.findall(r"(?s)```(?:python|toml)\n(.*?)```", MANUAL.read_text())[:3]
    (tmp_path / "my_assets.py").write_text(module)
    (tmp_path / "plant.toml").write_text(table + "[grid]\nimport_limit_mw = 5\n")
    (tmp_path / "weeks.csv").write_text("scenario,hour,price,h2_price\n1,1,30,50\n2,1,70,50\n")
    line = f"--beta 0 --plant {tmp_path}/plant.toml --scenarios {tmp_path}/weeks.csv"
    assert "needs an entry point" in refusal(f"solve {line} --out", tmp_path / "out")

    (package := tmp_path / "my_assets-1.dist-info").mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: my-assets\nVersion: 1\n")
    (package / "entry_points.txt").write_text(points.replace("project.entry-points.", "").replace('"', ""))
    monkeypatch.syspath_prepend(tmp_path)
    done = command(f"solve {line} --out", out := tmp_path / "out")
    assert "stack: firm_mw = 5." in done.stdout
    with (out / "plan.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert (row["variable"], float(row["value"]), row["asset"]) == ("electrolyser[1].firm_mw", 5, "stack")
    page = (out / "report.html").read_text()
    assert all(text in page for text in ("electrolyser[1].firm_mw", "h2_price", "stack (electrolyser)"))
    again = results_of(f"gap {line} --xhat", tmp_path / "gap", out / "plan.csv")
    assert again["expected"]["estimate"] == pytest.approx(5 * (65 - 50))
