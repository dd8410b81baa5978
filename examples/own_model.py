"""A model of one's own: how many generators to hire, and how much fuel to buy, before demand is known.

vpp-mpisppy saa --module-name own_model.py --penalty 400 --beta 0.5
"""

import numpy as np
import pyomo.environ as pyo
from mpisppy.utils import sputils


def scenario_creator(name, penalty):
    random = np.random.default_rng(sputils.extract_num(name))  # the number alone decides the scenario
    demand, fuel_price = random.lognormal(4, 0.3), random.uniform(40, 60)
    m = pyo.ConcreteModel()
    m.generators = pyo.Var(within=pyo.NonNegativeIntegers)
    m.fuel = pyo.Var(within=pyo.NonNegativeReals)
    m.unserved = pyo.Var(bounds=(0, demand))
    m.power_limit = pyo.Constraint(expr=demand - m.unserved <= 25 * m.generators)
    m.fuel_limit = pyo.Constraint(expr=demand - m.unserved <= m.fuel)
    first_stage_cost = 300 * m.generators + fuel_price * m.fuel
    m.cost = pyo.Objective(expr=first_stage_cost + penalty * m.unserved)
    sputils.attach_root_node(m, first_stage_cost, [m.generators, m.fuel])
    m._mpisppy_probability = "uniform"
    return m


def scenario_names_creator(num_scens, start=None):
    return [f"scen{(start or 0) + row}" for row in range(num_scens)]


def inparser_adder(cfg):
    cfg.add_to_config("penalty", "the cost of a unit of demand that is not served", float, 300.0)


def kw_creator(cfg):
    return {"penalty": cfg.penalty}
