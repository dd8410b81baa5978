"""A newsvendor as an mpi-sppy model. TROUBLE=KIND in the environment makes the last rank misbehave."""

import os
import random
import sys

import pyomo.environ as pyo
from mpisppy.utils import sputils


def make_trouble():
    if int(os.environ.get("PMI_RANK", 0)) + 1 < int(os.environ.get("PMI_SIZE", 1)):
        return
    match os.environ.get("TROUBLE"):
        case "raise":
            raise OverflowError("the model's own fault")
        case "exit":
            sys.exit(7)


def scenario_creator(name):
    make_trouble()
    model = pyo.ConcreteModel()
    model.order = pyo.Var(bounds=(0, 100))
    model.sales = pyo.Var(bounds=(0, random.Random(name).uniform(20, 80)))
    model.stock = pyo.Constraint(expr=model.sales <= model.order)
    model.profit = pyo.Objective(expr=2 * model.sales - model.order, sense=pyo.maximize)
    sputils.attach_root_node(model, -model.order, [model.order])
    return model


def scenario_names_creator(num_scens, start=None):
    return [f"scen{(start or 0) + index}" for index in range(num_scens)]


def kw_creator(cfg):
    return {}
