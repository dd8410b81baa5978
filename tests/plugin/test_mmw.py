"""Our Procedure 2 in place of mpi-sppy's `MMWConfidenceIntervals`."""

import importlib
import json
from types import ModuleType

import foreign_model
import numpy as np
import pyomo.environ as pyo
import pytest
from mpi_jobs import succeed
from mpisppy.utils import config, sputils
from stock_mpisppy import EXAMPLES, stock_optimum

from vpp_mpisppy import InputError, MMWConfidenceIntervals
from vpp_mpisppy.confidence.intervals import margin_of

FARMER = "mpisppy.tests.examples.farmer"
PLAN = {"ROOT": np.array([10.0, 14.0])}


def cfg_for(module, **values):
    cfg = config.Config()
    importlib.import_module(module).inparser_adder(cfg)
    cfg.cvar_args()
    for name, value in {"EF_2stage": True, "EF_solver_name": "highs", **values}.items():
        cfg.quick_assign(name, type(value), value)
    return cfg


@pytest.mark.parametrize(
    ("module", "options", "plan"),
    [
        (FARMER, {}, [80.0, 250.0, 170.0]),
        (FARMER, {"farmer_maximize": True}, [100.0, 300.0, 100.0]),
        ("foreign_model", {"trait": "integer", "whole": True}, [10.0, 14.0]),
    ],
)
def test_without_risk_the_gaps_are_those_of_stock_mmw(module, options, plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # for mpi-sppy's log files
    from mpisppy.confidence_intervals import mmw_ci

    arguments = (module, cfg_for(module, **options), {"ROOT": np.array(plan)}, 4)
    stock, ours = (
        kind(*arguments, batch_size=6, start=9, verbose=False).run(confidence_level=0.9)
        for kind in (mmw_ci.MMWConfidenceIntervals, MMWConfidenceIntervals)
    )
    assert ours.keys() == stock.keys() and abs(stock["Gbar"]) > 1
    for key in ("Glist", "Gbar", "gap_outer_bound"):
        assert ours[key] == pytest.approx(stock[key], rel=1e-6)
    assert ours["std"] == pytest.approx(stock["std"] * np.sqrt(4 / 3), rel=1e-5)
    gaps = np.abs(stock["Glist"])
    assert ours["gap_inner_bound"] == pytest.approx(gaps.mean() + margin_of(gaps, 0.9), rel=1e-5)


def costs_of_the_plan(numbers):
    def fixed(name):
        scenario = foreign_model.scenario_creator(name, constant=7)
        for variable, value in zip(scenario.size.values(), PLAN["ROOT"], strict=True):
            variable.bounds = (value, value)
        return scenario

    return np.array([stock_optimum(fixed, [f"scen{number}"], {}) for number in numbers])


def test_under_cvar_the_var_comes_from_the_scenarios_after_the_batches():
    var = np.sort(costs_of_the_plan(range(15, 25)))[-3]  # the worst quarter of ten is two and a half
    expected = []
    for batch in (range(5, 10), range(10, 15)):
        costs, names = costs_of_the_plan(batch), [f"scen{number}" for number in batch]
        value = 0.7 * costs.mean() + 0.3 * (var + np.maximum(costs - var, 0).mean() / 0.25)
        expected.append(
            value - stock_optimum(foreign_model.scenario_creator, names, {"constant": 7}, 0.7, 0.3, 0.75)
        )
    stock_way = cfg_for("foreign_model", cvar=True, cvar_mean_weight=0.7, cvar_weight=0.3, cvar_alpha=0.75)
    with_var = {"ROOT": [*PLAN["ROOT"], 123.0]}
    for mmw in (
        MMWConfidenceIntervals("foreign_model", stock_way, with_var, 2, 5, 5),
        MMWConfidenceIntervals(foreign_model, cfg_for("foreign_model"), PLAN, 2, 5, 5, beta=0.3, alpha=0.75),
    ):
        assert mmw.run()["Glist"] == pytest.approx(expected, abs=1e-3)


def test_an_infeasible_plan_has_no_bound(caplog):
    cfg = cfg_for("foreign_model", trait="incomplete")
    result = MMWConfidenceIntervals("foreign_model", cfg, PLAN, 3, 8, 0, beta=0.5).run()
    assert result["gap_inner_bound"] == np.inf
    assert "infeasible" in caplog.text


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"start": None}, "`start`"),
        ({"num_batches": 1}, "`num_batches`"),
        ({"batch_size": None}, "`batch_size`"),
        ({"xhat_one": {"ROOT": [1, 2, 3]}}, "holds 3 values"),
        ({"xhat_one": {"ROOT": [40, 40]}}, "first-stage constraint"),
        ({"alpha": 0.8}, "no effect"),
        ({"beta": 50}, "write 0.5"),
    ],
)
def test_refusals(changes, cause):
    arguments = {"xhat_one": PLAN, "num_batches": 2, "batch_size": 3, "start": 0} | changes
    with pytest.raises(InputError, match=cause):
        MMWConfidenceIntervals("foreign_model", cfg_for("foreign_model"), **arguments).run()


def test_every_rank_gets_the_result_of_one(tmp_path):
    arguments = (str(EXAMPLES / "newsvendor.py"), config.Config(), {"ROOT": [90.0]}, 3, 50, 0)
    script = (
        "import json, pathlib; from mpi4py import MPI; from mpisppy.utils.config import Config\n"
        "from vpp_mpisppy import MMWConfidenceIntervals as MMW\n"
        f"gaps = MMW({arguments[0]!r}, Config(), *{arguments[2:]!r}, beta=0.5).run()['Glist']\n"
        "pathlib.Path(f'{MPI.COMM_WORLD.rank}.json').write_text(json.dumps(gaps.tolist()))\n"
    )
    succeed(2, "-c", script, cwd=tmp_path)
    alone = MMWConfidenceIntervals(*arguments, beta=0.5).run()["Glist"].tolist()
    assert [json.loads(path.read_text()) for path in sorted(tmp_path.iterdir())] == [alone, alone]


def test_a_fixed_list_is_drawn_from_by_its_probabilities():
    """Of three demands, the plan covers all but the rare one. A batch that draws it could save 9."""
    module = ModuleType("three_demands")

    def scenario_creator(name):
        demand, probability = {"s0": (1, 0.5), "s1": (1, 0.4), "s2": (2, 0.1)}[name]
        model = pyo.ConcreteModel()
        model.x, model.short = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, None))
        model.cover = pyo.Constraint(expr=model.x + model.short >= demand)
        model.cost = pyo.Objective(expr=model.x + 10 * model.short)
        sputils.attach_root_node(model, model.x, [model.x])
        model._mpisppy_probability = probability
        return model

    module.scenario_creator, module.kw_creator = scenario_creator, lambda cfg: {}
    module.scenario_names_creator = lambda count, start=0: [f"s{start + n}" for n in range(count)]
    mmw = MMWConfidenceIntervals(module, config.Config(), {"ROOT": [1.0]}, 100, 1, start=3, verbose=False)
    gaps = mmw.run()["Glist"].round(6)
    assert set(gaps) == {0, 9} and 3 <= np.count_nonzero(gaps) <= 20
