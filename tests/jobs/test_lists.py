"""A list of scenarios is the whole distribution."""

from types import ModuleType

import numpy as np
import pyomo.environ as pyo
import pytest
from mpisppy.utils.sputils import attach_root_node, extract_num
from small_plants import write_plant, write_scenarios
from smps_files import write_smps

from vpp_mpisppy import Data, Problem, Settings, run_frontier, run_gap, run_saa, run_solve
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.model import probability_of
from vpp_mpisppy.plugin.fixed_list import Draws

SELLER = "[[contract]]\nblock_mw = 10\nbuy_prices = []\nsell_prices = [55]\n"
FARM = """[[wind]]
capacity_mw = 10
hub_height_m = 100
curve_speed_ms = [3, 12, 25]
curve_output = [0, 1, 1]
[grid]
export_limit_mw = 8
"""
DEMANDS, CHANCES = [2.0, 4.0, 9.0], [0.6, 0.3, 0.1]
OPTIMUM = 4 + 0.1 * 4 * 5


def ends(interval):
    return [interval[key] for key in ("low", "estimate", "high")]


def seller(folder, prices, chances):
    scenarios = write_scenarios(folder / "s.csv", prices, chances)
    return Problem(plant=write_plant(folder, SELLER), data=Data(scenarios=scenarios))


def test_a_rare_scenario_counts_in_every_job(tmp_path):
    """The mean price is 60, so a sale at 55 loses 50, though nearly every sample favours it."""
    problem, exact = seller(tmp_path, [50, 100_050], [0.9999, 0.0001]), Settings(beta=0, target_gap=0.01)
    found = run_saa(problem, exact)
    assert found["plan"]["sell_mw"] == 0 and found["listed"] == {"scenarios": 2, "solved_whole": True}
    assert ends(found["lower_bound"]) + ends(found["upper_bound"]) == pytest.approx([0] * 6, abs=1e-9)
    assert found["target"]["reached"] and found["warnings"] == []
    sale = run_solve(seller(tmp_path, [50], [1.0]), Settings(beta=0))["xhat"]
    np.save(tmp_path / "sale.npy", list(sale.values()))
    problem = seller(tmp_path, [50, 100_050], [0.9999, 0.0001])
    found = run_gap(problem, Settings(beta=0), xhat=tmp_path / "sale.npy")
    assert ends(found["value"]) == pytest.approx([-50] * 3) and found["gap"]["high"] == pytest.approx(50)
    assert ends(found["cvar"][0]) == pytest.approx([50 - 0.001 * 1_000_000] * 3)
    assert [point["plan"]["sell_mw"] for point in run_frontier(problem, betas=[0, 1])["points"]] == [0, 0]


def test_a_list_too_long_to_solve_whole_is_still_valued_exactly(tmp_path):
    problem = seller(tmp_path, [50] * 200 + [100_050], [0.9999 / 200] * 200 + [0.0001])
    found = run_saa(problem, Settings(beta=0, num_scens=5))
    assert found["listed"] == {"scenarios": 201, "solved_whole": False}
    assert ends(found["expected"]) == pytest.approx([-5 * found["plan"]["sell_mw"]] * 3)
    assert "give Settings(num_scens=201)" in found["warnings"][0]
    assert run_saa(problem, Settings(beta=0, num_scens=201))["plan"]["sell_mw"] == 0


@pytest.mark.parametrize("how", [{}, {"method": "ef"}, {"recourse": "solver"}])
def test_a_scenario_of_probability_zero_neither_counts_nor_constrains(tmp_path, how):
    lines = ["s1,1,50,10,0", "s2,1,40,5,0.5", "s3,1,-900,9,0", "s4,1,60,5,0.5"]
    (path := tmp_path / "s.csv").write_text("\n".join(["scenario,hour,price,wind_mw,probability", *lines]))
    problem = Problem(plant=write_plant(tmp_path, FARM), data=Data(scenarios=path))
    found = run_solve(problem, Settings(beta=0, worth=True, **how))
    assert (found["objective"], found["distribution"]["worst"]) == pytest.approx((250, 200))
    assert found["worth"]["perfect_information"]["expected"]["estimate"] == pytest.approx(0, abs=1e-6)
    assert ends(run_saa(problem, Settings(beta=0, **how))["lower_bound"]) == pytest.approx([250] * 3)


def test_a_listed_smps_problem_has_its_optimum_as_both_bounds(tmp_path):
    problem = Problem(smps=write_smps(tmp_path))
    optimum, found = run_solve(problem, Settings(method="ef"))["objective"], run_saa(problem)
    assert ends(found["lower_bound"]) + ends(found["upper_bound"]) == pytest.approx([optimum] * 6, rel=2e-6)


def shop(place=extract_num, **functions):
    """Stock costs 1, and a shortage 4."""

    def scenario_creator(name):
        m = pyo.ConcreteModel()
        m.stock, m.short = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        m.meet = pyo.Constraint(expr=m.stock + m.short >= DEMANDS[place(name)])
        m.cost = pyo.Objective(expr=m.stock + 4 * m.short)
        m._mpisppy_probability = CHANCES[place(name)]
        attach_root_node(m, m.stock, [m.stock])
        return m

    module = ModuleType("shop")
    vars(module).update(functions, scenario_creator=scenario_creator)
    return module


def cycling(name):
    return extract_num(name) % 3


def insisting(cfg):
    if cfg.get("num_scens") not in (None, 3):
        raise RuntimeError("there are 3 scenarios")
    cfg.quick_assign("num_scens", int, 3)
    return {}


WORDS = ["low", "usual", "high"]


@pytest.mark.parametrize(
    ("module", "num_scens"),
    [
        pytest.param(shop(), None, id="its data end"),
        pytest.param(shop(), 2, id="its data end after the sample size"),
        pytest.param(shop(cycling, kw_creator=insisting), None, id="it insists on its count"),
        pytest.param(shop(cycling, kw_creator=insisting), 7, id="it insists on another count"),
        pytest.param(shop(WORDS.index, scenario_names_creator=lambda n: WORDS[:n]), None, id="its names end"),
        pytest.param(shop(cycling), 3, id="its probabilities sum to 1"),
    ],
)
def test_a_modules_list_is_found(module, num_scens):
    found = run_saa(Problem(module_name=module), Settings(beta=0, num_scens=num_scens))
    assert ends(found["lower_bound"]) + ends(found["upper_bound"]) == pytest.approx([OPTIMUM] * 6, rel=2e-6)
    assert found["listed"]["scenarios"] == 3 and found["warnings"] == []


def test_draws_follow_the_probabilities_and_are_equally_likely():
    draws = Draws(shop(scenario_names_creator=lambda n: ["s0", "s1", "s2"]), np.array(CHANCES))
    scenarios = [draws.scenario_creator(name) for name in draws.scenario_names_creator(400, start=10**9)]
    shares = [np.mean([s.meet.lb == demand for s in scenarios]) for demand in DEMANDS]
    assert shares == pytest.approx(CHANCES, abs=3 * (0.25 / 400) ** 0.5)
    assert {probability_of(scenario) for scenario in scenarios} == {1.0}


def test_a_count_that_only_the_user_knows_is_asked_for():
    def sized(cfg):
        return {3: {}, 10: {}}[cfg.num_scens]

    problem = Problem(module_name=shop(cycling, kw_creator=sized))
    with pytest.raises(InputError, match=r"Give Settings\.num_scens"):
        run_saa(problem)
    assert run_saa(problem, Settings(beta=0, num_scens=3))["expected"]["low"] == pytest.approx(OPTIMUM)
