"""The integer L-shaped method and the hand-over, against extensive forms built by SciPy alone."""

import json
import logging

import pytest
from mpi_jobs import succeed
from random_models import as_module, integer_problem, optimum, random_problem
from shared_files import ROOT
from solver_names import installed

from vpp_mpisppy import Problem, Settings, run_solve
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.lshaped import strategy
from vpp_mpisppy.lshaped.master.multi_cut import MultiCutMaster
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.lshaped.strategy import Method, solve_sample
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample

BETAS = (0, 0.5, 1)
ON_RANKS = """
import json, sys
sys.path.insert(0, sys.argv[1])
from random_models import as_module, integer_problem
from vpp_mpisppy.lshaped.strategy import Method, solve_sample
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample

team, risks, found = Team.world(), [MeanCVaR.of(beta, 0.6) for beta in (0, 0.5, 1)], []
for seed in (0, 1):
    model = Model(as_module(integer_problem(seed)), lambda _: {}, num_scens=6)
    solutions = solve_sample(model, Sample(0, 6), risks, StopRules(), team, method=Method.LSHAPED_ONLY)
    found.append([solution.trace.tolist() for solution in solutions])
if team.is_root:
    print(json.dumps(found))
"""


def solve(problem, betas=BETAS, solver_name="highs", rules=None, sign=1, method=Method.LSHAPED_ONLY):
    count, risks = len(problem.programs), [MeanCVaR.of(beta, 0.6) for beta in betas]
    model = Model(as_module(problem, sign), lambda _: {}, num_scens=count, solver_name=solver_name)
    return solve_sample(model, Sample(0, count), risks, rules or StopRules(), Team.alone(), method=method)


def check(problem, solutions):
    for beta, found in zip(BETAS, solutions, strict=True):
        truth = optimum(problem, beta, 0.6)
        assert found.status == "optimal" and found.objective == pytest.approx(truth, rel=2e-6)
        assert found.trace[:, 2].min() >= truth - 1e-6 * abs(truth)


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_the_extensive_form(seed):
    check(problem := integer_problem(seed), solve(problem, sign=1 if seed < 3 else -1))


def test_so_it_is_where_the_solver_takes_the_master():
    check(problem := integer_problem(1, scenarios=3), solve(problem, solver_name=installed("cplex")))


def test_three_ranks_take_the_steps_of_one():
    printed = succeed(3, "-c", ON_RANKS, ROOT / "tests" / "support").stdout.splitlines()[-1]
    alone = [[found.trace.tolist() for found in solve(integer_problem(seed))] for seed in (0, 1)]
    assert json.loads(printed) == alone


def test_a_limit_leaves_a_plan_at_its_true_value():
    problem = integer_problem(2)
    (found,) = solve(problem, [0], rules=StopRules(max_iterations=1))
    for program in problem.programs:
        program.lower[:4] = program.upper[:4] = found.xhat
    assert found.stop == "iteration_limit" and found.objective == pytest.approx(optimum(problem))


def test_a_first_stage_that_is_not_binary_needs_the_extensive_form():
    problem = integer_problem(0, scenarios=3)
    for program in problem.programs:
        program.upper[0] = 3
    with pytest.raises(InputError, match="all binary"):
        solve(problem)
    check(problem, solve(problem, method=Method.LSHAPED))


@pytest.mark.parametrize("form_fails", [False, True])
@pytest.mark.parametrize("integer_recourse", [False, True])
def test_the_extensive_form_takes_over_once_the_budget_is_spent(
    monkeypatch, caplog, integer_recourse, form_fails
):
    def refuse(*_):
        raise RunError("too large for the licence")

    problem = integer_problem(3, scenarios=3) if integer_recourse else random_problem(3, integer=True)
    monkeypatch.setattr(strategy, "_ALWAYS_ALLOWED", 0)
    monkeypatch.setattr(strategy, "_FORM_ENTRY", 0)
    if form_fails:
        monkeypatch.setattr(strategy, "solve_extensive", refuse)
    caplog.set_level(logging.DEBUG, "vpp_mpisppy")
    check(problem, solutions := solve(problem, method=Method.LSHAPED))
    assert solutions[0].handed_over != form_fails
    assert ("too large for the licence" in caplog.text) == form_fails


@pytest.mark.parametrize("seed", [1, 5])
def test_scenarios_kept_in_the_master_change_no_optimum(monkeypatch, seed):
    retained, retain = [], MultiCutMaster._retain
    monkeypatch.setattr(MultiCutMaster, "_retain", lambda *arguments: retained.append(retain(*arguments)))
    check(problem := random_problem(seed, scenarios=8, integer=True), solve(problem))
    assert retained


MANY_BINARIES = """
import pyomo.environ as pyo
from mpisppy.utils import sputils

def scenario_creator(name):
    m, demand = pyo.ConcreteModel(), 10 + sputils.extract_num(name)
    m.open, m.short = pyo.Var(range(50), domain=pyo.Binary), pyo.Var(bounds=(0, None))
    m.met = pyo.Constraint(expr=sum(m.open.values()) + m.short >= demand)
    m.cost = pyo.Objective(expr=sum(i * m.open[i] for i in m.open) + 100 * m.short)
    sputils.attach_root_node(m, 0, [m.open])
    return m
"""


@pytest.mark.parametrize(("count", "straight", "cost"), [(2, True, 55), (3, False, 66)])
def test_few_scenarios_for_many_binaries_go_straight_to_the_form(tmp_path, count, straight, cost):
    (module := tmp_path / f"many_binaries_{count}.py").write_text(MANY_BINARIES)
    result = run_solve(Problem(module_name=module), Settings(num_scens=count, beta=0))
    assert result["objective"] == pytest.approx(cost)  # the cheapest that meet the highest demand
    assert any("few scenarios for 50 integer" in note for note in result["notes"]) == straight
