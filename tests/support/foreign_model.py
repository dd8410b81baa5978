"""An mpi-sppy model that knows nothing of us. Its options switch on what other people's models do."""

from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
from mpisppy.scenario_tree import ScenarioNode
from mpisppy.utils import sputils
from pyomo.common.config import ListOf

SEASONS = {"dry": 0.2, "usual": 0.5, "wet": 0.3}


def scenario_creator(name, trait=None, maximise=False, whole=False, constant=0.0, **_):
    number = list(SEASONS).index(name) if trait == "listed" else sputils.extract_num(name)
    if trait == "prints":
        print("building", name)
    if trait == "raises" and number > 1:
        raise ZeroDivisionError("the owner's own fault")
    if trait == "misspelt" or (trait == "short" and number > 1):
        raise KeyError("demnd")
    random = np.random.default_rng(number % 3 if trait == "repeats" else number)
    m = pyo.ConcreteModel()
    m.size = pyo.Var([0, 1], bounds=(0, 40), within=pyo.Integers if whole else pyo.Reals)
    m.output = pyo.Var([0, 1], within=pyo.NonNegativeReals)
    m.short = pyo.Var(within=pyo.NonNegativeIntegers if trait == "integer" else pyo.NonNegativeReals)
    m.room = pyo.Constraint(expr=m.size[0] + 2 * m.size[1] <= 70)
    m.capacity = pyo.Constraint([0, 1], rule=lambda m, i: m.output[i] <= random.uniform(0.7, 1) * m.size[i])
    m.demand = pyo.Constraint(
        expr=random.uniform(0.9, 1.1) * m.output[0] + m.output[1] + m.short >= random.uniform(10, 30)
    )
    if trait == "incomplete":
        m.short.fix(0)
    building = random.uniform(3, 5) * m.size[0] + random.uniform(1, 4) * m.size[1]
    running = random.uniform(1, 2) * m.output[0] + random.uniform(2, 5) * m.output[1] + 14 * m.short
    cost = constant + building + running + (m.short**2 if trait == "nonlinear" else 0)
    m.objective = pyo.Objective(
        expr=-cost if maximise else cost, sense=pyo.maximize if maximise else pyo.minimize
    )
    m._mpisppy_node_list = [ScenarioNode("ROOT", 1.0, 1, m.objective.expr, [m.size], m)]
    if trait == "three-stages":
        m._mpisppy_node_list.append(
            ScenarioNode("ROOT_0", 1.0, 2, running, [m.output], m, parent_name="ROOT")
        )
    m._mpisppy_probability = SEASONS[name] if trait == "listed" else "uniform"
    return m


def scenario_names_creator(num_scens, start=None):
    return [f"scen{number}" for number in range(start or 0, (start or 0) + num_scens)]


def inparser_adder(cfg):
    cfg.num_scens_optional()
    cfg.add_to_config("trait", "what 100% of owners might do", str, None)
    cfg.add_to_config("maximise", "maximise the negated cost", bool, False)
    cfg.add_to_config("whole", "whole sizes", bool, False)
    cfg.add_to_config("constant", "added to the cost", float, 0.0)
    cfg.add_to_config("fees", "added to the cost", ListOf(float), [])
    cfg.add_to_config("rebates", "taken off the cost", list, [], argparse_args={"nargs": "+"})
    cfg.add_to_config("tax", "adds 7 to the cost", bool, True)
    cfg.add_to_config("hours", "added to the cost; the plant has an option of this name", float, 0.0)
    cfg.add_to_config("alpha", "added to the cost; the risk has an option of this name", float, 0.0)


def kw_creator(cfg):
    extras = sum(cfg.fees) - sum(map(float, cfg.rebates)) + 7 * cfg.tax + cfg.hours + cfg.alpha
    return {
        "trait": cfg.trait,
        "maximise": cfg.maximise,
        "whole": cfg.whole,
        "constant": cfg.constant + extras,
    }


def get_mpisppy_helper_object(cfg):
    names = (lambda num_scens, start=None: list(SEASONS)) if cfg.trait == "listed" else scenario_names_creator
    return SimpleNamespace(
        scenario_creator=scenario_creator, scenario_names_creator=names, kw_creator=kw_creator
    )


def scenario_denouement(rank, name, scenario):
    pass
