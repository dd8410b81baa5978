import pytest

from vpp_mpisppy import Problem, Settings, run_saa

MODEL = """
import random
import pyomo.environ as pyo
from mpisppy.utils import sputils

def scenario_creator(name):
    number, m = sputils.extract_num(name), pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1, 2)), pyo.Var()
    m.demand = pyo.Constraint(expr=m.y >= m.x + random.Random(SEED).random())
    m.cost = pyo.Objective(expr=m.y)
    sputils.attach_root_node(m, 0, [m.x])
    return m
"""
WARNINGS = {"0": "the same value in every scenario", "number % 5": "The scenarios repeat after 5"}


@pytest.mark.parametrize(("name", "seed"), [("constant", "0"), ("cyclic", "number % 5"), ("fresh", "number")])
def test_scenarios_that_repeat_are_named(tmp_path, name, seed):
    (module := tmp_path / f"{name}_draws.py").write_text(MODEL.replace("SEED", seed))
    sizes = Settings(beta=0, num_scens=3, replications=2, eval_scens=40, eval_batches=2, gap_batches=0)
    warnings = " ".join(run_saa(Problem(module_name=module), sizes)["warnings"])
    assert [key for key, text in WARNINGS.items() if text in warnings] == [seed] * (seed in WARNINGS)
